"""What a method may ask for in its Display, as each renderer shows it."""

import io
import re

import openpyxl
import pytest

from cruise.quantities import Quantity
from cruise.rendering.page import to_html
from cruise.rendering.terminal import Screen, report_lines
from cruise.rendering.workbook import to_xlsx
from cruise.report import Display, Estimate, Report, Scatter, SummaryTable, Waterfall

QUANTITIES = {"volume": Quantity("Volume"), "scale": Quantity("Scale"), "skew": Quantity("Skewness")}
SALE = SummaryTable(
    "Sale: by species/product",
    ["species", "product", "Amount", "Value"],
    [["oak", "=veneer", 1.256, 1500.4], ["ash", "pulp", None, 20.2]],
    subtitle="net of defect",
    labels=2,
    decimals=[2, 0],
    total=["Total", "", "", 1520.6],
    footnote="Prices are not sampled.",
    sheet=True,
)


def row(quantity, estimate, se=None, unit="m3/ha", method="", **groups):
    if se is None:
        return Estimate("t.csv", groups, quantity, estimate, unit, *(None,) * 7, method)
    e_pct = 100 * se / abs(estimate)
    limits = estimate - 2 * se, estimate + 2 * se
    return Estimate("t.csv", groups, quantity, estimate, unit, se, e_pct, 2 * e_pct, *limits, 9, 8, method)


def report_of(*rows, command="volume", **shown):
    return Report(command, rows, (), {}, [Display("t.csv", "volume", quantities=QUANTITIES, confidence="95%", **shown)])


def printed(report, width=80):
    return "\n".join(text for text, _ in report_lines(report, Screen(width)))


def words(report):
    return [line.split() for line in printed(report).splitlines()]


def test_the_headline_comes_first_and_detail_last():
    report = report_of(
        row("skew", 1.5, unit=""), row("volume", 300, 20), headline=["It is dense."], detail=("skew",), remarks=["So."]
    )
    assert "Skewness" not in printed(report)
    report.settings["detail"] = True
    for text in (printed(report), to_html(report)):
        places = [text.rindex(part) for part in ("It is dense.", "260.0 to 340.0", "So.", "Skewness")]
        assert places == sorted(places)
        assert text.count("Skewness") == 1


def test_a_schedule_is_printed_with_its_own_decimals_and_total():
    lines = [" ".join(line) for line in words(report_of(extras=[SALE])) if line and "─" not in line[0]]
    assert lines[1:] == [
        "Sale: by species/product: net of defect",
        "species product Amount Value",
        "oak =veneer 1.26 1,500",
        "ash pulp - 20",
        "Total 1,521",
        "Prices are not sampled.",
    ]


def test_a_schedule_gets_a_sheet_of_unrounded_numbers_and_plain_text():
    book = openpyxl.load_workbook(io.BytesIO(to_xlsx(report_of(extras=[SALE]))))
    assert book.sheetnames == ["Results", "Notes", "Sale by species product", "Summary"]
    sheet = book.worksheets[2]
    assert [cell.value for cell in sheet[4]] == ["oak", "=veneer", 1.256, 1500.4]
    assert (sheet["B4"].data_type, sheet["C4"].number_format, sheet["D6"].value) == ("s", "#,##0.00", 1520.6)


def test_each_product_keeps_its_own_unit_and_decimals():
    report = report_of(row("scale", 4.2, 0.5, "mbf/ac", product="saw"), row("scale", 310, 20, "t/ac", product="pulp"))
    assert ["saw", "4.200", "mbf/ac", "0.500", "11.9"] in words(report)
    assert ["pulp", "310.0", "t/ac", "20.0", "6.5"] in words(report)


def test_a_list_of_trees_shows_every_figure_and_how_it_was_got():
    rows = [
        row(quantity, value, method=method, plot="1", tree=tree)
        for tree, method in (("1", "measured"), ("2", "filled"))
        for quantity, value in (("volume", 1.5), ("skew", 22.5))
    ]
    assert ["1", "2", "filled", "1.500", "22.50"] in words(report_of(*rows, lead=("volume",)))


@pytest.mark.parametrize(
    ("chart", "texts"),
    [
        pytest.param(
            Waterfall("Change", "m³/ha", ("start", 300), {"growth": 45.2, "cut": -80}, ("end", 265.2)),
            {"start", "growth", "cut", "end", "300.0", "+45.2", "-80.0", "265.2"},
            id="a waterfall labels each step with its sign",
        ),
        pytest.param(
            Scatter("Law", "x", "y", {"a": ([1, 20], [2, 60])}, {"fit": ([1, 20], [2, 50])}, log_x=True, log_y=True),
            {"a", "fit", "2", "5", "10", "50"},
            id="log axes have plain numbers, and a lone curve its legend",
        ),
    ],
)
def test_charts_are_drawn_on_the_page_alone(chart, texts):
    report = report_of(extras=[chart])
    assert texts <= set(re.findall(r"<text[^>]*>([^<]*)<", to_html(report)))
    assert chart.title not in printed(report)


def test_check_says_how_a_file_was_understood_and_wraps_its_words():
    columns = SummaryTable("Columns", ["Header", "Read as"], [["BHD", "dbh, " + "in centimetres " * 6]], labels=2)
    report = report_of(command="check", title="36 plots", extras=[columns])
    text = printed(report, 50)
    assert text.index("36 plots") < text.index("BHD") < text.index("Checked t.csv")
    assert text.count("centimetres") == 6
    assert max(map(len, text.splitlines())) <= 50
    assert "BHD" in to_html(report)


def test_a_long_narrow_card_is_set_in_two_halves_on_the_page():
    card = SummaryTable("Card", ["Leaves", "Stop"], [[f"leaf {n}", 2.0 * n] for n in range(31)])
    halves = re.findall(r"<table.*?</table>", to_html(report_of(extras=[card])), re.DOTALL)[:2]
    assert [re.findall(r"leaf (\d+)", half) for half in halves] == [
        list(map(str, range(16))),
        list(map(str, range(16, 31))),
    ]


@pytest.mark.parametrize(
    ("limits", "said"),
    [
        pytest.param({"upper": 360}, True, id="a long side"),
        pytest.param({"lower": 290}, False, id="a side that was cut at a bound"),
    ],
)
def test_the_key_says_when_intervals_allow_for_skew(limits, said):
    assert ("skew" in printed(report_of(row("volume", 300, 20)._replace(**limits)))) == said


def test_groups_within_a_main_group_are_a_grid_and_a_list_of_that_group():
    parts = {"start": (10, 30), "net": (-4, 6)}
    rows = []
    for part, (ash, oak) in parts.items():
        rows += [row("volume", ash + oak, 2, part=part), row("volume", ash, 2, part=part, species="ash")]
        rows += [row("volume", oak, 2, part=part, species="oak")]
    lines = words(report_of(*rows, main_group={"part": "net"}))
    assert ["part", "ash", "oak", "Total", "E%"] in lines
    assert ["net", "-4.00", "6.00", "2.00", "100.0"] in lines
    assert [line[:3] for line in lines if line[1:2] == ["ash"]][1:] == [["net", "ash", "-4.00"]]


def test_a_full_count_by_groups_has_no_decimals_and_no_columns_of_errors():
    lines = words(report_of(row("volume", 76, 0, species="ash"), row("volume", 121, 0, species="oak")))
    assert ["species", "Volume"] in lines
    assert ["ash", "76"] in lines
