"""--rows: read only some rows, as if the others were deleted."""

from collections.abc import Iterable

import numpy as np

from cruise.arrays import Bools, group_sums
from cruise.findings import pluralize, quote_option
from cruise.options.parsers import Condition
from cruise.shapes.sheet import Sheet
from cruise.tallies.comparing import Comparer
from cruise.tallies.conditions import Filter, all_of, judge, refuse_unreadable
from cruise.tallies.headers import claim, find_header, no_such_header
from cruise.tallies.ids import join


def column_of(sheet: Sheet, name: str) -> tuple[int, ...]:
    """Where the column stands that a condition names, by its header or by what it means; nowhere, if it is absent."""
    index = find_header(sheet.table, name)
    if index is not None:
        return next((match.indices for match in sheet.matches.values() if match.indices[-1] == index), (index,))
    meant = claim(name, sheet.schema)
    if meant and meant.name == "dbh" and "dbh" not in sheet.matches:
        meant = meant._replace(name="girth")
    if meant and meant.name == "visit" and sheet.times:
        meant = meant._replace(name=sheet.times[0])
    return sheet.matches[meant.name].indices if meant and meant.name in sheet.matches else ()


def choose_rows(sheet: Sheet, conditions: Iterable[Condition]) -> Bools:
    """The rows that meet the conditions."""
    filters = _filters(sheet, conditions)
    comparer = Comparer(sheet.table, sheet.schema, sheet.matches, sheet.options, sheet.system, "--rows")
    verdicts = [judge(comparer, found) for found in filters]
    kept = all_of(len(sheet), (verdict.passes for verdict in verdicts))
    if not kept.any():
        unmet = sheet.log.first("filter-matches-nothing")
        raise sheet.log.error("--rows leaves no row.", unmet.remedy if unmet else "No row meets all of its conditions.")
    if not kept.all():
        _tell_what_went(sheet, filters, kept)
    for found, verdict in zip(filters, verdicts, strict=True):
        if found.position is not None and not comparer.measure_at(found.position):
            refuse_unreadable(comparer, found, kept & verdict.unreadable)
    return kept


def _filters(sheet: Sheet, conditions: Iterable[Condition]) -> list[Filter]:
    found: dict[tuple[int, ...], Filter] = {}
    for condition in conditions:
        indices = column_of(sheet, condition.column)
        if not indices:
            raise no_such_header(sheet.table, condition.column, "--rows")
        columns = [sheet.table.columns[index] for index in indices]
        wants_na = condition.value.casefold() == "na"  # as a species code it is a value
        text = join([column.labels(column.blank() if wants_na else None) for column in columns])
        found.setdefault(indices, Filter(condition.column, indices[-1], text, None, [])).conditions.append(condition)
    return list(found.values())


def _tell_what_went(sheet: Sheet, filters: list[Filter], kept: Bools) -> None:
    noun = sheet.schema.place
    place = sheet.places(sheet.ids)
    remains = group_sums(place, kept, int(place.max()) + 1) > 0
    gone = int((~remains).sum()) if noun in sheet else 0
    with_places = f", and with them {pluralize(gone, noun)}" if gone else ""
    sheet.log.note(f"--rows left out {int((~kept).sum()):,} of {pluralize(len(sheet), 'row')}{with_places}.")

    listed = sheet.table.listed.cells if sheet.table.listed else {}
    of_items = set(sheet.indices(sheet.of_items)) - set(listed)
    first = np.diff(place, prepend=-1) != 0
    for found in filters:
        if gone and found.position in of_items:
            sheet.log.warn(
                "filter-drops-plots",
                f"--rows {found.name} took away {pluralize(gone, noun)} with no such {sheet.schema.item}, so the figures "
                f"hold only for {noun}s that have one.",
                f"To keep them as zeros, give {quote_option('--where', str(found.conditions[0]))} in its place.",
            )
        blank = found.text.codes == 0
        if noun in sheet and found.position not in of_items and (blank | first).all():
            sheet.table.warn(
                "filter-on-blanks",
                blank & ~kept & remains[place],
                found.position,
                f"--rows left out this row for its blank {found.name}, and kept the first row of its {noun}.",
                f"If the value holds for the whole {noun}, fill it in, or give it in a --plot-list.",
            )
