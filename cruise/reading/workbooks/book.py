"""Open a workbook, choose the sheets that hold the tally, and stack them into one table."""

import io
import zipfile
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cruise.findings import CruiseError, Finding, Log, join_and
from cruise.reading.grid import (
    DATABASE_MARK,
    HEAD_ROWS,
    MEASUREMENT,
    TALLY_SCORE,
    CellGrid,
    Weigh,
    check_size,
    header_score,
)
from cruise.reading.header import NoRowsError, find_table
from cruise.reading.table import SheetsLog, Table, on_sheet
from cruise.reading.text import CodedColumn, fold, strings
from cruise.reading.workbooks.cells import Cells, Worksheet

_ALIKE = (
    0.75  # a sheet whose header scores less than this share of the tally's is a summary, or a list of something else
)


class _Candidate(NamedTuple):
    """A sheet that is not empty, with the score of its best header and the known names in that."""

    name: str
    cells: Cells
    score: int
    known: frozenset[str]
    has_rows: bool


@contextmanager
def open_sheets(data: bytes, path: Path | None, log: Log) -> Iterator[list[Worksheet]]:
    """Yield the sheets of a workbook, or the tables of a database."""
    if data.startswith(DATABASE_MARK):
        from cruise.reading.workbooks.database import database_sheets

        with database_sheets(data, path, log) as tables:
            yield tables
        return
    with _damage_reported(log):
        sheets = _sheets(data, log)
    yield sheets


def read_workbook(sheets: list[Worksheet], wanted: str | None, side_sheet: str | None, weigh: Weigh, log: Log) -> Table:
    """Read the tally from a workbook. A sheet named `side_sheet` is kept apart as the table's `side`."""
    side = next((sheet for sheet in sheets if side_sheet and fold(sheet.name) == fold(side_sheet)), None)
    visible = [sheet for sheet in sheets if not sheet.hidden and sheet is not side]
    if wanted is None:
        table = find_table(_best(_candidates(visible, weigh, log), log).grid(log), weigh, log)
    elif fold(wanted) == "all" and not any(fold(sheet.name) == "all" for sheet in sheets):
        alike = _alike(_candidates(visible, weigh, log), weigh, log)
        table = stack({sheet.name: sheet.cells.grid(log) for sheet in alike}, weigh, log)
    else:
        table = find_table(_read(_named(sheets, wanted, log), log).grid(log), weigh, log)
    _check_formulas(table, weigh)
    if side is None:
        return table
    side_log = log.about(f"{log.file}, sheet {side.name}")
    return replace(table, side=find_table(_read(side, log).grid(side_log), weigh, side_log))


@contextmanager
def _damage_reported(log: Log) -> Iterator[None]:
    try:
        yield
    except (CruiseError, MemoryError, KeyboardInterrupt, ImportError):
        raise
    except BaseException:  # a damaged archive fails in many ways, a panic of calamine's Rust code among them
        raise log.error(
            "This workbook cannot be read. It may be damaged, protected by a password, or another kind of file.",
            "Save it again as xlsx or CSV.",
        ) from None


def _sheets(data: bytes, log: Log) -> list[Worksheet]:
    if not data.startswith(b"PK"):
        from cruise.reading.workbooks.xls import xls_sheets

        return xls_sheets(data, log)
    archive = zipfile.ZipFile(io.BytesIO(data))
    check_size(sum(entry.file_size for entry in archive.infolist()), log, "The uncompressed workbook")
    if "content.xml" in archive.namelist():
        from cruise.reading.workbooks.ods import ods_sheets

        return ods_sheets(archive, log)
    from cruise.reading.workbooks.xlsx import xlsx_sheets

    return xlsx_sheets(data, archive, log)


def _read(sheet: Worksheet, log: Log) -> Cells:
    with _damage_reported(log):
        return sheet.read()


def _named(sheets: list[Worksheet], wanted: str, log: Log) -> Worksheet:
    by_name = {fold(sheet.name): sheet for sheet in sheets}
    by_number = {str(number): sheet for number, sheet in enumerate(sheets, 1)}
    if sheet := by_name.get(fold(wanted)):
        return sheet
    sheet = by_number.get(fold(wanted))
    if sheet is None:
        names = [sheet.name for sheet in sheets]
        raise log.error(f"There is no sheet '{wanted}'.", f"Use --sheet with one of {join_and(names, 20)}.")
    remedy = (
        f"Use --sheet with a name. The visible sheets are {join_and([s.name for s in sheets if not s.hidden], 20)}."
    )
    if sheet.hidden:
        log.warn("sheet-number", f"Sheet {wanted} is '{sheet.name}', which is hidden.", remedy)
    elif any(earlier.hidden for earlier in sheets[: int(wanted)]):
        log.warn("sheet-number", f"Sheet {wanted} is '{sheet.name}', because hidden sheets are counted too.", remedy)
    return sheet


def _candidates(sheets: list[Worksheet], weigh: Weigh, log: Log) -> list[_Candidate]:
    """Read and rate each sheet. One that cannot be read is an error only if no other looks like a tally."""
    found = []
    faults = {}
    for sheet in sheets:
        try:
            cells = _read(sheet, log)
        except CruiseError as fault:
            faults[sheet.name] = fault
            continue
        if head := cells.head(2 * HEAD_ROWS):
            scores = [header_score(row, weigh) for row in head[:-1] or head]
            header = head[scores.index(max(scores))]
            known = frozenset(map(fold, filter(weigh, header)))
            found.append(_Candidate(sheet.name, cells, max(scores), known, has_rows=len(head) > 1))
    for name, error in faults.items():
        if not any(sheet.score >= TALLY_SCORE for sheet in found):
            raise error
        log.warn("unread-sheet", f"Sheet '{name}' was skipped. {error.finding.message}")
    if not found:
        raise log.error("The workbook is empty.", "Check that this is the right file, or choose a sheet with --sheet.")
    return found


def _best(sheets: list[_Candidate], log: Log) -> Cells:
    filled = [sheet for sheet in sheets if sheet.has_rows] or sheets[:1]
    best = max(filled, key=lambda sheet: sheet.score)
    equals = [
        sheet.name
        for sheet in filled
        if sheet.score == best.score > 0 or (sheet.score >= TALLY_SCORE and len(sheet.known ^ best.known) < 2)
    ]
    if len(equals) > 1:
        remedy = "Choose one with --sheet, or read them together with --sheet all."
        raise log.error(f"Sheets {join_and(equals)} each look like the tally.", remedy)
    if others := [sheet for sheet in sheets if sheet is not best]:
        report = (
            partial(log.warn, "unread-sheet")
            if any(sheet.has_rows and sheet.score >= max(TALLY_SCORE, _ALIKE * best.score) for sheet in others)
            else log.note
        )
        names = join_and([sheet.name for sheet in others])
        report(f"Sheet '{best.name}' was read, but not {names}.", "Choose another with --sheet.")
    return best.cells


def _alike(sheets: list[_Candidate], weigh: Weigh, log: Log) -> list[_Candidate]:
    """Return the sheets with the tally's header: the one that scores most over all sheets, give or take a column."""
    weights: Counter[frozenset[str]] = Counter()
    for sheet in sheets:
        weights[sheet.known] += sheet.score
    usual = max(weights, key=weights.__getitem__)
    measured = {name for name in usual if weigh(name) >= MEASUREMENT}
    alike = [
        sheet for sheet in sheets if sheet.known == usual or (len(sheet.known ^ usual) < 2 and sheet.known & measured)
    ]
    names = {sheet.name for sheet in alike}
    if others := [sheet for sheet in sheets if sheet.name not in names]:
        report = partial(log.warn, "unread-sheet") if any(sheet.score >= MEASUREMENT for sheet in others) else log.note
        left_out = join_and([f"'{sheet.name}'" for sheet in others], 20)
        report(
            f"These sheets have different headers, and were not read: {left_out}.",
            "To include one, make its headers the same as the others.",
        )
    return alike


def _check_formulas(table: Table, weigh: Weigh) -> None:
    """Warn of formulas with no result, which are refused as numbers but would pass for labels."""
    for index, header in enumerate(table.headers):
        if not weigh(header):
            continue
        formulas = table.columns[index].matches(lambda cell: cell.startswith("=") and cell.strip("=") != "")
        if formulas.any():
            message = "Formulas in this column were never calculated."
            remedy = "Open the workbook, recalculate it and save it again."
            table.warn_once("uncalculated-formulas", formulas, index, message, remedy)


Key = tuple[str, int]  # a folded header, and which of those with that text it is


def stack(grids: dict[str, CellGrid], weigh: Weigh, log: Log) -> Table:
    """Stack sheets by their headers, and add a column that names the sheet. A sheet with no rows gives a blank one."""
    tables = _tables(grids, weigh, log)
    by_key = [dict(zip(_keys(table), table.columns, strict=True)) for table in tables]
    headers: dict[Key, str] = {}
    for table in tables:
        for key, header in zip(_keys(table), table.headers or [""], strict=False):
            headers.setdefault(key, header)
    columns = []
    for key, header in headers.items():
        parts = [own.get(key, CodedColumn.blanks(len(table))) for own, table in zip(by_key, tables, strict=True)]
        columns.append(CodedColumn.joined(parts))
        if weigh(header) and (lacking := [name for name, own in zip(grids, by_key, strict=True) if key not in own]):
            log.warn(
                "column-not-on-every-sheet",
                f"This column is missing from some sheets, and was treated as blank on {join_and(lacking)}.",
                column=header,
            )
    sheets = CodedColumn(np.repeat(np.arange(len(tables)), list(map(len, tables))), strings(list(grids)))
    names = [*headers.values(), "sheet name" if ("sheet", 1) in headers else "sheet"]
    starts = np.cumsum([0, *(table.lines[-1] for table in tables[:-1])])
    return Table(
        names,
        [*columns, sheets],
        np.concatenate([table.lines + start for table, start in zip(tables, starts, strict=True)]),
        SheetsLog(log.file, log.thorough, log.findings, sheets=list(grids), starts=starts.tolist()),
        typed=True,
        above=(names,),
        header_line=tables[0].header_line,
        sheet_header=names[-1],
    )


def _tables(grids: dict[str, CellGrid], weigh: Weigh, log: Log) -> list[Table]:
    """Return each sheet's table. A note that applies to several is given for the first."""
    tables = []
    notes: dict[str, Finding] = {}
    empty = []
    for name, grid in grids.items():
        own = replace(log, findings=[])
        try:
            tables.append(find_table(grid, weigh, own))
        except NoRowsError as fault:
            empty.append(fault)
            line = fault.finding.line or 1
            blanks = [CodedColumn.blanks(1) for header in fault.headers if header]
            tables.append(Table(list(filter(None, fault.headers)), blanks, np.array([line + 1]), own, header_line=line))
        except CruiseError as fault:
            raise CruiseError(on_sheet(fault.finding, name)) from None
        for finding in own.findings:
            placed = on_sheet(finding, name)
            notes.setdefault(finding.message if finding.level == "note" else placed.message, placed)
    if len(empty) == len(tables):
        raise empty[0]
    log.findings += notes.values()
    return tables


def _keys(table: Table) -> list[Key]:
    seen: Counter[str] = Counter()
    keys = []
    for header in map(fold, table.headers or [""] * len(table.columns)):
        seen[header] += 1
        keys.append((header, seen[header]))
    return keys
