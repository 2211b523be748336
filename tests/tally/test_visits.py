import pandas as pd
import pytest
from helpers import TALLIES, assert_same, codes, example, pair, refusal, row, said, shuffled, value, warning

import cruise

TWICE = "plot,year,dbh\n1,2015,20\n1,2015,24\n1,2020,22\n1,2020,26\n2,2015,30\n2,2015,18\n2,2020,32\n2,2020,20\n"


def visits(report):
    return list(dict.fromkeys(found.groups.get("visit") for found in report.results))


def tagged(header, *plots):
    """A tally with trees 1 and 2 on each plot, under each of that plot's values."""
    rows = [(plot, tree, when, 30) for plot, times in enumerate(plots, 1) for when in times for tree in (1, 2)]
    return pd.DataFrame(rows, columns=["plot", "tree", header, "dbh"])


@pytest.mark.parametrize("method", ["volume", "ktree", "line", "deadwood", "crowns"])
def test_each_visit_has_the_figures_of_its_own_rows(method):
    first = example(f"{TALLIES[method]}.csv")
    place = "plot" if "plot" in first else first.columns[0]
    second = first[first[place] != first[place].iloc[0]]
    estimate = getattr(cruise, method)
    both = estimate(pd.concat([first.assign(census=1), second.assign(census=2)]))
    assert visits(both) == ["1", "2"]
    for visit, alone in (("1", estimate(first)), ("2", estimate(second))):
        lead = alone.results[0]
        assert (lead.estimate, lead.se) == pair(both, lead.quantity, visit=visit, **lead.groups)


@pytest.mark.parametrize(
    ("header", "plots", "expected"),
    [
        pytest.param("Jahr", [(2022, 2012), (2012, 2022)], ["2012", "2022"], id="years"),
        pytest.param("año", [(2010, 2015), (2011, 2016)], ["2010-2011", "2015-2016"], id="two seasons each"),
        pytest.param("yr", [("03", "98")] * 2, ["98", "03"], id="two digits across 2000"),
        pytest.param("year", [("2015.0", "2020.0")] * 2, ["2015", "2020"], id="years written as decimals"),
        pytest.param("year", [(0, 5), (0, 5)], ["0", "5"], id="years of a trial"),
        pytest.param("Datum", [("3.6.2015", "9.7.2020")] * 2, ["2015", "2020"], id="dates"),
        pytest.param("date", [("2020-04-01", "2020-10-02")] * 2, ["2020-04", "2020-10"], id="twice in a year"),
        pytest.param("date", [("2014-12-30", "2015-01-02", "2020-06-01")] * 2, ["2014", "2020"], id="over New Year"),
        pytest.param("date", [("spring", "autumn")] * 2, ["spring", "autumn"], id="words for dates"),
        pytest.param("Inventur", [(10, 9)] * 2, ["9", "10"], id="numbered visits"),
        pytest.param("調査回", [("pre", "post")] * 2, ["pre", "post"], id="named visits"),
        pytest.param("measurement", [(1, 2)] * 2, ["1", "2"], id="a vague header over repeated trees"),
    ],
)
def test_visits_are_found_and_named(header, plots, expected):
    report = cruise.volume(tagged(header, *plots), baf=4)
    assert visits(report) == expected
    assert not codes(report)


def test_row_order_changes_nothing():
    frame = tagged("year", (2010, 2015), (2011, 2016), (2011,))
    assert_same(cruise.volume(frame, baf=4), cruise.volume(shuffled(frame), baf=4))


def test_years_with_no_tree_numbers_are_visits_with_a_warning(save):
    report = cruise.volume(save(TWICE), plot_area=100)
    assert value(report, "basal_area", visit="2015") == pytest.approx(8.63938)
    assert "--ignore" in warning(report, "doubtful-visits").remedy


@pytest.mark.parametrize(
    ("tally", "code", "option"),
    [
        pytest.param(
            "plot,tree,year,dbh\n1,1,1960,40\n1,2,1995,18\n2,1,1960,44\n2,2,1995,20",
            "doubtful-visits",
            "visit=year",
            id="ages",
        ),
        pytest.param(
            "plot,date,dbh\n1,13/6/24,40\n1,14/6/24,18\n2,4/6/24,44\n2,4/6/24,20", None, None, id="next morning"
        ),
        pytest.param(
            "plot,date,dbh\n1,3/6/24,40\n1,4/6/24,18\n2,4/6/24,44\n2,4/6/24,20", "date-order", "--dates", id="or April"
        ),
        pytest.param("plot,year,dbh\n1,2015,40\n1,2015,18\n2,2020,44\n2,2020,20", None, None, id="each plot once"),
        pytest.param("plot,year,dbh\n1,,40\n1,1990,18\n2,,44\n2,,20", None, None, id="a year on a few trees"),
        pytest.param(
            "plot,census,dbh\n1,1,40\n1,1,18\n2,2,44\n2,2,20",
            "doubtful-visits",
            "visit=census",
            id="new plots each census",
        ),
        pytest.param(
            "plot,measurement,dbh\n1,y,40\n1,n,18\n2,y,44\n2,n,20",
            "doubtful-visits",
            "visit=measurement",
            id="vague header",
        ),
        pytest.param(
            "plot,tree,date,dbh\n1,1,2024-06-03,40\n1,1,2024-06-05,40\n2,1,2024-06-03,44\n2,2,2024-06-03,20",
            "doubtful-visits",
            "visit=date",
            id="the same tree days apart",
        ),
    ],
)
def test_one_visit_keeps_its_figures_and_columns(save, tally, code, option):
    report = cruise.volume(save(tally), baf=4)
    assert pair(report, "basal_area") == (8, 0)
    if code:
        assert option in warning(report, code).remedy
    else:
        assert not codes(report)


def test_the_option_turns_visits_off_and_on(save):
    assert value(cruise.volume(save(TWICE), baf=4, column="visit="), "basal_area") == 16
    apart = "plot,round,dbh\n1,a,40\n2,a,18\n3,b,44\n3,b,20\n4,b,20\n"
    assert value(cruise.volume(save(apart), baf=4, column="visit=round"), "basal_area", visit="b") == 6


def test_by_year_keeps_its_column(save):
    report = cruise.volume(save(TWICE.replace("year", "Jahr")), plot_area=100, by="Jahr")
    assert value(report, "basal_area", Jahr="2015") == pytest.approx(8.63938)
    assert {tuple(found.groups) for found in report.results} == {("Jahr",)}


@pytest.mark.parametrize("condition", ["year=2020", "visit=2020", "year!=2015"])
def test_a_filter_drops_whole_visits(save, condition):
    report = cruise.volume(save(TWICE + "3,2015,25\n"), baf=4, where=condition)
    assert (value(report, "basal_area"), row(report, "basal_area").n) == (8, 2)


def test_a_year_written_only_where_it_changes_is_carried_down(save):
    sparse = "plot,year,dbh\n1,2015,20\n1,,24\n2,,30\n2,,18\n2,2020,32\n2,,20\n1,,22\n1,,26\n"
    assert_same(cruise.volume(save(sparse), plot_area=100), cruise.volume(save(TWICE), plot_area=100))


@pytest.mark.parametrize("cell", [pytest.param("", id="blank"), pytest.param("2o15", id="mistyped")])
def test_a_stray_year_is_placed_with_a_warning(save, cell):
    report = cruise.volume(save(TWICE.replace("2,2015,30", f"2,{cell},30")), plot_area=100)
    assert value(report, "basal_area", visit="2015") == pytest.approx(8.63938)
    found = warning(report, "missing-visit")
    assert found.line == 6 and "2015" in found.message


def test_an_empty_plot_with_no_year_is_empty_at_every_visit(save):
    report = cruise.volume(save(TWICE + "3,,\n"), baf=3)
    assert [value(report, "basal_area", visit=visit) for visit in ("2015", "2020")] == [4, 4]


def test_a_plot_that_misses_a_visit_is_named(save):
    assert "no row for plot 3" in said(cruise.volume(save(TWICE + "3,2015,25\n"), baf=4))


def test_area_and_plots_serve_each_visit(save):
    report = cruise.volume(save(TWICE), baf=4, equation="dbh^2/1000", area=10, plots=["2015=4", "2020=8"])
    assert [row(report, "volume_total", visit=visit).n for visit in ("2015", "2020")] == [4, 8]
    assert value(report, "volume_total", visit="2020") == pytest.approx(10 * value(report, "volume", visit="2020"))


def test_strata_combine_within_a_visit_only():
    counts = {"A": 2, "B": 6}
    rows = [(visit, name, plot, counts[name] * visit) for visit in (1, 2) for name in counts for plot in (1, 2)]
    frame = pd.DataFrame(rows, columns=["visit", "stratum", "plot", "count"])
    report = cruise.volume(frame, baf=1, area={"A": 30, "B": 10})
    assert [value(report, "basal_area", visit=visit) for visit in "12"] == [3, 6]
    assert visits(report) == ["1", "2"]
    found = warning(cruise.volume(frame[:-2], baf=1, area={"A": 30, "B": 10}), "missing-visit")
    assert "stratum B" in found.message
    assert "any of 2 stands" in refusal(cruise.volume, frame, baf=1, area=30).message


def test_a_subsample_lends_heights_to_its_own_visit():
    tally = tagged("year", (2010, 2020), (2010, 2020)).drop(columns="dbh").assign(count=1)
    measured = pd.DataFrame({"plot": [1, 2, 1, 2], "year": [2010, 2010, 2020, 2020], "form_height": [8, 8, 11, 11]})
    report = cruise.volume(tally, baf=4, subsample=measured)
    assert [value(report, "volume", visit=visit) for visit in ("2010", "2020")] == [64, 88]


def test_counts_pool_their_dates_with_a_warning(save):
    name = save("date,count\n2024-05-01,1\n2024-05-01,3\n2024-05-15,5\n2024-05-15,7\n")
    assert value(cruise.counts(name), "mean") == 4
    assert "--by date" in warning(cruise.counts(name), "pooled-dates").remedy
    assert "pooled-dates" not in codes(cruise.counts(name, by="date"))
    assert value(cruise.counts(name, by="date"), "mean", date="2024-05-15") == 6


def test_years_that_would_leave_k_tree_plots_short_are_no_visits(save):
    tally = save("plot,distance,year\n1,1,1985\n1,2,1990\n1,3,1985\n2,1.5,1990\n2,2.5,1985\n2,4,1990\n")
    report = cruise.ktree(tally)
    assert value(report, "stems") == pytest.approx(552.6213)
    assert "--column visit=year" in warning(report, "doubtful-visits").remedy


def test_visits_that_share_no_tree_number_get_a_warning(save):
    tally = save("plot,tree,cycle,dbh\n1,1,1,30\n1,2,2,20\n2,1,1,30\n2,2,2,25\n")
    assert "--ignore" in warning(cruise.volume(tally, baf=4), "doubtful-visits").remedy
