"""The options for a tally that is not kept as one table with a row for each tree."""

from collections.abc import Iterable, Mapping
from typing import TypedDict

from cruise.options import parsers as parse
from cruise.options.kinds import Conditions, File
from cruise.options.option import OptionGroup, Panel, input_file, named, several


class Shapes(OptionGroup):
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
        "Turn columns (a,b,c or first..last) into rows. NAME is species, dbh, leaf, stem, visit or mean.",
        needs_tally=True,
    )
    plot_list = input_file(Panel.READING, "A file or sheet with a row for each plot or line.", needs_tally=True)


class ShapeKeywords(TypedDict, total=False):
    rows: Conditions
    across: str | Iterable[str] | Mapping[str, str | Iterable[str]] | None
    plot_list: File
