import numpy as np
import pandas as pd
import pytest
from helpers import refusal, row, trial, value
from pytest import approx

import cruise
from cruise.methods import METHODS

SMALL = {"runs": 20, "plots": 10}

SIMULATED = [name for name, method in METHODS.items() if method.trial]


@pytest.mark.parametrize("method", SIMULATED)
def test_a_seed_repeats_a_trial(method):
    small = SMALL if method == "counts" else SMALL | {"size": "200x200"}
    first, again, other = (cruise.simulate(method, seed=seed, **small).results for seed in (5, 5, 6))
    assert first == again != other
    assert {type(number) for row in first for number in (row.estimate, row.se, row.lower)} <= {float, type(None)}


@pytest.mark.parametrize("units", ["metric", "us"])
@pytest.mark.parametrize("method", ["volume", "ktree", "line", "deadwood", "crowns"])
def test_the_saved_tally_gives_the_trials_own_estimate(method, units):
    truth, bias = cruise.simulate(method, runs=1, units=units, size="600x600", write_tally="t.csv").results[:2]
    found = row(getattr(cruise, method)("t.csv"), truth.groups["target"])
    assert found.estimate == approx(truth.estimate * (1 + bias.estimate / 100))
    assert found.unit == truth.unit


def test_a_map_is_wrapped_so_that_trees_at_its_edge_count_in_full():
    stand = pd.DataFrame({"x": np.tile([0, 100], 50) + 500_000, "y": np.arange(100), "dbh": 40})
    report = cruise.simulate("volume", map=stand, size="100x100", baf=1, runs=300)
    labels = {"estimator": "jackknife", "target": "basal_area"}
    assert value(report, "truth", **labels) == approx(4 * np.pi)
    assert abs(value(report, "bias_pct", **labels)) < 3 * row(report, "bias_pct", **labels).se < 5


def test_the_methods_own_options_shape_the_trial():
    low, high = (trial("volume", "volume", form_factor=factor, size="200x200", **SMALL)[0] for factor in (0.3, 0.6))
    assert 100 + high == approx(2 * (100 + low))
    assert trial("deadwood", "mass", density=0.4, **SMALL) == approx(trial("deadwood", "volume", **SMALL))
    bias, error, _ = trial("line", "volume", ceiling=20, size="200x200", runs=200)
    assert abs(bias) < 3 * error
    cruise.simulate("crowns", cover=30, plot_area=10_000, size="100x100", plots=2, runs=1, write_tally="t.csv")
    assert value(cruise.crowns("t.csv"), "cover") == approx(30, abs=4)


def test_progress_reaches_the_end():
    calls = []
    cruise.simulate("volume", runs=300, size="200x200", progress=lambda *call: calls.append(call))
    assert len(calls) > 1
    assert calls[-1] == (300, 300)


@pytest.mark.parametrize(
    ("method", "options", "words"),
    [
        pytest.param("volume", {"size": "20x20"}, "half the width", id="a stand too small for its plots"),
        pytest.param("volume", {"stems": 1e6}, "must have between", id="too many stems"),
        pytest.param("volume", {"k": 6}, "no option k", id="another method's option"),
        pytest.param(
            "line",
            {"ceiling": 10, "map": pd.DataFrame({"x": [0, 99], "y": [0, 99], "dbh": 30, "height": 25})},
            "tallest tree",
            id="a ceiling below the tallest tree",
        ),
        pytest.param("ktree", {"size": "20x20", "k": 50}, "too few trees", id="fewer trees than k"),
        pytest.param(
            "counts",
            {"trees": 5, "leaves_per_tree": 3},
            "larger than the orchard",
            id="a sample larger than the orchard",
        ),
    ],
)
def test_refusals(method, options, words):
    assert words in refusal(cruise.simulate, method, **options).message
