"""Wide sheets give the figures of the same trees with a row each, and their messages point to the cell as written."""

import re

import pandas as pd
import pytest
from helpers import assert_same, codes, refusal, row, said, value, warning

import cruise


def case(name, wide, long, method=cruise.volume, across=None, **options):
    return pytest.param(method, wide, long, across, options or {"plot_area": 100}, id=name)


@pytest.mark.parametrize(
    ("method", "wide", "long", "across", "options"),
    [
        case(
            "a relascope sheet keeps its empty plot",
            "plot,pine,spruce,birch\n1,12,6,0\n2,9,,2.5\n3,0,-,\n",
            "plot,species,count\n1,pine,12\n1,spruce,6\n2,pine,9\n2,birch,2.5\n3,,0\n",
            across="species=pine..birch",
            baf=1,
            by="species",
        ),
        case(
            "its rows are plots, though they have no ids",
            "oak,ash\n3,1\n0,0\n5,1\n",
            "plot,count\n1,4\n2,0\n3,6\n",
            across="species=oak,ash",
            baf=2,
        ),
        case(
            "a dot tally's unmarked rows are no trees",
            "plot,dbh,oak,ash\n1,20,,\n,30,1,2\n2,20,,\n,30,,\n3,20,4,\n",
            "plot,dbh,count\n1,30,3\n2,,0\n3,20,4\n",
            across={"species": ["oak", "ash"]},
        ),
        case(
            "a plot's size outlives the unmarked row that it stood on",
            "plot,plot_area,dbh,oak,ash\n1,100,20,,\n,,30,1,2\n2,200,20,,\n,,30,1,\n",
            "plot,plot_area,dbh,count\n1,100,30,3\n2,200,30,1\n",
            across="species=oak,ash",
            by=None,
        ),
        case(
            "a plot that is empty at one visit stays in it",
            "year,plot,oak,ash\n2010,1,3,1\n,2,0,0\n2020,1,4,1\n,2,2,0\n",
            "year,plot,count\n2010,1,4\n2010,2,0\n2020,1,5\n2020,2,2\n",
            across="species=oak,ash",
            baf=2,
        ),
        case(
            "rows and columns of totals are left out",
            "plot,oak,Total,ash,trees\n1,3,3,1,4\n2,2,2,5,7\nTotal,5,5,6,11\n",
            "plot,count\n1,4\n2,7\n",
            across="species=oak..ash",
            baf=2,
        ),
        case(
            "a repeated header is no row of counts",
            "plot,10,15,20\n1,4,2,1\nplot,10,15,20\n2,1,,2\n",
            "plot,dbh,count\n1,10,4\n1,15,2\n1,20,1\n2,10,1\n2,20,2\n",
        ),
        case(
            "ranges are taken at their middles, in the unit of any header",
            "plot,0 2,2–4,4 to 6 in\n1,5,2,0\n2,7,,1\n",
            "plot,dbh_in,count\n1,1,5\n1,3,2\n2,1,7\n2,5,1\n",
            plot_area=0.01,
        ),
        case(
            "classes with decimal commas",
            "plot;7,5;12,5;17,5\n1;5;2;0\n2;7;;1\n",
            "plot,dbh,count\n1,7.5,5\n1,12.5,2\n2,7.5,7\n2,17.5,1\n",
            across="dbh=7,5,12,5,17,5",
        ),
        case(
            "classes of girth",
            "plot,CAP 30-40,CAP 40-50\n1,5,2\n2,7,\n",
            "plot,girth,count\n1,35,5\n1,45,2\n2,35,7\n",
        ),
        case(
            "a class that is open below goes under --min-dbh, and one open above may be blank",
            "plot,<5,5-15,15-25,25+\n1,9,2,1,\n2,7,3,,0\n",
            "plot,dbh,count\n1,10,2\n1,20,1\n2,10,3\n",
            plot_area=100,
            min_dbh=5,
        ),
        case(
            "classes of down wood",
            "line,10-20,20-30\n1,2,1\n2,,\n3,1,\n",
            "line,diameter,count\n1,15,2\n1,25,1\n2,,0\n3,15,1\n",
            cruise.deadwood,
            length=20,
        ),
        case(
            "stems take their own heights, and a range passes over those",
            "plot,tree,species,dbh1,h1,dbh2,h2\n1,1,oak,20,15,14,12\n1,2,ash,25,20,0,\n2,1,oak,30,21,18,14\n3,,,0,,0,\n",
            "plot,species,dbh,height\n1,oak,20,15\n1,oak,14,12\n1,ash,25,20\n2,oak,30,21\n2,oak,18,14\n3,,,\n",
            across="stem=dbh1..dbh2",
            plot_area=100,
            form_factor=0.5,
        ),
        case(
            "stems of girth in mm",
            "plot,cap_mm,cap2,cap3\n1,400,300,\n2,550,,\n",
            "plot,girth\n1,40\n1,30\n2,55\n",
            across="stem=cap_mm,cap2,cap3",
        ),
        case(
            "a tree's volume counts once, however many its stems",
            "plot,dbh,volume\n1,30+40,1.0\n2,20,0.2\n",
            "plot,dbh,volume\n1,30,0.36\n1,40,0.64\n2,20,0.2\n",
        ),
        case(
            "stems joined by a plus, with spaces, commas and a unit",
            "plot;dbh\n1;30,5 + 20\n;12\n2;100+200 mm\n",
            "plot,dbh\n1,30.5\n1,20\n1,12\n2,10\n2,20\n",
        ),
        case(
            "a forked tree is one of the k nearest",
            "plot,dbh,distance\n1,20,1\n1,30+40,2\n1,25,4\n2,20,2\n2,22,3\n2,24,5\n",
            "plot,dbh,distance\n1,20,1\n1,50,2\n1,25,4\n2,20,2\n2,22,3\n2,24,5\n",
            cruise.ktree,
            k=3,
        ),
        case(
            "a lone reading is its own mean, and no mean is taken for thousands",
            "plot;D a;D b\n1;20,25;22\n1;31;\n2;30;0\n3;;\n",
            "plot,dbh\n1,21.125\n1,31\n2,30\n3,\n",
            across="mean=D a,D b",
        ),
        case(
            "visits, with a plot that is empty at the first and a tree that is dead at the second",
            "plot,species,d2010,d2020\n1,fir,20,24\n1,fir,15,dead\n2,oak,,11\n",
            "visit,plot,dbh\nd2010,1,20\nd2010,1,15\nd2010,2,\nd2020,1,24\nd2020,2,11\n",
            across="visit=d2010,d2020",
        ),
        case(
            "a 0 is a clean leaf and a blank is none",
            "tree,Leaf 1,Leaf 2,Leaf 3\n1,0,3,\n2,5,8,2\n3,0,0,0\n",
            "tree,count\n1,0\n1,3\n2,5\n2,8\n2,2\n3,0\n3,0\n3,0\n",
            cruise.counts,
            by=None,
        ),
        case(
            "rows of leaves are trees, though they have no number",
            "Blatt1,Blatt2\n0,3\n5,8\n1,0\n",
            "tree,count\n1,0\n1,3\n2,5\n2,8\n3,1\n3,0\n",
            cruise.counts,
            by=None,
        ),
        case(
            "a column for each pest",
            "aphid,thrips\n4,0\n0,0\n2,3\n",
            "leaf,pest,count\n1,aphid,4\n1,thrips,0\n2,aphid,0\n2,thrips,0\n3,aphid,2\n3,thrips,3\n",
            cruise.counts,
            "species=aphid,thrips",
            by="pest",
        ),
    ],
)
def test_a_wide_sheet_gives_the_figures_of_the_long_one(save, method, wide, long, across, options):
    assert_same(method(save(wide), across=across, **options), method(save(long, "long.csv"), **options))


def test_classes_give_the_basal_area_worked_by_hand(save):
    report = cruise.volume(save("plot;species;10;15;20;25\n1;fir;4;2;;1\n1;oak;;1;3;\n2;fir;1;;2;2\n"), plot_area=500)
    squares = 5 * 10**2 + 3 * 15**2 + 5 * 20**2 + 3 * 25**2
    assert value(report, "basal_area") == pytest.approx(squares * 3.14159265 / 40_000 / 0.1)
    assert codes(report) == []


def test_growth_pairs_the_trees_of_a_row(save):
    wide = save("plot,dbh2010,dbh2020,status2020\n1,20,24,live\n1,15,,cut\n2,30,33,live\n2,,11,live\n")
    long = "plot,tree,year,dbh,status\n1,1,2010,20,\n1,1,2020,24,live\n1,2,2010,15,\n1,2,2020,,cut\n"
    long += "2,3,2010,30,\n2,3,2020,33,live\n2,4,2020,11,live\n"
    turned = cruise.growth(wide, plot_area=100, across="visit=dbh2010,dbh2020")
    assert value(turned, "stems", component="cut") == pytest.approx(50)
    plain = cruise.growth(save(long, "long.csv"), plot_area=100)
    for component in ("survivors", "ingrowth", "net"):
        wanted = value(plain, "basal_area_per_year", component=component)
        assert value(turned, "basal_area_per_year", component=component) == pytest.approx(wanted)


def test_a_data_frame_may_have_numbers_for_headers():
    frame = pd.DataFrame({"plot": [1, 2], 10: [4, None], 15: [2, 1], 20: [0, 3]})
    assert value(cruise.volume(frame, plot_area=100), "stems") == pytest.approx(500)


@pytest.mark.parametrize("column", ["dbh_mm=dbh", "dbh_mm=d1"], ids=["by the new column", "by one of the old"])
def test_the_diameters_can_be_given_their_unit(save, column):
    report = cruise.volume(save("plot,d1,d2\n1,300,400\n"), plot_area=100, across="stem=d1,d2", column=column)
    assert value(report, "basal_area") == pytest.approx(3.14159265 * 0.25**2 * 100)


def test_a_position_still_means_the_column_as_written(save):
    tally = save("oak,ash,x\n3,1,1\n2,,2\n")
    assert row(cruise.volume(tally, baf=1, across="species=oak,ash", column="plot=#3"), "basal_area").n == 2


@pytest.mark.parametrize(
    ("text", "across", "place"),
    [
        pytest.param("plot,oak,ash\n1,3,1\n2,2,x\n", "species=oak,ash", (3, "ash", "x"), id="a count"),
        pytest.param("plot,10,15,20\n1,3,1,1\n2,2,-1,4\n", None, (3, "15", "-1"), id="a count in a class"),
        pytest.param("plot,5-15,15+\n1,3,\n2,2,1\n", None, (3, "15+", "1"), id="a class with no upper end"),
        pytest.param("plot,<5,5-15\n1,,3\n2,2,1\n", None, (3, "<5", "<5"), id="a class with no lower end"),
        pytest.param("plot,d1,d2\n1,30,\n2,20,2O\n", "stem=d1,d2", (3, "d2", "2O"), id="a stem"),
        pytest.param("plot,d1,d2\n1,30,31\n2,-20,22\n", "mean=d1,d2", (3, "d1", "-20"), id="a reading"),
        pytest.param("plot,a,b\n1,30,31\n2,20,?2\n", "visit=a,b", (3, "b", "?2"), id="a visit"),
        pytest.param("plot,dbh\n1,30\n2,20+9000\n", None, (3, "dbh", "20+9000"), id="a stem after a plus"),
        pytest.param("plot,oak,ash\n1,3,1\n2,2,4\n,5,5\n", "species=oak,ash", (4, "oak", "5"), id="a bare total"),
        pytest.param("plot,oak,pine\n1,3,1\n", "dbh=oak,pine", (1, "oak", None), id="a header that is no class"),
        pytest.param("plot,species,a\n1,oak,1\n", "species=a", (1, "species", None), id="a second species"),
        pytest.param("plot,oak,baf,ash\n1,3,2,1\n", "species=oak..ash", (1, "baf", None), id="a BAF in the range"),
        pytest.param("plot,oak,ash\n1,3,1\n", "species=plot..ash", (1, "plot", None), id="the plot in the range"),
    ],
)
def test_a_fault_is_shown_as_it_was_written(save, text, across, place):
    found = refusal(cruise.volume, save(text), plot_area=100, across=across)
    assert (found.line, found.column, found.value) == place


@pytest.mark.parametrize(
    ("across", "words"),
    [
        pytest.param("species=oak,ahs", "names 'ahs', which is not a column", id="an unknown header"),
        pytest.param("leaf=oak,ash", "cannot be used with volume", id="another method's shape"),
        pytest.param("specie=oak,ash", "Did you mean species", id="an unknown name"),
        pytest.param("species=", "must name columns", id="no headers"),
        pytest.param(["species=oak", "stem=ash"], "one set of columns", id="two shapes"),
    ],
)
def test_a_wrong_option_is_explained(save, across, words):
    assert words in str(refusal(cruise.volume, save("plot,oak,ash\n1,3,1\n"), baf=1, across=across))


@pytest.mark.parametrize(
    ("text", "across", "code", "fact"),
    [
        pytest.param(
            "plot,d1,d2\n1,20,200\n2,30,31\n", "mean=d1,d2", "unlike-readings", "column d2", id="unlike readings"
        ),
        pytest.param("plot,a,b\n1,20,\n2,30,31\n", "visit=a,b", "missing-visit", "b", id="a plot with no second visit"),
        pytest.param(
            "plot,species,X10.15,X15.20,X20.25\n1,a,2,1,1\n",
            None,
            "unread-wide-columns",
            "X10.15",
            id="headers that R wrote",
        ),
        pytest.param(
            "plot,1,2,3\n1,2,1,1\n2,3,1,\n",
            None,
            "classes-or-numbers",
            "--across dbh=1..3",
            id="classes that may be numbered",
        ),
        pytest.param(
            "plot,Oct-15,15-20,20-25\n1,2,1,1\n2,3,1,\n",
            None,
            "unread-column",
            "column Oct-15",
            id="a class made a date",
        ),
    ],
)
def test_what_could_move_a_figure_is_a_warning(save, text, across, code, fact):
    report = cruise.volume(save(text), plot_area=100, across=across)
    assert re.search(rf"(?<!\w){re.escape(fact)}\b", str(warning(report, code)))


@pytest.mark.parametrize(
    "text",
    [
        pytest.param("plot,species,2010,2015,2020\n1,oak,3,4,5\n2,oak,1,2,3\n", id="years"),
        pytest.param("plot,species,d10,d15,d20\n1,oak,30,34,38\n2,oak,11,12,13\n", id="years of two digits"),
        pytest.param("plot,species,0-1 m,1-2 m\n1,oak,3,4\n2,oak,1,2\n", id="heights"),
        pytest.param("plot,species,10,15,20\n1,oak,3.2,4.1,5.7\n2,oak,1.3,2.4,3.9\n", id="cells that are no counts"),
        pytest.param("plot,dbh,0-2,2-4\n1,30,3,4\n2,20,1,2\n", id="a file that has a dbh"),
    ],
)
def test_other_numbered_columns_are_not_taken_for_classes(save, text):
    assert value(cruise.volume(save(text), plot_area=100), "stems") == pytest.approx(100)


def test_a_batch_tells_the_method_of_each_shape_and_passes_over_a_setting_that_does_not_fit(save):
    save('baf = 2\n[across]\nspecies = "oak..ash"\n', "survey/cruise.toml")
    save("plot,oak,ash\n1,3,1\n2,2,\n", "survey/relascope.csv")
    save("tree,leaf1,leaf2\n1,0,3\n2,5,8\n", "survey/mites.csv")
    save("line,length,10-20,20-30\n1,20,2,1\n2,20,1,\n", "survey/logs.csv")
    report = cruise.batch("survey")
    assert not report.failed, said(report)
    found = {(result.source, result.quantity): result.estimate for result in report.results}
    assert found["relascope.csv", "basal_area"] == 6
    assert found["mites.csv", "mean"] == 4
    assert found["logs.csv", "volume"] == pytest.approx(3.14159265**2 / 8 * (3 * 15**2 + 25**2) / 40)


def test_check_lists_each_faulty_cell_of_a_row(save):
    report = cruise.check(save("plot,oak,ash\n1,x,y\n2,2,1\n"), baf=1, across="species=oak,ash")
    assert [(note.line, note.column) for note in report.notes if note.level == "error"] == [(2, "oak"), (2, "ash")]


@pytest.mark.parametrize(
    "headers, across, method",
    [
        pytest.param("d1,d2", "mean", "volume", id="readings of a dbh"),
        pytest.param("crown width NS,crown width EW", "mean", "crowns", id="widths of a crown"),
        pytest.param("DBH 2015,DBH 2020", "visit", "growth", id="visits"),
    ],
)
def test_the_method_of_a_sheet_with_sizes_across(save, headers, across, method):
    rows = "".join(f"{plot},{tag},{5 + tag},{6 + tag}\n" for plot in range(3) for tag in range(6))
    report = cruise.check(save(f"plot,tag,{headers}\n{rows}"), plot_area=400, across=f"{across}={headers}")
    assert f"How the file was read: cruise {method}" in str(report)
