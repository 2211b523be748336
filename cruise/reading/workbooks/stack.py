"""Several sheets with one header, as one table."""

from collections import Counter
from dataclasses import replace

import numpy as np

from cruise.findings import CruiseError, Finding, Log, join_and
from cruise.reading.grid import CellGrid, Weigh
from cruise.reading.header import NoRowsError, find_table
from cruise.reading.sheets_log import SheetsLog, on_sheet
from cruise.reading.table import Table
from cruise.reading.text import CodedColumn, fold, strings

Key = tuple[str, int]  # a folded header, and which of those with that text it is


def stack(grids: dict[str, CellGrid], weigh: Weigh, log: Log) -> Table:
    """Columns are joined by their headers, and the last names the sheet. A sheet with no rows gives a blank one."""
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
                f"This column is not on every sheet, and was read as blank on {join_and(lacking)}.",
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
    """Each sheet's table. A note that holds for several is given for the first."""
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
