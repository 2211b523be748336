import numpy as np
import pandas as pd
import pytest
from helpers import codes, example, jackknife, pair, refusal, row, said, value

import cruise

PRODUCTS = pd.DataFrame(
    {"product": ["sawlog", "pulp"], "min_dbh": [0, 0], "top": [20, 7], "unit": ["m3", "m3"], "price": [80, 30]}
)


@pytest.fixture
def trees():
    """Heights and defect on some trees, and no dbh on some others."""
    rows = example("plots.csv").drop(columns="form_factor").query("plot <= 14").dropna(subset="species")
    defect = pd.Series(np.arange(len(rows)) % 7 * 4.0, rows.index).where(rows.height_m.notna())
    return rows.assign(defect=defect, dbh_cm=rows.dbh_cm.where(rows.height_m.notna() | (rows.index % 5 > 0)))


@pytest.mark.parametrize("by_curve", [False, True])
def test_errors_are_those_of_working_everything_again_without_each_plot(trees, by_curve):
    options = {"form_factor": 0.5, "products": PRODUCTS, "biomass": "chave", "density": 0.5, "height_curve": by_curve}
    wanted = [("value", {}), ("net_volume", {}), ("carbon", {}), ("scale", {"product": "pulp"})]
    report, again = cruise.volume(trees, **options), {}

    def estimate(rest, quantity, groups):
        key = tuple(rest["plot"].unique())
        again[key] = again.get(key) or cruise.volume(rest, **options)
        return value(again[key], quantity, **groups)

    for quantity, groups in wanted:
        _, se = jackknife(lambda rest, q=quantity, g=groups: estimate(rest, q, g), trees, "plot")
        assert row(report, quantity, **groups).se == pytest.approx(se, rel=0.015)


@pytest.mark.parametrize("more", [{}, {"prorate": True, "min_dbh": 25}], ids=["plain", "prorated"])
def test_products_add_up_within_each_species(trees, more):
    trees = trees.drop(columns="defect") if more else trees
    frame = cruise.volume(trees, form_factor=0.5, products=PRODUCTS, by="species", **more).to_frame()
    for quantity in ("volume", "value"):
        table = frame[frame.quantity == quantity].pivot(index="species", columns="product", values="estimate")
        assert table.drop(columns="").sum(axis=1).tolist() == pytest.approx(table[""].tolist())
        assert table.drop("").sum().tolist() == pytest.approx(table.loc[""].tolist())


def test_a_count_tree_takes_the_measured_trees_defect_unless_it_has_its_own(save):
    tally = save(
        "plot,species,dbh,height,defect\n"
        + "".join(f"{p},fir,30,20,20\n{p},fir,30,20,\n{p},fir,30,,\n{p},fir,,,50\n" for p in (1, 2))
    )
    report = cruise.volume(tally, baf=1, form_factor=0.5)
    assert value(report, "net_volume") == pytest.approx(10 * (0.8 + 1 + 0.9 + 0.5))


def test_the_sale_summary_has_species_by_product_and_says_what_its_error_leaves_out(cli, trees):
    trees.to_csv("t.csv", index=False)
    PRODUCTS.to_csv("p.csv", index=False)
    report = cruise.volume("t.csv", form_factor=0.5, products="p.csv", area=10, by="species")
    text = " ".join(cli("volume", "t.csv", "--form-factor", 0.5, "--products", "p.csv", "--area", 10).stdout.split())
    scale, worth = (value(report, name, species="fir", product="pulp") for name in ("scale_total", "value_total"))
    assert f"fir pulp m³ {scale:,.1f} {worth:,.0f}" in text
    assert f"All {round(value(report, 'value_total'), -2):,.0f} {row(report, 'value_total').margin_pct:.1f}" in text
    assert "does not cover errors in prices" in text


def on_six_plots(header, *rows):
    return f"plot,{header}\n" + "".join(f"{plot},{row}\n" for plot in range(6) for row in rows)


@pytest.mark.parametrize("more", [pytest.param("", id="no pine measured"), pytest.param("0,pine,30,20\n", id="one")])
def test_a_count_tree_is_never_sold_as_another_species(save, more):
    prices = save("product,species,top,price\nveneer,oak,10,500\npulp,,10,30\n", "prices.csv")
    counted, measured = (
        cruise.volume(
            save(on_six_plots("species,dbh,height", "oak,30,20", pine) + more), baf=4, form_factor=0.5, products=prices
        )
        for pine in ("pine,,", "pine,30,20")
    )
    assert (value(counted, "value"), row(counted, "value").se) == pair(measured, "value")


def test_a_product_that_no_measured_tree_has_is_prorated_as_volume_is(save):
    prices = save("product,min_dbh,top,price\nsaw,30,20,100\npulp,,7,30\n", "prices.csv")
    tally = save(on_six_plots("species,dbh,height,grade", "pine,20,18,A", "pine,20,18,B", "oak,50,,"))
    whole, half = (
        cruise.volume(tally, baf=4, form_factor=0.5, products=prices, prorate=True, where=where)
        for where in (None, "grade=A")
    )
    assert value(half, "volume", product="saw") == pytest.approx(value(whole, "volume", product="saw") / 2)


def test_defect_or_a_product_on_the_height_sample_alone_gets_a_warning(save):
    tally = save(on_six_plots("dbh,height,defect,product", "40,20,30,pulp", "40,,,"))
    assert "doubtful-defect" in codes(cruise.volume(tally, baf=4, equation="schaeffer-rapid:8"))
    prices = save("product,top,price\nsaw,20,100\npulp,7,30\n", "prices.csv")
    found = codes(cruise.volume(tally, baf=4, form_factor=0.5, products=prices))
    assert "ungraded-trees" in found and "doubtful-defect" not in found


@pytest.mark.parametrize(
    "prices, each",
    [
        pytest.param("product;Price (€/m³)\nlog;95,50 €\n", 95.5, id="euros in the header and the cell"),
        pytest.param("product,price\nlog,$95.50\n", 95.5, id="dollars in the cell"),
        pytest.param("product,price (EUR)\nlog,95.5 EUR\n", 95.5, id="a code of three letters"),
        pytest.param("product,Price ($/ccf)\nlog,100\n", 1 / 0.3048**3, id="the header's unit is the one sold"),
        pytest.param("product,price_ft3\nlog,1\n", 1 / 0.3048**3, id="a bare unit"),
    ],
)
def test_a_price_may_name_its_currency_and_unit(save, prices, each):
    tally = save(on_six_plots("dbh,height", "30,20"))
    report = cruise.volume(tally, baf=4, form_factor=0.5, products=save(prices, "prices.csv"))
    assert (value(report, "value"), codes(report)) == (pytest.approx(40 * each), [])


def test_prices_in_two_currencies_are_refused_unless_passed_over(save):
    options = {"baf": 4, "form_factor": 0.5, "products": save("product,top,price\na,20,€90\nb,7,$30\n", "prices.csv")}
    tally = save(on_six_plots("dbh,height", "30,20"))
    assert refusal(cruise.volume, tally, **options).value == "€90"
    assert "no price column" in said(cruise.volume(tally, column={"price": ""}, **options))
