"""Find, by their values alone, the unread columns that could contradict how a tally was read.

A column may give the stems that each tree stands for, the size of its plot, its status or a count. The heading of a
result shows every such column. One gets a warning only where its values leave little doubt, or its header agrees.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from cruise.arrays import Floats, Ints, among, differs_from_last, group_ids, group_min_max, median
from cruise.checks.registry import check
from cruise.checks.remedies import column_option, is_named_by, plots_of, sampled_rows
from cruise.columns.headers import ignore_option
from cruise.columns.schema import PLOT, PLOT_AREA, PLOT_RADIUS, STATUS, SUBPLOT
from cruise.columns.suggestions import holds_one_of, is_numbering, may_be_diameters
from cruise.findings import join_and, shorten
from cruise.options.common import DesignOptions
from cruise.reading.numbers import parse_numbers
from cruise.reading.text import CodedColumn
from cruise.reshape.suggestions import wide_sheet_warning
from cruise.reshape.wide import Wide, is_total, suits
from cruise.tally.model import Tally
from cruise.units import ACRE, DIMENSIONS, FOOT, HECTARE

_MOST_CODES = 8
_MOST_NESTS = 5
_LONGEST_CODE = 16
_ROUNDING = 0.03  # by which a printed factor may differ from its formula
_MOST_TREES = 0.8  # of the larger half, that must follow the formula
_SLIPS = 0.02  # the share of trees that may be on the wrong side of a nest's limit
_LARGEST_COUNT = 1000
_PLOT_WORDS = ",".join(
    ["nest", "radius", *(word for own in (PLOT, SUBPLOT, PLOT_AREA, PLOT_RADIUS) for word in own.synonyms)]
)


class Guess(IntEnum):
    """What a column's values could be, the most likely to change the figures first."""

    FACTOR = 1  # proportional to 1/dbh²
    NEST = 2  # a few values that change at fixed diameters
    STATUS = 3  # a few codes that vary within plots
    COUNT = 4  # small whole numbers
    NOTHING = 5


class UnreadColumn(NamedTuple):
    """An unread column, and what it `holds` in a few words. A nest has the `limits` of its values, thinnest first."""

    position: int
    guess: Guess = Guess.NOTHING
    holds: str = ""
    limits: tuple[tuple[str, float], ...] = ()  # each value, and the dbh at which it ends in the user's unit


def unread_columns(tally: Tally) -> list[UnreadColumn]:
    """Return the unread columns that hold something, with the doubtful ones first."""
    filled = [index for index in tally.unread if not tally.table.columns[index].is_empty]
    examined = set(tally.unexplained)
    if not examined:
        return [UnreadColumn(index) for index in filled]
    rows = among(tally.is_item, sampled_rows(tally))
    plot = plots_of(tally, rows)
    found = [_examine(tally, index, rows, plot) if index in examined else UnreadColumn(index) for index in filled]
    return sorted(found, key=lambda column: column.guess)


def factor_columns(tally: Tally) -> list[int]:
    """Return the columns, unread or read as the count, that look like the expansion factors of an angle count."""
    rows = among(tally.is_item, sampled_rows(tally))
    candidates = [*tally.unexplained, *(tally.index[name] for name in ("count",) if name in tally)]
    return [index for index in candidates if implied_baf(tally, rows, column_numbers(tally.table.columns[index], rows))]


def column_numbers(column: CodedColumn, rows: Ints) -> Floats:
    """Return the numbers on these rows, as written, with NaN for any other cell."""
    if not column.numerals.any():
        return np.full(len(rows), np.nan)
    taken = column.take(rows)
    return parse_numbers(taken).values[taken.codes]


def _examine(tally: Tally, index: int, rows: Ints, plot: Ints) -> UnreadColumn:
    column = tally.table.columns[index]
    values = column_numbers(column, rows)
    known = values[~np.isnan(values)]
    span = f"{known.min():.4g} to {known.max():.4g}" if len(known) else ""
    if implied_baf(tally, rows, values):
        return UnreadColumn(index, Guess.FACTOR, f"{span}, proportional to 1/dbh²")
    taken = column.take(rows)
    labels = taken.labels() if len(taken.values) <= 4 * _MOST_CODES else None
    if labels is not None and (labels.codes > 0).any() and differs_from_last(plot, labels.codes).any():
        sizes = np.bincount(labels.codes)
        codes = sorted(np.flatnonzero(sizes[1:]) + 1, key=lambda code: -sizes[code])
        if limits := _limits(tally, rows, labels):
            parts = [f"{shorten(value, 12)} under {limit:g}" for value, limit in limits[:-1]]
            unit = DIMENSIONS["diameter"].unit(tally.system)
            return UnreadColumn(
                index, Guess.NEST, f"{', '.join(parts)} {unit}, else {shorten(limits[-1][0], 12)}", limits
            )
        short = max(len(labels.values[code]) for code in codes) <= _LONGEST_CODE
        if len(codes) <= _MOST_CODES and short and len(codes) <= 0.75 * len(rows) and not (known % 1).any():
            shown = [f"{labels.values[code]} {sizes[code]:,}" for code in codes]
            if len(known) == sizes[1:].sum():  # numbers, which their counts would run into
                shown = [f"{labels.values[code]} ×{sizes[code]:,}" for code in codes]
            return UnreadColumn(index, Guess.STATUS, ", ".join(shown[:3] + ["..."] * (len(shown) > 3)))
    if "count" in tally.schema.by_name and are_counts(values, plot):
        return UnreadColumn(index, Guess.COUNT, span)
    return UnreadColumn(index)


def are_counts(values: Floats, plot: Ints) -> bool:
    """Whether these could be counts: small whole or half numbers, some over 1, that do not just number the rows."""
    known = values[~np.isnan(values)]
    if not (known > 1).any() or (known < 0).any() or (2 * known % 1).any() or median(known) > _LARGEST_COUNT:
        return False
    in_one_plot = np.diff(plot) == 0
    describes_plots = (
        in_one_plot.sum() > 2 and not differs_from_last(plot, (2 * np.nan_to_num(values)).astype(int)).any()
    )
    return not is_numbering(values) and not describes_plots


def implied_baf(tally: Tally, rows: Ints, values: Floats) -> float:
    """Return each value times its tree's basal area, if that is constant among the larger trees; else 0."""
    dbh = tally.number("dbh")[rows]
    known = (dbh > 0) & (values > 0)
    if known.sum() < 3:
        return 0.0
    dbh, product = dbh[known], values[known] * np.pi * (dbh[known] / 200) ** 2
    larger = dbh >= median(dbh)
    usual = median(product[larger])
    fits = np.abs(product - usual) <= _ROUNDING * usual
    spread = len(np.unique(dbh[fits])) > 2 and dbh[fits].max() > 1.2 * dbh[fits].min()
    return usual if spread and fits[larger].mean() >= _MOST_TREES else 0.0


def _limits(tally: Tally, rows: Ints, labels: CodedColumn) -> tuple[tuple[str, float], ...]:
    """Return each label with the roundest dbh that separates it from the next, if the labels go by dbh."""
    dbh = tally.number("dbh")[rows] / DIMENSIONS["diameter"].factor(tally.system)
    sized = (dbh > 0) & (labels.codes > 0)
    code, first = group_ids(labels.codes[sized])
    if not 1 < len(first) <= _MOST_NESTS or sized.sum() < max(2 * len(first), 0.9 * np.count_nonzero(dbh > 0)):
        return ()
    dbh = dbh[sized]
    low, high = group_min_max(code, dbh, len(first))
    if len(dbh) > 1 / _SLIPS:
        low, high = np.array([np.quantile(dbh[code == own], [_SLIPS, 1 - _SLIPS]) for own in range(len(first))]).T
    order = np.argsort(low)
    if (high[order[:-1]] > low[order[1:]]).any():
        return ()
    ends = [_roundest(below, above) for below, above in zip(high[order[:-1]], low[order[1:]], strict=True)]
    names = labels.values[labels.codes[sized][first[order]]]
    return tuple(zip(names.tolist(), [*ends, np.inf], strict=True))


def _roundest(above: float, most: float) -> float:
    """Return the roundest number that is over `above` and at most `most`."""
    steps = (np.floor(most / step + 1e-9) * step for step in (10, 5, 1, 0.5, 0.1))
    return float(next((round(limit, 1) for limit in steps if limit > above), most))


@check
def check_unread_columns(tally: Tally) -> None:
    """Warn of the unread columns that very likely contradict the plot size, or that every row is one live tree."""
    if "count" in tally and "expansion" in tally.schema.by_name and "expansion" not in tally:
        _check_factors(tally, tally.index["count"])
    columns = unread_columns(tally) if tally.unexplained else []
    for column in columns:
        if column.guess == Guess.FACTOR and "expansion" in tally.schema.by_name and "expansion" not in tally:
            _check_factors(tally, column.position)
        elif column.guess == Guess.NEST and "baf" in tally.schema.by_name and tally.schema.has_count_trees:
            _check_nests(tally, column)
        if column.guess in (Guess.NEST, Guess.STATUS) and "status" in tally.schema.by_name:
            _check_status(tally, column.position)
    _check_bare_rows(tally, columns)


def _check_factors(tally: Tally, index: int) -> None:
    rows = among(tally.is_item, sampled_rows(tally))
    values = column_numbers(tally.table.columns[index], rows)
    if not (baf := implied_baf(tally, rows, values)):
        return
    message = (
        "This count is proportional to 1/dbh², like the stems per area of an angle count, but it was read as a "
        "number of trees."
    )
    if index in tally.unread:
        if tally.weight is None:
            return
        used = tally.weight[rows] / np.where(
            tally.in_angle_count[rows], np.pi * (tally.number("dbh")[rows] / 200) ** 2, 1
        )
        ratio = values / used / tally.count[rows]
        if not (ratio > 0).any():
            return
        usual = median(
            ratio[
                (ratio > 0) & (np.abs(values * np.pi * (tally.number("dbh")[rows] / 200) ** 2 - baf) <= _ROUNDING * baf)
            ]
        )
        rows = rows[np.abs(ratio - usual) > 0.25 * usual]  # it may be per stand or per acre, so only its shape counts
        message = (
            "This column is proportional to 1/dbh², like the stems per area of an angle count, and does not fit the "
            "plot size that was used."
        )
    if len(rows):
        remedy = (
            f"If it is the stems per {'acre' if tally.system == 'us' else 'hectare'} that each row represents, use "
            f"{column_option(tally, 'expansion', index)} in place of the BAF or plot size. If not, use "
            f"{ignore_option(tally.table, index)}."
        )
        tally.table.warn_once("unread-factors", rows, index, message, remedy)


def _check_nests(tally: Tally, column: UnreadColumn) -> None:
    """Warn if all trees were given one plot size, and this column holds that size or is headed like a plot."""
    index, design = column.position, DesignOptions(tally.options)
    if tally.weight is None or design.nest or "expansion" in tally or is_named_by(tally, "where", index):
        return
    rows = among(tally.is_item, sampled_rows(tally))
    low, high = group_min_max(plots_of(tally, rows), tally.weight[rows], len(rows))
    if (high > low * (1 + 1e-9)).any():
        return
    sizes = parse_numbers(CodedColumn.of_strings([value for value, _ in column.limits])).values
    area = HECTARE / float(tally.weight[rows[0]])
    radius = np.sqrt(area / np.pi)
    stated = {"m2": area, "ha": area / HECTARE, "ac": area / ACRE, "m": radius, "ft": radius / FOOT}
    stated = {} if tally.in_angle_count.any() else stated | {"tph": HECTARE / area, "tpa": ACRE / area}
    unit = next((unit for unit, size in stated.items() if abs(sizes[-1] - size) <= 0.02 * size), "")
    if not unit and not holds_one_of(tally.table.column_name(index), _PLOT_WORDS):
        return
    if unit in ("tph", "tpa"):
        options = f"{column_option(tally, unit, index)} in place of the plot size"
    else:
        limits = zip(column.limits[:-1], sizes, strict=False)
        options = " ".join(f"--nest {limit:g}={f'{size:g}{unit}' if unit else 'SIZE'}" for (_, limit), size in limits)
    tally.table.warn_once(
        "nested-plots",
        rows[tally.number("dbh")[rows] < column.limits[0][1] * DIMENSIONS["diameter"].factor(tally.system)],
        index,
        f"{tally.table.column_name(index)} changes with dbh ({column.holds}), but the same plot size was used for all "
        "trees.",
        f"If the plots are nested, use {options}. If not, use {ignore_option(tally.table, index)}.",
    )


def _check_status(tally: Tally, index: int) -> None:
    """Warn if a column of codes holds L and D, or is headed like a status, and no status was read."""
    asked = any(is_named_by(tally, option, index) for option in ("by", "where"))
    if asked or "status" in tally or (tally.status and (tally.status.column == index).any()):
        return
    column = tally.table.columns[index].labels()
    rows = np.flatnonzero(tally.included)
    sizes = np.bincount(column.codes[rows], minlength=len(column.values))
    codes = {str(column.keys[code]): code for code in np.flatnonzero(sizes) if code}
    if {"l", "d"} <= codes.keys() or codes.keys() in ({"a", "d"}, {"v", "m"}):
        suspects, stated = rows[column.codes[rows] == codes.get("d", codes.get("m"))], ""
    elif holds_one_of(tally.table.column_name(index), ",".join(STATUS.synonyms)) and np.count_nonzero(sizes) > 1:
        if tally.log.first("unread-status"):
            return
        suspects = rows[(column.codes[rows] != sizes.argmax()) & (column.codes[rows] > 0)]
        stated = ", with --status CODE=dead for each code that means dead"
    else:
        return
    if len(suspects):
        live = "" if tally.schema.follows_trees else " --live"
        tally.table.warn_once(
            "unread-status",
            suspects,
            index,
            "This column may mark dead trees, but all trees were counted as live.",
            f"If it does, use {column_option(tally, 'status', index)}{live}{stated}. If not, use "
            f"{ignore_option(tally.table, index)}.",
        )


def _check_bare_rows(tally: Tally, columns: list[UnreadColumn]) -> None:
    """Warn if the figures rest on the number of rows alone, and unread columns hold whole numbers."""
    measured = any(tally.schema.by_name[name].item for name in tally.numbers) or "expansion" in tally
    if measured or not tally.schema.has_count_trees or wide_sheet_warning(tally.log):
        return
    rows = among(tally.is_item, sampled_rows(tally))
    plot = plots_of(tally, rows)
    sizes = [index for index in tally.unexplained if may_be_diameters(tally.table, index)]
    if sizes:
        names = join_and(list(map(tally.table.column_name, sizes)), 4)
        remedy = f"If one of them holds the diameters, name it, as in {column_option(tally, 'dbh', sizes[0])}."
        tally.log.warn(
            "unread-column",
            f"No diameter column was found, and these were not read: {names}.",
            remedy,
            line=tally.table.header_line,
        )
        return
    counts = [
        own.position for own in columns if are_counts(column_numbers(tally.table.columns[own.position], rows), plot)
    ]
    if counts:
        names = join_and(list(map(tally.table.column_name, counts)))
        message = (
            "No size or count was read, so each row was counted as one tree. However, there are whole numbers in "
            f"{names}."
        )
        tally.log.warn(
            "unread-counts",
            message,
            how_to_read_counts(tally, counts),
            line=tally.table.header_line,
            column=tally.table.column_name(counts[0]),
        )


def how_to_read_counts(tally: Tally, indices: list[int]) -> str:
    """Return the remedy for unread columns of counts, which may count species or sizes, or hold their total."""
    indices = [index for index in indices if is_total(tally.table.column_name(index))][:1] or sorted(indices)
    name, option = tally.table.column_name(indices[0]), column_option(tally, "count", indices[0])
    as_count, harmless = f"{name} is the number of trees, use {option}", ignore_option(tally.table, *indices)
    if len(indices) == 1 or not suits("species", tally.schema):
        return f"If {as_count}. If not, use {harmless}."
    if "species" in tally:
        summed = Wide("count", indices).option(tally.table)
        return f"If they count trees of several sizes, use {summed}. If {as_count}. Otherwise use {harmless}."
    across = Wide("species", indices).option(tally.table)
    return f"If they count species, use {across}. If {as_count}. Otherwise use {harmless}."
