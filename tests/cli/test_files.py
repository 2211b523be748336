"""No run loses a file, and a run says where the settings send its result."""

from pathlib import Path

import openpyxl
import pytest

TALLY = "plot,year,tree,dbh\n1,2010,1,30\n2,2010,1,20\n1,2020,1,33\n2,2020,1,22\n"


@pytest.mark.parametrize("command", [("volume", "t.csv"), ("check", "t.csv"), ("batch", ".")], ids=lambda c: c[0])
@pytest.mark.parametrize("name", ["south.csv", "south.xlsx", "notes.json", "index.html"])
def test_an_output_in_the_settings_replaces_only_an_earlier_result(cli, save, command, name):
    save(TALLY)
    save(f'plot-area = 400\noutput = "{name}"\n', "cruise.toml")
    for _ in range(2):
        result = cli(*command)
        assert result.exit_code == 0 and f"written to {name}" in result.stderr
    if name.endswith(".xlsx"):
        book = openpyxl.Workbook()
        book.active.append(["plot", "dbh"])
        book.save(name)
    else:
        save(TALLY, name)
    before = Path(name).read_bytes()
    result = cli(*command)
    assert result.exit_code == 1 and f"error: {name}" in result.stderr
    assert Path(name).read_bytes() == before


@pytest.mark.parametrize("command", [["growth"], ["volume", "--products", "other.csv"], ["check"]], ids=lambda c: c[0])
def test_a_file_that_the_settings_name_is_never_replaced(cli, save, command):
    prices = "product,price\nsaw,90\n"
    save(prices, "prices.csv")
    save(prices, "other.csv")
    save('plot-area = 400\nequation = "0.001*dbh^2"\nproducts = "prices.csv"\n', "cruise.toml")
    result = cli(*command, save(TALLY), "-o", "prices.csv")
    assert result.exit_code == 1 and "is an input" in result.stderr
    assert Path("prices.csv").read_text() == prices


@pytest.mark.parametrize(("path", "noted"), [("../table.csv", True), ("table.csv", False)])
def test_a_file_outside_the_folder_of_the_settings_is_noted(cli, save, path, noted):
    save("dbh,volume\n10,0.05\n40,1.5\n", f"north/{path}")
    save(f'plot-area = 400\nvolume-table = "{path}"\n', "north/cruise.toml")
    assert ("outside this folder" in cli("volume", save(TALLY, "north/t.csv")).stderr) == noted


def test_the_settings_may_name_several_outputs_and_none_replaces_a_tally(cli, save):
    save(TALLY)
    save('plot-area = 400\noutput = ["out.csv", "out.html"]\n', "cruise.toml")
    assert "written to out.csv and out.html" in cli("volume", "t.csv").stderr
    assert Path("out.csv").read_text("utf-8-sig").startswith("source,") and "<svg" in Path("out.html").read_text(
        "utf-8"
    )
    save('plot-area = 400\noutput = ["new.csv", "other.csv"]\n', "cruise.toml")
    save(TALLY, "other.csv")
    assert cli("volume", "t.csv").exit_code == 1
    assert Path("other.csv").read_text() == TALLY and not Path("new.csv").exists()
    save('plot-area = 400\noutput = ["out.csv", "../out.csv"]\n', "cruise.toml")
    assert "outside its own folder" in " ".join(cli("volume", "t.csv").stderr.split())
