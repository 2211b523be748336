"""Where unread columns look like a wide sheet, say so, with the whole option to paste."""

import re
from dataclasses import replace

import numpy as np

from cruise.arrays import Bools, duplicated
from cruise.columns.headers import claim, column_reference, header_key, ignore_option
from cruise.columns.suggestions import names_species
from cruise.findings import CruiseError, Finding, Log, join_and, quote_option
from cruise.options.common import Reading
from cruise.reshape.melt import filled_cells, new_columns, rivals
from cruise.reshape.sheet import Sheet
from cruise.reshape.wide import Wide, class_columns, holds_counts, is_row_total, is_total, numbered, suits

_MOST_COLUMNS = 300
_SAMPLE_ROWS = 5000  # what a column holds is judged from about this many, spread over the file
_READINGS = {"stem": "separate trees or stems", "mean": "readings of one diameter", "visit": "visits"}
_MEASURE = re.compile(r"height|hohe|hauteur|altura|pituus|korkeus|visina|diamet|durchmesser|lapimitta|樹高|树高")
_COUNTED = {"leaf": "leaves", "dbh": "diameter classes", "species": "species"}


def check_wide_columns(sheet: Sheet) -> None:
    if (
        not sheet.unread
        or _check_diameter_series(sheet)
        or _check_year_columns(sheet)
        or "count" not in sheet.schema.by_name
    ):
        return
    step = len(sheet) // _SAMPLE_ROWS
    _check_count_columns(sheet.with_table(sheet.table.take(slice(None, None, step))) if step > 1 else sheet)


def wide_sheet_warning(log: Log) -> Finding | None:
    return log.first("unread-wide-columns")


def with_hint(fault: CruiseError, log: Log) -> CruiseError:
    """Add the warning about a wide sheet to an error about the headers, since the user sees only the error."""
    hint = wide_sheet_warning(log)
    if hint is None or fault.finding.file != hint.file or fault.finding.line not in (None, hint.line):
        return fault
    remedy = f"{hint.message} {hint.remedy} Otherwise: {fault.finding.remedy}"
    return CruiseError(replace(fault.finding, remedy=remedy))


def _warn(sheet: Sheet, message: str, remedy: str) -> None:
    sheet.log.warn("unread-wide-columns", message, remedy, line=sheet.table.header_line)


def _check_diameter_series(sheet: Sheet) -> bool:
    """Warn of columns such as dbh1 and dbh2, or d2010 and d2020. Beside a dbh, d6 is higher up the stem."""
    table, sizes = sheet.table, sheet.size_names
    candidates = sorted([*sheet.unread[:_MOST_COLUMNS], *sheet.indices(sizes)])
    headings = {index: numbered(table.headers[index], sheet.schema) for index in candidates}
    series = {index: own for index, own in headings.items() if own and own.means.name in sizes}
    unread = [index for index in series if index in sheet.unread]
    if not unread or _size_was_chosen(sheet) or not filled_cells(table, unread).any():
        return False
    years = all(own.is_year for own in series.values())
    indices = list(series)
    if sheet.size and sheet.index(sheet.size) not in series:
        if not years and series[indices[0]].tag not in ("2", "b"):
            return False
        indices = sorted([sheet.index(sheet.size), *indices])
    if len(indices) < 2:
        return False
    if "d1" in sheet.schema.by_name and not years:
        return _check_ranked_diameters(sheet, {index: series[index].tag for index in unread})
    names = [name for name in (["visit"] if years else _READINGS) if suits(name, sheet.schema)]
    offers = [f"{_READINGS[name]}, use {Wide(name, indices).option(table)}" for name in names]
    classes = [own.low or 0 for index, own in class_columns(sheet).items() if index in indices]
    if len(classes) > 2 and min(np.diff(classes)) > 1 and not sheet.size and suits("dbh", sheet.schema):
        offers.append(f"counts in diameter classes, use {Wide('dbh', indices).option(table)}")
    if offers:
        message = f"The diameters in {join_and([table.headers[index] for index in unread])} were not read."
        _warn(sheet, message, f"If the columns are {'; if '.join(offers)}.")
    return bool(offers)


def _check_ranked_diameters(sheet: Sheet, tags: dict[int, str]) -> bool:
    """Warn of columns such as BHD1 to BHD6, where the method's own field sheet has d1 to d6."""
    table = sheet.table
    if sheet.size or "d1" in sheet or not all(f"d{tag}" in sheet.schema.by_name for tag in tags.values()):
        return False
    options = " ".join(
        quote_option("--column", f"d{tag}={column_reference(table, index)}") for index, tag in tags.items()
    )
    message = f"The diameters in {join_and([table.headers[index] for index in tags])} were not read."
    _warn(sheet, message, f"If they are the trees of a plot, nearest first, use {options}.")
    return True


def _check_year_columns(sheet: Sheet) -> bool:
    """Warn of columns headed by nothing but a year, where no other gives a diameter."""
    table = sheet.table
    years = [index for index in sheet.unread if re.fullmatch(r"[Xx]?(18|19|20)\d\d", table.headers[index])]
    if len(years) < 2 or sheet.size or not suits("visit", sheet.schema) or not filled_cells(table, years).any():
        return False
    wide = Wide("visit", years)
    remedy = f"If they hold the diameters at each visit, use {wide.option(table)}."
    _warn(sheet, f"The columns {join_and(wide.headers(table))} were not read.", remedy)
    return True


def _size_was_chosen(sheet: Sheet) -> bool:
    meanings = (claim(name, sheet.schema) for name, header in Reading(sheet.options).column.items() if header)
    return bool(sheet.size) and any(meant and meant.name in sheet.size_names for meant in meanings)


def _check_count_columns(sheet: Sheet) -> None:
    table = sheet.table
    unread = [index for index in sheet.unread[:_MOST_COLUMNS] if not is_total(table.headers[index])]
    unread = [index for index in unread if not _is_length(table.headers[index])]
    counts = [index for index in unread if holds_counts(table, [index]) or _is_zeros(sheet, index)]
    if not counts or _suggest_total(sheet, counts):
        return
    wide = _leaves(sheet, counts) if suits("leaf", sheet.schema) else _classes(sheet, counts) or _species(sheet, counts)
    if wide is None:
        _check_mangled_classes(sheet, counts)
    elif suits(wide.name, sheet.schema) and holds_counts(table, wide.indices):
        _suggest_across(sheet, wide)


def _suggest_total(sheet: Sheet, counts: list[int]) -> bool:
    """Where no count of pests was read, suggest the column that sums those before it. Return whether there is one."""
    table = sheet.table
    if "count" in sheet or not suits("leaf", sheet.schema):
        return False
    for index in sheet.unread[:_MOST_COLUMNS]:
        before = [own for own in counts if own < index]
        for parts in (Wide("species", before[start:]) for start in range(min(3, len(before) - 1))):
            if holds_counts(table, [index]) and is_row_total(sheet, index, parts) and not _leaves_named(sheet, parts):
                option = quote_option("--column", f"count={column_reference(table, index)}")
                message = f"{table.headers[index]} is the sum of {join_and(parts.headers(table))}."
                _warn(
                    sheet,
                    message,
                    f"To count them together, use {option}. To count each one, use {parts.option(table)}.",
                )
                return True
    return False


def _leaves_named(sheet: Sheet, wide: Wide) -> bool:
    """Whether the headers are numbered, as those of leaves are, and so name no kinds of pest."""
    return all(header[-1:].isdigit() for header in wide.headers(sheet.table))


def _is_length(header: str) -> bool:
    return bool(re.search(r"[(\[](m|ft)[)\]]", header))


def _check_mangled_classes(sheet: Sheet, counts: list[int]) -> None:
    """Warn of classes whose headers a program has changed, as into dates, so that --across cannot read them."""
    headers = [sheet.table.headers[index] for index in counts if re.search(r"\d\d", sheet.table.headers[index])]
    if len(headers) > 2 and not sheet.size and "count" not in sheet and suits("dbh", sheet.schema):
        remedy = (
            "If they are diameter classes, change each header to a form such as 12 or 10-15, which --across dbh= can "
            "read."
        )
        _warn(sheet, f"The counts in {join_and(headers)} were not read.", remedy)


def _suggest_across(sheet: Sheet, wide: Wide) -> None:
    table = sheet.table
    turned_off = [
        ignore_option(table, sheet.index(name)) for name in rivals(sheet, wide, new_columns(sheet, wide.name))
    ]
    instead = " to read them in place of the column that is read now" if turned_off else ""
    ignore = "+".join(column_reference(table, index) for index in wide.indices)
    harmless = (
        ignore_option(table, *wide.indices) if len(wide.indices) < 4 else quote_option("--column", f"ignore={ignore}")
    )
    _warn(
        sheet,
        f"The counts in {join_and(wide.headers(table))} were not read.",
        f"If they are {_COUNTED[wide.name]}, use {' '.join([wide.option(table), *turned_off])}{instead}. If they do "
        f"not matter, use {harmless}.",
    )


def _is_zeros(sheet: Sheet, index: int) -> bool:
    """Whether a column is that of a species or class that was never found."""
    table = sheet.table
    if filled_cells(table, [index]).any():
        return False
    header = table.headers[index]
    return bool(filled_cells(table, [index], zeros=True).any()) or names_species(header) or header[-1].isdigit()


def _leaves(sheet: Sheet, counts: list[int]) -> Wide | None:
    headings = {index: numbered(sheet.table.headers[index], sheet.schema) for index in counts}
    leaves = [index for index, own in headings.items() if own and own.means.name == "leaf"]
    if len(leaves) > 1:
        return Wide("leaf", leaves)
    if "count" in sheet or len(counts) < 2 or len(sheet.table.columns) == 2:  # that is a frequency table
        return None
    return Wide("species" if "leaf" in sheet else "leaf", counts)


def _classes(sheet: Sheet, counts: list[int]) -> Wide | None:
    classes = {index: own for index, own in class_columns(sheet).items() if index in counts}
    if any(own.is_range for own in classes.values()) or sum(not own.named for own in classes.values()) > 1:
        return Wide("dbh", list(classes))
    return None


def _species(sheet: Sheet, counts: list[int]) -> Wide | None:
    """Return the columns headed by species or their codes, or that count what the rows do not otherwise describe."""
    headers = sheet.table.headers
    counts = [index for index in counts if not _MEASURE.search(header_key(headers[index]))]
    if named := [index for index in counts if names_species(headers[index])]:
        run = _run_around(named, counts)
        if len(run) > 1 or "species" not in sheet:
            return Wide("species", run)
    described = _described(sheet)
    if not described.any():
        return Wide("species", counts) if len(counts) > 1 and sheet.schema.plot_id in sheet else None
    if apart := [index for index in counts if _only_on(sheet, index, ~described)]:
        return Wide("species", apart)
    codes = [index for index in counts if re.fullmatch(r"[A-Z]{2,6}\d?", headers[index])]
    return Wide("species", codes) if len(codes) > 1 and _is_dot_tally(sheet, codes) else None


def _run_around(named: list[int], counts: list[int]) -> list[int]:
    """Return the columns of counts from the first that is `named` to the last, and those that follow directly."""
    last = named[-1]
    while last + 1 in counts:
        last += 1
    return [index for index in counts if named[0] <= index <= last]


def _described(sheet: Sheet) -> Bools:
    described = np.zeros(len(sheet), bool)
    for name in sheet.matches:
        column = sheet.schema.by_name[name]
        if column.item or column.own_row or name == "expansion":
            described |= filled_cells(sheet.table, [sheet.index(name)])[:, 0]
    return described


def _only_on(sheet: Sheet, index: int, rows: Bools) -> bool:
    """Whether a column has counts on these rows alone, and is more than a mark of 1 on an empty plot."""
    filled = filled_cells(sheet.table, [index])[:, 0]
    marks = set(sheet.table.columns[index].take(np.flatnonzero(filled)).values) <= {"1"}
    return bool(not marks and not (filled & ~rows).any())


def _is_dot_tally(sheet: Sheet, codes: list[int]) -> bool:
    """Whether each diameter occurs once on a plot, with a count under some of the codes and none under others."""
    if not sheet.size or any(name in sheet for name in ("species", "count", "tree")):
        return False
    filled = filled_cells(sheet.table, codes)
    once = not duplicated(sheet.group_ids([*sheet.ids, *sheet.times, sheet.size])).any()
    return bool(once and not filled.all() and filled.any(axis=1).mean() > 0.8)
