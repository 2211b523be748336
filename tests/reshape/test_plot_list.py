"""A list of plots beside the trees."""

import pandas as pd
import pytest
import xlsxwriter
from helpers import assert_same, figures, refusal, row, said, value, warning

import cruise

TREES = "plot,dbh\n1,30\n1,40\n3,30\n4,25\n4,35\n4,45\n"
PLOTS = "plot,stratum,area,baf\n1,A,10,4\n2,A,10,4\n3,B,30,2\n4,B,30,2\n"


def case(name, trees, plots, whole, method=cruise.volume, **options):
    return pytest.param(method, trees, plots, whole, options, id=name)


@pytest.mark.parametrize(
    ("method", "trees", "plots", "whole", "options"),
    [
        case(
            "ids on first rows only, in another letter case",
            "plot,dbh\np1,30\n,40\nP3,30\n",
            "Plot,baf\nP1,4\np2,4\nP3,2\nTotal,10\n",
            "plot,dbh,baf\n1,30,4\n1,40,4\n2,,4\n3,30,2\n",
        ),
        case(
            "numbers that start again in each stand",
            "stand,plot,dbh\nA,1,30\nB,1,30\nB,2,25\n",
            "stand,plot,baf\nA,1,4\nA,2,4\nB,1,2\nB,2,2\n",
            "stand,plot,dbh,baf\nA,1,30,4\nA,2,,4\nB,1,30,2\nB,2,25,2\n",
        ),
        case(
            "each file has its own decimal mark",
            "plot;dbh;volume\n1;30,5;1,234\n2;20,5;0,5\n",
            "plot,baf\n1,2.296\n2,4.5\n",
            "plot,dbh,volume,baf\n1,30.5,1.234,2.296\n2,20.5,0.5,4.5\n",
        ),
        case(
            "thousands are settled in the list's own terms",
            "plot;dbh\n1;30,5\n2;20,5\n",
            'plot,plot_area\n1,"1,000"\n2,500\n',
            "plot,dbh,plot_area\n1,30.5,1000\n2,20.5,500\n",
        ),
        case(
            "the list fills the tally's blanks, in another unit",
            "plot,dbh,plot_area\n1,30,\n1,8,50\n2,20,\n",
            "plot,plot_area_ha\n1,0.05\n2,0.04\n",
            "plot,dbh,plot_area\n1,30,500\n1,8,50\n2,20,400\n",
        ),
        case(
            "a plot's number of trees multiplies none, and its height makes no tree of an empty plot",
            "plot,dbh\n1,30\n1,40\n",
            "plot,trees,height\n1,2,25\n2,0,20\n",
            "plot,dbh,height\n1,30,25\n1,40,25\n2,,\n",
            baf=4,
            form_factor=0.5,
        ),
        case(
            "any column serves --by",
            "plot,dbh\n1,30\n2,40\n2,35\n",
            "plot,crew\n1,x\n2,y\n3,y\n",
            "plot,dbh,crew\n1,30,x\n2,40,y\n2,35,y\n3,,y\n",
            baf=4,
            by="crew",
        ),
        case(
            "lines within plots",
            "plot,line,diameter\n1,1,20\n2,2,30\n",
            "plot,transect,length\n1,1,20\n1,2,20\n2,1,10\n2,2,10\n",
            "plot,line,diameter,length\n1,1,20,20\n1,2,,20\n2,1,,10\n2,2,30,10\n",
            cruise.deadwood,
        ),
        case(
            "a row for each plot and visit",
            "plot,year,dbh\n1,2010,30\n1,2020,33\n2,2020,12\n",
            "plot,year,baf\n1,2010,4\n2,2010,4\n1,2020,2\n2,2020,2\n3,2020,2\n",
            "plot,year,dbh,baf\n1,2010,30,4\n2,2010,,4\n1,2020,33,2\n2,2020,12,2\n3,2020,,2\n",
        ),
        case(
            "a list that names no visits holds for each",
            "plot,year,dbh\n1,2010,30\n1,2020,33\n2,2020,12\n",
            "plot\n1\n2\n3\n",
            "plot,year,dbh\n1,2010,30\n2,2010,\n3,2010,\n1,2020,33\n2,2020,12\n3,2020,\n",
            baf=4,
        ),
        case(
            "one round over two years is one visit",
            "plot,year,dbh\n1,2010,30\n2,2011,12\n",
            "plot\n1\n2\n3\n",
            "plot,dbh\n1,30\n2,12\n3,\n",
            baf=4,
        ),
        case("padded ids", "plot,dbh\n01,30\n10,12\n", "plot\n1.0\n2.0\n10.0\n", "plot,dbh\n1,30\n2,\n3,12\n", baf=4),
        case("bare numbers", "plot,dbh\n1,30\n3,12\n", "1\n2\n3\n", "plot,dbh\n1,30\n2,\n3,12\n", baf=4),
        case(
            "classes across",
            "plot,10-20,20-30\n1,2,1\n2,0,0\n",
            "plot,plot_area\n1,100\n2,100\n3,200\n",
            "plot,dbh,count,plot_area\n1,15,2,100\n1,25,1,100\n2,,0,100\n3,,0,200\n",
        ),
    ],
)
def test_two_files_give_the_figures_of_one(save, method, trees, plots, whole, options):
    joined = method(save(trees), plot_list=save(plots, "plots.csv"), **options)
    assert_same(joined, method(save(whole, "whole.csv"), **options))


def test_strata_and_their_error_are_as_worked_by_hand(save):
    report = cruise.volume(save(TREES), plot_list=pd.read_csv(save(PLOTS, "plots.csv")))
    found = row(report, "basal_area")
    assert (found.estimate, found.n) == (4, 4)
    assert found.se == pytest.approx(((0.25 * 4) ** 2 + (0.75 * 2) ** 2) ** 0.5)
    assert "adds 1 empty plot: 2" in said(report)


def test_the_list_may_be_a_sheet_of_the_workbook(save):
    with xlsxwriter.Workbook("book.xlsx") as book:
        for name, text in (("Plots", PLOTS), ("Trees", TREES)):
            sheet = book.add_worksheet(name)
            for number, line in enumerate(text.splitlines()):
                sheet.write_row(number, 0, line.split(","))
    assert_same(cruise.volume("book.xlsx", plot_list="plots"), cruise.volume(save(TREES), plot_list=save(PLOTS, "p")))
    assert "neither a file nor a sheet" in refusal(cruise.volume, "book.xlsx", sheet="Trees", plot_list="Plot").message


def test_a_batch_finds_the_method_by_the_list_and_does_not_estimate_the_list(save):
    save(TREES, "survey/trees.csv")
    save(PLOTS, "survey/plots.csv")
    save('plot-list = "plots.csv"\n', "survey/cruise.toml")
    report = cruise.batch("survey")
    assert not report.failed, said(report)
    assert value(report, "basal_area") == 4


@pytest.mark.parametrize(
    ("trees", "plots", "place"),
    [
        pytest.param("plot,dbh\n1,30\n7,40\n", "plot,baf\n1,4\n", ("t.csv", 3, "plot", "7"), id="an unlisted plot"),
        pytest.param(TREES, "plot,baf\n1,4\n3,x\n4,2\n", ("plots.csv", 3, "baf", "x"), id="a cell of the list"),
        pytest.param(TREES, "plot,baf\n1,4\n3,2\n4,2\n5,0\n", ("plots.csv", 5, "baf", "0"), id="of an empty plot"),
        pytest.param(TREES, "plot,baf\n1,4\n3,2\n1,2\n", ("plots.csv", 4, "plot", "1"), id="a plot listed twice"),
        pytest.param(TREES, "unit,baf\n1,4\n", ("plots.csv", 1, None, None), id="a list with no ids"),
        pytest.param("plot,dbh\n1,30\n1,x\n", "plot,baf\n1,4\n", ("t.csv", 3, "dbh", "x"), id="a cell of the tally"),
        pytest.param(
            "stand,plot,dbh\nA,1,30\nB,2,30\n",
            "plot,baf\n1,4\n2,4\n3,4\n",
            ("plots.csv", 4, "plot", "3"),
            id="an empty plot of no known stand",
        ),
    ],
)
def test_a_fault_is_shown_in_its_own_file(save, trees, plots, place):
    found = refusal(cruise.volume, save(trees), plot_list=save(plots, "plots.csv"))
    assert (found.file, found.line, found.column, found.value) == place


def test_a_fault_of_the_list_is_told_once_and_not_for_each_tree(save):
    report = cruise.check(save(TREES), plot_list=save("plot,baf\n1,4\n3,2\n4,2000\n", "plots.csv"))
    assert [(note.file, note.line) for note in report.notes if "at most" in note.message] == [("plots.csv", 4)]


@pytest.mark.parametrize(
    ("plots", "code", "figure"),
    [
        pytest.param("plot,baf\n1,2\n2,4\n", "plot-list-conflict", "2", id="the files disagree"),
        pytest.param("plot\n1\n2\n3\n4\n5\n", "mostly-empty-plots", "3", id="a list of other tallies' plots"),
    ],
)
def test_a_list_that_does_not_fit_gets_a_warning(save, plots, code, figure):
    report = cruise.volume(save("plot,dbh,baf\n1,30,4\n2,30,4\n"), plot_list=save(plots, "plots.csv"))
    assert figure in figures(warning(report, code))
