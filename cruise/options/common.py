"""The options that most commands share, with the types of their keywords in the library."""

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
    baf = number(Panel.DESIGN, "Basal area factor, m²/ha or ft²/ac.", 1000, dimension="basal_area", either="plot")
    plot_area = number(
        Panel.DESIGN,
        "Area of a fixed plot, m² or acres; or with its unit, as in 1/10ac.",
        dimension="plot_area",
        either="plot",
    )
    plot_radius = number(
        Panel.DESIGN,
        "Radius of a fixed plot, m or ft.",
        1000,
        dimension="length",
        either="plot",
    )
    nest = several(
        parse.nests,
        "DBH=SIZE",
        Panel.DESIGN,
        "Trees under this dbh were tallied on a smaller plot, as in 12=50m2, or 12=4m for a radius; repeatable. In "
        "place of DBH, COLUMN:VALUE names the rows.",
        needs_tally=True,
    )
    length = number(Panel.DESIGN, "Length of each line, m or ft.", 1e6, dimension="length")
    lines_per_plot = whole(
        Panel.DESIGN, "Lines walked on each plot; those that have no row are zeros.", 1000, needs_tally=True
    )
    area = named(
        parse.by_stratum(parse.measure("area")),
        "[NAME=]AREA",
        Panel.DESIGN,
        "Area of the stand, or of each stratum; ha or acres.",
        needs_tally=True,
    )
    plots = named(
        parse.by_stratum(parse.whole()),
        "[NAME=]N",
        Panel.DESIGN,
        "Sample units visited, empty ones included.",
        needs_tally=True,
    )
    slope_correction = flag(Panel.DESIGN, "Correct for the slope column.")


class SeedOptions(OptionGroup):
    seed = Option(parse.whole(0), "N", Panel.ERRORS, "Seed of the random numbers (1).", default=1)


PLOT_SIZE: OptionList = (DesignOptions.baf, DesignOptions.plot_area, DesignOptions.plot_radius)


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
    ignore = several(
        parse.names, "HEADER", Panel.READING, "Neither read nor examine this column; repeatable.", needs_tally=True
    )
    missing = several(
        parse.names, "TEXT", Panel.READING, "A cell with this text was not measured; repeatable.", needs_tally=True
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
        parse.text,
        "NAME",
        Panel.READING,
        "A sheet or database table, by name or number; all stacks them.",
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
        "What a status code means: live, dead, cut, gone, or outside the sample; repeatable.",
        needs_tally=True,
    )
    live = flag(Panel.TABLES, "Keep only live trees. A blank status is live.", needs_tally=True)


class StatusKeywords(TypedDict, total=False):
    status: NamedTexts
    live: bool | None


class ReshapeOptions(OptionGroup):
    rows = several(
        parse.conditions,
        "COLUMN=VALUE",
        Panel.TABLES,
        "As --where, but the other rows' plots go too.",
        needs_tally=True,
    )
    across = named(
        parse.across,
        "NAME=HEADERS",
        Panel.READING,
        "Turn columns (a,b,c or first..last) into rows. NAME is species, dbh, leaf, stem, visit, mean or count.",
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
            raise ValueError(f"must be a code that ends a warning, in brackets. {did_you_mean(code, CODES)}".strip())
    return codes


class Warnings(OptionGroup):
    allow = several(_codes, "CODE", Panel.WARNINGS, "Do not show the warnings that end in this code; repeatable.")
    strict = flag(Panel.WARNINGS, "Give the result, and exit with status 1 if any warning is left.")


class WarningKeywords(TypedDict, total=False):
    allow: Names
    strict: bool | None


def filter_findings(findings: Iterable[Finding], settings: Mapping[str, Any]) -> list[Finding]:
    """Return the findings without duplicates, and without the warnings that the settings allow."""
    allowed = settings.get("allow", ())
    return [finding for finding in dict.fromkeys(findings) if finding.code not in allowed]


class TableOptions(OptionGroup):
    by = several(
        parse.names, "COLUMN", Panel.TABLES, "Tabulate by a column or dbh_class; repeatable.", needs_tally=True
    )
    where = several(
        parse.conditions,
        "COLUMN=VALUE",
        Panel.TABLES,
        "Keep these rows, and all plots; also != < <= > >=; repeatable.",
        needs_tally=True,
    )
    per_plot = flag(Panel.TABLES, "List each plot's or line's own values.")


class Comparison(OptionGroup):
    compare = single(
        parse.text,
        "COLUMN[=BASE]",
        Panel.TABLES,
        "Estimate each treatment or crew on its own plots, and its difference from BASE.",
        needs_tally=True,
    )


class Diameters(OptionGroup):
    class_width = number(
        Panel.TABLES,
        "Width of a diameter class (5 cm or 2 in).",
        1000,
        dimension="diameter",
        needs=("--by dbh_class", "--by diameter_class", "--where dbh_class", "--where diameter_class"),
    )
    min_dbh = number(
        Panel.TABLES, "Drop smaller diameters; cm or in.", 1000, zero=True, dimension="diameter", needs_tally=True
    )


class ErrorOptions(OptionGroup):
    margin = single(
        parse.margin, "PERCENT", Panel.ERRORS, "The wanted ±%; gives the sample that reaches it.", per_cent=True
    )
    confidence = single(parse.confidence, "PERCENT", Panel.ERRORS, "Level of the intervals (95).", either="level")
    t = number(Panel.ERRORS, "A fixed multiplier in place of Student's t.", 100, either="level")
    interval = choice(
        Panel.ERRORS,
        "student is even on both sides; skew stretches the long side of a skewed sample.",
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
    format = choice(Panel.OUTPUT, "table (default), csv or json.", "table", "csv", "json")
    output = single(parse.output, "PATH", Panel.OUTPUT, "Write a .csv, .json, .xlsx or .html file; repeatable.")
    wide = flag(Panel.OUTPUT, "CSV or xlsx with a row for each group, plot or tree, and a column for each figure.")
    detail = flag(Panel.OUTPUT, "Also print other estimates, shares of variance, distributions and tests.")
    title = single(parse.text, "TEXT", Panel.OUTPUT, "A title for the table, the workbook or the page.")
    decimal_comma = flag(Panel.OUTPUT, "Write decimals with a comma, and separate CSV with semicolons.")


OUTPUT = {option.name: option for option in Output.every()}


def writes_html(values: Mapping[str, Any]) -> bool:
    """Return whether these options or settings write the result to an HTML file."""
    return str(values.get("output", "")).lower().endswith(".html")
