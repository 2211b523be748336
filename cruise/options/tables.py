"""The options that choose rows, group them, and set the intervals."""

from typing import TypedDict

from cruise.options import parsers as parse
from cruise.options.design import Layout
from cruise.options.kinds import Conditions, NamedNumbers, Names
from cruise.options.option import OptionGroup, OptionList, Panel, choice, flag, number, several, single
from cruise.options.reading import Reading, ReadingKeywords
from cruise.options.shapes import ShapeKeywords, Shapes
from cruise.options.warnings import WarningKeywords, Warnings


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
    confidence = single(parse.confidence, "PERCENT", Panel.ERRORS, "Level of the intervals (95).", question="level")
    t = number(Panel.ERRORS, "A fixed multiplier in place of Student's t.", 100, question="level")
    interval = choice(
        Panel.ERRORS,
        "student is even on both sides; skew stretches the long side of a skewed sample.",
        "student",
        "skew",
    )


# What every plan takes, and what every estimate takes.
PLAN_OPTIONS: OptionList = (
    TableOptions.where,
    ErrorOptions.margin,
    ErrorOptions.confidence,
    ErrorOptions.t,
    *Reading.every(),
    *Shapes.every(),
    *Warnings.every(),
)
ESTIMATE_OPTIONS: OptionList = (
    Layout.area,
    *TableOptions.every(),
    *ErrorOptions.every(),
    *Reading.every(),
    *Shapes.every(),
    *Warnings.every(),
)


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


class DiameterKeywords(TypedDict, total=False):
    class_width: float | None
    min_dbh: float | None
