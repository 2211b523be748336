"""Mean sizes, stand density index, frequency, importance and diversity; biomass with roots; and --sum."""

import io

import numpy as np
import pandas as pd
import pytest
from helpers import assert_parts_add_up, assert_same, codes, example, jackknife, pair, place, refusal, row, value
from pytest import approx

import cruise
from cruise.units import ACRES_PER_HECTARE, INCH

FIXED = {"plot_area": 400, "structure": True}


def table(text):
    return pd.read_csv(io.StringIO(text))


def stand(plots, seed=1):
    """Plots of 400 m² on which three species have 10, 5 and 2 trees on average, in clumps."""
    draw = np.random.default_rng(seed)
    parts = []
    for species, trees, size in (("oak", 10, 7.0), ("ash", 5, 5.0), ("elm", 2, 4.0)):
        plot = np.repeat(np.arange(plots), draw.poisson(draw.gamma(8, trees / 8, plots)))
        parts.append(pd.DataFrame({"plot": plot, "species": species, "dbh": 5 + draw.gamma(3, size, len(plot))}))
    return pd.concat(parts).sort_values("plot", kind="stable").reset_index(drop=True)


def importance(trees, species):
    shares = (
        trees.groupby("species").size(),
        (trees.dbh**2).groupby(trees.species).sum(),
        trees.groupby("species")["plot"].nunique(),
    )
    return 100 * sum(own[species] / own.sum() for own in shares)


def shannon(trees):
    p = trees.species.value_counts(normalize=True)
    return -(p * np.log(p)).sum()


def test_reinekes_index_is_the_stems_of_a_stand_whose_mean_tree_is_10_inches():
    trees = pd.DataFrame({"plot": 1, "dbh": [10, 20], "count": [300, 0]})
    report = cruise.volume(trees, plot_area=1, units="us", structure=True)
    assert (value(report, "sdi"), value(report, "sdi_summed")) == approx((300, 300))
    report = cruise.volume(trees.assign(count=[0, 100]), plot_area=1, units="us", structure=True)
    assert value(report, "sdi") == approx(100 * 2**1.605)


def test_importance_and_diversity_are_those_of_deleting_each_plot():
    trees = stand(12)
    report = cruise.volume(trees, by="species", **FIXED)
    assert jackknife(lambda own: importance(own, "ash"), trees, "plot") == pair(
        report, "importance_value", species="ash"
    )
    assert sum(r.estimate for r in report.results if r.quantity == "importance_value") == approx(300)
    others = np.array([shannon(trees[trees["plot"] != plot]) for plot in range(12)])
    corrected = 12 * shannon(trees) - 11 * others.mean()
    assert (corrected, jackknife(shannon, trees, "plot")[1]) == pair(report, "shannon_corrected")
    assert (shannon(trees), None) == pair(report, "shannon") and value(report, "species_seen") == 3
    assert value(report, "mean_dbh", species="elm") == approx(trees.dbh[trees.species == "elm"].mean())


def test_strata_are_pooled_before_any_index_is_taken():
    trees = stand(12)
    split = cruise.volume(trees.assign(stratum=trees["plot"] // 4), area=["0=1", "1=1", "2=1"], by="species", **FIXED)
    whole = cruise.volume(trees, by="species", **FIXED)
    for quantity, groups in (
        ("shannon", {}),
        ("sdi", {}),
        ("frequency", {"species": "elm"}),
        ("importance_value", {"species": "oak"}),
    ):
        assert value(split, quantity, **groups) == approx(value(whole, quantity, **groups))
    assert value(split, "shannon", stratum="1") == approx(shannon(trees[trees["plot"] // 4 == 1]))


def test_groups_units_and_row_order_change_nothing():
    trees = stand(10)
    assert_parts_add_up(cruise.volume, trees, "species", ["sdi_summed"], **FIXED)
    assert_same(cruise.volume(trees[::-1], by="species", **FIXED), cruise.volume(trees, by="species", **FIXED))
    us = cruise.volume(trees.assign(dbh=trees.dbh / INCH), plot_area="400m2", units="us", structure=True)
    assert value(us, "sdi") * ACRES_PER_HECTARE * (25.4 / 25) ** 1.605 == approx(
        value(cruise.volume(trees, **FIXED), "sdi")
    )
    by_class = cruise.volume(trees, by="dbh_class", class_width=30, **FIXED)
    assert value(by_class, "shannon", dbh_class="0-<30") == approx(shannon(trees[trees.dbh < 30]))


def test_an_angle_count_weighs_each_tree_by_its_stems_and_fills_heights_from_the_curve():
    trees = example("plots.csv")
    report = cruise.volume(trees, structure=True, height_curve=True, per_tree=True)
    listed = pd.DataFrame(
        [(r.groups["tree"] + r.groups["plot"], r.quantity, r.estimate) for r in report.results if "tree" in r.groups]
    )
    stems, heights = (listed[listed[1] == name][2].to_numpy() for name in ("stems", "tree_height"))
    assert value(report, "mean_height") == approx(np.average(heights, weights=stems))
    assert value(report, "mean_dbh") < value(report, "qmd")


def test_a_rare_species_has_no_limits_and_a_tree_with_none_is_left_out():
    trees = pd.concat([stand(8), table("plot,species,dbh\n7,yew,20\n7,,30")])
    report = cruise.volume(trees, by="species", **FIXED)
    rare = row(report, "importance_value", species="yew")
    assert rare.se > 0 and rare.lower is None and row(report, "importance_value", species="oak").lower
    assert rare.estimate == approx(importance(trees.dropna(), "yew")) and "no-species" in codes(report)
    printed = str(report).split("Importance")[1]
    assert printed.index("oak") < printed.index("ash") < printed.index("yew")


def test_the_intervals_cover_a_known_stand_with_30_plots():
    runs, large = 600, stand(40_000, seed=9)
    qmd = np.sqrt((large.dbh**2).mean())
    truth = {"sdi": 25 * len(large) / 40_000 * (qmd / 25) ** 1.605, "importance_value": importance(large, "oak")}
    trees = stand(30 * runs, seed=2)
    rows = cruise.volume(trees.assign(stand=trees["plot"] // 30), by="species", **FIXED).results
    for quantity, species in (("sdi", None), ("importance_value", "oak")):
        own = [r for r in rows if r.quantity == quantity and r.groups.get("species") == species]
        assert len(own) == runs and 0.92 <= np.mean([r.lower <= truth[quantity] <= r.upper for r in own]) <= 0.97


@pytest.mark.parametrize("estimator", ["eberhardt", "pollard"])
def test_ktree_gives_mean_sizes_and_importance(estimator):
    report = cruise.ktree(example("sixtree.csv"), estimator=estimator, structure=True, by="species")
    assert value(report, "qmd") == approx(200 * np.sqrt(value(report, "basal_area") / value(report, "stems") / np.pi))
    assert 5 < value(report, "lorey_height") < 50
    assert sum(r.estimate for r in report.results if r.quantity == "importance_value") == approx(300)


WEIGHED = "plot,species,dbh,agb (kg),hollows\n1,a,20,200,0\n1,b,30,700,2\n2,a,40,1100,5"


def test_a_column_of_biomass_gives_carbon_roots_and_co2e():
    report = cruise.volume(table(WEIGHED), plot_area=1000, roots=0.25, by="species")
    assert (10, 1) == pair(report, "biomass") and value(report, "biomass", species="b") == approx(3.5)
    assert [value(report, name) for name in ("carbon", "root_biomass", "carbon_with_roots", "co2e")] == approx(
        [4.7, 2.5, 5.875, 5.875 * 44 / 12]
    )
    assert str(report).index("Biomass") < str(report).index("Basal area")
    sale = cruise.marked(table(WEIGHED).drop(columns="plot"), sum="hollows")
    assert [value(sale, f"{name}_total") for name in ("biomass", "co2e", "sum_hollows")] == approx(
        [2, 0.94 * 44 / 12, 7]
    )


def test_a_column_of_biomass_needs_its_unit_and_yields_to_a_formula():
    bare = table(WEIGHED.replace("agb (kg)", "biomass"))
    assert "biomass" not in {r.quantity for r in cruise.volume(bare, plot_area=1000).results}
    assert value(cruise.volume(bare, plot_area=1000, column="biomass_t=biomass"), "biomass") == approx(10_000)
    assert "unit" in refusal(cruise.volume, bare, plot_area=1000, column="biomass=biomass").message
    report = cruise.volume(table(WEIGHED), plot_area=1000, biomass="20*density*dbh", density=0.5)
    assert value(report, "biomass") == approx(4.5)


def test_any_column_is_summed_and_text_in_it_is_located(save):
    assert (35, 15) == pair(cruise.volume(table(WEIGHED), plot_area=1000, sum="hollows"), "sum_hollows")
    assert_parts_add_up(cruise.volume, table(WEIGHED), "species", ["sum_hollows"], plot_area=1000, sum="hollows")
    finding = refusal(cruise.volume, save(WEIGHED.replace(",5", ",many")), plot_area=1000, sum="hollows")
    assert place(finding) == (4, "hollows", "many")
    assert "missing-measure" in codes(cruise.volume(save(WEIGHED.replace(",5", ",")), plot_area=1000, sum="hollows"))
