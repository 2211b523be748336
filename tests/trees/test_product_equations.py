"""Sales that are cruised in logs and sticks, where each product has an equation of its own."""

import io

import numpy as np
import pandas as pd
import pytest
from helpers import (
    EXAMPLES,
    assert_parts_add_up,
    assert_same,
    codes,
    example,
    jackknife,
    pair,
    place,
    refusal,
    row,
    shuffled,
    value,
    warning,
)
from pytest import approx

import cruise

ACRE = {"plot_area": 1, "units": "us"}
PRISM = {"baf": 10, "units": "us"}


def table(text):
    return pd.read_csv(io.StringIO(text))


BY_NAME = table("product,equation,unit,price\nsaw,doyle:78,mbf,400\npulp,beers,cord,15")
BY_DBH = BY_NAME.assign(min_dbh=[12, 5])


def cords(dbh, feet):
    return dbh**2 * (dbh + 190) / 100_000 * (feet * (168 - feet) / 64 + 32 / feet) / 100


def doyle(dbh, logs):
    terms = ((-29.37337, 41.51275, 0.55743), (2.78043, -8.77272, -0.04516), (0.04177, 0.59042, -0.01578))
    return sum((p + q * logs + r * logs**2) * dbh**power for power, (p, q, r) in enumerate(terms))


def dollars(trees):
    saw = trees["product"] == "saw"
    return np.where(saw, 0.4 * doyle(trees.dbh, trees.logs), 15 * cords(trees.dbh, 8 * trees.sticks))


def woodlot():
    return example("woodlot.csv").rename(columns={"dbh_in": "dbh"}).drop(columns="baf_ft2_ac")


def with_count_trees(trees, *blank):
    trees = trees.astype({"dbh": float})
    trees.loc[trees.index % 3 > 0, ["logs", "sticks", *blank]] = np.nan
    return trees


def test_beers_gives_the_published_figure():
    tree = table("plot,dbh,merch_height\n1,10,26")
    assert value(cruise.volume(tree, equation="beers", **ACRE), "volume") == approx(10.84, abs=0.005)
    report = cruise.volume(tree, products=table("product,equation,unit\npulp,beers,ft3"), **ACRE)
    assert value(report, "scale", product="pulp") == approx(10.84, abs=0.005)


def test_value_and_its_error_are_those_of_the_plots_own_dollars():
    trees = woodlot()
    plots = (dollars(trees) * 10 / (np.pi * trees.dbh**2 / 576)).groupby(trees["plot"]).sum()
    report = cruise.volume(trees, products=BY_NAME, **PRISM)
    assert (plots.mean(), plots.sem()) == pair(report, "value") and not codes(report)


def test_logs_sticks_feet_and_metres_agree_in_any_row_order():
    trees = woodlot()
    feet = trees.assign(merch_height=(16 * trees.logs).fillna(8 * trees.sticks)).drop(columns=["logs", "sticks"])
    metres = feet.assign(merch_height_m=0.3048 * feet.merch_height).drop(columns="merch_height")
    in_logs = feet.assign(logs=feet.merch_height / 16).drop(columns="merch_height")
    expected = cruise.volume(trees, products=BY_NAME, **PRISM)
    for other in (feet, metres, in_logs, shuffled(trees).sort_values("plot", kind="stable")):
        assert_same(cruise.volume(other, products=BY_NAME, **PRISM), expected)


@pytest.mark.parametrize("blank", [(), ("dbh",), ("dbh", "product")], ids=["dbh known", "no dbh", "species alone"])
@pytest.mark.parametrize("command", [cruise.volume, cruise.marked])
def test_species_add_up_to_each_product_and_products_to_the_value(command, blank):
    trees, total = with_count_trees(woodlot(), *blank), "_total" if command is cruise.marked else ""
    options = {"products": example("woodlot-prices.csv"), **(PRISM if not total else {"units": "us"})}
    trees = trees.drop(columns="plot") if total else trees
    report = command(trees, by="species", **options)
    for quantity in (f"scale{total}", f"value{total}"):
        for product in ("saw", "pulp"):
            own = [r for r in report.results if r.quantity == quantity and r.groups.get("product") == product]
            parts = sum(r.estimate or 0 for r in own if "species" in r.groups)
            assert parts == approx(value(report, quantity, product=product))
    whole = row(report, f"value{total}")
    assert whole.estimate == approx(sum(value(report, whole.quantity, product=own) for own in ("saw", "pulp")))
    complete = command(woodlot().drop(columns=["plot"] if total else []), **options)
    assert whole.se > 0 and abs(whole.estimate - value(complete, whole.quantity)) < 3 * whole.se


def test_count_trees_follow_their_own_product_and_the_error_is_the_jackknifes():
    trees = with_count_trees(woodlot(), "dbh")

    def estimate(part):
        ratio = (dollars(part) / (np.pi * part.dbh**2 / 576)).groupby(part["product"]).mean()
        return 10 * (ratio * part["product"].value_counts()).sum() / part["plot"].nunique()

    report = cruise.volume(trees, products=BY_NAME, **PRISM)
    assert jackknife(estimate, trees, "plot") == pair(report, "value")
    plots = cruise.volume(trees, products=BY_NAME, per_plot=True, **PRISM).results
    own = [r.estimate for r in plots if r.quantity == "value" and r.groups.keys() == {"plot"}]
    assert np.mean(own) == approx(value(report, "value"))
    assert_parts_add_up(cruise.volume, trees, "species", ["value"], products=BY_NAME, **PRISM)


def test_a_stand_of_known_value_is_covered_with_30_plots():
    draw, runs = np.random.default_rng(4), 800
    dbh = draw.triangular(6, 13, 28, 5000)
    logs = np.clip(np.round(2 * (dbh / 9 + draw.normal(0, 0.4, len(dbh)))) / 2, 1, 4)
    saw, sticks = dbh >= 12, np.clip(np.round(dbh / 2.8 + draw.normal(0, 0.7, len(dbh))), 1, 6)
    stand = pd.DataFrame({"dbh": dbh, "logs": np.where(saw, logs, np.nan), "sticks": np.where(saw, np.nan, sticks)})
    truth = 9 * 10 * np.mean(dollars(stand.assign(product=np.where(saw, "saw", "pulp"))) / (np.pi * dbh**2 / 576))
    plot = np.repeat(np.arange(30 * runs), 1 + draw.poisson(8, 30 * runs))  # the gauge takes each of these trees alike
    trees = stand.iloc[draw.integers(len(stand), size=len(plot))].assign(stand=plot // 30, plot=plot)
    trees.loc[draw.random(len(trees)) > 0.3, ["logs", "sticks"]] = np.nan
    found = [r for r in cruise.volume(trees, products=BY_DBH, **PRISM).results if r.quantity == "value"]
    found = [r for r in found if r.groups.keys() == {"stand"}]
    assert len(found) == runs and np.mean([r.estimate for r in found]) == approx(truth, rel=0.01)
    assert 0.93 <= np.mean([r.lower <= truth <= r.upper for r in found]) <= 0.97


def test_a_marked_sale_adds_up_its_trees_net_of_defect():
    trees = woodlot().drop(columns="plot").assign(defect=lambda own: 10 * (own.index % 3))
    report = cruise.marked(trees, products=BY_NAME, units="us")
    assert ((dollars(trees) * (1 - trees.defect / 100)).sum(), 0) == pair(report, "value_total")


def test_a_product_by_equation_and_one_by_volume_share_a_run():
    trees = table("plot,dbh,logs,volume\n1,18,2,60\n1,8,,8\n2,20,2,70\n2,9,,12")
    prices = table("product,min_dbh,equation,unit,price\nsaw,12,doyle:78,mbf,400\npulp,5,,ccf,30")
    report = cruise.volume(trees, products=prices, **ACRE)
    assert value(report, "value") == approx((0.4 * (doyle(18, 2) + doyle(20, 2)) + 0.3 * 20) / 2)
    assert value(report, "volume", product="saw") == approx(65)


@pytest.mark.parametrize("command", [cruise.volume, cruise.marked])
def test_a_product_with_no_measured_tree_leaves_the_value_blank(command):
    trees = woodlot().assign(sticks=np.nan)
    options, total = (PRISM, "") if command is cruise.volume else ({"units": "us"}, "_total")
    report = command(trees.drop(columns=["plot"] if total else []), products=BY_NAME, **options)
    assert value(report, f"value{total}") is None and value(report, f"value{total}", product="saw") > 0
    assert warning(report, "no-measured-trees").line


def test_under_one_log_rule_pulpwood_gets_no_board_feet():
    trees = woodlot()
    report = cruise.volume(trees, equation="doyle:78", **PRISM)
    priced = cruise.volume(trees, products=BY_NAME, **PRISM)
    assert value(report, "volume") == approx(1000 * value(priced, "scale", product="saw"))
    assert "pulp" in warning(report, "no-board-feet").message
    unnamed = cruise.volume(trees.drop(columns="product"), equation="doyle:78", **PRISM)
    assert value(unnamed, "volume") == approx(value(report, "volume"))


def test_a_formula_may_use_merchantable_height_and_density():
    prices = table("product,equation,unit\npulp,dbh*sticks*logs*merch_height*density,ton")
    report = cruise.volume(table("plot,dbh,sticks\n1,10,4"), products=prices, density=0.5, **ACRE)
    assert value(report, "scale", product="pulp") == approx(10 * 4 * 2 * 32 * 0.5)


@pytest.mark.parametrize(
    ("tally", "prices", "where"),
    [
        ("dbh,height,logs\n18,30,2", "saw,doyle,mbf", (2, "logs", "2")),
        ("dbh,logs\n18,2", "saw,doyle,cord", (2, "unit", "cord")),
        ("dbh,logs\n18,2", "saw,doyle,scribner", (2, "unit", "scribner")),
        ("dbh,sticks\n8,2", "pulp,beers,mbf", (2, "unit", "mbf")),
        ("dbh,sticks\n8,2", "pulp,beer,cord", (2, "equation", "beer")),
        ("dbh,sticks\n8,2", "pulp,dbh*sticks,", (2, "equation", "dbh*sticks")),
        ("dbh,logs\n18,2", "saw,doyle,mbf\npulp,,cord", (3, "product", "pulp")),
    ],
)
def test_faults_are_located(save, tally, prices, where):
    products = save(f"product,equation,unit\n{prices}", "p.csv")
    assert place(refusal(cruise.marked, save(tally), products=products, units="us")) == where


def test_a_cord_in_cubic_feet_is_not_read_as_board_feet(save):
    prices = save("product,unit,per_unit\npulp,cord,80", "p.csv")
    finding = refusal(cruise.marked, save("dbh,logs\n18,2"), equation="doyle", products=prices, units="us")
    assert place(finding) == (2, "per_unit", "80")


def test_a_tree_whose_measure_does_not_suit_its_product_is_named():
    trees = table("dbh,logs,sticks\n18,2,\n14,,4\n20,2,2\n8,,3")
    report = cruise.marked(trees, products=BY_DBH, units="us")
    assert (warning(report, "doubtful-product").line, warning(report, "unsold-wood").line) == (3, 4)


def test_the_sale_is_shown_in_its_units_and_currency_and_the_csv_keeps_its_own(cli, tmp_path):
    words = ["volume", EXAMPLES / "woodlot.csv", "--products", EXAMPLES / "woodlot-prices.csv", "--area", 40]
    cli(*words, "-o", tmp_path / "sale.html")
    for text in (cli(*words).stdout, (tmp_path / "sale.html").read_text("utf-8")):
        assert all(part in text for part in ("MBF Doyle", "cords", "worth about $"))
    assert {"mbf/ac", "cord", "/ac"} <= set(table(cli(*words, "-f", "csv").stdout).unit)
    assert "CAD/ac" in set(table(cli(*words, "-f", "csv", "--currency", "CAD").stdout).unit)


def test_the_us_sheets_suit_such_a_cruise(cli, save):
    sheet, prices = (cli("template", name, "--units", "us").stdout.strip() for name in ("volume", "products"))
    tally = save(f"{sheet}\n1,10,1,RO,18,,,,saw,2,\n2,10,1,RO,8,,,,pulp,,3\n")
    report = cruise.volume(
        tally, products=save(f"{prices}\nsaw,,,,,mbf,,400,doyle\npulp,,,,,cord,,15,beers\n", "p.csv")
    )
    assert value(report, "scale", product="pulp") == approx(cords(8, 24) * 5 / (np.pi * 64 / 576))


def test_an_unread_column_of_the_products_names_is_pointed_out():
    report = cruise.volume(woodlot().rename(columns={"product": "kind"}), products=BY_DBH, **PRISM)
    assert "--column product=kind" in warning(report, "unread-column").remedy


def test_ignoring_the_tallys_products_leaves_those_of_the_price_list():
    ignored = cruise.volume(woodlot(), products=BY_DBH, ignore="product", **PRISM)
    assert_same(ignored, cruise.volume(woodlot().drop(columns="product"), products=BY_DBH, **PRISM))
