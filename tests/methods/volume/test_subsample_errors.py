import numpy as np
import pandas as pd
import pytest
from helpers import codes, figures, jackknife, pair, refusal, row, trial, warning

import cruise


def test_subsample_without_plots_gets_the_product_variance(save):
    tally, second = save("plot,count\n1,2\n2,1\n3,3\n4,4\n5,2\n"), save("form_height\n10\n12\n14\n", "s.csv")
    report = cruise.volume(tally, baf=4, subsample=second)
    assert (115.2, 26.86857) == pair(report, "volume")
    assert row(report, "volume").method == "product"
    assert "needs the plot" in refusal(cruise.volume, tally, baf=4, subsample=second, variance="jackknife").message


@pytest.fixture
def clusters():
    rng = np.random.default_rng(3)
    trees = pd.DataFrame(
        {
            "stratum": rng.choice(["A", "B"], 150),
            "cluster": rng.integers(5, size=150),
            "plot": rng.integers(3, size=150),
            "species": rng.choice(["oak", "ash", "yew"], 150, p=[0.6, 0.34, 0.06]),
            "count": rng.choice([0.5, 1, 2], 150),
            "dbh": rng.uniform(10, 60, 150).round(1),
        }
    )
    return trees.assign(form_height=np.where(rng.random(150) < 0.4, rng.uniform(8, 16, 150).round(1), np.nan))


def volume_by_hand(trees, species=None, *, own_ratios=False):
    total = 0
    for name, part in trees.groupby("stratum"):
        b, measured = 2 * part["count"], part.form_height.notna()
        mean = np.average(part.form_height[measured], weights=b[measured])
        own = (b * part.form_height).groupby(part.species).sum() / b[measured].groupby(part.species).sum()
        lent = b * part.species.map(own).fillna(mean)
        factor = 1 if own_ratios else b[~measured].sum() * mean / lent[~measured].sum()
        volume = (b * part.form_height).fillna(lent * factor)
        chosen = volume[part.species == species] if species else volume
        total += {"A": 0.25, "B": 0.75}[name] * chosen.sum() / part.groupby(["cluster", "plot"]).ngroups
    return total


@pytest.mark.parametrize(
    "own_ratios", [pytest.param(False, id="one ratio"), pytest.param(True, id="a ratio for each species")]
)
@pytest.mark.parametrize(
    "species",
    [
        pytest.param(None, id="all species"),
        pytest.param("oak", id="a common species"),
        pytest.param("yew", id="a rare species"),
    ],
)
def test_jackknife_equals_really_deleting_each_cluster(clusters, species, own_ratios):
    clusters = clusters.drop(columns="dbh")  # so that count trees take their species' mean
    report = cruise.volume(
        clusters, baf=2, area={"A": 10, "B": 30}, by="species", ratio_by="species" if own_ratios else None
    )
    expected = jackknife(
        lambda trees: volume_by_hand(trees, species, own_ratios=own_ratios), clusters, "cluster", "stratum"
    )
    assert expected == pair(report, "volume", **({"species": species} if species else {}))


def test_songs_error_is_too_small_when_whole_plots_are_measured_and_says_so():
    assert trial("volume", "volume", measure_plots=5, variance="product", runs=400, write_tally="t.csv")[2] < 91
    assert "Song" in warning(cruise.volume("t.csv", variance="product"), "unsuitable-variance").message
    assert "20" in figures(warning(cruise.volume("t.csv", variance="double"), "unsuitable-variance"))


def test_a_census_keeps_the_error_of_its_form_heights(save):
    """Five measured trees and five count trees: c²s²(1/m + 1/c), where a tree's volume is 0.5 · g · height."""
    tally = save("plot,dbh,height\n" + "".join(f"{p},30,{20 + p}\n{p},30,\n" for p in range(5)))
    report = cruise.volume(tally, plot_area=1000, area=0.5, fpc=True, form_factor=0.5)
    deviation = 0.5 * np.pi * 0.15**2 * np.std(range(5), ddof=1)
    assert row(report, "volume_total").se == pytest.approx(5 * deviation * np.sqrt(1 / 5 + 1 / 5))
    assert row(report, "basal_area").se == 0
    assert not codes(report)
