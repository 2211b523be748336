"""Treat, stop or count more, from the leaves that were counted."""

import numpy as np
import pandas as pd
import pytest
from helpers import codes, value

import cruise

MEANS = {"safe": 1, "harmful": 2}


@pytest.mark.parametrize(("animals", "decision"), [(25, -1), (26, 0), (32, 0), (33, 1)])
def test_the_decision_is_that_of_walds_poisson_lines(animals, decision):
    # After 20 leaves the lines are at 20/ln 2 ± ln 9/ln 2, which is 25.7 and 32.02.
    leaves = pd.DataFrame({"count": [2] * (animals - 20) + [1] * (40 - animals)})
    report = cruise.counts(leaves, **MEANS)
    assert value(report, "decision") == decision
    assert ("Do not treat", "Count more", "Treat")[decision + 1] in str(report)


def test_each_pest_is_judged_on_its_latest_date():
    rows = [
        (date, leaf, pest, count)
        for date, counts in (("2 June 2024", (4, 0)), ("10 May 2024", (0, 4)))
        for leaf in range(20)
        for pest, count in zip(("mite", "aphid"), counts, strict=True)
    ]
    report = cruise.counts(pd.DataFrame(rows, columns=["date", "leaf", "pest", "count"]), **MEANS)
    decisions = {(r.groups["pest"], r.groups["date"]): r.estimate for r in report.results if r.quantity == "decision"}
    assert decisions == {("mite", "2 June 2024"): 1, ("aphid", "2 June 2024"): -1}
    assert value(report, "mean") == 4 and "The latest mean" not in str(report)


@pytest.mark.parametrize(("mean", "wrong"), [(1, 1), (2, -1)])
def test_wrong_decisions_stay_within_the_risk_where_trees_differ(mean, wrong):
    draw, runs = np.random.default_rng(2), 300
    trees = np.repeat(draw.gamma(3, mean / 3, 8 * runs), 10)
    leaves = pd.DataFrame(
        {"stand": np.arange(len(trees)) // 80, "tree": np.arange(len(trees)) // 10, "count": draw.poisson(trees)}
    )
    decisions = [r.estimate for r in cruise.counts(leaves, **MEANS).results if r.quantity == "decision"]
    assert len(decisions) == runs and np.mean(np.equal(decisions, wrong)) < 0.1


def test_a_decision_on_a_few_leaves_gets_a_warning():
    assert "unsure-decision" in codes(cruise.counts(pd.DataFrame({"count": [0] * 5}), **MEANS))
