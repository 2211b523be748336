"""Every tree command finds the same trees, plots and warnings in the same odd rows."""

import numpy as np
import pandas as pd
import pytest
from helpers import codes, refusal, row

import cruise

PLOTS = 5
# What is odd about a row, and the trees that it then holds. Each is added to a plot that has two ordinary trees.
ODD_ROWS = {
    "an ordinary tree": ({}, 1),
    "several alike": ({"count": 3}, 3),
    "a count of 0": ({"count": 0}, 0),
    "a blank count": ({"count": None}, 1),
    "the species code NA": ({"species": "NA"}, 1),
    "no species": ({"species": ""}, 1),
    "a count tree": ({"dbh": None}, 1),
    "a dbh of 0": ({"dbh": 0}, 1),
    "a dbh of -9999": ({"dbh": -9999}, 1),
    "no trees": ({"species": "no trees", "dbh": None, "count": None, "tree": None}, 0),
    "nothing": ({"species": "", "dbh": None, "count": None, "tree": None}, 0),
    "a stump": ({"species": "stump", "dbh": None, "count": None}, 0),
    "a planting gap": ({"status": "gap", "dbh": None, "count": None}, 0),
    "missing, in a remark": ({"remarks": "missing", "dbh": None, "count": None}, 0),
    "a tick under dead": ({"dead": "✓", "dbh": None, "count": None}, 0),
    "alive and not measured": ({"status": "alive, not measured", "dbh": None, "count": None}, 1),
    "a row of totals": ({"tree": "Total", "species": "", "dbh": None, "count": 2}, 0),
    "an unusual dbh": ({"dbh": 400}, 1),
}
# The warnings about how rows were read, which every command should give alike.
ROW_WARNINGS = {"skipped-row", "empty-row", "unusual-value"}


def tally_with(odd, seed):
    rng = np.random.default_rng(seed)
    rows = []
    for plot in range(1, PLOTS + 1):
        changes = [{}, {}, *(ODD_ROWS[name][0] for name in odd if plot == 2)]
        for tree, change in enumerate(changes, 1):
            usual = {"tree": tree, "species": rng.choice(["oak", "ash"]), "dbh": rng.integers(20, 50), "count": 1}
            rows.append({"plot": plot, **usual, "status": "", "remarks": "", "dead": "", **change})
    return pd.DataFrame(rows), 2 * PLOTS + sum(ODD_ROWS[name][1] for name in odd)


def row_warnings(report):
    return set(codes(report)) & ROW_WARNINGS


def by_volume(tally, **options):
    report = cruise.volume(tally, plot_area=10_000, **options)
    return row(report, "stems").estimate * PLOTS, row(report, "stems").n, row_warnings(report)


def by_growth(tally, **options):
    report = cruise.growth(pd.concat([tally.assign(visit=1), tally.assign(visit=2)]), plot_area=10_000, **options)
    found = row(report, "stems", component="start")
    return found.estimate * PLOTS, found.n, row_warnings(report)


def by_marked(tally, **options):
    report = cruise.marked(tally.rename(columns={"plot": "stand"}), **options)
    stands = [found for found in report.results if found.quantity == "stems_total" and found.groups]
    return row(report, "stems_total").estimate, len(stands), row_warnings(report)


def by_ktree(tally, **options):
    """No plot fills up within the search, so each is a fixed plot of 1 ha."""
    tally = tally[tally["count"] != 0]  # a count of 0 could be meant for the boundary tree, so it is refused
    located = tally.assign(distance=np.where(tally["dbh"] > 0, 1 + tally.index / 100, np.nan))
    report = cruise.ktree(located, k=50, max_distance=np.sqrt(10_000 / np.pi), **options)
    return row(report, "stems").estimate * PLOTS, row(report, "stems").n, row_warnings(report)


@pytest.mark.parametrize("estimate", [by_growth, by_marked, by_ktree], ids=["growth", "marked", "ktree"])
@pytest.mark.parametrize("odd", ODD_ROWS)
def test_each_odd_row_is_read_as_volume_reads_it(odd, estimate):
    tally, trees = tally_with([odd], seed=1)
    expected = by_volume(tally)
    assert expected[:2] == (pytest.approx(trees), PLOTS)
    assert estimate(tally) == (pytest.approx(trees), *expected[1:])


@pytest.mark.parametrize("seed", range(12))
def test_mixtures_of_odd_rows_are_read_alike_under_a_filter(seed):
    tally, _ = tally_with(np.random.default_rng(seed).choice(list(ODD_ROWS), 5), seed)
    trees, plots, warnings = by_volume(tally, where="species!=ash")
    for estimate in (by_growth, by_marked, by_ktree):
        assert estimate(tally, where="species!=ash") == (pytest.approx(trees), plots, warnings)


@pytest.mark.parametrize("estimate", [cruise.volume, cruise.growth])
def test_a_file_with_no_plot_column_is_judged_alike(save, estimate):
    rows = [f"{visit},{tree},{20 + visit + tree}" for visit in (1, 2) for _ in range(3) for tree in (1, 2)]
    tally = save("\n".join(["visit,tree,dbh", *rows]))
    assert "plot" in refusal(estimate, tally, plot_area=100).message
    assert {own.n for own in estimate(tally, plot_area=100, column="plot=").results} == {1}


@pytest.mark.parametrize("estimate", [by_volume, by_growth, by_marked, by_ktree])
def test_no_warning_is_about_a_row_that_a_filter_dropped(estimate):
    tally, trees = tally_with(["an unusual dbh"], seed=1)
    assert estimate(tally, where="dbh<100") == (pytest.approx(trees - 1), PLOTS, set())


def test_dbh_above_0_drops_a_bare_row_with_no_more_said(save):
    report = cruise.volume(save("plot,dbh\n1,30\n1,\n2,25\n"), plot_area=10_000, where="dbh>0")
    assert row(report, "stems").estimate == 1 and not codes(report)
