import csv
import io
import json
import os
import re
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from helpers import EXAMPLES

import cruise
from cruise.rounding import decimals_for, format_number

PLOTS = EXAMPLES / "plots.csv"
LABELS = ["=2+3", "@cmd", "-5", "oak[/b]", "a:star:b", "\x1b[31mred", "杉"]
AWKWARD = "plot,species,count\n" + "".join(f"{i % 2},{label},1\n" for i, label in enumerate(LABELS))


def test_csv_json_xlsx_and_frame_hold_the_same_table(cli):
    arguments = "volume", PLOTS, "--by", "species", "--margin", "10"
    frame = cruise.volume(PLOTS, by="species", margin=10).to_frame().replace("", None)
    for name in ("r.csv", "r.json", "r.xlsx"):
        assert cli(*arguments, "-o", name).stdout == ""
    assert Path("r.csv").read_bytes() == b"\xef\xbb\xbf" + cli(*arguments, "-f", "csv").stdout_bytes
    european = io.StringIO(cli(*arguments, "-f", "csv", "--decimal-comma").stdout)
    as_json = pd.DataFrame(json.loads(Path("r.json").read_text())["results"]).replace("", None)
    for table in (
        pd.read_csv("r.csv"),
        pd.read_csv(european, sep=";", decimal=","),
        as_json,
        pd.read_excel("r.xlsx", engine="openpyxl"),
    ):
        pd.testing.assert_frame_equal(
            table.astype(object).fillna(-1), frame.astype(object).fillna(-1), check_dtype=False
        )


def test_labels_stay_text_everywhere(cli, save):
    arguments = "volume", save(AWKWARD), "--baf", "4", "--by", "species"
    spelt = {label.replace("\x1b", "\\x1b") for label in LABELS}
    assert all(label in cli(*arguments).stdout for label in spelt)
    found = {line["species"] for line in csv.DictReader(io.StringIO(cli(*arguments, "-f", "csv").stdout))}
    assert found == {"", "'=2+3", "'@cmd"} | spelt - {"=2+3", "@cmd"}
    assert {line["species"] for line in json.loads(cli(*arguments, "-f", "json").stdout)["results"]} == {"", *LABELS}
    cli(*arguments, "-o", "r.xlsx")
    book = openpyxl.load_workbook("r.xlsx")
    assert {cell.value for cell in book["Results"]["B"][2:] if cell.data_type == "s"} == spelt
    assert "baf = 4" in [cell.value for cell in book["Notes"]["C"]]


def test_a_grouping_column_cannot_shadow_a_result_column(save):
    frame = cruise.volume(save("plot,count,unit\n1,2,a\n1,1,b\n"), baf=4, by="unit").to_frame()
    assert frame[["by_unit", "unit"]].values.tolist() == [["", "m2/ha"], ["a", "m2/ha"], ["b", "m2/ha"]]


@pytest.mark.parametrize(
    ("estimate", "se", "shown"),
    [
        pytest.param(435.72, 14.53, "435.7", id="to one decimal"),
        pytest.param(1249812, 23456, "1,249,800", id="to hundreds"),
        pytest.param(1249812, 0, "1,249,812", id="an exact figure keeps its digits"),
        pytest.param(0.123456, 0.009996, "0.1235", id="an error just below a power of ten"),
    ],
)
def test_figures_are_rounded_to_three_digits_of_their_error(estimate, se, shown):
    assert format_number(estimate, decimals_for(estimate, se)) == shown


@pytest.mark.parametrize("width", [24, 40, 60, 80])
@pytest.mark.parametrize(
    "arguments",
    [
        pytest.param(("volume", "plots.csv", "--by", "dbh_class", "--area", "10415"), id="volume by class"),
        pytest.param(("counts", "mites.csv"), id="counts"),
    ],
)
def test_a_narrow_terminal_loses_no_number(cli, monkeypatch, width, arguments):
    def printed(columns):
        monkeypatch.setenv("COLUMNS", str(columns))
        return cli(*arguments, "--detail").stdout

    monkeypatch.chdir(EXAMPLES)
    narrow, numbers = printed(width), re.compile(r"\d[\d,.]*\d")
    assert set(numbers.findall(narrow)) == set(numbers.findall(printed(200)))
    assert max(map(len, narrow.splitlines())) <= width
    assert "█" in narrow or (width < 60 and arguments[0] == "counts")


@pytest.mark.parametrize("encoding", ["cp1252", "cp437", "ascii"])
@pytest.mark.parametrize(
    "arguments",
    [
        pytest.param(("counts", "t.csv", "--by", "species"), id="awkward labels"),
        pytest.param(("counts", "--help"), id="help"),
        pytest.param(("ktree", "t.csv"), id="an error"),
    ],
)
def test_a_legacy_console(process, save, encoding, arguments):
    save(AWKWARD)
    output, errors = process(*arguments, env=os.environ | {"PYTHONIOENCODING": encoding}).communicate()
    assert b"Traceback" not in errors
    assert b"count" in output + errors


@pytest.mark.parametrize("kind", ["table", "csv"])
def test_a_closed_pipe_makes_no_noise(process, kind):
    with process("volume", PLOTS, "--per-plot", "-f", kind) as running:
        running.stdout.close()
        said = [line for line in running.stderr.read().splitlines() if not line.startswith((b"note:", b" "))]
        assert (said, running.wait()) == ([], 0)


def test_no_input_is_written_over(cli, save):
    tally, table = save("plot,dbh\n1,20\n2,25\n"), save("dbh,volume\n20,0.25\n30,0.75\n", "v.csv")
    os.link(tally, "link.csv")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    for target in (tally, table, "link.csv", "no/such/r.csv"):
        assert cli("volume", tally, "--baf", "4", "--volume-table", table, "-o", target).exit_code == 1
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_an_interrupted_write_leaves_the_old_file_and_no_draft(cli, save, monkeypatch):
    def interrupt(_):
        raise KeyboardInterrupt

    save("old", "r.csv")
    monkeypatch.setattr(os, "fsync", interrupt)
    assert cli("volume", PLOTS, "-o", "r.csv").exit_code == 130
    assert {path.name: path.read_text() for path in Path().iterdir()} == {"r.csv": "old"}


@pytest.mark.parametrize("label", ["<r>a&b</r>", "<r><t>a</t></r>"], ids=["broken markup", "sound markup"])
def test_a_label_that_looks_like_a_workbooks_own_markup_stays_text(save, label):
    cruise.volume(save(f"plot,species,count\n1,{label},2\n"), baf=4, by="species").save("r.xlsx")
    assert openpyxl.load_workbook("r.xlsx")["Results"]["B3"].value == label
