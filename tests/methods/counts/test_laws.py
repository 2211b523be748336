import numpy as np
import pandas as pd
import pytest
from helpers import assert_same, example, pair, row, said, shuffled, value
from pytest import approx
from scipy import optimize, stats

import cruise

LAWS = ("taylor_a", "taylor_b", "iwao_alpha", "iwao_beta", "k_common")


def samples(means, k, leaves, seed=1):
    mean = np.repeat(means, leaves)
    counts = np.random.default_rng(seed).negative_binomial(k, k / (k + mean))
    return pd.DataFrame({"field": np.repeat(np.arange(len(means)), leaves), "count": counts})


def test_the_regressions_are_those_of_least_squares():
    tally = samples([0.5, 1, 2, 4, 8, 16], 2, 40)
    report = cruise.counts(tally, by="field")
    mean, variance = (tally.groupby("field")["count"].agg(name) for name in ("mean", "var"))
    taylor = stats.linregress(np.log(mean), np.log(variance))
    iwao = stats.linregress(mean, mean + variance / mean - 1)
    a = np.exp(taylor.intercept)
    assert (a, a * taylor.intercept_stderr) == pair(report, "taylor_a")
    assert row(report, "taylor_a").lower == approx(a / np.exp(stats.t.ppf(0.975, 4) * taylor.intercept_stderr))
    assert (taylor.slope, taylor.stderr) == pair(report, "taylor_b")
    assert (iwao.intercept, iwao.intercept_stderr) == pair(report, "iwao_alpha")
    assert (iwao.slope, iwao.stderr) == pair(report, "iwao_beta")


def test_the_common_k_tops_the_likelihood_and_its_error_is_the_curvature():
    tally = samples([0.5, 1, 2, 4, 8], 1.5, 50)
    mean = tally.groupby("field")["count"].transform("mean")

    def cost(k):
        return -stats.nbinom.logpmf(tally["count"], k, k / (k + mean)).sum()

    k = optimize.minimize_scalar(cost, bounds=(0.1, 50), method="bounded").x
    curvature = (cost(k + 1e-3) - 2 * cost(k) + cost(k - 1e-3)) / 1e-6
    found = row(cruise.counts(tally, by="field"), "k_common")
    assert (found.estimate, found.se) == approx((k, curvature**-0.5), rel=1e-3)


def test_a_known_k_is_recovered():
    report = cruise.counts(samples(np.geomspace(1, 20, 30), 2, 400), by="field")
    for name, truth in (("k_common", 2), ("iwao_beta", 1.5), ("iwao_alpha", 0)):
        assert value(report, name) == approx(truth, abs=3 * row(report, name).se)
    assert row(report, "k_common").e_pct < 3


def test_order_and_strata_move_nothing():
    tally = example("aphids.csv")
    plain = cruise.counts(tally, by="tree")
    assert_same(plain, cruise.counts(shuffled(tally), by="tree"))
    parted = cruise.counts(tally.assign(stratum=np.where(tally.tree > 6, "b", "a")), by="tree", area={"a": 1, "b": 2})
    alone = cruise.counts(tally[tally.tree > 6], by="tree")
    for name in LAWS:
        assert (value(plain, name), row(plain, name).se) == pair(parted, name)
        assert (value(alone, name), row(alone, name).se) == pair(parted, name, stratum="b")


@pytest.mark.parametrize(
    ("means", "fitted", "words"),
    [
        pytest.param([2, 3, 4, 5], None, "", id="four groups are too few"),
        pytest.param([0, 2, 3, 4, 5], None, "needs at least 5 groups", id="a clean group does not make five"),
        pytest.param([0, 2, 3, 4, 5, 6], 5, "leave out 1 group", id="a clean group is left out"),
    ],
)
def test_five_groups_that_vary_are_needed(means, fitted, words):
    report = cruise.counts(samples(means, 2, 30), by="field")
    assert next((r.n for r in report.results if r.quantity == "taylor_b"), None) == fitted
    assert words in said(report)


def test_groups_that_are_alike_and_regular_give_blanks():
    report = cruise.counts(pd.DataFrame({"field": np.repeat(range(5), 2), "count": [3, 4] * 5}), by="field")
    assert [value(report, name) for name in LAWS] == [None] * 5
    assert "have the same mean" in said(report)


def test_the_page_draws_variance_against_mean(cli, save, tmp_path):
    cli("counts", save(example("aphids.csv").to_csv(index=False)), "--by", "tree", "-o", "page.html")
    page = (tmp_path / "page.html").read_text("utf-8")
    assert all(words in page for words in ("Variance against mean", "Taylor", "At random"))
