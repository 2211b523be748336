import re
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from helpers import EXAMPLES

import cruise

# With a BAF of 2 on two plots, each tree is 1 m²/ha.
TALLY = "plot,species,dbh\n1,oak,21\n1,oak,22\n1,ash,23\n2,oak,24\n2,oak,31\n"
ARGUMENTS = "--baf", "2", "--by", "species", "--by", "dbh_class"


@pytest.mark.parametrize(
    "order",
    [
        pytest.param(["--by", "species", "--by", "dbh_class"], id="species named first"),
        pytest.param(["--by", "dbh_class", "--by", "species"], id="classes named first"),
    ],
)
def test_classes_go_down_and_species_across_with_totals(cli, save, order):
    text = cli("volume", save(TALLY), "--baf", "2", *order).stdout
    grid = text.split("Basal area by dbh class and species: m²/ha\n")[1].split("\n\n")[0]
    assert [line.split() for line in grid.splitlines() if "─" not in line] == [
        ["dbh", "class", "ash", "oak", "Total", "E%"],
        ["20-<25", "1.00", "3.00", "4.00", "50.0"],
        ["30-<35", "1.00", "1.00", "100.0"],
        ["Total", "1.00", "4.00", "5.00", "20.0"],
        ["E%", "100.0", "0.0"],
    ]
    assert "By species" not in text


def test_the_workbook_and_the_page_have_the_grid(cli, save):
    for name in ("r.xlsx", "r.html"):
        cli("volume", save(TALLY), *ARGUMENTS, "-o", name)
    rows = list(openpyxl.load_workbook("r.xlsx")["Stand and stock"].values)
    assert rows[2:6] == [
        ("dbh class", "ash", "oak", "Total", "E%"),
        ("20-<25", 1, 3, 4, pytest.approx(50)),
        ("30-<35", None, 1, 1, pytest.approx(100)),
        ("Total", 1, 4, 5, pytest.approx(20)),
    ]
    assert ">Total</td><td>1.00</td><td>4.00</td><td>5.00</td>" in Path("r.html").read_text("utf-8")


@pytest.mark.parametrize("width", [40, 80])
def test_many_species_are_split_into_bands_that_lose_nothing(cli, monkeypatch, width):
    trees = [(plot, f"Quercus sp{n}", 12 + 3 * ((n + plot) % 9)) for n in range(25) for plot in range(3)]
    pd.DataFrame(trees, columns=["plot", "species", "dbh"]).to_csv("t.csv", index=False)

    def figures(columns):
        monkeypatch.setenv("COLUMNS", str(columns))
        text = cli("volume", "t.csv", *ARGUMENTS).stdout
        assert max(map(len, text.splitlines())) <= columns
        return sorted(re.findall(r"sp\d+|\d+\.\d+", text))

    assert figures(width) == figures(1000)


def test_products_get_grids_of_their_own_beside_the_stand_table(cli, save):
    tally = save("plot,species,dbh,height\n1,oak,41,25\n1,ash,23,20\n2,oak,24,21\n2,ash,36,24\n")
    products = save("product,min_dbh,unit,price\nsaw,30,m3,80\npulp,8,m3,30\n", "p.csv")
    text = cli("volume", tally, *ARGUMENTS, "--form-factor", "0.5", "--products", products).stdout
    assert "Stems by dbh class and species: stems/ha" in text
    assert "Value by dbh class and product: per ha" in text
    assert "Scale by" not in text


def test_products_beside_a_stock_table_get_grids_and_no_long_list():
    report = cruise.volume(EXAMPLES / "plots.csv", by=["species", "dbh_class"], products=EXAMPLES / "prices.csv")
    assert "Value by dbh class and product" in str(report)
    assert "By product, species" not in str(report) and "together, use --format csv" in str(report)
