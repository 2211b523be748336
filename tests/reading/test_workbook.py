import zipfile

import openpyxl
import pytest
from helpers import TOP, refusal, said, value, warning

import cruise
from cruise import limits

TALLY = [
    [],
    ["North side"],
    [],
    [None, "Plot", "Species", "DBH"],
    [None, 1, "oak", 30.125],
    [None, 1.0, "ash", "41,5"],
    [None, 2, "oak", 25],
]


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for cells in rows:
            sheet.append(cells)
    book.save("t.xlsx")
    return "t.xlsx"


def test_the_sheet_with_the_tally_is_found():
    report = cruise.volume(workbook(About=[["Stand", 12], ["Area", 4]], Empty=[], Trees=TALLY), plot_area=100)
    assert value(report, "stems") == 150
    assert value(report, "qmd") == pytest.approx(((30.125**2 + 41.5**2 + 25**2) / 3) ** 0.5)
    assert "Sheet 'Trees' was read" in said(report)


def test_two_tallies_need_a_choice():
    name = workbook(North=TALLY, South=TALLY[:-1])
    assert "North and South" in refusal(cruise.volume, name, baf=4).message
    assert [value(cruise.volume(name, baf=4, sheet=sheet), "basal_area") for sheet in ("south", 1)] == [8, 6]
    assert "North and South" in refusal(cruise.volume, name, baf=4, sheet="East").remedy
    wider = workbook(North=TALLY, South=[[*TALLY[3], "Height"], *TALLY[4:]])
    assert "North and South" in refusal(cruise.volume, wider, baf=4).message


@pytest.mark.parametrize("cell", ["3O", "#DIV/0!", "=2*15", True])
def test_a_bad_cell_is_located_by_the_spreadsheets_row(cell):
    finding = refusal(cruise.volume, workbook(Trees=[*TALLY, [None, 3, "oak", cell]]), baf=4)
    assert (finding.line, finding.column, finding.value) == (8, "DBH", str(cell))


@pytest.mark.parametrize("ending", ["xls", "ods"])
def test_older_and_open_formats(ending):
    """Both files are TALLY, as LibreOffice saves it."""
    report = cruise.volume(TOP / "tests" / "data" / f"tally.{ending}", baf=4)
    assert value(report, "basal_area") == 6
    assert "line 2" in said(report)


def test_far_cells_cost_nothing():
    book = openpyxl.load_workbook(workbook(Trees=TALLY))
    book.active["XFD1"] = "note"
    book.active["A1048576"] = "x"
    book.save("t.xlsx")
    report = cruise.volume("t.xlsx", baf=4)
    assert value(report, "basal_area") == 6
    assert warning(report, "skipped-row").line == 1048576


def test_the_unpacked_size_counts(monkeypatch):
    with zipfile.ZipFile(workbook(Trees=TALLY), "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("padding", " " * 10**6)
    monkeypatch.setattr(limits, "INPUT_BYTES", 10**5)
    assert "uncompressed" in refusal(cruise.volume, "t.xlsx").message
