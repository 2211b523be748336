from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from helpers import (
    assert_parts_add_up,
    assert_same,
    codes,
    example,
    noted,
    pair,
    refusal,
    row,
    shuffled,
    trial,
    value,
    warning,
)
from pytest import approx
from scipy.spatial import cKDTree

import cruise

TWO_PLOTS = pd.DataFrame(
    {
        "plot": [1] * 6 + [2] * 6,
        "dbh": [22, 31, 28, 40, 19, 35, 30, 26, 44, 21, 33, 27],
        "distance": [1.8, 2.6, 3.1, 4.0, 4.7, 5.5, 0.9, 2.2, 3.8, 4.4, 6.1, 6.8],
        "azimuth": [20, 135, 250, 80, 310, 100, 300, 15, 190, 170, 45, 200],
    }
)


def by_azimuth(tally, **options):
    return cruise.ktree(tally, estimator="azimuth", **options)


def test_the_formula_by_hand():
    """Opposite the third tree at half its distance, a tree weighs 1.5; at a right angle to it, 1."""
    plot = pd.DataFrame({"plot": 1, "dbh": [20, 40, 90], "distance": [2, 3, 4], "azimuth": [180, 90, 0]})
    assert value(by_azimuth(plot), "stems") == approx(2.5 * 10_000 / (16 * np.pi))
    assert value(by_azimuth(plot), "basal_area") == approx((1.5 * 400 + 1600) / 4 / 16)


@pytest.mark.parametrize("limit", [pytest.param(None, id="no limit"), pytest.param(18, id="searched to 18 m")])
def test_each_trees_weight_integrates_to_one_on_an_uneven_map(limit):
    """Plots on a Fibonacci lattice over a hectare that wraps, with a thicket, a row and a few lone trees."""
    rng = np.random.default_rng(1)
    line = np.column_stack([np.linspace(50, 90, 6), np.full(6, 70.3)])
    trees = np.vstack([rng.normal(25, 9, (8, 2)), line, rng.uniform(0, 100, (6, 2))])
    points = 100 * (np.arange(46_368)[:, None] * [1, 28_657] / 46_368 % 1)
    distance, tree = cKDTree(trees, boxsize=100).query(points, 4)
    east, north = ((trees[tree] - points[:, None] + 50) % 100 - 50).reshape(-1, 2).T
    tally = pd.DataFrame(
        {"plot": np.arange(tree.size) // 4, "species": tree.ravel(), "distance": distance.ravel().round(3)}
    )
    tally["azimuth"] = np.degrees(np.arctan2(east, north)).round()

    def each_tree(estimator):
        report = cruise.ktree(tally, estimator=estimator, by="species", max_distance=limit)
        return np.array([value(report, "stems", species=str(number)) for number in range(len(trees))])

    assert each_tree("azimuth") == approx(np.ones(len(trees)), abs=0.02)
    assert np.abs(each_tree("eberhardt") - 1).max() > 0.2


@pytest.mark.parametrize(
    "design",
    [
        pytest.param({"pattern": "grid"}, id="a plantation"),
        pytest.param({"pattern": "clumped"}, id="clumps"),
        pytest.param({"pattern": "clumped", "sectors": 4, "max_distance": 9}, id="clumps, in quarters cut short"),
    ],
)
def test_it_is_unbiased_where_the_default_is_not(design):
    setting = {"size": "200x200", "runs": 40, "plots": 250, **design}
    bias, error, _ = trial("ktree", "basal_area", estimator="azimuth", **setting)
    assert abs(bias) < 3 * error
    if "sectors" not in design:
        assert abs(trial("ktree", "basal_area", **setting)[0]) > 4 * error


def test_identities():
    trees = example("azimuths.csv")
    whole = by_azimuth(trees)
    assert_parts_add_up(by_azimuth, trees, "species", ["stems", "basal_area", "volume"])
    assert_same(whole, by_azimuth(shuffled(trees)))
    assert_same(whole, by_azimuth(trees.assign(azimuth_deg=(trees.azimuth_deg + 77) % 360)))
    assert_same(whole, by_azimuth(trees.assign(azimuth_deg=180 - trees.azimuth_deg)))
    gons = trees.assign(azimuth_gon=trees.azimuth_deg / 0.9).drop(columns="azimuth_deg")
    assert_same(whole, by_azimuth(gons))
    assert value(by_azimuth(trees, units="us"), "stems") == approx(value(whole, "stems") * 0.40468564224)


@pytest.mark.parametrize(
    "distances",
    [
        pytest.param([1, 2, 5, 5, 6], id="two share the last place"),
        pytest.param([1, 2, 3, 5, 5], id="the last ties with the next"),
        pytest.param([1, 5, 5, 5, 5], id="a tie on both sides of the last"),
    ],
)
def test_a_tie_is_the_mean_of_the_ways_to_break_it(distances):
    plot = pd.DataFrame({"plot": 1, "dbh": [20, 30, 40, 50, 60], "distance": distances})
    plot["azimuth"] = [10, 100, 170, 260, 300]
    nudges = 1e-8 * np.array(list(permutations(range(5))))
    broken = pd.concat([plot.assign(plot=i, distance=plot.distance + nudge) for i, nudge in enumerate(nudges)])
    assert value(by_azimuth(plot, k=4), "basal_area") == approx(value(by_azimuth(broken, k=4), "basal_area"))


def test_halves_are_pooled_and_the_nearest_of_all_taken():
    halves = TWO_PLOTS.assign(plot=1, half=TWO_PLOTS["plot"])
    nearest = halves.nsmallest(6, "distance").drop(columns="half")
    halves.loc[halves.distance > 4, "azimuth"] = np.nan  # the farther trees need none
    assert value(by_azimuth(halves), "basal_area") == approx(value(by_azimuth(nearest), "basal_area"))


def test_a_row_a_plot_gives_the_same():
    wide = TWO_PLOTS.rename(columns={"dbh": "d", "distance": "r"}).assign(rank=[1, 2, 3, 4, 5, 6] * 2)
    wide = wide.pivot(index="plot", columns="rank")
    wide.columns = [f"{name}{rank}" for name, rank in wide.columns]
    assert_same(by_azimuth(TWO_PLOTS), by_azimuth(wide.reset_index()))


def test_it_is_shown_beside_the_default_and_moves_no_row(cli, save):
    assert cruise.ktree(TWO_PLOTS).results == cruise.ktree(TWO_PLOTS.drop(columns="azimuth")).results
    lines = cli("ktree", save(TWO_PLOTS.to_csv(index=False)), "--by", "dbh_class").stdout.splitlines()
    stems = next(number for number, line in enumerate(lines) if line.startswith("Stems"))
    assert "435" in lines[stems]
    assert lines[stems + 1].split()[:3] == ["by", "azimuths", "442.1"]


def test_among_all_rules_it_comes_last():
    report, without = (cruise.ktree(t, estimator="all") for t in (TWO_PLOTS, TWO_PLOTS.drop(columns="azimuth")))
    assert report.results[: len(without.results)] == without.results
    assert (442.0989, row(by_azimuth(TWO_PLOTS), "stems").se) == pair(report, "stems", estimator="azimuth")


def test_the_warning_of_clumps_names_the_way_out():
    trees = example("azimuths.csv")
    without = warning(cruise.ktree(trees.drop(columns="azimuth_deg")), "not-random")
    with_them = warning(cruise.ktree(trees), "not-random")
    assert "--estimator azimuth" in without.remedy and "--estimator azimuth" in with_them.remedy
    assert "distance" in without.remedy and "distance" not in with_them.remedy  # what is still to be recorded
    followed = by_azimuth(trees)
    assert "not-random" not in codes(followed) and "clumped" not in noted(followed)


def changed(name, position, cell):
    tally = TWO_PLOTS.astype({name: object})
    tally.loc[position, name] = cell
    return tally


@pytest.mark.parametrize(
    ("tally", "line", "words"),
    [
        pytest.param(TWO_PLOTS.drop(columns="azimuth"), 1, "no column for azimuth", id="no azimuths"),
        pytest.param(changed("azimuth", 2, None), 4, "needs this tree's azimuth", id="a blank azimuth"),
        pytest.param(changed("distance", 1, None), 3, "needs this tree's distance", id="a blank distance"),
        pytest.param(changed("azimuth", 2, "NW"), 4, "not a number", id="a compass point"),
        pytest.param(changed("azimuth", 2, 390), 4, "azimuth_gon=azimuth", id="gons under a bare header"),
        pytest.param(TWO_PLOTS.assign(origin="tree"), None, "from a point", id="distances from a tree"),
    ],
)
def test_what_stops_the_rule_does_not_stop_the_default(tally, line, words):
    finding = refusal(by_azimuth, tally)
    assert (finding.line, words in str(finding)) == (line, True)
    assert value(cruise.ktree(tally), "stems") == approx(435.163, rel=1e-4)


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        pytest.param(lambda trees: np.radians(trees.azimuth_deg), "6°", id="radians"),
        pytest.param(lambda trees: trees["plot"] * 10, "same", id="the bearing of the plot"),
        pytest.param(lambda trees: trees.azimuth_deg // 90 * 90, "four", id="the four winds"),
    ],
)
def test_azimuths_that_are_not_those_of_trees_are_doubted(spoil, words):
    trees = example("azimuths.csv").assign(azimuth_deg=spoil)
    assert words in warning(by_azimuth(trees), "doubtful-azimuths").message
    assert "azimuth" not in {found.method for found in cruise.ktree(trees, estimator="all").results}


def test_recording_azimuths_does_not_change_the_trees_that_a_seed_gives():
    for rule in ("eberhardt", "azimuth"):
        cruise.simulate("ktree", estimator=rule, size="100x100", runs=1, write_tally=f"{rule}.csv")
    assert pd.read_csv("azimuth.csv").drop(columns="azimuth_deg").equals(pd.read_csv("eberhardt.csv"))
