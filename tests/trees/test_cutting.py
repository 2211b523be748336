"""Logs of a fixed length, stumps, merchantable heights, cords and tons; and the checks of a price list."""

import io

import numpy as np
import pandas as pd
import pytest
from helpers import codes, place, value, warning
from pytest import approx

import cruise
from cruise.units import FOOT, POUND


def table(text):
    return pd.read_csv(io.StringIO(text))


def sale(tally, prices, **options):
    return cruise.marked(table(tally), products=table(prices), **options)


def below(height):
    """The volume below a height of a stem of 0.5 m³ and 20 m."""
    return 0.5 * (1 - (1 - height / 20) ** 2.3) ** 0.9


STEM = "dbh,height,volume\n25,20,0.5"


def test_whole_logs_are_cut_and_the_rest_passes_on():
    report = sale(STEM, "product,top,log_length\nsaw,15,4\nfuel,,")
    assert value(report, "volume_total", product="saw") == approx(below(8.3) - below(0.3))
    assert value(report, "volume_total", product="fuel") == approx(0.5 - below(8.3))


@pytest.mark.parametrize(("stump", "metres"), [(0, 0), (0.1, 0.1), ("15cm", 0.15)])
def test_the_stump_may_be_given(stump, metres):
    report = sale(STEM, "product,log_length\nsaw,19", stump=stump)
    assert value(report, "volume_total", product="saw") == approx(below(19 + metres) - below(metres))


@pytest.mark.parametrize("model", ["laasasenaho", "brandel-south"])
def test_a_volume_that_starts_at_the_stump_does_not_lose_it_again(model):
    report = sale("species,dbh,height\npine,16,15", "product,top\npulp,2.1", equation=model)
    assert value(report, "volume_total", product="pulp") > 0.995 * value(report, "volume_total")


def test_a_merchantable_height_limits_the_first_product_alone():
    report = sale("dbh,height,volume,merch_height\n25,20,0.5,5", "product,top\nsaw,15\nfuel,")
    assert value(report, "volume_total", product="saw") == approx(below(5.3) - below(0.3))
    assert value(report, "volume_total", product="fuel") == approx(0.5 - below(5.3))


def test_no_logs_means_no_sawtimber_and_leaves_the_pulpwood():
    prices = "product,min_dbh,top\nsaw,20,15\npulp,8,7"
    report = sale("dbh,height,volume,logs\n25,20,0.5,0\n18,20,0.25,0", prices)
    unlimited = sale("dbh,height,volume\n25,20,0.5\n18,20,0.25", "product,top\npulp,7")
    assert value(report, "volume_total", product="saw") == 0
    assert value(report, "volume_total", product="pulp") == approx(value(unlimited, "volume_total", product="pulp"))


def test_count_trees_are_as_merchantable_as_the_measured_ones():
    trees = table("plot,dbh,height,merch_height\n1,30,20,5\n1,30,,\n2,30,20,5\n2,30,,")
    options = {"baf": 4, "form_factor": 0.5, "products": table("product,top\nsaw,15")}
    reports = (cruise.volume(own, **options) for own in (trees, trees.ffill()))
    assert value(next(reports), "volume", product="saw") == approx(value(next(reports), "volume", product="saw"))


@pytest.mark.parametrize(("columns", "logs", "feet"), [(",", 1, 16), (",12", 2, 12), (",32", 2, 32)])
def test_a_log_rule_cuts_the_logs_that_were_tallied(columns, logs, feet):
    tally = f"dbh,height,volume,logs\n20,85,70,{logs}"
    report = sale(tally, f"product,top,unit,log_length\nsaw,6,doyle{columns}", units="us")
    u = 1 - (1 + (feet + 0.3) * np.arange(1, 16 * logs // feet + 1)) / 85
    inches = 24 * np.sqrt(70 / 85 * 2.07 * u**1.3 * (1 - u**2.3) ** -0.1 / np.pi)
    assert 1000 * value(report, "scale_total", product="saw") == approx(((inches - 4) ** 2 * feet / 16).sum())


@pytest.mark.parametrize(("unit", "amount"), [("ton", 0.6935), ("tonnes", 0.6935 * 2 * POUND), ("cords", 22.647 / 76)])
def test_nsvb_needs_no_factor_for_cords_or_green_tons(unit, amount):
    report = sale("species,dbh,height\n131,12,70", f"product,unit\npulp,{unit}", equation="nsvb:230", units="us")
    assert value(report, "scale_total", product="pulp") == approx(amount, rel=1e-4)


def test_a_cord_over_bark_is_larger_and_the_report_says_so():
    report = sale(STEM, "product,unit\npulp,cord")
    assert value(report, "scale_total", product="pulp") == approx(0.5 / FOOT**3 / 92) and "92 ft³" in str(report)


@pytest.mark.parametrize("unit", ["ton", "doyle"])
def test_a_count_tree_that_names_its_product_is_scaled_like_the_others(unit):
    trees = table("plot,species,product,dbh,height\n1,131,saw,14,70\n1,131,saw,,\n2,131,saw,14,70\n2,131,saw,,")
    options = {"baf": 10, "units": "us", "equation": "nsvb:230", "products": table(f"product,unit\nsaw,{unit}")}
    reports = (cruise.volume(own, **options) for own in (trees, trees.ffill()))
    assert value(next(reports), "scale", product="saw") == approx(value(next(reports), "scale", product="saw"))


MIXED = "species,dbh,height,volume\nbeech,40,27,1.6\noak,45,29,2.2\nspruce,30,24,0.8"


def test_a_cell_may_list_several_species():
    report = sale(MIXED, 'product,species,unit,price\nsaw,"beech; oak, ash",m3,200\nsaw,,m3,50')
    assert value(report, "value_total") == approx(200 * 3.8 + 50 * 0.8) and not codes(report)
    report = sale('species,volume\n"oak, red",1\nred,1', 'product,species,unit,price\nsaw,"oak, red",m3,9\nsaw,,m3,1')
    assert value(report, "value_total") == 10


@pytest.mark.parametrize(
    ("rows", "code", "where"),
    [
        ("saw,beach,,20\nsaw,,,20", "misspelt-label", (2, "species", "beach")),
        ("saw,Buche,,20\nsaw,,,20", "unused-price", (2, "species", "Buche")),
        ("saw,oak,,20\nsaw,,,20\npulp,,,7", "unsold-wood", (2, "species", "oak")),
        ("saw,spruce,35,20\nsaw,,25,20", "unsold-wood", (2, "species", "spruce")),
        ("saw,,,0.2", "price-list-unit", (2, "top", "0.2")),
    ],
)
def test_a_price_list_that_loses_value_is_named(save, rows, code, where):
    report = cruise.marked(save(MIXED), products=save(f"product,species,min_dbh,top\n{rows}", "p.csv"))
    assert codes(report) == [code] and place(warning(report, code)) == where


def test_each_species_may_have_its_form_factor():
    trees = table("plot,species,dbh,height\n1,beech,40,30\n1,spruce,30,20")
    assert value(cruise.volume(trees, baf=1, form_factor=[0.5, "spruce=0.4"]), "volume") == approx(15 + 8)
    report = cruise.volume(trees, baf=1, form_factor={"spruce": 0.4})
    assert value(report, "volume") == approx(15 + 8) and warning(report, "no-form-factor").value == "beech"
    assert cruise.volume(trees, baf=1, form_factor=0.5).settings["form_factor"] == 0.5


@pytest.mark.parametrize(("header", "marks"), [("cut_leave", "1211"), ("take", "YNYY"), ("rx", "CLCC")])
def test_marks_to_cut_and_to_leave_get_a_warning(header, marks):
    trees = pd.DataFrame({"dbh": [30, 35, 40, 42], "volume": [0.8, 1.1, 1.5, 1.7], header: list(marks)})
    assert place(warning(cruise.marked(trees), "other-kinds")) == (3, header, marks[1])
    assert not codes(cruise.marked(trees, where=f"{header}={marks[0]}"))
