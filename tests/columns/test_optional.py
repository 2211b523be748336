from pathlib import Path

import pytest
from helpers import refusal, row, value

import cruise
from cruise.api.opening import open_table
from cruise.columns.schema import DBH, EXPANSION, PLOT, STATUS, STEM, TREE, Column, Schema
from cruise.findings import Log
from cruise.options.option import Options
from cruise.tally.parse import build_tally

ROT = Column("rot", "Rot.", "percent", names="cull", zero="value", most=100, optional=True, moves_figures=True)
TOP = Column("top", "Top.", "length", optional=True)
SCHEMA = Schema("trial", "tree", "plot", (PLOT, TREE, STEM, DBH, STATUS, EXPANSION, ROT, TOP))


def read(text, **column):
    options = Options({"column": column})
    Path("t.csv").write_text(text)
    return build_tally(open_table("t.csv", options, Log("t.csv")), SCHEMA, options)


def test_values_that_fit_are_read():
    tally = read("plot,dbh,cull,Zustand\n1,30,10,tot\n2,20,,\n")
    assert (tally.number("rot")[0], tally.label("status")[0], tally.log.findings) == (10, "tot", [])
    assert (tally.output_name("status", "Zustand"), tally.output_name("plot", "Punkt")) == ("Zustand", "plot")


@pytest.mark.parametrize(
    ("text", "name", "level", "line"),
    [
        pytest.param("plot,dbh,rot\n1,30,5\n2,20,some\n", "rot", "warning", 3, id="a word, where a figure could move"),
        pytest.param("plot,dbh,top\n1,30,5\n2,20,-1\n", "top", "note", 3, id="out of range"),
        pytest.param("plot,dbh,rot,cull\n1,30,5,6\n", "rot", "warning", 1, id="rival headers"),
        pytest.param("plot,dbh,top_m3\n1,30,5\n", "top", "note", 1, id="a unit of something else"),
    ],
)
def test_a_fault_leaves_the_column_unread_until_it_is_needed(text, name, level, line):
    tally = read(text)
    assert name not in tally
    if level == "warning":
        assert [found.code for found in tally.log.findings if "--ignore" in found.remedy] == ["unreadable-column"]
    else:
        assert [found.level for found in tally.log.findings if f"read as {name}" in found.message] == [level]
    assert refusal(tally.require, name).line == refusal(tally.refuse_unread, name).line == line


def test_a_named_column_is_strict():
    assert refusal(read, "plot,dbh,rot\n1,30,some\n", rot="rot").value == "some"


def test_an_optional_name_yields_to_any_other():
    assert read("PLT_CN,PLOT,dbh\n77,1,30\n").header("plot") == "PLOT"
    assert read("PLT_CN,dbh\n77,30\n").label("plot")[0] == "77"


def test_stem_is_the_tree_unless_there_is_a_tree():
    assert read("plot,stem,dbh\n1,1,30\n").index == {"plot": 0, "tree": 1, "dbh": 2}
    assert read("plot,stem,tree,dbh\n1,1,1,30\n").index == {"plot": 0, "stem": 1, "tree": 2, "dbh": 3}


@pytest.mark.parametrize(
    ("header", "system"),
    [
        pytest.param("dbh,top_ft", "metric", id="an optional column's unit has no say"),
        pytest.param("dbh,TPA", "us", id="TPA is a US unit"),
        pytest.param("dbh_cm,TPA", "metric", id="but yields to a named unit"),
    ],
)
def test_the_system_of_units(header, system):
    assert read(f"plot,{header}\n1,30,5\n").system == system


@pytest.mark.parametrize(
    "cell", [pytest.param("", id="blank"), pytest.param("x", id="words"), pytest.param("0", id="0")]
)
def test_a_tpa_with_no_factor_leaves_the_file_metric(save, cell):
    report = cruise.volume(save(f"plot,dbh,volume,TPA\n1,30,0.8,{cell}\n2,25,0.5,{cell}\n"), plot_area=200)
    assert (value(report, "volume"), row(report, "volume").unit) == (32.5, "m3/ha")


@pytest.mark.parametrize("first", [pytest.param("7", id="one value"), pytest.param("", id="a blank first cell")])
def test_a_plt_cn_that_says_nothing_leaves_lines_their_error(save, first):
    report = cruise.deadwood(save(f"line,diameter,PLT_CN\n1,20,{first}\n2,30,7\n3,12,7\n"), length=30)
    assert row(report, "volume").n == 3
