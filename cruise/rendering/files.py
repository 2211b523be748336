"""Write files atomically, and never over an input."""

import codecs
import os
import re
import shutil
from collections.abc import Iterable
from pathlib import Path

from cruise.findings import Log
from cruise.report import is_own_output, is_own_workbook

# The start of the JSON and HTML files that any release writes.
_OWN_FILE_START = re.compile(
    r"""\{\s*"results": \[\s*(\{\s*"source"|\],\s*"notes")"""
    r"|<!DOCTYPE html>.{0,300}default-src 'none'; style-src 'unsafe-inline'.{0,2000}color: #1c211d",
    re.DOTALL,
)


def excel_csv(text: str) -> bytes:
    """Encode CSV with the byte order mark by which Excel detects UTF-8."""
    return codecs.BOM_UTF8 + text.encode()


def write_atomically(name: str, content: bytes, inputs: Iterable[str] = ()) -> None:
    log, path = Log(name), Path(os.path.realpath(name))
    draft = path.with_name(f".cruise-{os.urandom(6).hex()}.tmp")
    try:
        if path.exists():
            if any(os.path.exists(source) and path.samefile(source) for source in inputs):
                raise log.error("This file is an input, so it was not overwritten.", "Choose another name.")
            if not path.is_file() or not os.access(path, os.W_OK):
                raise log.error("This is a folder, a device or a read-only file.", "Choose another name.")
        try:
            with draft.open("xb") as stream:
                stream.write(content)
                stream.flush()
                os.fsync(stream.fileno())
            if path.exists():
                shutil.copymode(path, draft)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        remedy = "Check that its folder exists and can be written to, and that no program has the file open."
        raise log.error(f"The file cannot be written: {error.strerror}.", remedy) from None


def holds_other_data(name: str) -> bool:
    """Return whether a file exists, and is neither empty nor a result that cruise wrote."""
    path = Path(name)
    try:
        if not path.is_file() or not path.stat().st_size:
            return False
        if path.suffix.lower() == ".xlsx":
            return not is_own_workbook(path)
        with path.open(encoding="utf-8-sig", errors="replace") as stream:
            start = stream.read(1 << 16)
    except OSError:
        return True
    if path.suffix.lower() == ".csv":
        header = start.partition("\n")[0]
        return not any(is_own_output(header.split(separator)) for separator in ",;")
    return not _OWN_FILE_START.match(start)
