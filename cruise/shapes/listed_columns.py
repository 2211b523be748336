"""The columns of a plot list, brought onto the rows of the tally."""

from dataclasses import replace

import numpy as np

from cruise.arrays import Bools
from cruise.reading.numbers import parse_numbers
from cruise.reading.table import Table
from cruise.reading.text import CodedColumn, from_codes, overlay_rows, take_or_blank
from cruise.shapes.sheet import TIMES, Sheet
from cruise.tallies.headers import header_key
from cruise.tallies.values import NumberReader

_SUMS = ("count", "volume", "dbh", "girth", "diameter", "tree", "expansion")  # in a list, these sum up a plot's trees


def with_list_columns(sheet: Sheet, plots: Sheet, keys: list[str]) -> Sheet:
    """The sheet's table knows each row's row in the list of `plots`, which it was found by its `keys`."""
    names = {index: name for name, match in plots.matches.items() for index in match.indices}
    table = sheet.table
    for there, header in enumerate(plots.table.headers):
        name = names.get(there, "")
        if not header or plots.table.columns[there].blank().all():
            continue
        if name in plots.of_items and (name in _SUMS or name in sheet):
            plots.log.note(f"The column {header} was not used: each {sheet.schema.item} has its own {name}.")
        else:
            table = _with_column(table, sheet, plots, there, name, is_key=name in keys)
    return sheet.with_table(table)


def _with_column(table: Table, sheet: Sheet, plots: Sheet, there: int, name: str, *, is_key: bool) -> Table:
    """A column that both files have is the tally's, with its blanks filled from the list."""
    listed = table.listed
    assert listed is not None
    rows = np.where(listed.alone & (name in plots.of_items), -1, listed.rows)
    cells = take_or_blank(_respelt(sheet, plots, name) if _is_number(plots, name) else plots.table.columns[there], rows)
    here = _own_column(sheet, plots, there, name)
    if here is None:
        here = len(table.columns)
        taken = rows >= 0
        table = table.with_column(plots.table.headers[there], cells)
    else:
        taken = listed.alone if is_key else table.columns[here].blank() & (rows >= 0)
        table = table.with_cells(here, overlay_rows(table.columns[here], taken, cells))
        if name in sheet and name not in TIMES and not is_key:
            _doubt_clash(sheet, name, cells, ~taken)
    return replace(table, listed=listed._replace(cells=listed.cells | {here: (there, taken)}))


def _is_number(sheet: Sheet, name: str) -> bool:
    return bool(name) and sheet.schema.by_name[name].dimension is not None


def _own_column(sheet: Sheet, plots: Sheet, there: int, name: str) -> int | None:
    """The tally's column that means what this one of the list does."""
    if name in sheet.matches:
        own, theirs = sheet.matches[name].indices, plots.matches[name].indices
        if len(own) == len(theirs):
            return own[theirs.index(there)]
    header = header_key(plots.table.headers[there])
    return next((index for index, own in enumerate(sheet.table.headers) if header and header_key(own) == header), None)


def _respelt(sheet: Sheet, plots: Sheet, name: str) -> CodedColumn:
    """The list's numbers as the tally would write them: it may have another decimal mark, or another unit."""
    text, match = plots.text(name), plots.matches[name]
    parsed = parse_numbers(text)
    values = parsed.values[text.codes]
    if (doubtful := (parsed.marks != "")[text.codes]).any():
        if not match.optional:  # says how it settles 1,234, or refuses it
            reader = NumberReader(plots.table, plots.index(name), plots.schema.by_name[name], match.unit, plots.system)
            reader.read(list(range(len(plots.table.columns))))
        values = np.where(doubtful & (plots.as_written(name) > 900 * values), 1000 * values, values)
    spelt = sheet.spelt(values)
    if name in sheet.matches and match.unit != sheet.matches[name].unit:
        unit = replace(plots, options=plots.options.changed(units=sheet.system)).unit(name)
        spelt = from_codes(spelt.codes, [f"{cell} {unit}" for cell in spelt.values])
    return overlay_rows(text, ~np.isnan(values) & (parsed.units == "")[text.codes], spelt)


def _doubt_clash(sheet: Sheet, name: str, listed: CodedColumn, rows: Bools) -> None:
    index = sheet.index(name)
    if _is_number(sheet, name):
        theirs = sheet.with_table(sheet.table.with_cells(index, listed)).numbers(name)
        differs = np.abs(sheet.numbers(name) - theirs) > 1e-6 * np.abs(theirs)
    else:
        own = sheet.text(name).labels()
        differs = (listed.codes_in(own) != own.codes) & ~listed.missing()
    sheet.table.warn(
        "plot-list-conflict",
        rows & differs,
        index,
        lambda row: f"The plot list gives {listed[row]} as the {name} here, and the tally's own was used.",
        "Correct the one that is wrong.",
    )
