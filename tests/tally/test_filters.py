"""Comparisons in --where, and the cells of rows that a filter drops."""

import pytest
from helpers import codes, place, refusal, row, said, warnings

import cruise


def case(name, header, cells, where, kept, **options):
    return pytest.param(header, cells, where, kept, options, id=name)


@pytest.mark.parametrize(
    ("header", "cells", "where", "kept", "options"),
    [
        case("from one bound up to another", "dbh", "29.9 30 44.9 45", ["dbh>=30", "dbh<45"], 2),
        case("above one bound up to another", "dbh", "30 31 45 46", ["dbh > 30", "dbh≤45"], 2),
        case("as numbers, not as text", "dbh", "9 100", "dbh>20", 1),
        case("decimal commas in the file and the filter", "dbh", "30,4 30,5 30,6", "dbh>=30,5", 2),
        case("a name is in the unit of the options", "dbh_mm", "299 300 301", "dbh>=30", 2),
        case("a header is in its own unit", "dbh_mm", "299 300 301", "dbh_mm>300", 1),
        case("and so is one that --column names", "Dia", "299 300 301", "Dia>300", 1, column="dbh_mm=Dia"),
        case("a unit after the number", "dbh", "25.3 25.4 25.5", "dbh<=10 in", 2),
        case("inches in a US file", "dbh_in", "9.9 10 10.1", "dbh>=10", 2),
        case("a unit in a cell", "dbh", "29 310mm", "dbh>30", 1),
        case("dbh in a column of girths", "girth", "90 95 100", "dbh>30", 2),
        case("girth in a column of girths", "girth", "90 95 100", "girth>95", 1),
        case("a blank meets no comparison", "height", "10 NA 30 0", "height<20", 1),
        case("a column that is not known", "elev", "-5 900 1.200,5", "elev>-1", 2),
        case("its thousands", "elev", "900,5 1.200", "elev>1000", 1),
        case("dates", "checked", "2024-06-30 2024-07-01 2023-12-31", "checked<=2024-06-30", 2),
        case("dates with the day first", "checked", "30.6.2024 1.7.2024 02.01.2025", "checked>2024-06-30", 2),
        case("dates that show their order", "checked", "6/30/2024 7/1/2024 1/7/2024", "checked>=2024-07", 1),
        case("months by name", "checked", "30-Jun-24 1-Jul-24 2-Dec-24", "checked>=2024-07", 2),
        case("a spreadsheet's numbers of days", "checked", "45473 45474", "checked>2024-06-30", 1),
        case("a year takes in all its days", "checked", "2024-12-31 2025-01-01", "checked<=2024", 1),
        case("a code that no tree could have", "dbh", "30 9999 -99", ["dbh<900", "dbh>0"], 1),
        case("under 3 is under 5", "dbh", "30 <3", "dbh>=5", 1),
        case("under 3 is under --min-dbh 3", "dbh", "30 <3 <2,5", None, 1, min_dbh=3),
        case("under 30 mm is under --min-dbh 3", "dbh_mm", "300 <30", None, 1, min_dbh=3),
    ],
)
def test_the_trees_that_pass(save, header, cells, where, kept, options):
    tally = save(f"plot;species;{header}\n" + "".join(f"1;oak;{cell}\n" for cell in cells.split()) + "2;;\n")
    found = row(cruise.volume(tally, baf=2, where=where, **options), "basal_area")
    assert (found.estimate, found.n) == (pytest.approx(kept), 2)


@pytest.mark.parametrize(
    ("cells", "options", "words"),
    [
        pytest.param("30,a 3O,a", {"where": "dbh>20"}, "line 3, column dbh", id="a slip in the compared column"),
        pytest.param("30,a x,a", {"where": "kind=a"}, "line 3, column dbh", id="a fault on a row that is kept"),
        pytest.param("30,a <8,a", {"min_dbh": 5}, "line 3, column dbh", id="under 8 may be over 5"),
        pytest.param("30,1 30,low", {"where": "kind>0"}, "line 3, column kind", id="a word among numbers"),
        pytest.param("30,1/7/2024 30,", {"where": "kind>2024-03"}, "read in two ways", id="a date of either order"),
        pytest.param("30,a 31,a", {"where": "dbh>big"}, "with one number", id="a word for a bound"),
        pytest.param(
            "30,a 31,a", {"where": "dbh>1,000"}, "decimal comma or a thousands", id="a bound with two readings"
        ),
        pytest.param("30,a 31,a", {"where": "dbh>3 ha"}, "does not apply to dbh", id="a bound in a wrong unit"),
        pytest.param("30,a 31,a", {"where": "dbh_class>20"}, '--where "dbh>20"', id="a class for a number"),
    ],
)
def test_what_cannot_be_judged_is_refused(save, cells, options, words):
    tally = save("plot,dbh,kind\n" + "".join(f"1,{pair}\n" for pair in cells.split()))
    assert words in str(refusal(cruise.volume, tally, baf=2, **options))


def test_a_dropped_row_is_not_refused_for_its_cells(save):
    tally = save("plot,kind,dbh,height\n1,a,16,12\n1,x,,\n1,x,see map,-4\n2,a,15,11\n2,a,2,tall\n3,x,9999,\n")
    options = {"baf": 3, "where": "kind!=x", "min_dbh": 5}
    found = row(cruise.volume(tally, **options), "basal_area")
    assert (found.estimate, found.n) == (2, 3)
    assert not cruise.check(tally, **options).failed


def test_a_dropped_tree_still_needs_the_distance_that_may_set_its_plot(save):
    tally = save("plot,species,dbh,distance\n1,oak,20,1\n1,oak,20,2\n1,ash,20,far\n")
    assert refusal(cruise.ktree, tally, where="species=oak").value == "far"


def test_a_comparison_on_years_drops_whole_visits(save):
    tally = save("plot,year,dbh\n1,2015,20\n1,2020,22\n2,2015,30\n2,2020,31\n2,2020,15\n3,2015,x\n")
    (found,) = [r for r in cruise.volume(tally, baf=4, where="year>2015").results if r.quantity == "basal_area"]
    assert (found.estimate, found.n) == (6, 2)


def test_the_user_is_told_of_blanks_of_units_and_of_a_bound_that_no_row_meets(save):
    tally = save("plot,species,dbh_mm,height\n1,oak,300,\n1,oak,310,25\n2,oak,320,26\n")
    blanks = warnings(cruise.volume(tally, baf=4, where="height>20"), "filter-on-blanks")
    assert [place(found) for found in blanks if "--where" in found.message] == [(2, "height", None)]
    report = cruise.volume(tally, baf=4, where="dbh>300")
    assert "was read in cm" in said(report)
    assert "filter-matches-nothing" in codes(report)
