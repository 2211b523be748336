"""Open a file, standard input or a data frame as a table."""

import os
import sys
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO, Union

import numpy as np

from cruise.findings import Log, did_you_mean
from cruise.reading.delimited import read_text
from cruise.reading.encoding import to_utf8
from cruise.reading.grid import DATABASE_MARK, CellGrid, Weigh, check_shape, check_size
from cruise.reading.header import find_table
from cruise.reading.table import Table
from cruise.reading.text import CodedColumn

if TYPE_CHECKING:
    import pandas as pd

Source = Union[str, os.PathLike[str], "pd.DataFrame", "pd.Series"]
DATABASE_ENDINGS = (".sqlite", ".sqlite3", ".db", ".gpkg")
TALLY_ENDINGS = (".csv", ".tsv", ".tab", ".txt", ".dat", ".prn", ".xlsx", ".xlsm", ".xls", ".ods", *DATABASE_ENDINGS)
_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", DATABASE_MARK)


def _is_frame(source: Source | None) -> bool:
    """Whether the source is a data frame. pandas is slow to load, and whoever has a frame has loaded it."""
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(source, pandas.DataFrame | pandas.Series)


def source_name(source: Source | None) -> str:
    if _is_frame(source):
        return "data frame"
    if not isinstance(source, str | os.PathLike):
        raise TypeError(f"The tally must be a path or a data frame, not {type(source).__name__}.")
    return os.fspath(source)


def source_path(source: Source | None) -> Path | None:
    return Path(source) if isinstance(source, str | os.PathLike) and source != "-" else None


def read_table(
    source: Source | None,
    weigh: Weigh,
    log: Log,
    encoding: str | None = None,
    sheet: str | None = None,
    *,
    separator: str | None = None,
    side_sheet: str | None = None,
) -> Table:
    """Read a source as a table. A workbook's sheet named `side_sheet` becomes the table's `side`."""
    if _is_frame(source):
        table = _from_frame(source, log)
    elif (data := _read_bytes(source_path(source_name(source)), log)).startswith(_WORKBOOK_MARKS):
        from cruise.reading.workbooks.book import open_sheets, read_workbook

        with open_sheets(data, source_path(source), log) as sheets:
            table = read_workbook(sheets, sheet, side_sheet, weigh, log)
    else:
        data = to_utf8(data, encoding, weigh, log)
        grid = read_text(data, separator, weigh, log) if data and not data.isspace() else CellGrid([], np.zeros(0, int))
        del data  # a large file's bytes need not be held beside its table
        table = find_table(grid, weigh, log)
    return replace(table, has_known_header=any(map(weigh, table.headers)))


def sheet_names(path: Path, log: Log) -> list[str]:
    """Return the names of a workbook's visible sheets or a database's tables; none for a text file."""
    if not (data := _read_bytes(path, log)).startswith(_WORKBOOK_MARKS):
        return []
    from cruise.reading.workbooks.book import open_sheets

    with open_sheets(data, path, log) as sheets:
        return [sheet.name for sheet in sheets if not sheet.hidden]


def _read_bytes(path: Path | None, log: Log) -> bytes:
    try:
        if path is None:
            if sys.stdin is None or sys.stdin.isatty():
                raise log.error("Nothing is piped to standard input.", "Pipe a tally in, or name a file.")
            return _read_stream(sys.stdin.buffer, log)
        if path.is_dir():
            raise log.error("This is a folder, not a file.", "Use cruise batch for a folder of tallies.")
        check_size(path.stat().st_size, log)
        with path.open("rb") as stream:
            return stream.read() if path.is_file() else _read_stream(stream, log)
    except FileNotFoundError:
        assert path is not None
        beside = os.listdir(path.parent) if os.access(path.parent, os.R_OK) else []
        raise log.error(
            "There is no such file.", did_you_mean(path.name, beside) + "Check the name and folder."
        ) from None
    except OSError as fault:
        raise log.error(f"The file cannot be read: {fault.strerror}.", "Check its permissions.") from None


def _read_stream(stream: BinaryIO, log: Log) -> bytes:
    parts, size = [], 0
    while part := stream.read(1 << 24):
        size += len(part)
        check_size(size, log, "The input")
        parts.append(part)
    return b"".join(parts)


def _from_frame(source: Any, log: Log) -> Table:
    """Read a data frame. Lines are numbered as in the frame saved as CSV: its first row is line 2."""
    import pandas as pd

    frame = pd.DataFrame(source)
    if named := [name for name in frame.index.names if name is not None and name not in frame.columns]:
        frame = frame.reset_index(named)
    check_shape(1, frame.shape[1], log)
    if frame.empty:
        raise log.error("The data frame is empty.", "Pass a data frame with a row for each tree, piece or leaf.")
    columns = [CodedColumn.of(column) for _, column in frame.items()]
    headers = [str(name).strip() for name in frame.columns]
    table = Table(headers, columns, np.arange(2, len(frame) + 2), log, typed=True, above=(headers,), header_line=1)
    if headers == ["0"]:
        return Table([], columns, table.lines, log, typed=True)
    blank = np.logical_and.reduce([column.blank() for column in columns])
    return table.take(np.flatnonzero(~blank)) if blank.any() else table
