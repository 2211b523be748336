"""The options for reading a file."""

from typing import Any, TypedDict

from cruise.options import parsers as parse
from cruise.options.kinds import NamedTexts
from cruise.options.option import OptionGroup, Panel, choice, named, single

_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";", "bar": "|"}


def _separator(value: Any) -> str:
    mark = _SEPARATOR_NAMES.get(value.casefold(), value) if isinstance(value, str) else ""
    if len(mark) != 1 or mark.isalnum() or mark in '"\n\r\0':
        raise ValueError("must be one sign, such as ';', or tab or space")
    return mark


class Reading(OptionGroup):
    units = choice(Panel.READING, "metric or us; metric unless the headers name US units.", "metric", "us")
    column = named(
        parse.named(parse.header, bare=False),
        "NAME=HEADER",
        Panel.READING,
        "Read HEADER as NAME, as in dbh_mm=Dbh.",
        needs_tally=True,
    )
    dates = choice(
        Panel.READING,
        "dmy or mdy: whether 03/04/2021 has the day or the month first.",
        "dmy",
        "mdy",
        needs=("date", "visit", "--where", "--rows"),
    )
    encoding = single(
        parse.encoding, "NAME", Panel.READING, "The text encoding, if the guess is wrong.", needs_tally=True
    )
    separator = single(
        _separator, "SIGN", Panel.READING, "What parts the cells, if the guess is wrong: ';', tab.", needs_tally=True
    )
    sheet = single(
        parse.text, "NAME", Panel.READING, "The workbook's sheet, by name or number; all stacks them.", needs_tally=True
    )


class ReadingKeywords(TypedDict, total=False):
    units: str | None
    column: NamedTexts
    dates: str | None
    encoding: str | None
    separator: str | None
    sheet: str | int | None
