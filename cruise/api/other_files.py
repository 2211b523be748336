"""Files in a survey folder that end like a tally and are none."""

import re
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

from cruise.api.commands import known_schemas
from cruise.findings import CruiseError
from cruise.methods import METHODS
from cruise.options.option import Options
from cruise.options.reading import Reading
from cruise.reading.header import NoRowsError
from cruise.report import is_own_output
from cruise.tallies.headers import claim, weigher

OWN_OUTPUT, BLANK_SHEET, PROSE = "earlier results of cruise", "blank field sheets", "text with no tally's header"
UNASKED = "tables that no option names"
_PRINTED = re.compile(
    r"^E% is the standard error|^File +(Stand +)?Method +Estimate|^Checked .*: \d+ error", re.MULTILINE
)


@lru_cache
def is_unasked_table(headers: tuple[str, ...]) -> bool:
    """Whether these are the headers of a file such as a price list, which only an option can put to use."""
    return any(
        len(headers) > 2 and sum(claim(header, companion.schema) is None for header in headers) <= len(headers) // 5
        for method in METHODS.values()
        for companion in method.schema.companions
        if companion.everyday_headers
    )


def excuse(path: Path, fault: CruiseError, options: Options) -> str:
    """What a file that failed is, if it is plainly no tally."""
    if isinstance(fault, NoRowsError):
        sheets = [method.schema.sheet_headers(system) for method in METHODS.values() for system in ("metric", "us")]
        if any(_is_field_sheet(fault.headers, sheet) for sheet in sheets):
            return BLANK_SHEET
        if is_own_output(fault.headers):
            return OWN_OUTPUT
    if path.suffix.casefold() == ".txt":
        with suppress(OSError), path.open("rb") as stream:
            text = stream.read(1 << 16).decode("latin-1").replace("\0", "")
            if _PRINTED.search(text):
                return OWN_OUTPUT
            if _is_prose(text, options):
                return PROSE
    return ""


def _is_field_sheet(headers: list[str], sheet: list[str]) -> bool:
    """A sheet that an earlier version wrote may lack the last columns."""
    return headers == sheet or (len(headers) > 2 and headers == sheet[: len(headers)])


def _is_prose(text: str, options: Options) -> bool:
    """Few of the words are numbers, and no line is a row of headers."""
    lines = [re.findall(r"[^\s,;|]+", line) for line in text.splitlines()]
    weigh = weigher(Reading(options), known_schemas())
    words = [word for line in lines for word in line]
    headed = any(len(line) > 1 and sum(map(bool, map(weigh, line))) > len(line) / 2 for line in lines)
    return not headed and sum(word[0].isdigit() for word in words) <= len(words) / 4
