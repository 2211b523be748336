import pandas as pd
import pytest
from helpers import EXAMPLES, example, place, warnings

import cruise


def test_check_lists_every_fault(save, cli):
    tally = save(
        "plot,tree,dbh,height,distance\n1,1,30,22,3\n1,1,31,23,4\n1,3,-5,,2\n2,1,20,210,3\n2,2,20,18,9.5\n2,3,x,,\n2,4,y,,\n"
    )
    report = cruise.check(tally, baf=4)
    found = [(note.line, note.value, note.level) for note in report.notes if note.line and note.level != "note"]
    assert found == [
        (3, "1", "warning"),
        (4, "-5", "error"),
        (5, "210", "warning"),
        (6, "9.5", "warning"),
        (7, "x", "error"),
        (8, "y", "error"),
    ]
    result = cli("check", tally, "--baf", "4")
    assert (result.exit_code, result.stderr) == (1, "")
    assert "3 errors" in result.stdout


@pytest.mark.parametrize(
    ("column", "slip", "code", "fact"),
    [
        pytest.param("height_m", 2.5, "outlier", "2.5", id="a height far too low"),
        pytest.param("dbh_cm", 3.1, "outlier", "3.1 cm", id="a dbh far too small"),
        pytest.param("species", "sprcue", "misspelt-label", "'spruce'", id="swapped letters in a species"),
        pytest.param("species", "Beech.", "misspelt-label", "'beech'", id="a stray full stop in a species"),
    ],
)
def test_check_finds_a_planted_slip(column, slip, code, fact):
    trees = example("plots.csv")
    index = trees.dropna().index[5]
    trees.loc[index, column] = slip
    report = cruise.check(trees)
    (note,) = report.notes
    assert (note.line, report.failed) == (index + 2, False)
    assert (note.code, note.column) == (code, "height_m" if code == "outlier" else column)
    assert fact in str(note)


def test_check_finds_a_slipped_point_and_an_outlying_plot():
    logs = example("logs.csv")
    logs.loc[3, "diameter_cm"] = 215
    assert (5, "diameter_cm", "215") in map(place, warnings(cruise.check(logs), "outlier"))
    plots = pd.DataFrame({"plot": range(9), "count": [7, 8, 6, 9, 7, 5, 8, 10, 70]})
    assert (10, "plot", "8") in map(place, warnings(cruise.check(plots, baf=1), "outlier"))


def test_clean_tallies_raise_few_alarms():
    report = cruise.check(EXAMPLES)
    assert not report.failed
    assert len([note for note in report.notes if note.line]) <= 2


def test_check_opens_with_how_the_file_was_understood(save, cli):
    rows = "".join(f"{plot},{year},1,{girth},AB\n" for plot in (1, 2) for year, girth in ((2010, 942), (2020, 1100)))
    printed = cli(
        "check", save("Punkt,Jahr,Baum,Umfang (mm),Trupp\n" + rows), "--baf", "4", "--method", "volume"
    ).stdout
    lines = [" ".join(line.split()) for line in printed.splitlines()]
    assert "Umfang (mm) girth mm dbh 29.98 to 35.01 cm" in lines
    assert "Trupp not read AB" in lines
    assert all(words in printed for words in ("cruise volume, in metric units", "2 visits", "trees"))


def test_check_says_how_a_file_was_read_though_the_estimate_fails(save, cli):
    result = cli("check", save("plot,dbh\n1,30\n2,25\n"))
    assert (result.exit_code, "25 to 30" in result.stdout, "2 plots" in result.stdout) == (1, True, True)
