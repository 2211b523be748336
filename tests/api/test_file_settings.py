"""Settings for single files, under [file."PATTERN"]."""

import pytest
from helpers import codes, refusal, said, value, warning

import cruise

TALLY = "plot,dbh\n1,30\n2,25\n"


def basal_areas(report):
    return {row.source: row.estimate for row in report.results if row.quantity == "basal_area"}


def test_the_nearest_and_most_exact_setting_wins(save):
    for name in ("a.csv", "b1.csv", "B2.csv", "c[1].csv", "in/b3.csv", "in/d.csv", "in/deep/e.csv"):
        save(TALLY, name)
    sections = {"b2.csv": 3, "b*.csv": 2, "c[1].csv": 5, "in/d.csv": 6, "**/e.csv": 7, "gone.csv": 8}
    save(
        "plot-area = 400\n" + "".join(f'[file."{name}"]\nbaf = {baf}\n' for name, baf in sections.items()),
        "cruise.toml",
    )
    report = cruise.batch(".")
    fixed = pytest.approx(1.497, abs=1e-3)
    expected = {"a.csv": fixed, "b1.csv": 2, "B2.csv": 3, "c[1].csv": 5, "in/b3.csv": fixed, "in/d.csv": 6}
    assert basal_areas(report) == expected | {"in/deep/e.csv": 7}
    assert "gone.csv" in said(report)
    assert value(cruise.volume("B2.csv"), "basal_area") == 3
    assert value(cruise.volume("B2.csv", baf=9), "basal_area") == 9
    save("baf = 1\n", "in/cruise.toml")
    assert basal_areas(cruise.batch("."))["in/d.csv"] == 1


def test_a_file_that_one_section_names_is_no_tally_and_no_output(save):
    save(TALLY, "a.csv"), save(TALLY, "b.csv"), save("plot,baf\n1,4\n2,4\n", "plots.csv")
    save('[file."a.csv"]\nplot-list = "plots.csv"\n[file."b.csv"]\nbaf = 2\n', "cruise.toml")
    assert basal_areas(cruise.batch(".")) == {"a.csv": 4, "b.csv": 2}
    assert "input" in refusal(cruise.volume("b.csv").save, "plots.csv").message


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        ('baf = 4\n[file."t.csv"]\nbaf = -1\n', 3, "--baf"),
        ("baf = 4\n[file.t.csv]\nbaf = 2\n", 2, '[file."t.csv"]'),
        ('file = "t.csv"\n', 1, "in quotes"),
        ('[file."t.csv"]\nbfa = 4\n', 2, "not a setting"),
    ],
)
def test_a_fault_names_its_line(save, text, line, words):
    save(text, "cruise.toml")
    found = refusal(cruise.volume, save(TALLY))
    assert found.line == line and words in str(found)


def test_a_batch_warns_where_its_option_overrules_a_column(save):
    save("plot,baf,dbh\n1,4,30\n2,4,25\n", "own.csv"), save(TALLY, "other.csv")
    assert warning(cruise.batch(".", baf=5), "overruled-column").file == "own.csv"
    assert not codes(cruise.batch(".", baf=4)) and not codes(cruise.volume("own.csv", baf=5))
    save('[file."*.csv"]\nbaf = 5\n', "cruise.toml")
    assert not codes(cruise.batch("."))
