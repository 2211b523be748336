"""What a spreadsheet shows is what is read, in xlsx, xls and ods alike."""

import re
import zipfile

import openpyxl
import pandas as pd
import pytest
import xlsxwriter
from helpers import TOP, assert_same, codes, noted, place, refusal, said, value, warning
from pytest import approx

import cruise

LOGS = [["line", "length", "slope", "diameter"], [1, 50, 0.6, 21], [2, 50, 0.07, 22], [3, 50, 1.05, 30]]
TREES = [["plot", "species", "dbh", "count"], [1, 202, 20, 3], [1, None, 23, 1], [2, "fir", 26, 2], [2, None, 29, 1]]


def write_traps(path):
    """tests/data/traps.xls and traps.ods are this workbook, as LibreOffice saves it."""
    book = openpyxl.Workbook()

    def sheet(name, rows, **cells):
        made = book.create_sheet(name)
        for row in rows:
            made.append(row)
        for position, content in cells.items():
            made[position] = content
        return made

    book.remove(book.active)
    sheet("old", TREES).sheet_state = "hidden"
    for name, shown in (("per cent", "0%"), ("per cent of its own", "0.0 %;[Red]-0.0 %"), ("sign only", '0.00"%"')):
        for (cell,) in sheet(name, LOGS)["C2:C4"]:
            cell.number_format = shown
    sheet("fraction", [["plot", "dbh", "height", "form_factor"], [1, 30, 20, 0.45]])["D2"].number_format = "0%"
    for name, cells in (("merged", ["B2:B3", "B4:B5"]), ("merged sum", ["D2:D3"]), ("merged form", ["A4:A20"])):
        for span in cells:
            (book[name] if name in book else sheet(name, TREES)).merge_cells(span)
    sheet("error", TREES, D3="#REF!")
    sheet("not available", [["plot", "dbh", "height"], [1, 30, 20], [2, 30, "#N/A"]])
    sheet("true", TREES, A3=True)
    sheet("far", TREES, IV1="note", A65536="x")
    book.active = 1
    book.save(path)
    return path


@pytest.fixture(scope="module", params=["xlsx", "xls", "ods"])
def traps(request, tmp_path_factory):
    if request.param == "xlsx":
        return write_traps(tmp_path_factory.mktemp("traps") / "traps.xlsx")
    return TOP / "tests" / "data" / f"traps.{request.param}"


def rewrite(name, change, part="xl/worksheets/sheet1.xml"):
    with zipfile.ZipFile(name) as archive:
        parts = {path: archive.read(path) for path in archive.namelist()}
    changed = change(parts[part].decode()).encode()
    assert changed != parts[part]
    with zipfile.ZipFile(name, "w") as archive:
        for path, content in (parts | {part: changed}).items():
            archive.writestr(path, content)
    return name


def written(rows, **sheets):
    """As a program writes a workbook: formulas are not calculated. A pair is a formula and its result."""
    with xlsxwriter.Workbook("t.xlsx") as book:
        for name, content in {"Trees": rows, **sheets}.items():
            sheet = book.add_worksheet(name)
            for row, cells in enumerate(content):
                for column, cell in enumerate(cells):
                    sheet.write(row, column, *((cell[0], None, cell[1]) if isinstance(cell, tuple) else (cell,)))
    return "t.xlsx"


def ods(*rows):
    names = ("office", "table", "text")
    spaces = " ".join(f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"' for name in names)
    with zipfile.ZipFile("t.ods", "w") as archive:
        table = f'<table:table table:name="Trees">{"".join(rows)}</table:table>'
        archive.writestr("content.xml", f"<office:document-content {spaces}>{table}</office:document-content>")
    return "t.ods"


def ods_row(*cells, times=1):
    xml = (c if c[:1] == "<" else f"<table:table-cell><text:p>{c}</text:p></table:table-cell>" for c in cells)
    return f'<table:table-row table:number-rows-repeated="{times}">{"".join(xml)}</table:table-row>'


@pytest.mark.parametrize(
    ("sheet", "slopes"),
    [
        pytest.param("per cent", [60, 7, 105], id="the built-in format"),
        pytest.param("per cent of its own", [60, 7, 105], id="a format of the user's"),
        pytest.param("sign only", [0.6, 0.07, 1.05], id="a per cent sign in quotes scales nothing"),
    ],
)
def test_per_cent_is_read_as_shown(traps, sheet, slopes):
    typed = pd.DataFrame(LOGS[1:], columns=LOGS[0]).assign(slope=slopes)
    assert_same(cruise.deadwood(traps, sheet=sheet), cruise.deadwood(typed))


def test_a_fraction_shown_as_per_cent_stays_a_fraction(traps):
    assert value(cruise.volume(traps, sheet="fraction", baf=4), "volume") == approx(4 * 20 * 0.45)


def test_merged_codes_and_labels_hold_for_each_row(traps):
    report = cruise.volume(traps, sheet="merged", baf=4, by="species")
    assert [value(report, "basal_area", species=name) for name in ("202", "fir")] == [8, 6]


def test_a_merged_count_is_not_repeated(traps):
    report = cruise.volume(traps, sheet="merged sum", baf=4)
    assert value(report, "basal_area") == 4 * (3 + 1 + 2 + 1) / 2
    assert place(warning(report, "merged-number")) == (3, "count", "3")


def test_an_id_merged_over_spare_rows_adds_no_trees(traps):
    report = cruise.volume(traps, sheet="merged form", baf=4)
    assert value(report, "basal_area") == 14
    assert not codes(report)


def test_an_error_cell_is_refused(traps):
    finding = refusal(cruise.volume, traps, sheet="error", baf=4)
    assert (finding.line, finding.column, finding.value) == (3, "count", "#REF!")


def test_not_available_is_not_measured(traps):
    assert value(cruise.volume(traps, sheet="not available", baf=4, form_factor=0.5), "volume") == approx(40)


def test_true_is_not_plot_1(traps):
    assert value(cruise.volume(traps, sheet="true", baf=4), "basal_area") == approx(4 * 7 / 3)


def test_true_is_not_1_in_a_data_frame():
    frame = pd.DataFrame({"plot": [1, True, 0, False], "count": [1, 2, 3, 6]})
    assert value(cruise.volume(frame, baf=1), "basal_area") == 3


def test_far_cells_leave_the_tally_and_its_lines_alone(traps):
    report = cruise.volume(traps, sheet="far", baf=4)
    assert value(report, "basal_area") == 14
    assert warning(report, "skipped-row").line == 65536


def test_a_number_that_counts_hidden_sheets_gets_a_warning(traps):
    assert "'old'" in warning(cruise.volume(traps, sheet=1, baf=4), "sheet-number").message
    assert "'per cent'" in warning(cruise.deadwood(traps, sheet=2), "sheet-number").message
    named = cruise.volume(traps, sheet="old", baf=4)
    assert "sheet-number" not in codes(named) and "hidden" not in noted(named)


@pytest.mark.parametrize(
    "change",
    [
        pytest.param(lambda xml: re.sub(r"<(/?)(?=\w)", r"<\1x:", xml).replace("xmlns=", "xmlns:x="), id="prefixed"),
        pytest.param(lambda xml: re.sub(r' r="\w+"', "", xml), id="cells that do not say where they are"),
        pytest.param(lambda xml: re.sub(r'(r="\w+") (t="e")', r"\2 \1", xml), id="attributes in another order"),
        pytest.param(lambda xml: xml.replace('"', "'"), id="single quotes"),
    ],
)
def test_an_error_cell_in_any_spelling_of_the_xml(change):
    name = rewrite(written([["plot", "count"], [1, 2], [2, ("=1/0", "#DIV/0!")]]), change)
    finding = refusal(cruise.volume, name, baf=4)
    assert (finding.line, finding.value) == (3, "#DIV/0!")


def test_a_stand_in_zero_is_no_result():
    finding = refusal(cruise.volume, written([["plot", "count"], [1, 2], [2, "=1+2"]]), baf=4)
    assert (finding.line, finding.value) == (3, "=1+2")
    assert "formula" in finding.remedy


def test_a_calculated_zero_is_a_result():
    name = written([["plot", "count"], [1, 2], [2, "=1-1"]])
    report = cruise.volume(rewrite(name, lambda xml: xml.replace('fullCalcOnLoad="1"', ""), "xl/workbook.xml"), baf=4)
    assert (value(report, "basal_area"), "formula" in noted(report).lower()) == (4, False)
    assert "uncalculated-formulas" not in codes(report)


def test_a_zero_among_results_is_read_with_a_warning():
    report = cruise.volume(written([["plot", "count"], [1, ("=1+1", 2)], [2, "=1-1"]]), baf=4)
    assert value(report, "basal_area") == 4
    assert place(warning(report, "uncalculated-formulas")) == (3, None, None)


def test_a_formula_with_no_result_as_an_id_gets_a_warning():
    report = cruise.volume(written([["plot", "count"], [1, 2], ["=A2", 3]]), baf=4)
    assert place(warning(report, "uncalculated-formulas")) == (3, "plot", "=A2")


@pytest.mark.parametrize(
    "stored", [pytest.param("", id="no value"), pytest.param('office:value-type="float" office:value="0"', id="a 0")]
)
def test_a_formula_with_no_result_in_ods(stored):
    name = ods(ods_row("plot", "count"), ods_row("1", f'<table:table-cell table:formula="of:=1+2" {stored}/>'))
    assert refusal(cruise.volume, name, baf=4).value == "=1+2"


def test_repeated_rows_in_ods_count_up_to_a_limit():
    name = ods(ods_row("plot", "dbh"), ods_row("1", "30", times=3), ods_row("", times=10**6), ods_row("2", "30"))
    assert value(cruise.volume(name, baf=4), "basal_area") == 8
    endless = ods(ods_row("plot", "dbh"), ods_row("1", "30", times=10**9))
    assert "limit" in refusal(cruise.volume, endless, baf=4).message


def test_a_wide_sheet_of_notes_is_no_obstacle():
    name = written(TREES, Notes=[["remark"] * 2500, ["rain"] * 2500])
    assert value(cruise.volume(name, baf=4), "basal_area") == 14
    assert "2,500 columns" in refusal(cruise.volume, name, baf=4, sheet="Notes").message


def test_scattered_cells_are_refused_and_the_rest_is_read(monkeypatch):
    monkeypatch.setattr("cruise.limits.SCATTERED_CELLS", 1000)
    monkeypatch.setattr("cruise.reading.workbooks.xlsx._SMALL_SPAN", 100)
    for name, tally in (("with.xlsx", TREES), ("without.xlsx", [])):
        with xlsxwriter.Workbook(name) as book:
            sheet, sketch = book.add_worksheet("Trees"), book.add_worksheet("Sketch")
            for row, cells in enumerate(tally):
                sheet.write_row(row, 0, cells)
            for step in range(40):
                sketch.write(step, step, 1)
    survey = cruise.batch(".", baf=4)
    assert (value(survey, "basal_area"), survey.failed) == (14, True)
    found = warning(survey, "unread-sheet")
    assert found.file == "with.xlsx" and "'Sketch'" in found.message
    assert "without.xlsx: The sheet has cells in 40 rows and 40 columns" in said(survey)


def test_an_xls_that_xlrd_refuses_is_still_read(monkeypatch):
    def refuse(**_):
        raise AssertionError

    monkeypatch.setattr("xlrd.open_workbook", refuse)
    report = cruise.volume(TOP / "tests" / "data" / "tally.xls", baf=4)
    assert (value(report, "basal_area"), "unread-cells" in codes(report)) == (6, True)
