import json
import re

import pytest

TALLY = "plot,dbh\n1,30\n1,22\n2,25\n2,31\n"


def stems(result):
    return next(row["estimate"] for row in json.loads(result.stdout)["results"] if row["quantity"] == "stems")


def test_two_plot_sizes_are_not_taken_for_nested_plots_in_silence(cli, save):
    result = cli("volume", save(TALLY), "--plot-area", "500", "--plot-area", "100", "--format", "json")
    assert stems(result) == pytest.approx(200)
    printed = " ".join(result.stderr.split())
    (found,) = [note for note in json.loads(result.stdout)["notes"] if note["code"] == "repeated-option"]
    assert re.search(r"--plot-area\b.*\b500\b.*\b100\b", found["message"]) and "--nest" in found["remedy"]
    assert f"{found['message']} {found['remedy']} [repeated-option]" in printed


@pytest.mark.parametrize(
    "more",
    [
        pytest.param("--plot-area 100", id="the same value"),
        pytest.param("--format csv", id="an output option"),
        pytest.param("--where dbh>1 --where dbh<99", id="an option that takes several"),
    ],
)
def test_a_repeat_that_moves_no_figure_is_quiet(cli, save, more):
    result = cli("volume", save(TALLY), "--plot-area", "100", *more.split(), "--format", "json")
    assert stems(result) == pytest.approx(200) and "warning" not in result.stderr
