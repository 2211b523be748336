import io
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import assert_parts_add_up, codes, example, pair, place, refusal, row, said, value, warning
from pytest import approx

import cruise
from cruise.units import ACRES_PER_HECTARE, FOOT, INCH

HECTARE = {"plot_area": 10_000}
ACRE = {"plot_area": 1, "units": "us"}
SAW_AND_PULP = "product,min_dbh,top,unit,price\nsawlog,20,15,m3,80\npulp,8,7,m3,30\n"
STEM = {"dbh": 26, "height": 20, "volume": 0.5}


def twice(**tree):
    return pd.DataFrame({"plot": [1, 2], **tree})


def table(text):
    return pd.read_csv(io.StringIO(text))


def volumes(report):
    return {r.groups["product"]: r.estimate for r in report.results if r.quantity == "volume" and r.groups}


@pytest.mark.parametrize(
    ("products", "expected"),
    [
        pytest.param(SAW_AND_PULP, [0.410157, 0.061372, 0.028471], id="to two tops"),
        pytest.param(
            "product,min_dbh,top\nsawlog,27,15\npulp,8,7", [0, 0.471529, 0.028471], id="too thin for the first"
        ),
        pytest.param(
            "product,top,min_length\nsawlog,15,12\npulp,7,", [0, 0.471529, 0.028471], id="too short for the first"
        ),
        pytest.param(
            "product,top\nsawlog,15\nfuel,", [0.410157, 0.065899, 0.023943], id="no top takes all but the stump"
        ),
        pytest.param("product,min_dbh,top\nsawlog,27,15\nfuel,,", [0, 0.5, 0], id="no top on the first takes the tree"),
        pytest.param("product,min_dbh\nsawlog,26\npulp,8", [0.5, 0, 0], id="a dbh at the limit passes"),
    ],
)
def test_a_stem_is_cut_from_the_stump_up(products, expected):
    report = cruise.volume(twice(**STEM), products=table(products), **HECTARE)
    assert list(volumes(report).values()) == approx(expected, abs=2e-6)


@pytest.mark.parametrize(
    ("rule", "board_feet"), [("doyle", 365.9), ("scribner", 462.7), ("international", 518.5)], ids=str
)
def test_logs_are_cut_and_scaled(rule, board_feet):
    products = table(f"product,top,unit,price\nsawlog,6,{rule},600")
    report = cruise.volume(twice(species=202, dbh=20, height=110), equation="nsvb:240", products=products, **ACRE)
    assert 1000 * value(report, "scale", product="sawlog") == approx(board_feet, abs=0.05)
    assert "log-rule-bark" not in codes(report)


def test_a_log_rule_on_volumes_that_may_be_over_bark_is_warned_of():
    report = cruise.volume(twice(**STEM), products=table("product,top,unit\nsawlog,15,doyle"), **HECTARE)
    assert "log-rule-bark" in codes(report)


@pytest.mark.parametrize(
    ("unit", "per_unit", "scale"),
    [
        pytest.param("CCF", "", 2.0, id="hundreds of cubic feet"),
        pytest.param("m³", "", 200 * FOOT**3, id="a unit of the other system"),
        pytest.param("cord", 80, 2.5, id="any name, with its volume"),
    ],
)
def test_units_of_sale(unit, per_unit, scale):
    products = table(f"product,unit,per_unit,price\nwood,{unit},{per_unit},10")
    report = cruise.volume(twice(volume=200, defect=25), products=products, **ACRE)
    assert value(report, "scale", product="wood") == approx(0.75 * scale)
    assert (value(report, "value"), value(report, "volume", product="wood")) == approx((7.5 * scale, 200))


def test_board_feet_are_priced_by_species_and_net_of_defect():
    tally = twice(species=["oak", "ash"], dbh=24, logs=2.5, defect=[10, None])
    products = table("species,product,unit,per_unit,price\noak,sawlog,mbf,,500\n,sawlog,load,5000,1000")
    report = cruise.volume(tally, equation="doyle", products=products, **ACRE)
    assert value(report, "value") == approx(0.428942 * (0.9 * 500 + 200) / 2, rel=1e-5)


def test_a_tree_goes_whole_to_the_product_that_it_names_at_the_price_for_its_size(save):
    tally = save("plot,dbh,volume,product\n1,45,2,1\n1,25,0.5,1\n1,45,2,(rest)\n1,45,2,pulp\n")
    products = save("product,min_dbh,top,unit,price\n01,40,30,m3,100\n01,30,20,m3,80\npulp,,7,m3,30\n", "p.csv")
    report = cruise.volume(tally, products=products, **HECTARE)
    assert volumes(report) == approx({"01": 2.5, "pulp": 2, "(rest)": 2})
    assert value(report, "value") == approx(200 + 40 + 60)


def test_a_product_with_no_price_has_a_blank_value():
    report = cruise.volume(twice(**STEM), products=table(SAW_AND_PULP.replace(",30", ",")), **HECTARE)
    assert value(report, "value", product="sawlog") == approx(80 * 0.410157, rel=1e-5)
    assert (value(report, "value", product="pulp"), value(report, "value")) == (None, None)
    assert place(warning(report, "no-price")) == (3, "product", "pulp")


def test_a_limit_under_an_unknown_header_is_warned_of():
    report = cruise.volume(twice(**STEM), products=table("product,thickness\nsawlog,30"), **HECTARE)
    assert warning(report, "unread-column").column == "thickness"


def test_a_species_that_the_prices_lack_or_misspell_is_warned_of():
    products = table("species,product,unit,price\nSprucee,wood,m3,50\nfir,wood,m3,60")
    report = cruise.volume(twice(species=["spruce", "fir"], volume=1), products=products, **HECTARE)
    misspelt = warning(report, "misspelt-label")
    assert misspelt.value == "Sprucee" and "spruce" in misspelt.message + misspelt.remedy
    assert place(warning(report, "no-price")) == (2, "species", "spruce")


@pytest.mark.parametrize(
    ("products", "options", "where"),
    [
        pytest.param("product,top\npulp,7\nsawlog,15", {}, ("p.csv", 3, "top"), id="tops in the wrong order"),
        pytest.param("product,top\nfuel,\nsawlog,15", {}, ("p.csv", 3, "top"), id="no top before a top"),
        pytest.param("product,unit\nwood,ton", {}, ("p.csv", 2, "unit"), id="tons with no weight"),
        pytest.param("product,unit\nwood,stere", {}, ("p.csv", 2, "unit"), id="an unknown unit"),
        pytest.param("product,unit\nwood,mbf", {}, ("p.csv", 2, "unit"), id="board feet of a cubic volume"),
        pytest.param("product,unit\nwood,ccf", {"equation": "doyle"}, ("p.csv", 2, "unit"), id="ccf of board feet"),
        pytest.param("product,top\nwood,15", {"equation": "doyle"}, ("p.csv", 2, "top"), id="cutting board feet"),
        pytest.param(
            "product,top\nwood,15", {"equation": "schaeffer-slow:8"}, ("p.csv", 2, "top"), id="cutting a tariff"
        ),
        pytest.param("product,price\nwood,5\nWood,6", {}, ("p.csv", 3, "product"), id="a product twice"),
        pytest.param("product,price\nwood,5\n,6", {}, ("p.csv", 3, "product"), id="a row with no product"),
        pytest.param("product,price\nwood,-5", {}, ("p.csv", 2, "price"), id="a negative price"),
        pytest.param("product\nwood", {"column": "product=grade"}, ("t.csv", 2, "grade"), id="a product not listed"),
        pytest.param("product\nwood", {"column": "defect=rot"}, ("t.csv", 3, "rot"), id="a defect over 100"),
        pytest.param("product,top\nwood,15", {"column": "height="}, ("t.csv", 1, None), id="a top and no heights"),
    ],
)
def test_faults_are_located(save, products, options, where):
    tally = save("plot,dbh,height,logs,volume,grade,rot\n1,26,20,2,0.5,A,5\n2,26,20,2,0.5,B,120\n")
    finding = refusal(cruise.volume, tally, products=save(products + "\n", "p.csv"), **HECTARE, **options)
    assert (finding.file, finding.line, finding.column) == where


def test_prices_above_a_tally_are_not_taken_for_its_header(save):
    tally = save("Unit,Top,Price\n12,7,30\n\nplot,count\n1,5\n2,7\n")
    assert value(cruise.volume(tally, baf=4), "basal_area") == approx(24)


def test_defect_may_be_written_as_a_fraction():
    report = cruise.volume(twice(volume=1, defect=[0.1, 0.2]), **HECTARE)
    assert value(report, "net_volume") == approx(0.85)
    assert "read as fractions" in said(report)


def test_a_defect_over_100_stops_only_a_run_that_prices_the_trees(save):
    tally = save("plot,volume,defect\n1,1,5\n2,1,120\n")
    report = cruise.volume(tally, **HECTARE)
    assert place(warning(report, "unreadable-column")) == (3, "defect", "120")
    assert {r.quantity for r in report.results}.isdisjoint({"net_volume"})
    assert refusal(cruise.volume, tally, products=table("product\nwood"), **HECTARE).line == 3


def test_products_add_up_to_volume_and_species_to_the_total():
    options = {"products": table(SAW_AND_PULP)}
    report = cruise.volume(example("plots.csv"), **options)
    assert sum(volumes(report).values()) == approx(value(report, "volume"))
    assert_parts_add_up(cruise.volume, example("plots.csv"), "species", ["volume", "value"], **options)


def test_doubled_prices_double_value_and_its_error():
    prices = table(SAW_AND_PULP)
    single = row(cruise.volume(example("plots.csv"), products=prices), "value")
    double = cruise.volume(example("plots.csv"), products=prices.assign(price=2 * prices.price))
    assert (2 * single.estimate, 2 * single.se) == pair(double, "value")


def test_metric_and_us_files_agree():
    trees, prices = example("plots.csv"), table(SAW_AND_PULP)
    options = {"equation": "laasasenaho", "species": ["beech=birch", "fir=spruce"], "biomass": "chave", "density": 0.4}
    metric = cruise.volume(trees, products=prices, **options)
    in_us = trees.assign(
        baf=trees.baf / FOOT**2 / ACRES_PER_HECTARE, dbh_cm=trees.dbh_cm / INCH, height_m=trees.height_m / FOOT
    )
    in_us = in_us.rename(columns={"dbh_cm": "dbh_in", "height_m": "height_ft"})
    us = cruise.volume(in_us, products=prices.assign(min_dbh=prices.min_dbh / INCH, top=prices.top / INCH), **options)
    assert value(us, "value") * ACRES_PER_HECTARE == approx(value(metric, "value"), rel=1e-3)  # the stump is 1 ft
    assert value(us, "carbon") * ACRES_PER_HECTARE * 0.90718474 == approx(value(metric, "carbon"))


@pytest.mark.parametrize(
    ("tree", "options", "biomass", "carbon"),
    [
        pytest.param({"density": 0.6}, {"biomass": "chave"}, 0.723137, 0.47 * 0.723137, id="Chave"),
        pytest.param({"density": [0.6, None]}, {"biomass": "chave"}, 0.723137, 0.47 * 0.723137, id="a blank density"),
        pytest.param({}, {"biomass": "0.1*dbh^2"}, 0.09, 0.0423, id="a formula in kg"),
        pytest.param({"height": 80}, {"biomass": "2*dbh^2", **ACRE}, 0.9, 0.423, id="a formula in lb"),
        pytest.param(
            {"species": 202, "dbh": 20, "height": 110},
            {"biomass": "nsvb:240", **ACRE},
            3154.55 / 2000,
            1626.47 / 2000,
            id="NSVB",
        ),
    ],
)
def test_biomass_and_carbon(tree, options, biomass, carbon):
    report = cruise.volume(twice(**{"dbh": 30, "height": 25} | tree), **HECTARE | options)
    assert (value(report, "biomass"), value(report, "carbon")) == approx((biomass, carbon), rel=1e-5)


def test_the_interval_of_value_holds_the_truth_of_a_known_stand():
    """300 cruises of 30 angle counts each, with a height on every fourth tree, as the stands of one tally."""
    rng, prices = np.random.default_rng(4), table(SAW_AND_PULP)
    dbh = 10 + 24 * rng.weibull(2.2, 2000)
    height = 1.3 + (dbh / (1.25 + 0.165 * dbh)) ** 2 * rng.lognormal(0, 0.12, len(dbh))
    trees = pd.DataFrame({"dbh": dbh, "height": height})
    truth = value(cruise.marked(trees, form_factor=0.5, products=prices, area=4), "value")
    basal_area = np.pi * dbh**2 / 40_000 / 4
    plot = np.repeat(np.arange(9000), rng.poisson(basal_area.sum() / 4, 9000))
    tally = trees.iloc[rng.choice(len(dbh), len(plot), p=basal_area / basal_area.sum())].reset_index(drop=True)
    tally = tally.assign(stand=plot // 30, plot=plot % 30, height=tally.height.where(tally.index % 4 == 0))
    found = (
        cruise.volume(tally, baf=4, form_factor=0.5, products=prices)
        .to_frame()
        .query("quantity == 'value' and product == ''")
    )
    assert len(found) == 300
    assert 0.92 <= ((found.lower <= truth) & (truth <= found.upper)).mean() <= 0.98


def test_a_list_of_species_and_prices_sells_whole_trees(save):
    tally = save("plot,species,dbh,logs\n1,RO,20,2\n2,RO,20,2\n")
    prices = save("Species,Stumpage ($/MBF Doyle)\nRO,$450\n", "prices.csv")
    report = cruise.volume(tally, baf=10, units="us", equation="doyle", products=prices)
    assert value(report, "value") == pytest.approx(0.45 * value(report, "volume"))


@pytest.mark.parametrize("command", [["volume", "--baf", 4], ["marked", "--column", "ignore=plot"]], ids=lambda c: c[0])
def test_a_product_in_two_units_keeps_both_in_every_format(cli, save, command):
    tally = save("plot,species,dbh,height\n1,beech,40,27\n1,spruce,30,24\n2,beech,45,29\n2,spruce,35,26\n")
    prices = save("product,species,unit,per_unit,price\npulp,,stere,0.7,30\npulp,beech,ton,1.0,40\n", "p.csv")
    words = [*command, tally, "--form-factor", 0.5, "--products", prices]
    table = pd.read_csv(io.StringIO(cli(*words, "-f", "csv").stdout))
    figures = (
        table[table["product"] == "pulp"].groupby(table["unit"].fillna("").str.removesuffix("/ha"))["estimate"].sum()
    )
    assert 0.7 * figures["stere"] + figures["ton"] == pytest.approx(figures["m3"])
    assert 30 * figures["stere"] + 40 * figures["ton"] == pytest.approx(figures[""])
    cli(*words, "-o", "sale.html")
    for text in (cli(*words).stdout, Path("sale.html").read_text("utf-8")):
        by_product, summary = text.split("Sale summary")
        assert all(re.search(rf"\b{unit}s?\b", part) for unit in ("stere", "ton") for part in (by_product, summary))


def test_a_column_of_zeros_has_no_decimals(cli, save):
    tally = save("plot,dbh,height\n1,30,22\n1,25,20\n2,28,21\n")
    prices = save("product,min_dbh,top,unit,price\nsaw,40,25,m3,90\npulp,8,7,m3,\n", "p.csv")
    printed = cli("volume", tally, "--baf", 4, "--form-factor", 0.5, "--products", prices).stdout
    assert "saw" in printed and "0.0000" not in printed


def test_the_limit_on_a_listing_of_plots_counts_the_products(save, monkeypatch):
    monkeypatch.setattr("cruise.limits.PLOT_ROWS", 8)
    tally = save("plot,dbh,height\n1,30,22\n2,25,20\n3,28,21\n")
    assert cruise.volume(tally, baf=4, per_plot=True).results
    prices = save("product,price\nsaw,90\n", "p.csv")
    assert "--per-plot" in refusal(cruise.volume, tally, baf=4, per_plot=True, products=prices).message
