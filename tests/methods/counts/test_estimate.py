import math

import numpy as np
import pandas as pd
import pytest
from helpers import (
    EXAMPLES,
    assert_same,
    example,
    figures,
    pair,
    place,
    refusal,
    row,
    said,
    shuffled,
    trial,
    value,
    warning,
)
from pytest import approx
from scipy import optimize, stats

import cruise
from cruise.methods.counts.morisita import TwoStages


def leaves(*counts):
    return pd.DataFrame({"count": counts})


def test_morisita_and_ono_table_1():
    report = cruise.counts(EXAMPLES / "mites.csv", t=2)
    printed = {"mean": 1.176, "variance": 1.805, "dispersion": 1.534, "morisita": 1.4541, "morisita_chi2": 477.2}
    printed |= {"k_moments": 2.201, "k_zeros": 2.498, "k_ml": 2.215, "poisson_chi2": 31.4, "negbin_chi2": 5.976}
    printed |= {"poisson_df": 3, "negbin_df": 3, "morisita_error_pct": 12.94, "required_units": 131}
    assert {name: value(report, name) for name in printed} == approx(printed, rel=4e-4)


def test_the_scale_insects_of_the_chapter():
    sample = TwoStages(33.857, 2.242, animals=79, trees=16, leaves=239, all_trees=243)
    assert 200 * sample.relative_error() == approx(62.8, abs=0.05)
    assert 200 * sample._replace(all_trees=16).relative_error() == approx(29.0, abs=0.05)
    between, within, error = sample.population()  # printed as 2.150 and 59.5 %, by a slip
    assert (between, within, 200 * error) == approx((2.287, 16.052, 62.3), rel=1e-3)


def test_the_mites_of_the_supplement():
    between, within, error = TwoStages(283.772, 62.806, animals=1159, trees=468, leaves=32, all_trees=468).population()
    assert (between, within, 200 * error) == approx((56.5, 5.10, 25.6), rel=2e-3)


def test_a_list_equals_its_frequency_table(save):
    table = example("mites.csv")
    bare = save("".join(f"{count}\n" * leaves for count, leaves in table.values))
    assert_same(cruise.counts(table), cruise.counts(bare))
    assert_same(cruise.counts(table), cruise.counts(table[1:], plots=312))


def test_order_and_groups_move_no_total():
    orchard = example("orchard.csv").assign(side=lambda frame: np.where(frame.leaf > 10, "north", "south"))
    plain, parted = cruise.counts(orchard), cruise.counts(shuffled(orchard), by="side")
    assert (value(plain, "mean"), row(plain, "mean").se) == pair(parted, "mean")
    north = cruise.counts(orchard, where="side=north")
    assert (value(north, "mean"), row(north, "mean").se) == pair(parted, "mean", side="north")
    assert value(plain, "morisita_between") * value(plain, "morisita_within") == approx(value(plain, "morisita"))


def test_two_stages_with_unequal_numbers():
    tally = pd.DataFrame({"tree": list("aabbbb"), "count": [0, 2, 3, 5, 7, 9]})
    report = cruise.counts(tally, trees=4, leaves=10)
    within = (0.8 * 2 / 2 + 0.6 * (20 / 3) / 4) / 2**2
    assert (3.5, math.sqrt(0.5 * 12.5 / 2 + 0.5 * within)) == pair(report, "mean")
    assert "differs between trees" in said(report)


def test_finite_population_and_strata():
    assert (2, math.sqrt(0.5 * 4 / 3)) == pair(cruise.counts(leaves(0, 2, 4), leaves=6), "mean")
    tally = pd.DataFrame({"stratum": list("aabb"), "count": [0, 2, 4, 8]})
    assert value(cruise.counts(tally, area={"a": 1, "b": 3}, t=2), "required_units") == 41
    assert (4.75, math.hypot(0.25, 1.5)) == pair(cruise.counts(tally, area={"a": 1, "b": 3}), "mean")


@pytest.mark.parametrize(
    ("k", "mean"),
    [
        pytest.param(0.2, 3, id="strongly clumped"),
        pytest.param(4, 10, id="mildly clumped"),
        pytest.param(3000, 20_000, id="a very large k"),
        pytest.param(2, 1e6, id="a very large mean"),
    ],
)
def test_k_maximises_the_likelihood(k, mean):
    counts = np.random.default_rng(1).negative_binomial(k, k / (k + mean), 300)

    def cost(log_k):
        return -stats.nbinom.logpmf(counts, np.exp(log_k), 1 / (1 + counts.mean() / np.exp(log_k))).sum()

    best = optimize.minimize_scalar(cost, bounds=(-5, 12), method="bounded")
    report = cruise.counts(leaves(*counts))
    assert value(report, "k_ml") == approx(np.exp(best.x), rel=1e-3)
    assert value(report, "negbin_p") > 0.01


def test_the_standardised_index_on_each_of_its_branches():
    """From R: vegan::dispindmorisita."""
    samples = [(0, 0, 0, 1, 12), (0, 1, 1, 3, 5), (2, 3, 3, 4, 5), (5, 5, 5, 5, 5)]
    assert [value(cruise.counts(leaves(*counts)), "morisita_standardised") for counts in samples] == approx(
        [0.8870349, 0.2799832, -0.3513769, -0.5118241], abs=1e-5
    )


@pytest.mark.parametrize(
    ("tally", "blank", "reason"),
    [
        pytest.param(leaves(0, 0, 0), "morisita", "two animals", id="no index with no animals"),
        pytest.param(leaves(0, 0, 1), "morisita", "two animals", id="no index with one animal"),
        pytest.param(leaves(7), "variance", "two leaves", id="no variance from one leaf"),
        pytest.param(leaves(0, 0, 1, 2), "k_ml", "vary more than in a random spread", id="no k without overdispersion"),
        pytest.param(leaves(1, 1, 9), "k_zeros", "uninfested leaves", id="no k from zeros without clean leaves"),
        pytest.param(
            pd.DataFrame({"tree": list("aabb"), "count": [0, 9, 0, 0]}),
            "population_morisita",
            "population Iδ is undefined",
            id="no population index with one infested leaf",
        ),
    ],
)
def test_a_figure_that_does_not_exist_is_blank_with_its_reason(tally, blank, reason):
    report = cruise.counts(tally)
    assert value(report, blank) is None
    assert reason in said(report)


@pytest.mark.parametrize(
    ("pattern", "word"),
    [
        pytest.param("grid", "evenly spread", id="a grid is called regular"),
        pytest.param("poisson", "at random", id="a Poisson orchard is called random"),
        pytest.param("clumped", "clumped", id="a clumped orchard is called clumped"),
    ],
)
def test_known_orchards(cli, pattern, word):
    bias, error, coverage = trial("counts", "mean", pattern=pattern, plots=200, runs=300, write_tally="t.csv")
    assert abs(bias) < 3.5 * error
    assert 91 <= coverage <= 98
    assert word in cli("counts", "t.csv").stdout


def test_population_indices_recover_those_of_the_orchard():
    cruise.simulate(
        "counts",
        index=4.5,
        index_between=1.5,
        trees=3000,
        leaves=200,
        plots=1500,
        leaves_per_tree=8,
        runs=1,
        write_tally="t.csv",
    )
    report = cruise.counts("t.csv", trees=3000, leaves=200)
    assert value(report, "morisita_between") > 1.75
    assert [value(report, f"population_morisita_{part}") for part in ("between", "within")] == approx(
        [1.5, 3], rel=0.07
    )


def test_refusals(save):
    assert refusal(cruise.counts, save("count\n0\n1.5\n3\n")).line == 3
    assert "not a column" in refusal(cruise.counts, example("orchard.csv"), by="dbh_class").message
    assert "--trees is smaller" in refusal(cruise.counts, example("orchard.csv"), trees=10).message


def test_a_count_summed_over_leaves_gets_the_mean_of_a_leaf_in_a_warning(save):
    report = cruise.counts(save("tree,leaves checked,aphids\n1,25,60\n2,25,40\n3,50,100\n"))
    found = warning(report, "row-may-not-be-leaf")
    assert (found.column, figures(found)) == ("leaves checked", ["2"])


def test_a_spreadsheets_error_is_no_plot(save):
    report = cruise.counts(save("plot,tree,count\n1,1,3\n1,1,0\n1,2,5\n#DIV/0!,2,1\n"))
    assert row(report, "mean").n == 2
    assert place(warning(report, "unreadable-column")) == (5, "plot", "#DIV/0!")
