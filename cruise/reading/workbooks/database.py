"""Read the tables of an SQLite database or a GeoPackage as the sheets of a workbook. The file is never written to."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path

import numpy as np

from cruise.findings import Log
from cruise.reading.grid import check_shape
from cruise.reading.workbooks.cells import Cells, Worksheet

_OWN_TABLES = ("sqlite_", "gpkg_", "gpkgext_", "rtree_", "android_metadata")  # bookkeeping, and no one's data
_JOURNAL_MODE = slice(18, 20)  # in the file's header: 1 for a rollback journal, 2 for a write-ahead log
_PATIENCE = 1.0  # seconds to wait for another program's lock


@contextmanager
def database_sheets(data: bytes, path: Path | None, log: Log) -> Iterator[list[Worksheet]]:
    """Yield the tables. Views and virtual tables are left out, because reading one runs code that the file holds."""
    with _errors_reported(log), closing(_connect(data, path)) as connection:
        connection.text_factory = partial(bytes.decode, errors="replace")
        connection.execute("PRAGMA trusted_schema = OFF")
        connection.execute("BEGIN")  # so that all tables are read as they stood at one moment
        tables = connection.execute("SELECT name FROM sqlite_master WHERE type = 'table' AND rootpage > 0").fetchall()
        names = [name for (name,) in tables if not name.lower().startswith(_OWN_TABLES)]
        yield [Worksheet(name, False, partial(_cells, connection, name, log)) for name in names]


def _connect(data: bytes, path: Path | None) -> sqlite3.Connection:
    """Open the file read-only, which respects locks and sees a write-ahead log; or else open a copy in memory."""
    has_log = data[_JOURNAL_MODE] == b"\2\2"
    if path and path.is_file() and (not has_log or os.path.exists(f"{path.resolve()}-wal")):
        return sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", _PATIENCE, uri=True)
    copy = bytearray(data)  # opening the file itself would leave an empty log beside it
    copy[_JOURNAL_MODE] = b"\1\1"
    connection = sqlite3.connect(":memory:")
    connection.deserialize(copy)
    return connection


@contextmanager
def _errors_reported(log: Log) -> Iterator[None]:
    try:
        yield
    except sqlite3.Error as error:
        if getattr(error, "sqlite_errorname", "").startswith(("SQLITE_BUSY", "SQLITE_LOCKED")):
            raise log.error("The database is locked.", "Close the program that is using it, and try again.") from None
        remedy = "If it is damaged, export it again from the field app, or save the table as CSV."
        raise log.error(f"The database cannot be read: {error}.", remedy) from None


def _cells(connection: sqlite3.Connection, table: str, log: Log) -> Cells:
    """Return a table with its column names as row 1. A binary cell, such as a geometry or a photo, is blank."""
    quoted = '"' + table.replace('"', '""') + '"'
    with _errors_reported(log):
        (rows,) = connection.execute(f"SELECT count(*) FROM {quoted}").fetchone()
        cursor = connection.execute(f"SELECT * FROM {quoted}")
        headers = [column[0] for column in cursor.description]
        check_shape(rows, len(headers), log)
        values = np.empty((rows + 1, len(headers)), object)
        values[0] = headers
        for number, row in enumerate(cursor, 1):
            values[number] = ["" if cell is None or isinstance(cell, bytes) else cell for cell in row]
    return Cells(values, np.arange(rows + 1), np.arange(len(headers)))
