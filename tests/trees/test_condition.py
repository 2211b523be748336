"""Dead, broken and planted trees."""

import pandas as pd
import pytest
from helpers import codes, value
from nsvb import estimators
from pytest import approx

import cruise

NSVB = {"units": "us", "equation": "nsvb:230", "biomass": "nsvb:230"}


@pytest.mark.filterwarnings("ignore:province")
@pytest.mark.parametrize("species", [131, 202, 833])
@pytest.mark.parametrize(
    ("decay", "actual", "crown", "planted"),
    [(0, None, None, 0), (3, None, None, 0), (5, 40, None, 0), (0, 60, 40, 0), (0, 70, None, 1), (1, 20, None, 1)],
)
def test_deductions_agree_with_the_nsvb_package(species, decay, actual, crown, planted):
    columns = {"decay_class": decay or None, "actual_height": actual, "crown_ratio": crown, "planted": planted}
    tally = pd.DataFrame([{"species": species, "dbh": 20, "height": 80, **columns}])
    tree, more = (species, 20.0, 80.0, "230"), {"ah": actual, "decaycd": decay, "stdorgcd": planted}
    weighing = {"cr": crown and crown / 100, "province": "230", **more}
    report = cruise.marked(tally, **NSVB)
    assert value(report, "volume_total") == approx(estimators.total_inside_bark_wood_volume_sound(*tree, **more))
    assert 2000 * value(report, "biomass_total") == approx(estimators.agb_predicted_reduced(*tree, **weighing))
    assert 2000 * value(report, "carbon_total") == approx(estimators.carbon_content(*tree, **weighing))
    merchantable = cruise.marked(tally, units="us", equation="nsvb-merchantable:230")
    assert value(merchantable, "volume_total") == approx(
        estimators.merchantable_inside_bark_volume_sound(*tree, **more)
    )


def test_a_snag_weighs_what_the_forest_service_gives_and_a_missing_class_is_named():
    snag = pd.DataFrame([{"species": 833, "dbh": 20, "height": 80, "status": "dead"}])
    options = {"units": "us", "biomass": "nsvb:220", "equation": "nsvb:220"}
    assert 2000 * value(cruise.marked(snag.assign(DECAYCD=3), **options), "biomass_total") == approx(1420, rel=0.02)
    assert "no-decay-class" in codes(cruise.marked(snag, **options))


def test_a_height_to_the_break_gives_the_lower_part_of_a_whole_tree():
    marked = pd.DataFrame({"species": 131, "dbh": 20, "height": [80, 30], "broken": ["", "Y"]})
    stated = pd.DataFrame({"species": 131, "dbh": 20, "height": 80, "actual_height": [80, 30]})
    prices = pd.DataFrame({"product": ["saw", "pulp"], "top": [8, 0], "unit": ["doyle", "ton"], "price": [300, 9]})
    one, other = (cruise.marked(own, products=prices, **NSVB) for own in (marked, stated))
    for quantity in ("volume_total", "biomass_total", "value_total"):
        assert value(one, quantity) == approx(value(other, quantity))


def test_the_butt_log_of_a_broken_tree_is_that_of_a_whole_one():
    tree = pd.DataFrame([{"species": 131, "dbh": 20, "height": 80}])
    prices = pd.DataFrame([{"product": "saw", "top": 8, "unit": "doyle"}])
    whole, broken = (
        value(cruise.marked(own, products=prices, **NSVB), "scale_total", product="saw")
        for own in (tree.assign(logs=1), tree.assign(actual_height=20))
    )
    assert broken == approx(whole, rel=0.1)


@pytest.mark.parametrize("command", [cruise.volume, cruise.marked])
def test_broken_trees_stay_out_of_the_height_curve(command):
    trees = pd.DataFrame({"tree": [1, 2, 3, 4], "dbh": [20, 30, 40, 35], "height": [18, 23, 26, None], "broken": ""})
    options = {"form_factor": 0.5, "per_tree": True} | ({"plot_area": 400} if command is cruise.volume else {})
    trees = trees.assign(plot=1) if command is cruise.volume else trees
    snapped = pd.concat([trees, trees.tail(1).assign(tree=5, dbh=42, height=6, broken="Y")])
    heights = [
        next(
            r.estimate for r in command(own, **options).results if r.quantity == "tree_height" and r.method == "filled"
        )
        for own in (trees, snapped)
    ]
    assert heights[0] == approx(heights[1])
