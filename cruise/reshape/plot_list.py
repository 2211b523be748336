"""Join --plot-list, which has a row for each plot or line that was visited, to the tally."""

import re
from dataclasses import replace

import numpy as np

from cruise.arrays import Bools, Ints, duplicated, group_ids, mask_of
from cruise.columns.headers import header_key
from cruise.columns.ids import join
from cruise.columns.status import Fate, fates
from cruise.columns.values import NumberReader
from cruise.findings import CruiseError, join_and, pluralize, quote_option
from cruise.options.common import Reading
from cruise.reading.numbers import parse_numbers
from cruise.reading.table import Listed, Table
from cruise.reading.text import CodedColumn, from_codes, overlay_rows, strings, take_or_blank
from cruise.reshape.sheet import TIMES, Sheet, prepare

_PADDING = re.compile(r"^0*(\d+?)(?:[.,]0+)?$", re.MULTILINE)
_SUMS = ("count", "volume", "dbh", "girth", "diameter", "tree", "expansion")  # in a list, these sum up a plot's trees


def open_list(table: Table, sheet: Sheet) -> Sheet:
    """Match the list's headers as the tally's are. Positions in --column do not apply, and bare numbers are ids."""
    if not table.headers:
        table = replace(table, headers=[sheet.schema.plot_id], has_known_header=True)
    column = {name: header for name, header in Reading(sheet.options).column.items() if "#" not in header}
    plots = Sheet(table, sheet.schema, sheet.options.changed(column=column))
    if "status" in plots and not (fates(plots.text("status"), plots.header("status")) > Fate.LIVE).any():
        return replace(plots, options=sheet.options.changed(column=column | {"status": ""}))  # it is the plot's own
    return plots


def join_list(sheet: Sheet, plots: Sheet, left_out: list[Sheet]) -> Sheet:
    """Add the list's columns to the tally, and a row for each listed plot that has no tree, nor any `left_out`."""
    plots = prepare(plots, [])
    plots = plots.with_table(plots.table.released())
    keys = _keys(sheet, plots)
    rows = _look_up(sheet, plots, keys)
    empty = np.flatnonzero(~mask_of(rows[rows >= 0], len(plots)) & ~_gone(plots, keys, left_out))
    alone = np.arange(len(sheet) + len(empty)) >= len(sheet)
    listed = Listed(plots.table, np.concatenate([rows, empty]), alone, {}, names_visits=keys[-1] in TIMES)
    whole = sheet.with_table(replace(_with_empty_rows(sheet, plots, empty), listed=listed))
    _report_empty_plots(plots, empty)
    return with_list_columns(whole, plots, keys)


def _keys(sheet: Sheet, plots: Sheet) -> list[str]:
    """Return the ids that both files have, and the visit, year or date if a plot is listed under several."""
    noun = sheet.schema.plot_id
    ids = [name for name in plots.ids if name in (noun, "plot")]
    if not ids:
        remedy = (
            f"Its headers are {join_and(list(filter(None, plots.table.headers)), 12)}. Rename the column of ids to "
            f"'{noun}'."
        )
        raise plots.log.error(f"The plot list has no column for {noun}.", remedy, line=plots.table.header_line)
    if not any(name in sheet for name in ids):
        remedy = f"Name it with {quote_option('--column', f'{ids[-1]}=HEADER')}."
        message = f"There is no column for {ids[-1]}, so the rows cannot be matched to the plot list."
        raise sheet.log.error(message, remedy, line=sheet.table.header_line)
    keys = [name for name in plots.ids if name in sheet]
    for name in (name for name in plots.times if name in sheet):
        if duplicated(plots.group_ids(keys)).any() or (name == "visit" and not sheet.text(name).blank().any()):
            keys.append(name)
    if (again := duplicated(plots.group_ids(keys))).any():
        parting = [name for name in (*plots.ids, *plots.times) if name not in sheet and np.ptp(plots.group_ids([name]))]
        remedy = f"Add a column {parting[0]} to the tally too." if parting else "List each one only once."
        message = f"This {_narrowest_id(keys)} is listed twice."
        raise CruiseError(
            plots.table.finding("error", int(again.argmax()), plots.index(_narrowest_id(keys)), message, remedy)
        )
    return keys


def _narrowest_id(keys: list[str]) -> str:
    return [name for name in keys if name not in TIMES][-1]


def _look_up(sheet: Sheet, plots: Sheet, keys: list[str]) -> Ints:
    """Return each row's row in the list."""
    own, _ = _numbered(sheet, plots, keys)
    noun = _narrowest_id(keys)
    sheet.table.flag(
        "error",
        own >= len(plots),
        sheet.index(noun),
        lambda row: f"The plot list has no {', '.join(f'{name} {sheet.text(name)[row]}' for name in keys)}.",
        f"Add it to {plots.log.file}, or spell it as in that file: {join_and(list(plots.text(noun).values), 5)}.",
    )
    return np.where(own < len(plots), own, -1)


def _gone(plots: Sheet, keys: list[str], left_out: list[Sheet]) -> Bools:
    """Return the listed plots whose rows --rows dropped."""
    gone = np.zeros(len(plots), bool)
    for dropped in left_out:
        if _narrowest_id(keys) in dropped:
            own, listed = _numbered(dropped, plots, [name for name in keys if name in dropped])
            gone |= np.isin(listed, own)
    return gone


def _label(sheet: Sheet, name: str) -> CodedColumn:
    columns = [sheet.table.columns[index] for index in sheet.matches[name].indices]
    return join([column.labels(column.blank()) for column in columns])


def _unpadded(ids: CodedColumn) -> CodedColumn | None:
    """Read 07 and 7.0 as 7, since a spreadsheet may have changed them. Return None if two ids would merge."""
    plain = _PADDING.sub(r"\1", "\n".join(ids.values)).split("\n")
    return CodedColumn(ids.codes, strings(plain)) if len(plain) == len(ids.values) == len(set(plain)) else None


def _numbered(sheet: Sheet, plots: Sheet, keys: list[str]) -> tuple[Ints, Ints]:
    """Number the rows of the tally and of the list, with the same number where their `keys` agree."""
    columns = []
    for name in keys:
        own, listed = _label(sheet, name), _label(plots, name)
        found = own.codes_in(listed)
        if (found < 0).any() and (plain := _unpadded(own)) and (plain_listed := _unpadded(listed)):
            found = plain.codes_in(plain_listed)
        columns.append(np.concatenate([listed.codes, found]) + 1)
    codes = group_ids(*columns)[0]
    return codes[len(plots) :], codes[: len(plots)]


def _with_empty_rows(sheet: Sheet, plots: Sheet, empty: Ints) -> Table:
    """Add a blank row for each empty plot. An id that the list lacks must be the same on all plots."""
    if not len(empty):
        return sheet.table
    lacking = [name for name in sheet.ids if name not in plots]
    for name in lacking:
        if np.ptp(sheet.group_ids([name])):
            noun = plots.ids[-1]
            message = f"This {noun} has no {sheet.schema.item}, and the list does not give its {name}."
            remedy = f"Add a column {name} to the list, with a row for each {sheet.ids[-1]}."
            raise CruiseError(plots.table.finding("error", int(empty[0]), plots.index(noun), message, remedy))
    table = sheet.table.take(np.concatenate([np.arange(len(sheet)), np.full(len(empty), len(sheet) - 1)]))
    others = sorted(set(range(len(table.columns))) - set(sheet.indices(lacking)))
    return table.cleared(others, np.arange(len(table)) >= len(sheet))


def _report_empty_plots(plots: Sheet, empty: Ints) -> None:
    if not len(empty):
        return
    noun = plots.ids[-1]
    names = ["/".join(plots.text(name)[row] for name in plots.ids if name in ("plot", noun)) for row in empty[:8]]
    message = f"The list adds {pluralize(len(empty), f'empty {noun}')}: {join_and(names, 8, len(empty))}."
    if len(empty) > len(plots) / 2 and "PLOT_STATUS_CD" not in plots.table.headers:  # FIA lists open land too
        remedy = (
            f"That is most of them. If the list also has {noun}s of other tallies, select the right ones with --rows, "
            "or split the list."
        )
        plots.log.warn("mostly-empty-plots", message, remedy)
    else:
        plots.log.note(message)


def with_list_columns(sheet: Sheet, plots: Sheet, keys: list[str]) -> Sheet:
    """Add the list's columns to a sheet whose rows have been looked up in it."""
    names = {index: name for name, match in plots.matches.items() for index in match.indices}
    table = sheet.table
    for there, header in enumerate(plots.table.headers):
        name = names.get(there, "")
        if not header or plots.table.columns[there].blank().all():
            continue
        if name in plots.of_items and (name in _SUMS or name in sheet):
            plots.log.note(f"The column {header} was not used, because each {sheet.schema.item} has its own {name}.")
        else:
            table = _with_column(table, sheet, plots, there, name, is_key=name in keys)
    return sheet.with_table(table)


def _with_column(table: Table, sheet: Sheet, plots: Sheet, there: int, name: str, *, is_key: bool) -> Table:
    """Add one of the list's columns. If the tally has it too, only the tally's blanks are filled."""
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
            _check_conflicts(sheet, name, cells, ~taken)
    return replace(table, listed=listed._replace(cells=listed.cells | {here: (there, taken)}))


def _is_number(sheet: Sheet, name: str) -> bool:
    return bool(name) and sheet.schema.by_name[name].dimension is not None


def _own_column(sheet: Sheet, plots: Sheet, there: int, name: str) -> int | None:
    """Return the tally's column that means the same as this one of the list."""
    if name in sheet.matches:
        own, theirs = sheet.matches[name].indices, plots.matches[name].indices
        if len(own) == len(theirs):
            return own[theirs.index(there)]
    header = header_key(plots.table.headers[there])
    return next((index for index, own in enumerate(sheet.table.headers) if header and header_key(own) == header), None)


def _respelt(sheet: Sheet, plots: Sheet, name: str) -> CodedColumn:
    """Return the list's numbers as the tally would write them: it may have another decimal mark or unit."""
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


def _check_conflicts(sheet: Sheet, name: str, listed: CodedColumn, rows: Bools) -> None:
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
        lambda row: f"The plot list gives {listed[row]} as the {name} here, but the value in the tally was used.",
        "Correct the one that is wrong.",
    )
