import math
import re

import numpy as np
import pytest
from helpers import EXAMPLES, refusal, value
from pytest import approx
from scipy import stats

import cruise


@pytest.mark.parametrize(
    ("index", "chance"),
    [
        pytest.param(1.25, lambda total, n, mean: stats.nbinom.logpmf(total, 4 * n, 4 / (4 + mean)), id="clumped"),
        pytest.param(1, lambda total, n, mean: stats.poisson.logpmf(total, n * mean), id="random"),
        pytest.param(0.8, lambda total, n, mean: stats.poisson.logpmf(total, n * mean), id="regular, taken as random"),
    ],
)
def test_the_lines_lie_where_the_odds_reach_those_of_the_risk(index, chance):
    report = cruise.plan("counts", safe=2, harmful=4, index=index, risk=5)
    log_odds = [chance(total, 7, 4) - chance(total, 7, 2) for total in (0, 100)]
    for name, odds in (("decision_low", 1 / 19), ("decision_high", 19)):
        total = 7 * value(report, "decision_slope") + value(report, name)
        assert np.interp(total, (0, 100), log_odds) == approx(math.log(odds))


def use(card, mean, k):
    """Whether each of many crews that follow the printed card stops or treats, and the leaves that it takes."""
    leaves, stop, treat = card.T
    rng = np.random.default_rng(5)
    size = (4000, int(leaves[-1]))
    counts = rng.poisson(mean, size) if math.isinf(k) else rng.negative_binomial(k, k / (k + mean), size)
    totals = counts.cumsum(axis=1)[:, leaves - 1]
    decided = (totals <= stop) | (totals >= treat)
    decided[:, -1] = True
    at = decided.argmax(axis=1)
    final = totals[np.arange(len(at)), at]
    return final <= stop[at], final >= treat[at], leaves[at]


@pytest.mark.parametrize(
    ("safe", "harmful", "k", "risk"),
    [
        pytest.param(2, 4, 4.6, 10, id="mildly clumped"),
        pytest.param(5, 10, 0.5, 5, id="strongly clumped, with a card in steps"),
        pytest.param(0.1, 0.3, 1, 10, id="scarce"),
        pytest.param(20, 25, math.inf, 20, id="random and plentiful"),
    ],
)
def test_use_of_the_printed_card_errs_no_more_often_than_its_risk(cli, safe, harmful, k, risk):
    options = {"safe": safe, "harmful": harmful, "index": 1 + 1 / k, "risk": risk}
    printed = cli("plan", "counts", *(f"--{name}={given}" for name, given in options.items())).stdout
    rows = re.findall(r"^(\d+) +(\d+|-) +(\d+)$", printed.replace(",", ""), re.MULTILINE)
    card = np.array([[-1 if cell == "-" else int(cell) for cell in row] for row in rows])
    report = cruise.plan("counts", **options)
    for name, wrong in (("safe", 1), ("harmful", 0)):
        outcome = use(card, options[name], k)
        assert 100 * outcome[wrong].mean() <= risk
        assert outcome[1 - wrong].mean() >= 0.98 - risk / 100
        assert outcome[2].mean() == approx(value(report, f"leaves_if_{name}"), rel=0.05)
    assert "higher if the animals are more clumped" in " ".join(printed.split())


def test_a_pilot_supplies_the_clumping():
    pilot = EXAMPLES / "mites.csv"
    index = value(cruise.counts(pilot), "morisita")
    figures = cruise.plan("counts", safe=1, harmful=2, index=index)
    assert value(cruise.plan("counts", pilot, safe=1, harmful=2), "decision_high") == value(figures, "decision_high")
    assert value(cruise.plan("counts", pilot, safe=1, harmful=2, margin=20, t=2), "required_units") == 131


@pytest.mark.parametrize(
    ("options", "words"),
    [
        pytest.param({"safe": 2, "index": 2}, "both --safe and --harmful", id="one mean alone"),
        pytest.param({"safe": 4, "harmful": 2, "index": 2}, "above --safe", id="means the wrong way round"),
        pytest.param({"safe": 2, "harmful": 4}, "--index", id="no clumping"),
        pytest.param({"safe": 2, "harmful": 4, "index": 2, "risk": 50}, "at most 49", id="the risk of a coin"),
        pytest.param({"mean": 2, "index": 2, "risk": 5}, "--safe", id="a risk with no decision"),
        pytest.param({"safe": 2, "harmful": 2.0001, "index": 2}, "further apart", id="means too close"),
    ],
)
def test_half_a_decision_is_refused(options, words):
    assert words in str(refusal(cruise.plan, "counts", **options))
