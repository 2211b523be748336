import pandas as pd
import pytest
from helpers import codes, figures, place, refusal, row, said, value, warning

import cruise


def stems(*plots, header="year"):
    """Each plot has, at each of its visits, that visit's number of trees."""
    rows = [
        (plot, when, tree, 30)
        for plot, visits in enumerate(plots, 1)
        for when, trees in visits.items()
        for tree in range(1, trees + 1)
    ]
    return pd.DataFrame(rows, columns=["plot", header, "tree", "dbh"])


def net(tally, quantity="stems", **options):
    return value(cruise.growth(tally, plot_area=10_000, **options), quantity, component="net")


THRICE = stems({2000: 1, 2010: 3, 2015: 7}, {2000: 1, 2010: 3, 2015: 7})


@pytest.mark.parametrize(
    ("visits", "change", "years"),
    [
        pytest.param(None, 4, 5, id="the last two"),
        pytest.param("2000,2010", 2, 10, id="the first two"),
        pytest.param(["2000", "2015"], 6, 15, id="over one between"),
    ],
)
def test_two_visits_are_chosen(visits, change, years):
    assert net(THRICE, visits=visits) == change
    assert net(THRICE, "stems_per_year", visits=visits) == pytest.approx(change / years)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        pytest.param({"visits": "2000,2011"}, "exactly one visit", id="an unknown visit"),
        pytest.param({"visits": "2000"}, "two visits", id="one visit"),
        pytest.param({"where": "year=2010"}, "filters leave only one visit", id="a filter"),
        pytest.param({"column": "visit="}, "read as one visit", id="visits turned off"),
    ],
)
def test_it_needs_two_visits(options, message):
    assert message in refusal(cruise.growth, THRICE, baf=4, **options).message


def test_plots_measured_in_turn_are_each_paired_with_themselves():
    assert net(stems({2005: 1, 2010: 2}, {2010: 1, 2015: 4}), "stems_per_year") == pytest.approx(2 / 5)


def test_a_tree_cut_at_a_visit_between_is_still_cut():
    tally = stems({1: 2, 2: 2, 3: 1}, {1: 1, 2: 1, 3: 1}, header="census").assign(status="live", years=4)
    tally.loc[3, "status"] = "cut"
    report = cruise.growth(tally, plot_area=10_000, visits="1,3")
    assert value(report, "stems_per_year", component="cut") == pytest.approx(0.5 / 8)
    assert "vanished-tree" not in codes(report)


@pytest.mark.parametrize(
    ("header", "first", "last", "years"),
    [
        pytest.param("date", "1.1.2015", "2.7.2020", 5.5, id="dates"),
        pytest.param("visit", "dbh_2012", "dbh_2020", 8, id="years in the visits' names"),
    ],
)
def test_the_years_come_from_the_file(header, first, last, years):
    tally = stems({first: 1, last: 2}, {first: 1, last: 2}, header=header)
    assert net(tally, "stems_per_year") == pytest.approx(1 / years)
    assert net(tally, "stems_per_year", years=2) == pytest.approx(1 / 2)


def test_with_no_years_there_is_no_rate():
    report = cruise.growth(stems({1: 1, 2: 2}, {1: 1, 2: 2}, header="visit"), baf=4)
    assert not [found for found in report.results if "per_year" in found.quantity]
    assert "--years" in said(report)


@pytest.mark.parametrize("header", ["year", "visit"])
def test_years_that_are_ages_are_doubted(header):
    first, last = (2015, 2020) if header == "year" else (1, 2)
    tally = stems({first: 1, last: 2}, {first: 1, last: 2}, header=header)
    tally["years"] = tally[header].map({first: 40, last: 45})
    assert "45" in figures(warning(cruise.growth(tally, baf=4), "doubtful-years"))


def test_a_plot_seen_once_is_left_out_unless_plots_says_that_empty_ones_have_no_row():
    tally = stems({2010: 1, 2020: 2}, {2010: 1, 2020: 2}, {2010: 6})
    report = cruise.growth(tally, plot_area=10_000)
    assert row(report, "stems", component="net")[3::7] == (1, 2)
    found = warning(report, "missing-visit")
    assert place(found) == (8, "plot", "3") and "2020" in found.message
    assert net(tally, plots=4) == -1
    assert net(tally, "stems_per_year", plots=4) == pytest.approx(-0.1)


def test_status_codes_take_the_meaning_that_they_are_given(save):
    tally = save("plot,tree,d_10,stat_10,d_18,stat_18\n1,1,20,1,22,1\n1,2,30,1,30,2\n2,1,25,1,27,1\n2,2,30,1,,3\n")
    options = {"plot_area": 100, "across": "visit=d_10,d_18"}
    assert "--status 1=live" in warning(cruise.growth(tally, **options), "unknown-status").remedy
    report = cruise.growth(tally, status={"1": "live", "2": "dead", "3": "cut"}, **options)
    assert [value(report, "stems", component=name) for name in ("end", "mortality", "cut")] == [100, 50, 50]


def test_a_remark_on_a_sheet_with_visits_across_says_how_the_tree_ended(save):
    tally = save("plot,tree,d2015,d2020,remark\n1,1,20,22,\n1,2,30,,felled\n2,1,25,27,\n2,2,30,,dead\n")
    report = cruise.growth(tally, plot_area=100, across="visit=d2015,d2020")
    assert [value(report, "stems", component=name) for name in ("mortality", "cut")] == [50, 50]
