"""--sheet all, and a sheet that goes with the tally."""

import openpyxl
import pytest
from helpers import assert_same, codes, refusal, row, said, value, warning

import cruise
from cruise.findings import Log
from cruise.reading.source import read_table

HEADER = ["species", "dbh"]
PLOTS = {"A": [HEADER, ["oak", 20], ["ash", 30]], "B": [["Plot B"], [], ["DBH", "Species"], [40, "oak"]]}


def workbook(hidden=(), **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name in hidden else "visible"
        for cells in rows:
            sheet.append(cells)
    book.save("t.xlsx")
    return "t.xlsx"


def stacked(**sheets):
    return cruise.volume(workbook(**sheets), sheet="all", baf=4)


def test_a_sheet_for_each_plot_gives_the_figures_of_one_list(save):
    name = workbook(About=[["Cruised in May"], ["by two of us"]], **PLOTS, Old=PLOTS["A"], hidden=["Old"])
    listed = save("plot,species,dbh\nA,oak,20\nA,ash,30\nB,oak,40\n")
    report = cruise.volume(name, sheet="ALL", baf=4, by="species")
    assert_same(report, cruise.volume(listed, baf=4, by="species"))
    assert "'About'" in said(report)
    assert not codes(report)
    assert "--sheet all" in refusal(cruise.volume, name, baf=4).remedy


def test_beside_a_plot_column_the_sheet_is_a_column():
    name = workbook(North=[["plot", "count"], [1, 2], [2, 4]], South=[["plot", "count"], [1, 6], [2, 8]])
    report = cruise.volume(name, sheet="all", baf=1, column={"stand": "sheet"})
    assert [value(report, "basal_area", stand=stand) for stand in ("North", "South")] == [3, 7]
    assert "--column" in warning(cruise.volume(name, sheet="all", baf=1), "repeated-plot-numbers").remedy


def test_a_sheet_is_a_line_in_a_method_of_lines(save):
    name = workbook(A=[["diameter"], [20], [30]], B=[["diameter"], [25]])
    listed = save("line,diameter\nA,20\nA,30\nB,25\n")
    assert_same(cruise.deadwood(name, sheet="all", length=20), cruise.deadwood(listed, length=20))


def test_a_sheet_with_no_rows_is_an_empty_plot():
    report = stacked(**PLOTS, C=[HEADER])
    assert (value(report, "basal_area"), row(report, "basal_area").n) == (4, 3)
    assert "'C'" in warning(report, "empty-sheet").message


def test_a_sheet_with_no_rows_adds_nothing_where_a_column_is_the_plot():
    assert value(stacked(A=[["plot", "dbh"], [1, 20], [2, 30]], B=[["plot", "dbh"]]), "basal_area") == 4


def test_a_fault_is_placed_on_its_sheet_and_row():
    finding = refusal(stacked, **PLOTS, C=[[], HEADER, ["oak", "3O"]], D=[HEADER, ["oak", "3O"]])
    assert (finding.file, finding.line, finding.column) == ("t.xlsx", 3, "dbh")
    assert finding.message == "On sheet 'C': This is not a number. Likewise line 2 of sheet 'D'."


def test_sheets_that_differ_are_named():
    summary = [["plot", "volume", "height", "count"], [1, 2, 20, 3]]
    report = stacked(Summary=summary, **PLOTS, C=[[*HEADER, "height"], ["oak", 30, 20]])
    assert value(report, "basal_area") == pytest.approx(16 / 3)
    assert "'Summary'" in warning(report, "unread-sheet").message
    found = warning(report, "column-not-on-every-sheet")
    assert found.column == "height" and "A and B" in found.message


def test_a_sheet_named_all_wins():
    assert value(stacked(**PLOTS, All=[["plot", "count"], [1, 5]]), "basal_area") == 20


def test_a_side_sheet_is_no_rival_of_the_tally():
    name = workbook(Plots=[["plot", "dbh", "baf"], [1, 0, 4]], Trees=[["plot", "dbh"], [1, 30], [1, 40]])
    weigh = lambda cell: {"plot": 1, "baf": 1, "dbh": 3}.get(cell, 0)  # noqa: E731
    table = read_table(name, weigh, Log(name), side_sheet="plots")
    assert (len(table), len(table.side), table.side.log.file) == (2, 1, "t.xlsx, sheet Plots")


def test_sheets_named_by_years_are_visits_where_a_column_gives_the_plot():
    rows = [["plot", "dbh"], [1, 30], [2, 30]]
    report = stacked(**{"2015": rows, "2020": [*rows, [2, 20]]})
    assert [value(report, "basal_area", visit=year) for year in ("2015", "2020")] == [4, 6]


def test_a_sheet_is_named_once_for_all_its_lines():
    rows = [["dbh", "height"], [30, 0], [31, 0], [32, 0]]
    assert "lines 3, 4 of sheet 'a', 2, 3 and 4 of sheet 'b'" in said(stacked(a=rows, b=rows))
