"""Entries that are sound one by one, and whose pattern shows that they mean something else."""

import re

import numpy as np

from cruise.arrays import Bools, group_sums
from cruise.checks.registry import check
from cruise.checks.remedies import column_option, drop_rows, ignore_columns, per_cent, rows_that
from cruise.findings import join_and, quote_option
from cruise.options.reading import Reading
from cruise.tallies.headers import column_reference, header_key
from cruise.tallies.status import Fate
from cruise.tallies.tally import Tally

_NEARLY_ALL = 0.9
_MOST_MARKS = 4
_MOST_HEADERS = 100
_US_HEADER = re.compile(r"(?i)[(\[_]in[)\]]?$|(?<![a-z])(inches|ft|feet|acres?|bdft|mbf|doyle|scribner)(?![a-z])")


@check
def check_empty_rows(tally: Tally) -> None:
    """A row that holds no tree was skipped, though its plot has trees."""
    if tally.is_item.all() or any(tally.schema.by_name[name].own_row for name in tally.numbers):
        return
    rows = ~tally.is_item & (group_sums(tally.plot_visit, tally.is_item, 0) > 0)[tally.plot_visit] & ~tally.rejected
    if tally.schema.follows_trees:  # a number alone stands for a tree that is there at the other visit
        rows &= tally.label("tree").codes == 0
    if "sector" not in tally:
        warn_of_empty_rows(tally, rows)


def warn_of_empty_rows(tally: Tally, rows: Bools) -> None:
    """A count of 0, or a status such as 'gap', explains such a row."""
    schema = tally.schema
    message = (
        f"Skipped a row with no {schema.item} on a {schema.place or 'stand'} that has some. {schema.empty_row_risk}"
    )
    tally.warn("empty-row", rows & (tally.count != 0) & (tally.fate <= Fate.LIVE), schema.place, message.strip())


@check
def check_unsized(tally: Tally) -> None:
    """On a fixed plot every tree is usually callipered, so a row with no dbh may be a dead one or a seedling."""
    if not tally.schema.has_count_trees or "dbh" not in tally or "subsample" in tally.companions:
        return
    if "dbh" not in tally.index:  # the diameters came with a subsample
        return
    blank = np.isnan(tally.numbers["dbh"])
    if not blank.any() or tally.options.values.get("prorate"):
        return
    fixed = tally.included & ~tally.in_angle_count
    if "expansion" in tally:
        fixed &= tally.numbers["expansion"] > 0
    rows, sized = fixed & blank, fixed & ~blank
    if not rows.any() or not sized.any():
        return
    stems = tally.count if tally.weight is None else tally.count * tally.weight
    added = per_cent(stems[rows].sum() / stems[sized].sum())
    message = (
        f"{rows_that(int(rows.sum()), 'has', 'have')} no dbh on a fixed plot. "
        f"Counted as trees of the mean size, such rows add {added} to the stems, and basal area with them."
    )
    index = _marker(tally, rows, sized)
    if index is None:
        index = tally.index["dbh"]
        remedy = quote_option("--where", f"{column_reference(tally.table, index)}>0")
    else:
        marks = [
            f"'{value}'" if value else "blank" for value in tally.table.columns[index].take(rows.nonzero()[0]).values
        ]
        message += f" They alone have {tally.table.column_name(index)} {join_and(marks)}."
        remedy = drop_rows(tally, index, rows)
    tally.table.warn_once("missing-dbh", rows, index, message, f"If they are dead, gone or too small, give {remedy}.")


def _marker(tally: Tally, rows: Bools, others: Bools) -> int | None:
    """A column in which these rows have a few values that the others never have."""
    for index in [*(tally.index[name] for name in ("status",) if name in tally), *tally.unexplained]:
        column = tally.table.columns[index]
        own = np.flatnonzero(np.bincount(column.codes[rows]))
        if len(own) > _MOST_MARKS or not all(column.values[own]) or len(column.values) > max(3, len(column) / 2):
            continue
        if not np.isin(column.codes[others], own).any():
            return index
    return None


@check
def check_zero_volumes(tally: Tally) -> None:
    """A spreadsheet's formula gives 0 for a blank height, and 0 is read as a cull tree."""
    for name in ("volume", "form_height"):
        if name not in tally or name not in tally.index or "height" not in tally:
            continue
        zero = tally.numbers[name] == 0
        if not zero.any():
            continue
        unmeasured = tally.included & np.isnan(tally.numbers["height"])
        rows = zero & unmeasured
        if rows.any() and rows.sum() >= _NEARLY_ALL * unmeasured.sum() and (tally.numbers[name] > 0).any():
            words = name.replace("_", " ")
            share = per_cent(tally.count[rows].sum() / tally.count[tally.included].sum())
            tally.table.warn_once(
                "zero-volumes",
                rows,
                tally.index[name],
                f"The {words} is 0 just where the height is blank, as a formula would give. "
                f"These trees, {share} of all, were taken to have no volume.",
                f"If they were only counted, blank those cells, or give {column_option(tally, name)} and a formula.",
            )


@check
def check_twin_columns(tally: Tally) -> None:
    """A sheet that is laid out in blocks, side by side, has the header of a measure twice."""
    if not tally.unexplained or not tally.table.headers:
        return
    read = {header_key(tally.header(name)) for name in tally.numbers if tally.schema.by_name[name].item}
    for index in tally.unexplained:
        column = tally.table.columns[index]
        if header_key(tally.table.headers[index]) in read - {""} and column.numerals.any():
            tally.table.warn_once(
                "unread-column",
                column.numerals[column.codes],
                index,
                f"Column {index + 1} has the header of one that was read, and its figures were left out.",
                "If the sheet has blocks side by side, put one below the other; "
                f"if not, give {ignore_columns(tally, index)}.",
            )
            return


@check
def check_system(tally: Tally) -> None:
    """Where no header that is read names a unit, the file is metric; yet another may show that it is not."""
    if tally.system != "metric" or tally.named_units or Reading(tally.options).units:
        return
    header = next(filter(_US_HEADER.search, tally.table.headers[:_MOST_HEADERS]), None)
    if header and tally.schema.diameter in tally.schema.by_name:
        tally.log.warn(
            "mixed-units",
            "This header is in US units, but the other columns and the options were read as metric.",
            "Give --units us, or if they are metric --units metric.",
            line=tally.table.header_line,
            column=header,
        )
