import io
import shutil
from pathlib import Path

import openpyxl
import pytest
from helpers import EXAMPLES, row

import cruise
from cruise.rendering.workbook import to_xlsx

WIDE = (["source", "plot", "tree", "species", "dbh_cm", "height_m"], [["t", "1", "1", "=oak", 30.5, None]] * 3)


@pytest.fixture(scope="module")
def sale():
    prices = EXAMPLES / "woodlot-prices.csv"
    return cruise.volume(EXAMPLES / "woodlot.csv", products=prices, area=40, species={"RO": "=red oak"})


def test_the_workbook_opens_on_a_summary_and_results_stay_first(sale):
    book = openpyxl.load_workbook(io.BytesIO(to_xlsx(sale, "=Lot 4")))
    assert (book.sheetnames[0], book.active.title) == ("Results", "Summary")
    assert [sheet.title for sheet in book if sheet.sheet_view.tabSelected] == ["Summary"]
    cells = [cell for line in book.active for cell in line if cell.value is not None]
    values = [cell.value for cell in cells]
    assert values[:2] == ["=Lot 4", "The timber is worth about $108,760 (±15.5 %)."]
    assert "Angle counts with BAF 10" in values[2]
    assert {"Basal area", "ft²/ac", "SE", "Sale summary", "=red oak"} <= set(values)
    assert values.count(108_760) == 2
    assert all(cell.data_type != "f" for cell in cells)
    assert all(sheet.sheet_properties.pageSetUpPr.fitToPage for sheet in book)
    assert [book[name].page_setup.orientation for name in ("Results", "Summary")] == ["landscape", "portrait"]


def test_the_sale_summarys_own_sheet_keeps_the_exact_total(sale):
    sheet = openpyxl.load_workbook(io.BytesIO(to_xlsx(sale)))["Sale summary"]
    assert next(line[4] for line in sheet.values if line[0] == "All") == pytest.approx(108_758, abs=0.5)


def test_a_wide_table_is_the_sheet_that_opens(sale):
    book = openpyxl.load_workbook(io.BytesIO(to_xlsx(sale, wide=WIDE)))
    assert (book.sheetnames[0], book.active.title) == ("Results", "Wide")
    assert (book.active["D2"].data_type, book.active["E2"].value) == ("s", 30.5)


def test_a_batch_skips_the_workbook_of_each_method(cli):
    Path("s").mkdir()
    shutil.copy(EXAMPLES / "plots.csv", "s")
    for method, name in {"volume": "plots", "deadwood": "logs", "counts": "orchard", "line": "lines"}.items():
        assert cli(method, EXAMPLES / f"{name}.csv", "-o", f"s/{method}.xlsx").exit_code == 0
    assert cli("batch", "s", "-o", "s/all.xlsx").exit_code == 0
    assert cli("batch", "s").exit_code == 0


@pytest.mark.parametrize("wide", [None, WIDE])
def test_a_batch_skips_its_own_workbooks(cli, sale, wide):
    Path("s").mkdir()
    shutil.copy(EXAMPLES / "plots.csv", "s")
    Path("s/r.xlsx").write_bytes(to_xlsx(sale, wide=wide))
    result = cli("batch", "s")
    assert result.exit_code == 0
    assert "earlier results of cruise" in " ".join(result.stderr.split())


def test_the_summary_has_the_groups_that_were_asked_for():
    report = cruise.volume(EXAMPLES / "plots.csv", by="species")
    sheet = openpyxl.load_workbook(io.BytesIO(to_xlsx(report)))["Summary"]
    fir = next(line for line in sheet.values if line[0] == "fir")
    expected = row(report, "volume", species="fir")
    assert fir[1:3] == pytest.approx((expected.estimate, expected.margin_pct))
    assert sheet.page_setup.paperSize == 9  # A4


def test_the_wide_sheet_shows_units_and_rounds_by_the_error_but_holds_plain_numbers():
    report = cruise.volume(EXAMPLES / "plots.csv", by="species")
    report.save("wide.xlsx", wide=True)
    header, *_, last = openpyxl.load_workbook("wide.xlsx")["Wide"].rows
    cells = {title.value: cell for title, cell in zip(header, last, strict=True)}
    formats = [cells[name].number_format for name in ("volume", "volume_se", "volume_e_pct", "basal_area")]
    assert formats == ['#,##0.0" m³/ha"', "#,##0.0", "#,##0.0", '#,##0.00" m²/ha"']
    assert cells["volume"].value == pytest.approx(row(report, "volume").estimate)
