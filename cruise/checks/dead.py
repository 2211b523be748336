"""Dead, cut and missing trees, stumps and planting gaps, in whichever column they are marked."""

from collections.abc import Iterator

import numpy as np

from cruise.arrays import Bools, Ints, differs_from_last, fill_nan
from cruise.checks.registry import check
from cruise.checks.remedies import (
    drop_rows,
    ignore_columns,
    is_chosen_by_where,
    is_named_by,
    per_cent,
    rows_that,
    warn_of_included,
)
from cruise.findings import pluralize
from cruise.tallies.headers import ignored
from cruise.tallies.row_status import status_meanings
from cruise.tallies.status import Fate, fates_of_values, is_status_header
from cruise.tallies.tally import Tally

_LONGEST_CODE = 2
_MOST_CODES = 9


@check
def check_status(tally: Tally) -> None:
    """Trees that are marked as dead, cut or gone are in the figures, or the status codes are not known."""
    if tally.status is None or tally.schema.follows_trees:
        return
    if "status" in tally and is_status_header(tally.header("status")):
        _doubt_codes(tally, tally.index["status"], status_meanings(tally))
    warn_of_absent_trees(tally)
    for index, rows in _by_status_column(tally, ~tally.absent):
        _warn_of_share(tally, index, rows)


def _by_status_column(tally: Tally, rows: Bools) -> Iterator[tuple[int, Bools]]:
    """Each column that marks some of these rows as dead, cut or gone, with the rows that it marks."""
    if tally.status and (marked := rows & (tally.fate > Fate.LIVE)).any():
        for index in np.unique(tally.status.column[marked]).tolist():
            yield index, marked & (tally.status.column == index)


def warn_of_absent_trees(tally: Tally) -> None:
    for index, rows in _by_status_column(tally, tally.absent & tally.kept):
        _warn_of_no_trees(tally, index, rows)


def _words(tally: Tally, index: int, rows: Bools) -> str:
    """How the rows are marked: by words, or by codes whose meaning is added."""
    column = tally.table.columns[index]
    meaning = fates_of_values(column, tally.table.column_name(index), is_status=True)
    words = {}
    for code in np.unique(column.codes[rows]):
        cell = str(column.values[code])
        is_code = cell.isascii() and (len(cell) <= _LONGEST_CODE or cell.casefold() in ("yes", "true", "false"))
        words[column.keys[code]] = f"'{cell}' ({Fate(meaning[code]).name.lower()})" if is_code else f"'{cell}'"
    shown = list(words.values())
    return " or ".join(shown[:4]) + (" and so on" if len(shown) > 4 else "")


def _warn_of_no_trees(tally: Tally, index: int, rows: Bools) -> None:
    rows = rows & (tally.described | tally.unusable | tally.shares_plot)
    if rows.any():
        tally.table.warn_once(
            "no-tree",
            rows,
            index,
            f"{rows_that(int(rows.sum()), 'has', 'have')} no dbh and the mark {_words(tally, index, rows)}, "
            "so no tree was counted there.",
            f"To count one, give it a dbh or a count. If this is right, {drop_rows(tally, index, rows)} says so.",
        )


def _warn_of_share(tally: Tally, index: int, rows: Bools) -> None:
    rows = rows & tally.included
    if not rows.any() or is_chosen_by_where(tally, index):
        return
    trees = float(tally.count[rows].sum())
    message = (
        f"The figures include {pluralize(trees, tally.schema.item)} marked {_words(tally, index, rows)}: "
        f"{_share(tally, rows)}."
    )
    warn_of_included(tally, "dead-trees", rows, index, message)


def _share(tally: Tally, rows: Bools) -> str:
    weight, whole = tally.count, "those tallied"
    if tally.schema.has_count_trees and ("dbh" in tally or tally.in_angle_count.all()):
        area = np.pi * (tally.number("dbh") / 200) ** 2
        area = fill_nan(area, float(np.nanmean(area)) if "dbh" in tally else 1.0)
        weight = weight * np.where(tally.in_angle_count, 1.0, area) * (1.0 if tally.weight is None else tally.weight)
        whole = "the basal area"
    share = per_cent(weight[rows].sum() / weight[tally.included].sum())
    return f"{'about ' * (whole == 'the basal area')}{share} of {whole}"


def _doubt_codes(tally: Tally, index: int, meaning: Ints) -> None:
    """A status in codes of the crew's own, which differ within plots, probably tells the live from the dead."""
    codes = tally.labels["status"]
    short = max(map(len, codes.values)) <= _LONGEST_CODE
    asked = (
        is_chosen_by_where(tally, index)
        or is_named_by(tally, "by", index)
        or index in ignored(tally.table, tally.options)
    )
    if asked or not short or len(codes.values) > _MOST_CODES:
        return
    unknown = tally.included & (meaning == Fate.UNKNOWN)[tally.table.columns[index].codes]
    if (meaning == Fate.LIVE).any():
        others, which = unknown & (codes.codes > 0), "They"
    elif (
        unknown.any() and not is_named_by(tally, "where", index) and _varies_within_places(tally, codes.codes, unknown)
    ):
        usual = np.bincount(codes.codes[unknown]).argmax()
        others = unknown & (codes.codes != usual)
        which = f"Those other than {repr(codes.values[usual]) if usual else 'blank'}"
    else:
        return
    if others.any():
        tally.table.warn_once(
            "unknown-status",
            others,
            index,
            f"The meaning of these codes is not known, so all were counted. {which} are {_share(tally, others)}.",
            f"If they are dead or gone, give {drop_rows(tally, index, others)}; "
            f"if not, {ignore_columns(tally, index)}.",
        )


def _varies_within_places(tally: Tally, codes: Ints, rows: Bools) -> bool:
    return bool(differs_from_last(tally.plot_visit[rows], codes[rows]).any())
