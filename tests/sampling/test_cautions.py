import pandas as pd
import pytest
from helpers import codes, row, warning, warnings
from pytest import approx
from scipy import stats

import cruise

SKEWED = [0, 0, 0, 1, 1, 1, 2, 3, 4, 12]


def tally(place, values):
    return pd.DataFrame({place: range(1, len(values) + 1), "count": values})


def run(method, values, **options):
    if method == "deadwood":
        return cruise.deadwood(tally("line", values).assign(diameter=20), length=20, **options)
    if method == "line":
        return cruise.line(tally("line", values), baf=1, ceiling=20, **options)
    if method == "volume":
        return cruise.volume(tally("plot", values), baf=2, **options)
    return cruise.counts(tally("leaf", values), **options)


@pytest.mark.parametrize("method", ["counts", "line", "deadwood"])
def test_the_long_side_is_stretched_unless_told(method):
    def upper(**options):
        report = run(method, SKEWED, **options)
        offered = ["--interval skew" in note.remedy for note in warnings(report, "skewed-sample")]
        return report.results[0].upper / report.results[0].estimate * 2.4, offered

    assert upper() == (approx(8.39537, rel=1e-5), [])
    assert upper(interval="student") == (approx(4.99464, rel=1e-5), [])
    assert upper(t=2) == (approx(2.4 + 2 * stats.sem(SKEWED)), [True])


def test_volume_points_to_the_interval_that_ends_its_warning():
    assert "--interval skew" in warning(run("volume", SKEWED), "skewed-sample").remedy
    assert "skewed-sample" not in codes(run("volume", SKEWED, interval="skew"))


def test_two_stages_take_the_skew_of_their_tree_means():
    leaves = pd.DataFrame({"tree": [*range(10)] * 2, "count": [0] * 10 + [2 * count for count in SKEWED]})
    assert row(cruise.counts(leaves), "mean").upper == approx(8.39537, rel=1e-5)


def test_strata_of_leaves_combine_as_the_jackknife_does():
    values = tally("line", [*SKEWED, 9, 9, 8, 1, 3, 7]).assign(stratum=[*"a" * 10, *"bbbbcc"])
    area = {"a": 3, "b": 1, "c": 1}
    leaves = row(cruise.counts(values.drop(columns="line"), area=area), "mean")
    lines = row(cruise.line(values, baf=1, ceiling=1, area=area), "volume")
    assert (leaves.lower, leaves.upper) == approx((lines.lower, lines.upper))
    assert leaves.upper - leaves.estimate > 1.2 * (leaves.estimate - leaves.lower)


@pytest.mark.parametrize("method", ["counts", "line", "deadwood", "volume"])
def test_a_sample_of_zeros_says_that_its_interval_cannot_be_trusted(method):
    assert codes(run(method, [0] * 30)).count("nothing-found") == 1
    assert "nothing-found" not in codes(run(method, [0] * 29 + [1]))


def test_a_clean_group_of_leaves_says_what_it_could_miss():
    leaves = pd.DataFrame({"side": ["north"] * 30 + ["south"] * 10, "count": [0] * 30 + SKEWED})
    found = warning(cruise.counts(leaves, by="side"), "nothing-found")
    assert "side north" in found.message and "9.5 %" in str(found)
