"""The options that most commands share, with the types of their keywords in the library."""

import os
from collections.abc import Iterable, Mapping
from os import PathLike
from typing import TYPE_CHECKING, Any, TypeAlias, TypedDict, Union

from cruise.codes import CODES
from cruise.findings import Finding, did_you_mean
from cruise.options import parsers as parse
from cruise.options.option import (
    Option,
    OptionGroup,
    OptionList,
    Panel,
    choice,
    flag,
    input_file,
    named,
    number,
    several,
    single,
    whole,
)

if TYPE_CHECKING:
    import pandas as pd

_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";", "bar": "|"}


File: TypeAlias = Union[str, PathLike[str], "pd.DataFrame", None]
Size: TypeAlias = float | str | None  # a number, or text with a unit, such as "400 m2"
Nests: TypeAlias = str | Iterable[str] | Mapping[Any, float | str] | None
Names: TypeAlias = str | Iterable[str] | None
NamedTexts: TypeAlias = str | Iterable[str] | Mapping[str, str] | None  # 'NAME=TEXT', several, or a mapping
NamedNumbers: TypeAlias = float | str | Iterable[str] | Mapping[str, float | str] | None
Conditions: TypeAlias = str | Iterable[str] | Mapping[str, object] | None


class DesignOptions(OptionGroup):
    baf = number(
        Panel.DESIGN, "The basal area factor, in m²/ha or ft²/ac.", 1000, dimension="basal_area", either="plot"
    )
    plot_area = number(
        Panel.DESIGN,
        "The area of a fixed plot, in m² or acres, or with its unit as in 1/10ac.",
        dimension="plot_area",
        either="plot",
    )
    plot_radius = number(
        Panel.DESIGN,
        "The radius of a fixed plot, in m or ft.",
        1000,
        dimension="length",
        either="plot",
    )
    nest = several(
        parse.nests,
        "DBH=SIZE",
        Panel.DESIGN,
        "Trees under this dbh were tallied on a smaller plot, as in 12=50m2, or 12=4m for a radius. Write "
        "COLUMN:VALUE in place of DBH if a column marks those trees. Repeatable.",
        needs_tally=True,
    )
    length = number(Panel.DESIGN, "The length of each line, in m or ft.", 1e6, dimension="length")
    lines_per_plot = whole(
        Panel.DESIGN, "The number of lines on each plot. Lines that have no row count as empty.", 1000, needs_tally=True
    )
    area = named(
        parse.by_stratum(parse.measure("area")),
        "[NAME=]AREA",
        Panel.DESIGN,
        "The area of the stand, or of each stratum, in ha or acres.",
        needs_tally=True,
    )
    plots = named(
        parse.by_stratum(parse.whole()),
        "[NAME=]N",
        Panel.DESIGN,
        "The number of plots or other sample units visited, including empty ones.",
        needs_tally=True,
    )
    slope_correction = flag(Panel.DESIGN, "Correct for slope, using the slope column.")


class SeedOptions(OptionGroup):
    seed = Option(parse.whole(0), "N", Panel.ERRORS, "The seed for random numbers. Default: 1.", default=1)


PLOT_SIZE: OptionList = (DesignOptions.baf, DesignOptions.plot_area, DesignOptions.plot_radius)


def _separator(value: Any) -> str:
    mark = _SEPARATOR_NAMES.get(value.casefold(), value) if isinstance(value, str) else ""
    if len(mark) != 1 or mark.isalnum() or mark in '"\n\r\0':
        raise ValueError("must be a single character such as ';', or the word tab or space")
    return mark


class Reading(OptionGroup):
    units = choice(
        Panel.READING,
        "The system of units: metric or us. The default is metric, unless the headers have US units.",
        "metric",
        "us",
    )
    column = named(
        parse.named(parse.header, bare=False),
        "NAME=HEADER",
        Panel.READING,
        "Read the column HEADER as NAME, as in dbh_mm=Dbh. Repeatable.",
        needs_tally=True,
    )
    ignore = several(
        parse.names, "HEADER", Panel.READING, "Ignore this column completely. Repeatable.", needs_tally=True
    )
    missing = several(
        parse.names, "TEXT", Panel.READING, "Treat cells with this text as not measured. Repeatable.", needs_tally=True
    )
    dates = choice(
        Panel.READING,
        "Whether a date such as 03/04/2021 has the day first (dmy) or the month first (mdy).",
        "dmy",
        "mdy",
        needs=("date", "visit", "--where", "--rows"),
    )
    encoding = single(
        parse.encoding, "NAME", Panel.READING, "The text encoding, if it is guessed wrongly.", needs_tally=True
    )
    separator = single(
        _separator,
        "SIGN",
        Panel.READING,
        "The delimiter, such as ';' or tab, if it is guessed wrongly.",
        needs_tally=True,
    )
    sheet = single(
        parse.text,
        "NAME",
        Panel.READING,
        "The sheet or database table to read, by name or number. Use all to combine the sheets that have the same "
        "headers.",
        needs_tally=True,
    )


class ReadingKeywords(TypedDict, total=False):
    units: str | None
    column: NamedTexts
    ignore: Names
    missing: str | float | Iterable[str | float] | None
    dates: str | None
    encoding: str | None
    separator: str | None
    sheet: str | int | None


class StatusOptions(OptionGroup):
    status = named(
        parse.named(parse.choice("live", "dead", "cut", "gone", "outside"), bare=False),
        "CODE=FATE",
        Panel.DESIGN,
        "What a status code means: live, dead, cut, gone, or outside (not in the sample). Repeatable.",
        needs_tally=True,
    )
    live = flag(Panel.TABLES, "Include only live trees. A tree with a blank status counts as live.", needs_tally=True)


class StatusKeywords(TypedDict, total=False):
    status: NamedTexts
    live: bool | None


class ReshapeOptions(OptionGroup):
    rows = several(
        parse.conditions,
        "COLUMN=VALUE",
        Panel.TABLES,
        "Read only the rows that meet this condition. Unlike --where, it also removes the plots that have no such "
        "rows.",
        needs_tally=True,
    )
    across = named(
        parse.across,
        "NAME=HEADERS",
        Panel.READING,
        "Read a wide sheet, whose columns (a,b,c or first..last) are one of these kinds of NAME: species, dbh, leaf, "
        "stem, visit, mean or count.",
        needs_tally=True,
    )
    plot_list = input_file(Panel.READING, "A file or sheet with a row for each plot or line.", needs_tally=True)


class ShapeKeywords(TypedDict, total=False):
    rows: Conditions
    across: str | Iterable[str] | Mapping[str, str | Iterable[str]] | None
    plot_list: File


def _codes(value: Any) -> tuple[str, ...]:
    codes = tuple(code.strip(" []").lower() for name in parse.names(value) for code in name.split(","))
    for code in codes:
        if code not in CODES:
            raise ValueError(
                f"must be a warning code, as shown in brackets after a warning. {did_you_mean(code, CODES)}".strip()
            )
    return codes


class Warnings(OptionGroup):
    allow = several(_codes, "CODE", Panel.WARNINGS, "Hide the warnings that have this code. Repeatable.")
    strict = flag(Panel.WARNINGS, "Print the result as usual, but exit with status 1 if there are warnings.")


class WarningKeywords(TypedDict, total=False):
    allow: Names
    strict: bool | None


def filter_findings(findings: Iterable[Finding], settings: Mapping[str, Any]) -> list[Finding]:
    """Return the findings without duplicates, and without the warnings that the settings allow."""
    allowed = settings.get("allow", ())
    return [finding for finding in dict.fromkeys(findings) if finding.code not in allowed]


class TableOptions(OptionGroup):
    by = several(
        parse.names,
        "COLUMN",
        Panel.TABLES,
        "Break the figures down by a column, or by dbh_class. Repeatable.",
        needs_tally=True,
    )
    where = several(
        parse.conditions,
        "COLUMN=VALUE",
        Panel.TABLES,
        "Count only the rows that meet this condition. Every plot stays in the sample. You can also use != < <= > "
        ">=. Repeatable.",
        needs_tally=True,
    )
    per_plot = flag(Panel.TABLES, "List the figures for each plot or line.")


class Comparison(OptionGroup):
    compare = single(
        parse.text,
        "COLUMN[=BASE]",
        Panel.TABLES,
        "Estimate each value of COLUMN, such as each treatment or crew, on its own plots, and report its difference "
        "from BASE.",
        needs_tally=True,
    )


class Diameters(OptionGroup):
    class_width = number(
        Panel.TABLES,
        "The width of the diameter classes. Default: 5 cm or 2 in.",
        1000,
        dimension="diameter",
        needs=("--by dbh_class", "--by diameter_class", "--where dbh_class", "--where diameter_class"),
    )
    min_dbh = number(
        Panel.TABLES,
        "Leave out diameters smaller than this, in cm or inches.",
        1000,
        zero=True,
        dimension="diameter",
        needs_tally=True,
    )


class ErrorOptions(OptionGroup):
    margin = single(
        parse.margin,
        "PERCENT",
        Panel.ERRORS,
        "The margin of error (±%) to aim for. Reports the sample size that reaches it.",
        per_cent=True,
    )
    confidence = single(
        parse.confidence, "PERCENT", Panel.ERRORS, "The confidence level, in per cent. Default: 95.", either="level"
    )
    t = number(Panel.ERRORS, "A fixed multiplier to use in place of Student's t.", 100, either="level")
    interval = choice(
        Panel.ERRORS,
        "The kind of confidence interval: student is symmetric, and skew allows for a skewed sample.",
        "student",
        "skew",
    )


# The options of every plan, and those of every estimate.
_INPUT: OptionList = (*Reading.every(), *ReshapeOptions.every(), *Warnings.every())
PLAN_OPTIONS: OptionList = (TableOptions.where, ErrorOptions.margin, ErrorOptions.confidence, ErrorOptions.t, *_INPUT)
ESTIMATE_OPTIONS: OptionList = (DesignOptions.area, *TableOptions.every(), *ErrorOptions.every(), *_INPUT)


class LevelKeywords(WarningKeywords, total=False):
    confidence: float | None
    t: float | None


class PlanKeywords(ReadingKeywords, ShapeKeywords, LevelKeywords, total=False):
    where: Conditions
    margin: float | None


class EstimateKeywords(PlanKeywords, total=False):
    area: NamedNumbers
    by: Names
    per_plot: bool | None
    interval: str | None


class ComparisonKeywords(TypedDict, total=False):
    compare: str | None


class DiameterKeywords(TypedDict, total=False):
    class_width: Size
    min_dbh: Size


class Output(OptionGroup):
    format = choice(Panel.OUTPUT, "The output format: table (the default), csv or json.", "table", "csv", "json")
    output = single(
        parse.output, "PATH", Panel.OUTPUT, "Write the result to a .csv, .json, .xlsx or .html file. Repeatable."
    )
    wide = flag(
        Panel.OUTPUT, "In CSV or xlsx output, write a row for each group, plot or tree, and a column for each figure."
    )
    detail = flag(Panel.OUTPUT, "Also print alternative estimates, shares of variance, distributions and tests.")
    title = single(parse.text, "TEXT", Panel.OUTPUT, "A title for the printed table, the workbook or the HTML page.")
    decimal_comma = flag(Panel.OUTPUT, "Write decimal commas, and separate CSV fields with semicolons.")


OUTPUT = {option.name: option for option in Output.every()}


def output_paths(values: Mapping[str, Any]) -> list[str]:
    """Return the files that these options or settings write the result to."""
    named = values.get("output", ())
    return list(dict.fromkeys(map(os.fspath, named if isinstance(named, list | tuple) else [named])))


def writes_html(values: Mapping[str, Any]) -> bool:
    return any(path.lower().endswith(".html") for path in output_paths(values))
