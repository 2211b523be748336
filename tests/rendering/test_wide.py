"""Results to hand on: wide tables, several outputs, the short form, decimal commas, and a batch's files and total."""

import io
import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pandas as pd
import pytest
from helpers import EXAMPLES, codes, example, row, value
from pytest import approx

import cruise

PLOTS = EXAMPLES / "plots.csv"


@pytest.mark.parametrize("by", [["species"], ["species", "dbh_class"]])
def test_the_groups_of_a_wide_table_add_up_to_its_last_row(by):
    report = cruise.volume(PLOTS, by=by)
    table = report.to_frame(wide=True)
    whole = table.iloc[-1]
    assert set(whole[by]) == {"All"} and table.volume[:-1].sum() == approx(whole.volume)
    assert (whole.volume_se, whole.volume_e_pct, whole.n) == (*row(report, "volume")[5:7], 36)


def test_a_row_may_be_a_plot_or_a_tree_with_its_own_columns(cli):
    plots = pd.read_csv(io.StringIO(cli("volume", PLOTS, "--per-plot", "--wide").stdout))
    assert len(plots) == 37 and plots.volume[:-1].mean() == approx(plots.volume.iloc[-1])
    trees = cruise.volume(PLOTS, per_tree=True).to_frame(wide=True)
    written = example("plots.csv").dropna(subset="dbh_cm")
    assert list(trees.dbh_cm) == list(written.dbh_cm) and list(trees.species) == list(written.species)
    assert (trees.tree_volume * trees.stems).sum() / 36 == approx(plots.volume.iloc[-1])


def test_each_product_keeps_its_unit_and_each_species_its_basal_area():
    table = cruise.volume(EXAMPLES / "woodlot.csv", products=EXAMPLES / "woodlot-prices.csv", by="species").to_frame(
        wide=True
    )
    cells = table[(table.species != "All") & (table["product"] != "All")]
    assert set(cells.scale_unit) == {"mbf/ac", "cord/ac"} and cells.value.sum() == approx(table.value.iloc[-1])
    assert table.basal_area[table.species != "All"].sum() == approx(table.basal_area.iloc[-1])


def test_each_output_is_written_and_named_and_a_batch_passes_over_a_wide_one(cli, save):
    tally = save("plot,baf,dbh\n1,4,20\n1,4,30\n2,4,25\n")
    result = cli("volume", tally, "--wide", "-o", "a.csv", "-o", "b.html")
    assert "a.csv and b.html" in result.stderr and "basal_area_se" in Path("a.csv").read_text("utf-8")
    cli("volume", tally, "--wide", "--per-tree", "-o", "trees.csv")
    assert len(cruise.batch(".").to_frame(wide=True)) == 1


@pytest.mark.parametrize(
    "words",
    [
        "volume plots",
        "ktree sixtree",
        "ktree azimuths",
        "growth remeasured",
        "marked marked",
        "line lines",
        "deadwood logs",
        "counts mites",
        "counts orchard",
        "crowns crowns",
        "crowns crownmap",
    ],
)
def test_each_example_fits_a_screen(cli, words):
    command, name = words.split()
    lines = cli(command, EXAMPLES / f"{name}.csv").stdout.splitlines()
    assert len(lines) <= 24 + (len(lines[0]) > 60) and max(map(len, lines[2:])) <= 80  # the path may take a line more


def test_the_short_form_keeps_songs_error_and_detail_has_the_rest(cli):
    short, whole = (cli("volume", PLOTS, *more).stdout for more in ([], ["--detail"]))
    assert "Song" in short and "--detail" in short
    assert all(text in whole and text not in short for text in ("by height curve", "Of the variance"))


def test_a_decimal_comma_changes_figures_and_not_labels(cli, save):
    tally = save("plot,kind,count\n1,1.5,301\n1,2.5,1\n2,1.5,300\n")
    printed = cli("volume", tally, "--baf", 4.5, "--by", "kind", "--decimal-comma").stdout
    assert "1.354,50" in printed and "\n1.5 " in printed and "BAF 4,5" in printed


def test_a_batch_takes_files_and_shows_its_groups(cli, save):
    save("plot,species,dbh\n1,oak,20\n2,oak,25\n", "a.csv")
    save("plot,species,dbh\n1,elm,20\n2,elm,25\n", "north/b.csv")
    save("plot,species,dbh\n1,ash,20\n2,ash,25\n", "c.csv")
    printed = cli("batch", "a.csv", "north", "a.csv", "--baf", 4, "--by", "species").stdout
    assert "2 tallies" in printed and "north/b.csv" in printed and "elm" in printed and "ash" not in printed


def test_the_total_of_a_batch_is_that_of_one_file_with_strata(cli, save):
    trees = example("plots.csv").assign(stratum=lambda own: own["plot"] % 2, area=lambda own: 10 + 20 * own.stratum)
    trees = trees[(trees.stratum == 0) | (trees.species != "fir")]
    for name, part in trees.groupby("stratum"):
        save(part.drop(columns="stratum").to_csv(index=False), f"{name}.csv")
    save("plot,baf,dbh\n1,4,20\n2,4,25\n", "bare.csv")
    report, expected = cruise.batch(".", combine=True, by="species"), cruise.volume(trees, by="species")
    total = [r for r in report.results if not r.source]
    assert {"volume", "stems", "volume_total"} <= {r.quantity for r in total} and "not-combined" in codes(report)
    assert "not-combined" not in codes(cruise.batch(".", combine=True, allow="not-combined"))
    for own in total:
        same = row(expected, own.quantity, **own.groups)
        assert (own.estimate, own.se) == approx((same.estimate, same.se))
    assert value(expected, "volume", species="fir") > 0
    assert (
        "All files" in cli("batch", ".", "--combine", "-o", "all.html").stderr + cli("batch", ".", "--combine").stdout
    )


def test_the_shell_is_offered_a_commands_options():
    words = {"_CRUISE_COMPLETE": "complete_bash", "COMP_WORDS": "cruise volume --str", "COMP_CWORD": "2"}
    done = subprocess.run([sys.executable, "-m", "cruise"], env=os.environ | words, capture_output=True, text=True)
    assert set(done.stdout.split()) == {"--strict", "--structure"}


def test_the_field_sheet_takes_a_baf_and_the_workbook_a_wide_sheet(cli):
    assert not cli("template", "volume", "--baf", 4, "-o", "form.xlsx").stderr
    with zipfile.ZipFile("form.xlsx") as book:
        assert b"BAF" in book.read("xl/drawings/drawing1.xml")
    assert "--baf has no effect" in cli("template", "volume", "--baf", 4).stderr
    cli("volume", PLOTS, "--by", "species", "--wide", "-o", "r.xlsx")
    assert list(pd.read_excel("r.xlsx", "Wide", engine="calamine").species)[-1] == "All"


def test_the_page_has_decimal_commas_throughout(cli):
    words = ["volume", EXAMPLES / "woodlot.csv", "--products", EXAMPLES / "woodlot-prices.csv", "--area", 40]
    cli(*words, "--decimal-comma", "-o", "sale.html")
    page = Path("sale.html").read_text("utf-8")
    assert page.count("108.760") > 2 and "108,760" not in page
