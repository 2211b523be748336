import re
from pathlib import Path

import openpyxl
import pytest
from helpers import EXAMPLES, example, value

import cruise
from cruise.rendering import charts
from cruise.rendering.files import holds_other_data
from cruise.rendering.summary import without_advice

SALE = ("volume", EXAMPLES / "woodlot.csv", "--products", EXAMPLES / "woodlot-prices.csv", "--area", "40")


def front_and_appendix(cli, *arguments):
    assert cli(*arguments, "-o", "r.html").exit_code == 0
    parts = Path("r.html").read_text("utf-8").split("<body>")[1].split('<h1 id="appendix" class="new-sheet">')
    return [" ".join(re.sub("<[^>]*>", " ", part).split()) for part in parts]


def test_the_first_sheet_has_the_sale_and_the_appendix_the_rest(cli):
    front, appendix = front_and_appendix(cli, *SALE, "--species", "RO=red oak")
    for text in ("worth about $108,760 (±15.5 %)", "Sale summary", "red oak saw MBF Doyle", "Angle counts with BAF"):
        assert text in front
        assert text not in appendix
    assert "Settings" in appendix
    assert not holds_other_data("r.html")


def test_the_value_reads_the_same_everywhere(cli):
    page = " ".join(front_and_appendix(cli, *SALE))
    assert re.findall(r"10[89],\d{3}", page) == ["108,760"] * 4


def test_codes_that_share_a_name_stay_apart_and_the_csv_keeps_them(cli):
    names = ("--species", "RO=<i>oak", "--species", "WO=<i>oak", "--by", "species")
    front, _ = front_and_appendix(cli, *SALE, *names)
    assert "&lt;i&gt;oak (RO) saw" in front
    assert "&lt;i&gt;oak (WO) saw" in front
    cli(*SALE, *names, "-o", "r.csv")
    assert "oak" not in Path("r.csv").read_text("utf-8")


def test_a_warning_is_on_the_first_sheet_and_its_remedy_in_the_appendix(cli, save):
    tally = save("plot,dbh_cm,height_m\n1,30,22\n1,32,23\n2,35,24\n2,31,95\n3,33,23\n")
    front, appendix = front_and_appendix(cli, "volume", tally, "--baf", "4", "--form-factor", "0.5")
    assert re.search("Warnings? Line 5", front)
    assert "[" not in front
    assert "Warning:" in appendix


def test_sentences_that_name_an_option_are_dropped():
    assert without_advice("It is odd. Give --baf. It was kept.") == "It is odd. It was kept."


def test_the_diameter_chart_adds_up_to_the_stems_when_some_trees_were_only_counted(save):
    tally = save("plot,count,dbh\n1,1,30\n1,6,\n2,1,20\n2,1,40\n2,4,\n")
    report = cruise.volume(tally, baf=4)
    (chart,) = report._displays[0].extras
    assert sum(map(sum, chart.series.values())) == pytest.approx(value(report, "stems"))
    assert "prorated" in chart.title


@pytest.fixture(scope="module")
def compared():
    plots = example("plots.csv")
    plots = plots.assign(treatment=plots["plot"].gt(18).map({False: "control", True: "thinned"}))
    return cruise.volume(
        plots.query("plot < 19 or species != 'spruce'"), compare="treatment", structure=True, by="species"
    )


def test_a_comparison_leads_with_its_differences(compared):
    compared.save("page.html")
    front = Path("page.html").read_text("utf-8").split('id="appendix"')[0]
    assert "Difference from control" in front and "Shannon" in front
    compared.save("book.xlsx")
    firsts = [line[0] for line in openpyxl.load_workbook("book.xlsx")["Summary"].values]
    assert {"Difference from control", "Importance: thinned"} <= set(firsts)
    assert str(compared).count("IV, the importance value") == 1


def test_a_species_keeps_its_colour_in_the_charts_of_a_comparison(compared):
    control, thinned = (own for own in compared._displays[0].extras if own.title.startswith("Diameter"))
    colours = [dict(zip(own.series, charts._colours(own), strict=False)) for own in (control, thinned)]
    assert list(control.series).index("beech") != list(thinned.series).index("beech")
    assert colours[0]["beech"] == colours[1]["beech"]


@pytest.mark.parametrize(("tally", "area"), [("plots.csv", "12.5 ha"), ("woodlot.csv", "12.5 acres")])
def test_the_first_sheet_states_the_area(tally, area):
    cruise.volume(EXAMPLES / tally, area=12.5).save("page.html")
    assert f"The totals are for {area}." in Path("page.html").read_text("utf-8")
