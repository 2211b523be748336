"""A blank field sheet that prints as a form, and that is read with no options once it is filled in.

Only the column headers are in cells. The rest is in the print header or in text boxes, which no reader takes for data.
"""

import io
import math
from typing import Any

import xlsxwriter

from cruise.columns.schema import Schema

_ROW_HEIGHT = 21  # in points, which is room for a pencil
_PAGES = 2  # one piece of paper, on both sides
_SIDE_MARGIN, _TOP_MARGIN, _BOTTOM_MARGIN = 0.5, 0.9, 0.6  # in inches
_PAPER = {"metric": (9, 595, 842), "us": (1, 612, 792)}  # Excel's number for A4 or Letter, and its sides in points
_BOX_WIDTH, _BOX_GAP = 220, 12  # in pixels
_FONT = {"font_name": "Arial", "font_size": 10}  # its widths are the same on every system, so the form fits the paper
_PRINT_HEADER = f"&L&11Stand {'_' * 24}&C&11Date {'_' * 16}&R&11Crew {'_' * 22}"


def limiting_distance(dbh: float, baf: float, system: str) -> float:
    """Return how far away a tree still counts: in m from cm and m²/ha, or in ft from inches and ft²/ac."""
    return dbh * math.sqrt(75.625 / baf) if system == "us" else dbh / (2 * math.sqrt(baf))


def _distance_lines(baf: float, system: str) -> list[str]:
    """Return the table of limiting distances as lines of text, in two halves side by side."""
    us = system == "us"
    diameter, length, factor = ("in", "ft", "ft²/ac") if us else ("cm", "m", "m²/ha")
    sizes = range(1, 41) if us else range(6, 86, 2)
    entries = [f"{dbh:>3} {limiting_distance(dbh, baf, system):>6.{1 if us else 2}f}" for dbh in sizes]
    half = len(entries) // 2
    return [
        "Limiting distances",
        f"BAF {baf:g} {factor}",
        "",
        "   ".join([f"dbh {'limit':>6}"] * 2),
        "   ".join([f"{diameter:>3} {length:>6}"] * 2),
        *(f"{left}   {right}" for left, right in zip(entries[:half], entries[half:], strict=True)),
        "",
        f"Others: dbh × {limiting_distance(1, baf, system):.4g}",
        "Measure horizontally to",
        "the centre of the stem.",
    ]


def _set_up_printing(sheet: Any, system: str, pixels: int) -> int:
    """Fit a form of this width to the paper, and return how many ruled rows a page holds."""
    paper, across, down = _PAPER[system]
    width = 0.75 * pixels
    if width > across:
        sheet.set_landscape()
        across, down = down, across
    sheet.set_paper(paper)
    sheet.set_margins(_SIDE_MARGIN, _SIDE_MARGIN, _TOP_MARGIN, _BOTTOM_MARGIN)
    sheet.fit_to_pages(1, 0)
    sheet.repeat_rows(0)
    scale = min(1, (across - 144 * _SIDE_MARGIN) / width)
    return int((down - 72 * (_TOP_MARGIN + _BOTTOM_MARGIN)) / scale / _ROW_HEIGHT) - 2  # the header, and one to spare


def sheet_xlsx(schema: Schema, system: str, baf: float | None = None) -> bytes:
    """Return a blank field sheet. With a `baf`, in the system's usual unit, each page has the limiting distances.

    Label columns are text, or plot 1.10 would become 1.1 and plot 3-4 a date.
    """
    content = io.BytesIO()
    book = xlsxwriter.Workbook(content, {"in_memory": True, "default_format_properties": _FONT})
    sheet = book.add_worksheet("Tally")
    ruled = {"border": 1, "border_color": "#808080", "valign": "vcenter"}
    heading = book.add_format({**ruled, "bold": True, "align": "center", "bg_color": "#E8EFE6"})
    columns, headers = schema.sheet_columns(system), schema.sheet_headers(system)
    widths = [max(7, 80 // len(headers), len(header) + 1) for header in headers]
    pixels = sum(7 * width + 5 for width in widths) + (_BOX_WIDTH + _BOX_GAP if baf else 0)
    rows, pages = _set_up_printing(sheet, system, pixels), 1
    if schema.item != "product":  # a price list is not taken into the field
        pages = _PAGES
        sheet.set_header(_PRINT_HEADER, {"margin": 0.5, "scale_with_doc": False})
        sheet.set_footer("&RSheet ____ of ____", {"scale_with_doc": False})
    for at, (column, header, width) in enumerate(zip(columns, headers, widths, strict=True)):
        kind = {"num_format": "@"} if column.dimension is None else {}
        # Only the form's rows are ruled. LibreOffice does not print rules that run down a whole column.
        sheet.set_column(at, at, width, book.add_format(kind))
        style = book.add_format(ruled | kind)
        sheet.write_string(0, at, header, heading)
        for row in range(1, 1 + pages * rows):
            sheet.write_blank(row, at, None, style)
        tooltip = {"validate": "any", "input_title": column.name, "input_message": column.help}
        sheet.data_validation(0, at, 9999, at, tooltip)
    sheet.set_default_row(_ROW_HEIGHT)
    sheet.freeze_panes(1, 0)
    tops = range(1, 1 + pages * rows, rows)
    sheet.set_h_pagebreaks(list(tops[1:]))
    if baf:
        lines = _distance_lines(baf, system)
        box = {"width": _BOX_WIDTH, "height": 16 * len(lines) + 20, "x_offset": _BOX_GAP, "y_offset": 2}
        for top in tops:
            font = {"name": "Courier New", "size": 10}
            sheet.insert_textbox(top, len(columns), "\n".join(lines), {**box, "font": font, "object_position": 2})
    book.close()
    return content.getvalue()
