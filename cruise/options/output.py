"""The options of the command line alone: the library returns a report."""

from collections.abc import Mapping
from typing import Any

from cruise.options import parsers as parse
from cruise.options.option import OptionGroup, Panel, choice, flag, single


class Output(OptionGroup):
    format = choice(Panel.OUTPUT, "table (default), csv or json.", "table", "csv", "json")
    output = single(parse.output, "PATH", Panel.OUTPUT, "Write a .csv, .json, .xlsx or .html file.")
    title = single(parse.text, "TEXT", Panel.OUTPUT, "A title for the table, the workbook or the page.")
    decimal_comma = flag(Panel.OUTPUT, "CSV with ; and , for European spreadsheets.")


OUTPUT = {option.name: option for option in Output.every()}


def names_page(values: Mapping[str, Any]) -> bool:
    """Whether these options or settings send the result to an HTML page."""
    return str(values.get("output", "")).lower().endswith(".html")
