"""--compare: treatments on their own plots, and check cruises on the same ones."""

import numpy as np
import pandas as pd
import pytest
from helpers import assert_same, codes, example, pair, place, refusal, row, said, value, warning
from pytest import approx
from scipy import stats

import cruise

HECTARE = {"plot_area": 10_000}
# Student's (1908) sleep data, each raised by 2 to make a volume.
FIRST = [2.7, 0.4, 1.8, 0.8, 1.9, 5.4, 5.7, 2.8, 2.0, 4.0]
SECOND = [3.9, 2.8, 3.1, 2.1, 1.9, 6.4, 7.5, 3.6, 6.6, 5.4]
B_FROM_A = {"side": "b", "versus": "a"}


def sleep(plots):
    return pd.DataFrame({"side": list("a" * 10 + "b" * 10), "plot": plots, "volume": FIRST + SECOND})


def test_different_plots_give_welchs_published_interval():
    report = cruise.volume(sleep(range(20)), compare="side", **HECTARE)
    found = row(report, "volume", **B_FROM_A)
    assert (found.estimate, found.lower, found.upper, found.df) == approx((1.58, -0.2055, 3.3655, 17.776), abs=5e-4)
    assert value(report, "volume", side="a") == approx(2.75) and "Difference from a" in str(report)
    assert value(
        cruise.volume(sleep(range(20)), compare="side=B", **HECTARE), "volume", side="a", versus="b"
    ) == approx(-1.58)


def test_the_same_plots_give_students_published_interval_in_any_order():
    plots = sleep([*range(10)] * 2)
    report = cruise.volume(plots, compare="side", **HECTARE)
    found = row(report, "volume", **B_FROM_A)
    assert (found.estimate, found.lower, found.upper, found.df) == approx((1.58, 0.7001, 2.4599, 9), abs=5e-4)
    assert_same(cruise.volume(plots.sample(frac=1, random_state=3), compare="side=a", **HECTARE), report)
    apart = cruise.volume(plots, compare="side", column="plot=side+plot", **HECTARE)
    assert row(apart, "volume", **B_FROM_A).df == approx(17.776, abs=5e-4)


def test_a_check_cruise_uses_only_the_plots_that_both_crews_have():
    report = cruise.volume(sleep([*range(10)] * 2)[:16], compare="side", **HECTARE)
    differences = np.subtract(SECOND, FIRST)[:6]
    assert (differences.mean(), stats.sem(differences)) == pair(report, "volume", **B_FROM_A)
    assert row(report, "volume", side="a").n == 10 and "few-pairs" in codes(report)


def test_several_stands_a_side_are_the_units_and_one_is_named():
    plots = sleep([0, 1] * 10).assign(stand=np.arange(20) // 2)
    means = plots.groupby("stand").volume.mean()
    expected = stats.ttest_ind(means[5:], means[:5], equal_var=False)
    found = row(cruise.volume(plots, compare="side", **HECTARE), "volume", **B_FROM_A)
    assert (found.estimate / found.se, found.df) == approx((expected.statistic, expected.df))
    two = sleep([*range(10)] * 2).assign(stand=lambda own: own.side + "1")
    report = cruise.volume(two, compare="side", **HECTARE)
    assert row(report, "volume", **B_FROM_A).method == "welch" and "these particular stands" in " ".join(
        str(report).split()
    )


def test_treatments_within_the_same_clusters_are_paired_by_cluster():
    plots = sleep(range(20)).assign(cluster=[*range(10)] * 2)
    assert row(cruise.volume(plots, compare="side", **HECTARE), "volume", **B_FROM_A).lower == approx(0.7001, abs=5e-4)


@pytest.mark.parametrize(
    ("command", "name", "quantity", "groups"),
    [
        (cruise.volume, "plots.csv", "volume", {}),
        (cruise.ktree, "sixtree.csv", "basal_area", {}),
        (cruise.growth, "remeasured.csv", "volume", {"component": "net"}),
        (cruise.deadwood, "logs.csv", "volume", {}),
        (cruise.line, "lines.csv", "volume", {}),
    ],
)
def test_each_side_is_its_own_cruise_and_its_groups_add_up(command, name, quantity, groups):
    trees = example(name)
    trees["crew"] = np.where(trees["plot" if "plot" in trees else "line"] % 2, "a", "b")
    report = command(trees, compare="crew=a", by="species")
    for side in "ab":
        alone = row(command(trees[trees.crew == side]), quantity, **groups)
        assert (alone.estimate, alone.se) == pair(report, quantity, crew=side, **groups)
    parts = [
        r.estimate
        for r in report.results
        if r.quantity == quantity and r.groups.keys() >= {"versus", "species"} and groups.items() <= r.groups.items()
    ]
    assert sum(parts) == approx(value(report, quantity, crew="b", versus="a", **groups)) and str(report)


def test_a_check_cruise_of_trees_pairs_every_figure():
    first = example("plots.csv").assign(side="a")
    again = first.assign(side="b", height_m=1.1 * first.height_m)
    report = cruise.volume(pd.concat([first, again]), compare="side", structure=True, by="species")
    own = row(report, "volume", side="a")
    assert (0.1 * own.estimate, 0.1 * own.se) == pair(report, "volume", **B_FROM_A)
    assert (0, 0) == pair(report, "shannon_corrected", **B_FROM_A) and not codes(report)


def test_the_interval_of_a_difference_covers_a_known_one_with_30_plots():
    draw, runs = np.random.default_rng(5), 1000
    volume = np.concatenate([draw.gamma(6, 50, 15 * runs), draw.gamma(4, 60, 15 * runs)])
    plots = pd.DataFrame({"side": np.repeat(["a", "b"], 15 * runs), "plot": range(30 * runs), "volume": volume})
    report = cruise.volume(plots.assign(stratum=plots["plot"] // 15 % runs), compare="side", **HECTARE)
    found = [r for r in report.results if "versus" in r.groups]
    assert len(found) == runs and 0.92 <= np.mean([r.lower <= -60 <= r.upper for r in found]) <= 0.97


@pytest.mark.parametrize(
    ("rows", "where"),
    [
        ("1,a,20\n1,b,22\n2,a,30\n3,a,25\n4,b,21\n5,b,28", (2, "side", "a")),
        ("1,a,20\n1,b,22\n1,a,23\n2,a,30\n2,b,25", (3, "side", "b")),
        ("1,a,20\n2,a,22\n3,b,30", (4, "side", "b")),
        ("1,a,20\n2,a,22\n3,,30\n4,b,30\n5,b,20", (4, "side", None)),
    ],
    ids=["one plot on two sides", "a column of trees", "a side with one plot", "a plot with no side"],
)
def test_faults_are_located(save, rows, where):
    assert place(refusal(cruise.volume, save(f"plot,side,dbh\n{rows}"), compare="side", **HECTARE)) == where


def test_empty_plots_are_added_to_their_own_side():
    report = cruise.volume(sleep(range(20)), compare="side", plots="b=20", **HECTARE)
    assert (value(report, "volume", side="a"), value(report, "volume", side="b")) == approx((2.75, 4.33 / 2))
    assert "--plots a=N" in refusal(cruise.volume, sleep(range(20)), compare="side", plots=30, **HECTARE).remedy


def test_by_a_column_of_plots_points_to_compare():
    report = cruise.volume(sleep(range(20)), by="side", **HECTARE)
    assert "--compare side" in warning(report, "shares-of-whole").remedy
    assert "Not read" not in said(cruise.volume(sleep(range(20)), compare="side", **HECTARE))


def test_the_heading_gives_one_nested_design_for_all_sides(save):
    rows = "".join(
        f"{side},{plot},{dbh + plot}\n"
        for side, plots in (("a", (1, 2)), ("b", (3, 4)))
        for plot in plots
        for dbh in (3, 20)
    )
    report = cruise.volume(save("side,plot,dbh\n" + rows), plot_area=400, nest="10=50", compare="side")
    assert "Nested plots: 50 m² for 4 to 7 cm, 400 m² for 21 to 24 cm." in str(report)
