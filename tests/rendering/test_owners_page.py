import re
from pathlib import Path

from helpers import EXAMPLES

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
