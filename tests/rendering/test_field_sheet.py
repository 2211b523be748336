import io
import re
import shutil
import zipfile
from pathlib import Path

import openpyxl
import pytest
from helpers import EXAMPLES

from cruise.cli.run import sheets
from cruise.rendering.field_sheet import sheet_xlsx


def blank(system="metric", baf=None, method="volume"):
    return sheet_xlsx(sheets()[method], system, baf)


def test_the_form_is_ruled_and_has_room_for_the_stand_date_and_crew():
    (sheet,) = openpyxl.load_workbook(io.BytesIO(blank())).worksheets
    assert sheet["A30"].border.bottom.style == sheet["H30"].border.right.style == "thin"
    assert (sheet["A2"].number_format, sheet["E2"].number_format) == ("@", "General")
    assert sheet.print_title_rows == "$1:$1"
    header = sheet.oddHeader
    assert [part.text.split()[0] for part in (header.left, header.center, header.right)] == ["Stand", "Date", "Crew"]


@pytest.mark.parametrize(("system", "baf", "entry"), [("metric", 4, "40 10.00"), ("us", 10, "12 33.0")])
def test_limiting_distances_are_those_of_the_baf(system, baf, entry):
    drawing = zipfile.ZipFile(io.BytesIO(blank(system, baf))).read("xl/drawings/drawing1.xml").decode()
    assert f" {entry} " in " ".join(re.sub("<[^>]*>", " ", drawing).split())
    assert not any("drawing" in name for name in zipfile.ZipFile(io.BytesIO(blank(system))).namelist())


@pytest.mark.parametrize("baf", [None, 4])
def test_a_filled_form_reads_with_no_options(cli, baf):
    book = openpyxl.load_workbook(io.BytesIO(blank(baf=baf)))
    for line, plot in enumerate("1122", 2):
        for column, value in enumerate([plot, 4, str(line), "oak", 30 + line], 1):
            book.active.cell(line, column, value)
    book.save("t.xlsx")
    result = cli("volume", "t.xlsx")
    assert result.exit_code == 0
    assert "2 plots, 4 trees" in result.stdout
    assert "Sheet" not in result.stderr


@pytest.mark.parametrize("system", ["metric", "us"])
def test_a_batch_skips_blank_forms_and_never_takes_the_distances_for_a_tally(cli, system):
    Path("s").mkdir()
    shutil.copy(EXAMPLES / "plots.csv", "s")
    for method in sheets().keys() - {"products"}:
        Path(f"s/{method}.xlsx").write_bytes(blank(system, 10, method))
    result = cli("batch", "s")
    assert result.exit_code == 0
    assert "1 tally estimated" in result.stdout
    assert "blank field sheets" in " ".join(result.stderr.split())


def test_rules_end_with_the_form_because_libreoffice_does_not_print_endless_ones():
    (sheet,) = openpyxl.load_workbook(io.BytesIO(blank(method="counts"))).worksheets
    assert sheet["A2"].border.bottom.style == "thin"
    assert sheet.column_dimensions["A"].border.bottom.style is None
    assert sheet.column_dimensions["A"].number_format == "@"
