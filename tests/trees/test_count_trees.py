"""What count trees take from the measured ones, and what they keep of their own."""

import numpy as np
import pandas as pd
import pytest
from helpers import (
    assert_parts_add_up,
    assert_same,
    codes,
    figures,
    jackknife,
    pair,
    place,
    row,
    shuffled,
    value,
    warning,
    warnings,
)

import cruise

PRICES = pd.DataFrame({"species": ["spruce", "beech", "oak"], "price": [90, 70, 150]})
DEFECT = {"spruce": 3, "beech": 30, "oak": 12}


def stand_with_defect(rng, trees):
    species = rng.choice(list(DEFECT), trees, p=[0.55, 0.3, 0.15])
    dbh = rng.uniform(20, 60, trees).round(1)
    height = (1.3 + 32 * dbh / (dbh + 14)) * rng.lognormal(0, 0.06, trees)
    defect = (pd.Series(species).map(DEFECT) * rng.uniform(0.4, 1.6, trees)).round()
    return pd.DataFrame({"species": species, "dbh": dbh, "height": height.round(1), "defect": defect})


def subsampled(trees, measured):
    return trees.assign(height=trees["height"].where(measured), defect=trees["defect"].where(measured))


@pytest.mark.parametrize("design", ["angle counts", "full callipering"])
def test_each_species_value_is_unbiased_where_defect_differs_by_species(design):
    trees = stand_with_defect(np.random.default_rng(1), 4000)
    options = {"form_factor": 0.5, "products": PRICES, "by": "species"}
    if design == "angle counts":
        trees, estimate, quantity = trees.assign(plot=np.arange(4000) // 8, baf=4), cruise.volume, "value"
    else:
        estimate, quantity = cruise.marked, "value_total"
    truth, found = estimate(trees, **options), estimate(subsampled(trees, np.arange(4000) % 5 == 0), **options)
    for species in DEFECT:
        assert value(found, quantity, species=species) == pytest.approx(
            value(truth, quantity, species=species), rel=0.02
        )


def test_the_interval_of_a_callipered_sales_value_holds_the_truth():
    rng = np.random.default_rng(2)
    trees, sales = stand_with_defect(rng, 300), 400
    truth = value(cruise.marked(trees, form_factor=0.5, products=PRICES), "value_total")
    many = pd.concat([subsampled(trees, rng.permutation(300) < 40).assign(stand=sale) for sale in range(sales)])
    rows = cruise.marked(many, form_factor=0.5, products=PRICES).results
    held = [r.lower < truth < r.upper for r in rows if r.quantity == "value_total" and r.groups.keys() == {"stand"}]
    assert len(held) == sales and 0.91 <= np.mean(held) <= 0.98


@pytest.mark.parametrize("estimate", [cruise.volume, cruise.marked])
def test_a_species_with_no_measured_tree_takes_the_defect_of_all(save, estimate):
    rows = "".join(f"{p},oak,40,20,40\n{p},oak,40,,\n{p},ash,40,20,0\n{p},elm,40,,\n" for p in (1, 2))
    options, total = ({"baf": 4}, "") if estimate is cruise.volume else ({"column": "ignore=plot"}, "_total")
    report = estimate(save(f"plot,species,dbh,height,defect\n{rows}"), form_factor=0.5, by="species", **options)
    gross, net = (
        np.array([value(report, name + total, species=species) for species in ("oak", "ash", "elm")])
        for name in ("volume", "net_volume")
    )
    assert net / gross == pytest.approx([0.6, 1, 0.8])


@pytest.mark.parametrize(("dbh", "estimate"), [(30, cruise.volume), ("", cruise.volume), (30, cruise.marked)])
def test_a_count_tree_keeps_its_own_wood_density(save, dbh, estimate):
    rows = "".join(f"{plot},balsa,30,20,0.2\n{plot},ipe,{dbh},,1.0\n" for plot in (1, 2, 3))
    options, name = ({"plot_area": 400}, "biomass") if estimate is cruise.volume else ({}, "biomass_total")
    report = estimate(save(f"plot,species,dbh,height,density\n{rows}"), biomass="chave", by="species", **options)
    assert value(report, name, species="ipe") / value(report, name, species="balsa") == pytest.approx(5**0.976)


def test_carbon_is_given_though_some_rows_have_no_dbh_or_species(save):
    tally = save("plot,species,count,dbh,height\n1,202,1,20,110\n1,202,1,,\n2,202,1,20,110\n2,,1,,\n")
    report = cruise.volume(tally, units="us", baf=20, biomass="nsvb:240")
    assert (value(report, "biomass"), value(report, "carbon")) == pytest.approx((28.91882, 14.91042), rel=1e-6)


def test_prorating_keeps_a_species_that_was_measured_only_in_another_stratum(save):
    rows = "".join(f"A,10,{p},oak,25,20\nA,10,{p},pine,45,25\nB,12,{p},oak,25,20\nB,12,{p},pine,,\n" for p in (1, 2, 3))
    tally = save(f"stratum,area,plot,species,dbh,height\n{rows}")
    options = {"baf": 4, "form_factor": 0.5, "class_width": 20, "prorate": True}
    report = cruise.volume(tally, by=["dbh_class", "species"], **options)
    assert value(report, "basal_area", stratum="B", dbh_class="20-<40") == pytest.approx(8)
    assert value(report, "basal_area", stratum="B", dbh_class="20-<40", species="pine") == pytest.approx(4)
    assert_parts_add_up(cruise.volume, tally, "dbh_class", ["basal_area", "volume"], **options)


BIG_BAF = pd.DataFrame(
    {
        "plot": np.repeat([1, 2, 3, 4, 5, 6], 2),
        "species": np.repeat(["pine", "fir", "pine", "fir", "pine", "fir"], 2),
        "count": [6, 0, 8, 0, 5, 0, 9, 0, 7, 0, 7, 0],
        "dbh": [None, 30, None, 40, None, 35, None, 45, None, 32, None, 38],
        "height": [None, 22, None, 28, None, 25, None, 30, None, 23, None, 27],
        "defect": [None, 0, None, 20, None, 5, None, 10, None, 0, None, 15],
    }
)


def test_a_measured_tree_with_a_count_of_0_gives_its_form_height_and_no_basal_area():
    report = cruise.volume(BIG_BAF, baf=4, form_factor=0.5)

    def volume(rows):
        return 4 * rows["count"].sum() / rows["plot"].nunique() * 0.5 * rows["height"].mean()

    assert value(report, "basal_area") == 28
    assert pair(report, "volume") == jackknife(volume, BIG_BAF, "plot")
    assert not codes(report)


def test_big_baf_trees_give_what_they_would_if_taken_off_the_count():
    products = pd.DataFrame({"product": ["saw", "pulp"], "top": [20, 7], "price": [90, 30]})
    options = {"baf": 4, "form_factor": 0.5, "products": products, "biomass": "0.03*dbh^2*height", "by": "species"}
    taken_off = BIG_BAF.assign(count=np.where(BIG_BAF["count"] > 0, BIG_BAF["count"] - 1, 1))
    one, other = (cruise.volume(tally, ratio_by="species", **options) for tally in (BIG_BAF, taken_off))
    for quantity in ("volume", "stems", "net_volume", "biomass"):
        assert value(one, quantity) == pytest.approx(value(other, quantity), rel=0.01)
    assert value(one, "value", product="saw") == pytest.approx(value(other, "value", product="saw"), rel=0.01)
    assert row(one, "lorey_height").estimate == pytest.approx(155 / 6)
    assert_same(one, cruise.volume(shuffled(BIG_BAF), ratio_by="species", **options))


def test_big_baf_trees_at_two_visits_serve_their_own():
    later = BIG_BAF.assign(height=BIG_BAF["height"] + 2)
    report = cruise.growth(pd.concat([BIG_BAF.assign(visit=1), later.assign(visit=2)]), baf=4, form_factor=0.5)
    assert value(report, "volume", component="net") == pytest.approx(28)


@pytest.mark.parametrize("option", [None, 4])
def test_big_baf_trees_with_a_count_of_their_own_get_a_warning(option):
    twice = BIG_BAF.assign(baf=[4, 20] * 6, count=BIG_BAF["count"].replace(0, 1))
    assert "0" in figures(warning(cruise.volume(twice, baf=option, form_factor=0.5), "big-baf"))  # the count to give
    assert value(cruise.volume(BIG_BAF.assign(baf=[4, 20] * 6), baf=option, form_factor=0.5), "basal_area") == 28


def two_heights_a_plot(**more):
    """Sparse plots are short, and dense ones tall."""
    plots = [[10] * 2, [30] * 2 + [None] * 6] * 4
    rows = [(plot, height) for plot, heights in enumerate(plots) for height in heights]
    return pd.DataFrame(rows, columns=["plot", "height"]).assign(species="oak", **more)


@pytest.mark.parametrize("more", [{}, {"dbh": 25}], ids=["heights alone", "with dbh"])
def test_the_same_number_of_heights_on_every_plot_gets_one_warning_whose_remedy_is_right(more):
    tally = two_heights_a_plot(**more)
    report = cruise.volume(tally, baf=4, form_factor=0.5, interval="skew")
    assert codes(report) == ["heights-per-plot"]
    found = warning(report, "heights-per-plot")
    assert "--ratio-by plot" in found.remedy and "260" in found.message
    report = cruise.volume(tally, baf=4, form_factor=0.5, ratio_by="plot", interval="skew")
    assert value(report, "volume") == pytest.approx(260) and not codes(report)


def test_ratio_by_plot_keeps_apart_the_plots_of_different_clusters():
    tally = two_heights_a_plot()
    tally = tally.assign(cluster=tally["plot"] % 2 + tally["plot"] // 4 * 2, plot=tally["plot"] // 2 % 2)
    assert value(cruise.volume(tally, baf=4, form_factor=0.5, ratio_by="plot"), "volume") == pytest.approx(260)


@pytest.mark.parametrize("estimate", [cruise.volume, cruise.marked])
@pytest.mark.parametrize("source", [{"equation": "0.00004*dbh^2*height"}, {"form_factor": 0.5}])
def test_a_height_with_no_dbh_is_not_lost_in_silence(save, estimate, source):
    tally = save("plot,species,dbh,height\n1,oak,30,20\n1,oak,,25\n2,oak,35,22\n")
    report = estimate(tally, **source, **({"plot_area": 400} if estimate is cruise.volume else {}))
    # A fixed plot gets a second warning with this code, which offers a filter.
    (found,) = [note for note in warnings(report, "missing-dbh") if "--where" not in note.remedy]
    assert place(found) == (3, "dbh", None)
