import math

import numpy as np
import pandas as pd
import pytest
from helpers import example, figures, refusal, row, value, warning
from pytest import approx
from scipy import stats

import cruise


@pytest.mark.parametrize(
    ("plots", "trees", "tree_cost", "margin"),
    [
        pytest.param(33, 18.5, 2, 10, id="middling costs"),
        pytest.param(60, 15, 0.5, 8, id="variable plots and cheap trees"),
        pytest.param(20, 30, 9, 15, id="variable and costly trees"),
    ],
)
def test_the_mix_is_the_cheapest_of_all(plots, trees, tree_cost, margin):
    n, measured = np.meshgrid(np.arange(2, 500), np.arange(2, 500), sparse=True)
    reached = stats.t.ppf(0.975, n - 1) ** 2 * (plots**2 / n + trees**2 / measured) <= margin**2
    report = cruise.plan(
        "volume", cv_basal_area=plots, cv_form_height=trees, plot_cost=10, tree_cost=tree_cost, margin=margin
    )
    assert value(report, "cost") == (10 * n + tree_cost * measured)[reached].min()
    assert value(report, "cost") == 10 * value(report, "required_units") + tree_cost * value(report, "required_trees")


def test_a_pilot_without_costs_agrees_with_the_estimate():
    trees = example("plots.csv")
    assert value(cruise.plan("volume", trees, margin=12), "required_units") == value(
        cruise.volume(trees, margin=12), "required_units"
    )


def test_plots_go_to_strata_by_area_times_deviation():
    pilot = pd.DataFrame({"stratum": list("aabb"), "plot": range(4), "count": [8, 12, 4, 16]})
    report = cruise.plan("volume", pilot, baf=1, area={"a": 20, "b": 10}, margin=10, t=2)
    total = math.ceil((2 * (2 / 3 * 2 + 1 / 3 * 6) * math.sqrt(2)) ** 2)
    assert value(report, "required_units") == total == 89
    assert [value(report, "required_units", stratum=name) for name in "ab"] == [36, 53]


def test_a_planned_cruise_reaches_the_margin():
    design = {"pattern": "clumped", "measure_trees": 5}
    cruise.simulate("volume", plots=1000, runs=1, write_tally="pilot.csv", **design)
    size = value(cruise.plan("volume", "pilot.csv", margin=15), "required_units")
    report = cruise.simulate("volume", plots=size, runs=400, **design)
    assert 1.96 * row(report, "rmse_pct", estimator="jackknife", target="volume").estimate == approx(15, rel=0.13)


def test_figures_that_are_wanting_are_named():
    assert "--cv-basal-area" in refusal(cruise.plan, "volume").remedy
    assert "used together" in refusal(cruise.plan, "volume", cv_basal_area=30, plot_cost=1).message


def test_a_fraction_for_a_per_cent_is_warned_of():
    assert "33" in figures(warning(cruise.plan("volume", cv_basal_area=0.33), "fraction-for-percent"))
