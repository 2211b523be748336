import math

import pytest
from helpers import refusal, said, value
from pytest import approx

import cruise


def test_the_chapters_sample_sizes():
    assert value(cruise.plan("counts", index=1.4541, mean=1.176, t=2), "required_units") == 131
    scale = {"index": 33.857, "index_between": 2.242, "mean": 0.021, "t": 2}
    within = 33.857 - 2.242 + 1 / 0.021
    assert value(cruise.plan("counts", leaves_per_tree=239, **scale), "required_units") == 158
    finite = cruise.plan("counts", leaves_per_tree=239, trees=243, **scale)
    assert value(finite, "required_units") == math.ceil((243 * 1.242 + 242 * within / 239) / (242 * 0.01 + 1.242))
    assert value(finite, "required_leaves") == math.ceil(100 * within / 243)


def test_a_margin_out_of_reach_is_blank():
    report = cruise.plan("counts", index=3, index_between=2, mean=0.1, trees=5, leaves_per_tree=2)
    assert value(report, "required_units") is None
    assert "Even a sample of every tree" in said(report)


@pytest.mark.parametrize(
    ("figures", "design"),
    [
        pytest.param({"index": 2.6, "mean": 2}, {}, id="one stage"),
        pytest.param(
            {"index": 2.6, "index_between": 1.3, "mean": 2, "leaves_per_tree": 10}, {"trees": 4000}, id="two stages"
        ),
    ],
)
def test_planned_counts_reach_the_margin(figures, design):
    size = value(cruise.plan("counts", margin=15, **figures, **design), "required_units")
    report = cruise.simulate("counts", plots=size, runs=400, **figures, **design)
    rmse = next(r.estimate for r in report.results if r.quantity == "rmse_pct")
    assert 1.96 * rmse == approx(15, rel=0.13)


def test_figures_that_are_wanting_are_named():
    assert "--index-between" in refusal(cruise.plan, "counts", index=2, mean=1, leaves_per_tree=5).message
