"""--rows reads a file as if the other rows were deleted."""

import pytest
from helpers import assert_same, refusal, row, warning

import cruise


def case(name, text, rows, left, **options):
    return pytest.param(text, rows, left, options, id=name)


@pytest.mark.parametrize(
    ("text", "rows", "left", "options"),
    [
        case(
            "plots that were not visited go, whatever their cells",
            "plot,seen,dbh\n1,Y,30\n2,N,flooded\n?,N,-5\n3,y,25\n4,Y,\n",
            "seen=Y",
            "plot,dbh\n1,30\n3,25\n4,\n",
        ),
        case(
            "an id on a dropped row still holds for those below",
            "plot,kind,dbh\n1,x,30\n,a,31\n2,x,20\n,a,22\n,a,23\n",
            "kind!=x",
            "plot,dbh\n1,31\n2,22\n2,23\n",
        ),
        case(
            "a year that is written only where it changes",
            "year,plot,dbh\n2010,1,30\n,2,31\n2020,1,33\n,2,35\n,2,12\n",
            "year>2015",
            "plot,dbh\n1,33\n2,35\n2,12\n",
        ),
        case(
            "a column by what it means, in the unit of the options",
            "Punkt,BHD (mm)\n1,300\n1,99\n2,100\n",
            "dbh>=10",
            "plot,dbh\n1,30\n2,10\n",
        ),
        case("each stem by itself", "plot,dbh\n1,30+8\n2,12+20\n", "dbh>10", "plot,dbh\n1,30\n2,12\n2,20\n"),
        case(
            "a plot that is empty on the chosen rows of a wide sheet stays",
            "plot,pass,10,20,30\n1,a,1,1,1\n1,b,,2,\n2,a,1,,\n2,b,,,\n",
            "pass=b",
            "plot,dbh,count\n1,20,2\n2,,0\n",
        ),
        case(
            "a column that --across makes",
            "plot,a,b\n1,20,22\n2,30,\n",
            "visit=b",
            "plot,dbh\n1,22\n2,\n",
            across="visit=a,b",
        ),
        case(
            "a column of the plot list",
            "plot,dbh\n1,30\n2,x\n",
            "seen=Y",
            "plot,dbh\n1,30\n3,\n",
            plot_list="plots.csv",
        ),
        case(
            "a listed plot goes with its rows, and a listed empty one stays",
            "plot,crew,dbh\n1,a,30\n2,b,31\n4,b,20\n",
            "crew=a",
            "plot,dbh\n1,30\n3,\n",
            plot_list="plots.csv",
        ),
    ],
)
def test_the_figures_are_those_of_the_rows_that_are_left(save, text, rows, left, options):
    save("plot,seen\n1,Y\n2,N\n3,Y\n4,N\n", "plots.csv")
    chosen = cruise.volume(save(text), plot_area=100, rows=rows, **options)
    wanted = cruise.volume(save(left, "left.csv"), plot_area=100)
    for quantity in ("basal_area", "stems"):
        (found,) = [result for result in chosen.results if result.quantity == quantity]
        plain = row(wanted, quantity)
        assert (found.estimate, found.se, found.n) == pytest.approx((plain.estimate, plain.se, plain.n))


@pytest.mark.parametrize(
    "measured",
    ["plot,form_height\n1,10\n2,30\n3,12\n", "seen,form_height\nY,10\nN,30\nY,12\n"],
    ids=["by their plots", "by the same column"],
)
def test_the_measured_trees_of_a_second_file_go_too(save, measured):
    tally = save("plot,seen,count\n1,Y,5\n2,N,9\n3,Y,5\n")
    report = cruise.volume(tally, baf=2, rows="seen=Y", subsample=save(measured, "measured.csv"))
    assert row(report, "volume").estimate == pytest.approx(10 * 11)


def test_the_area_of_a_stratum_that_went_is_passed_over(save):
    tally = save("stratum,plot,count\nA,1,5\nA,2,7\nB,3,1\n")
    report = cruise.volume(tally, baf=2, rows="stratum=A", area={"A": 3, "B": 4})
    assert {result.estimate for result in report.results if result.quantity == "basal_area"} == {12}


def test_it_works_from_the_settings(save):
    tally = save("plot,seen,dbh\n1,Y,30\n2,N,\n3,Y,25\n")
    given = cruise.volume(tally, baf=4, rows={"seen": "Y"})
    save('rows = ["seen!=N"]\n', "cruise.toml")
    assert_same(given, cruise.volume(tally, baf=4))
    assert row(given, "basal_area").n == 2


@pytest.mark.parametrize(
    ("text", "rows", "code", "fact"),
    [
        pytest.param(
            "plot,species\n1,oak\n2,ash\n3,oak\n",
            "species=oak",
            "filter-drops-plots",
            "--where species=oak",
            id="plots lost",
        ),
        pytest.param(
            "plot,seen,dbh\n1,Y,30\n1,,31\n2,Y,20\n",
            "seen=Y",
            "filter-on-blanks",
            "line 3, column seen",
            id="a value said once",
        ),
    ],
)
def test_a_likely_slip_gets_a_warning(save, text, rows, code, fact):
    report = cruise.volume(save(text), baf=4, rows=rows)
    assert fact in str(warning(report, code))


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        pytest.param("seen=yes", "leaves no rows. The column holds Y and N", id="no such value"),
        pytest.param("sean=Y", "Did you mean seen", id="no such column"),
        pytest.param("dbh>10", "line 3, column dbh, value '3O'", id="a cell that cannot be compared"),
    ],
)
def test_a_choice_that_cannot_be_made_is_refused(save, rows, words):
    assert words in str(refusal(cruise.volume, save("plot,seen,dbh\n1,Y,30\n2,N,3O\n"), baf=4, rows=rows))
