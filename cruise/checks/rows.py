"""Checks of what a row holds: dead trees, items of other kinds, empty rows and odd entries."""

from collections.abc import Iterator

import numpy as np

from cruise.arrays import Bools, Ints, differs_from_last, fill_nan, group_sums
from cruise.checks.registry import check
from cruise.checks.remedies import (
    drop_rows,
    is_chosen_by_where,
    is_named_by,
    per_cent,
    rows_that,
    warn_of_included,
)
from cruise.columns.headers import column_reference, header_key, ignore_option, ignored
from cruise.columns.names import LEAVE
from cruise.columns.status import Fate, fates_of_values, is_status_header, reads_as, says_unvisited
from cruise.columns.suggestions import holds_one_of
from cruise.findings import Severity, join_and, pluralize, quote_option
from cruise.options.common import StatusOptions
from cruise.options.option import no_effect
from cruise.reading.text import CodedColumn
from cruise.tally.model import Tally
from cruise.tally.parse import status_meanings

_LONGEST_CODE = 2
_MOST_CODES = 9
_NEARLY_ALL = 0.9
_MOST_MARKS, _MOST_LABELS = 4, 30
_CUTTING = "cut, take, harvest, fell, remove, removal, marked, mark, cutleave, Entnahme"


@check
def check_status(tally: Tally) -> None:
    """Warn if trees marked as dead, cut or gone are in the figures, or if the status codes are not known."""
    if tally.status is None or tally.schema.follows_trees:
        return
    stated = StatusOptions(tally.options)
    if "status" in tally and (
        stated.live or stated.status or "status" not in tally.optional or is_status_header(tally.header("status"))
    ):
        _check_unknown_codes(tally, tally.index["status"], status_meanings(tally))
    elif stated.live and "live" not in tally.options.shared and not tally.fate.any():
        tally.log.note(no_effect(StatusOptions.live, "a status column"), "Name it with --column status=HEADER.")
    warn_of_absent_trees(tally)
    marked = dict(_by_status_column(tally, tally.included))
    if marked := {index: rows for index, rows in marked.items() if not is_chosen_by_where(tally, index)}:
        _warn_of_share(tally, marked)


def _by_status_column(tally: Tally, rows: Bools) -> Iterator[tuple[int, Bools]]:
    """Yield each column that marks some of these rows as dead, cut or gone, with the rows that it marks."""
    if tally.status and (marked := rows & (tally.fate > Fate.LIVE)).any():
        for index in np.unique(tally.status.column[marked]).tolist():
            yield index, marked & (tally.status.column == index)


def warn_of_absent_trees(tally: Tally) -> None:
    for index, rows in _by_status_column(tally, tally.absent & tally.kept & (tally.fate != Fate.OUTSIDE)):
        if index == tally.index.get("status") and (StatusOptions(tally.options).status or tally.table.export):
            continue
        _warn_of_absent(tally, index, rows)


def _words(tally: Tally, index: int, rows: Bools) -> str:
    """List how the rows are marked, adding the meaning of each code."""
    column = tally.table.columns[index]
    meaning = fates_of_values(column, tally.table.column_name(index), is_status=True)
    words = {}
    for code in np.unique(column.codes[rows]):
        cell = str(column.values[code])
        is_code = cell.isascii() and (len(cell) <= _LONGEST_CODE or cell.casefold() in ("yes", "true", "false"))
        words[column.keys[code]] = f"'{cell}' ({Fate(meaning[code]).name.lower()})" if is_code else f"'{cell}'"
    shown = list(words.values())
    return " or ".join(shown[:4]) + (" and so on" if len(shown) > 4 else "")


def _warn_of_absent(tally: Tally, index: int, rows: Bools) -> None:
    """Say that marked rows with no dbh are no trees. That is nearly always right, so only `check` warns of it."""
    rows = rows & (tally.described | tally.unusable | tally.shares_plot)
    if rows.any():
        message = (
            f"{rows_that(int(rows.sum()), 'has', 'have')} no dbh and the mark {_words(tally, index, rows)}, "
            "so no tree was counted there."
        )
        remedy = (
            "To count such a tree, enter its dbh or a count. If leaving them out is right, confirm it with "
            f"{drop_rows(tally, index, rows)}."
        )
        level: Severity = "warning" if tally.log.thorough else "note"
        tally.log.findings.append(tally.table.finding(level, int(rows.argmax()), index, message, remedy, "no-tree"))


def _warn_of_share(tally: Tally, marked: dict[int, Bools]) -> None:
    """Warn once of the dead trees that any of these columns mark, at the column that marks the most."""
    index, *others = sorted(marked, key=lambda index: -np.count_nonzero(marked[index]))
    rows = np.logical_or.reduce(list(marked.values()))
    elsewhere = f", or similarly in {join_and(list(map(tally.table.column_name, others)), 3)}" if others else ""
    message = (
        f"The figures include {pluralize(float(tally.count[rows].sum()), tally.schema.item)} marked "
        f"{_words(tally, index, marked[index])}{elsewhere}: {_share(tally, rows)}."
    )
    if others:
        remedy = "To leave them out, use --live, with --ignore for any of these columns that is out of date."
        tally.table.warn_once("dead-trees", marked[index], index, message, remedy)
    else:
        warn_of_included(tally, "dead-trees", rows, index, message, "--live, or ")


def _share(tally: Tally, rows: Bools) -> str:
    weight, whole = tally.count, "those tallied"
    if tally.schema.has_count_trees and ("dbh" in tally or tally.in_angle_count.all()):
        area = np.pi * (tally.number("dbh") / 200) ** 2
        area = fill_nan(area, float(np.nanmean(area)) if "dbh" in tally else 1.0)
        weight = weight * np.where(tally.in_angle_count, 1.0, area) * (1.0 if tally.weight is None else tally.weight)
        whole = "the basal area"
    share = per_cent(weight[rows].sum() / weight[tally.included].sum())
    return f"{'about ' * (whole == 'the basal area')}{share} of {whole}"


def _check_unknown_codes(tally: Tally, index: int, meaning: Ints) -> None:
    """Warn of unknown status codes that differ within plots: they probably separate the live from the dead."""
    codes = tally.labels["status"]
    short = max(map(len, codes.values)) <= _LONGEST_CODE
    asked = (
        is_chosen_by_where(tally, index)
        or is_named_by(tally, "by", index)
        or index in ignored(tally.table, tally.options)
    )
    if asked or not (StatusOptions(tally.options).live or (short and len(codes.values) <= _MOST_CODES)):
        return
    unknown = tally.included & (meaning == Fate.UNKNOWN)[tally.table.columns[index].codes]
    if (meaning == Fate.LIVE).any() or StatusOptions(tally.options).live:
        others, which, live = unknown & (codes.codes > 0), "They", []
    elif unknown.any() and not is_named_by(tally, "where", index) and _varies_within_plots(tally, codes.codes, unknown):
        usual = np.bincount(codes.codes[unknown]).argmax()
        others = unknown & (codes.codes != usual) & (codes.codes > 0)
        live = [quote_option("--status", f"{codes.values[usual]}=live")] if usual else []
        which = f"Those other than {repr(codes.values[usual]) if usual else 'blank'}"
    else:
        return
    if others.any():
        unclear = codes.take(np.flatnonzero(others)).values
        as_dead = [*(quote_option("--status", f"{code}=dead") for code in unclear), *live]
        as_live = [*(quote_option("--status", f"{code}=live") for code in unclear), *live]
        tally.table.warn_once(
            "unknown-status",
            others,
            index,
            f"The meaning of these codes is not known, so all the trees were counted. {which} are "
            f"{_share(tally, others)}.",
            f"If they are dead or gone, use {' '.join(as_dead)} --live; if they are alive, {' '.join(as_live)}.",
        )


def _varies_within_plots(tally: Tally, codes: Ints, rows: Bools) -> bool:
    return bool(differs_from_last(tally.plot_visit[rows], codes[rows]).any())


@check
def check_unvisited(tally: Tally) -> None:
    """Warn if a plot that is marked as not visited was counted as a zero."""
    noun = tally.schema.plot_id
    columns = [*(tally.index[name] for name in ("status",) if name in tally), *tally.unexplained]
    if not columns or noun not in tally or tally.is_item.all():
        return
    empty = (group_sums(tally.plot_visit, tally.is_item, 0) == 0)[tally.plot_visit]
    for index in columns if empty.any() else ():
        rows = empty & says_unvisited(tally.table.columns[index], tally.table.column_name(index))
        if rows.any() and not is_named_by(tally, "where", index):  # such a filter has its own warning
            missed, plots = len(np.unique(tally.plot_visit[rows])), len(np.unique(tally.plot_visit))
            tally.table.warn_once(
                "unvisited-plots",
                rows,
                index,
                f"This mark is on {pluralize(missed, noun)} that counted as empty, which lowers the figures by "
                f"{per_cent(missed / plots)}.",
                f"If the crew did not visit {'it' if missed == 1 else 'them'}, use "
                f"{drop_rows(tally, index, rows, '--rows')}.",
            )
            return


@check
def check_other_kinds(tally: Tally) -> None:
    """Warn of rows that the method does not usually count, such as stumps among down wood."""
    if not tally.schema.other_kinds:
        return
    for index in [*(tally.index[name] for name in ("species", "status") if name in tally), *tally.unexplained]:
        column = tally.table.columns[index]
        rows = tally.included & reads_as(column, tally.schema.other_kinds)
        if not rows.any() and tally.schema.other_kinds == LEAVE:
            rows = _marked_to_leave(tally, index)
        if rows.any() and (tally.included & ~rows).any() and not is_chosen_by_where(tally, index):
            message = f"The figures include {pluralize(int(rows.sum()), 'row')} marked {_marks(column, rows)}."
            warn_of_included(tally, "other-kinds", rows, index, message)


def _marked_to_leave(tally: Tally, index: int) -> Bools:
    """Return the rows with the rarest code of a column of cut and leave marks, known by its header or its codes."""
    rows = np.flatnonzero(tally.included)
    if len(tally.table.columns[index].values) > 8 or index == tally.index.get("species"):
        return np.zeros(len(tally), bool)
    marks = tally.table.columns[index].labels()
    sizes = np.bincount(marks.codes[rows])
    codes = {str(marks.keys[code]): code for code in np.flatnonzero(sizes)}
    by_codes = any(codes.keys() - {""} == set(pair) for pair in ("cl", "tl", "ck"))
    if not by_codes and not holds_one_of(tally.table.column_name(index), f"{LEAVE}, {_CUTTING}"):
        return np.zeros(len(tally), bool)
    left = next((codes[key] for key in ("l", "k", "", "n", "no", "0") if key in codes), None)
    return np.asarray(
        tally.included & (marks.codes == (min(codes.values(), key=sizes.__getitem__) if left is None else left))
    )


def _marks(column: CodedColumn, rows: Bools) -> str:
    return join_and([f"'{value}'" for value in column.take(np.flatnonzero(rows)).labels().values[1:]]) or "with a blank"


@check
def check_empty_rows(tally: Tally) -> None:
    """Warn that a row with no tree was skipped, though its plot has trees."""
    if tally.is_item.all() or any(tally.schema.by_name[name].own_row for name in tally.numbers):
        return
    rows = ~tally.is_item & (group_sums(tally.plot_visit, tally.is_item, 0) > 0)[tally.plot_visit] & ~tally.rejected
    if tally.schema.follows_trees:  # a number alone stands for a tree that is there at the other visit
        rows &= tally.label("tree").codes == 0
    if "sector" not in tally:
        warn_of_empty_rows(tally, rows)


def warn_of_empty_rows(tally: Tally, rows: Bools) -> None:
    """Warn of these skipped rows, unless a count of 0 or a status such as 'gap' explains them."""
    schema = tally.schema
    message = (
        f"A row with no {schema.item} was skipped, on a {schema.plot_id or 'stand'} that is not empty. "
        f"{schema.empty_row_risk}"
    )
    tally.warn("empty-row", rows & (tally.count != 0) & (tally.fate <= Fate.LIVE), schema.plot_id, message.strip())


@check
def check_unsized(tally: Tally) -> None:
    """Warn of trees with no dbh on a fixed plot, where all are usually callipered. They may be dead or small."""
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
        f"{rows_that(int(rows.sum()), 'has', 'have')} no dbh on a fixed plot. Such rows were counted as trees of "
        f"average size, which adds {added} to the stems and also raises the basal area."
    )
    index = _marker(tally, rows, sized)
    if index is None:
        index = tally.index["dbh"]
        remedy = quote_option("--where", f"{column_reference(tally.table, index)}>0")
    else:
        marks = [
            f"'{value}'" if value else "blank" for value in tally.table.columns[index].take(rows.nonzero()[0]).values
        ]
        message += f" Only these rows have {tally.table.column_name(index)} {join_and(marks)}."
        remedy = drop_rows(tally, index, rows)
    tally.table.warn_once("missing-dbh", rows, index, message, f"If they are dead, gone or too small, use {remedy}.")


def _marker(tally: Tally, rows: Bools, others: Bools) -> int | None:
    """Return a column in which these rows have a few values that the others never have."""
    for index in [*(tally.index[name] for name in ("status",) if name in tally), *tally.unexplained]:
        column = tally.table.columns[index]
        own = np.flatnonzero(np.bincount(column.codes[rows]))
        if (
            len(own) > _MOST_MARKS
            or not all(column.values[own])
            or len(column.values) > min(_MOST_LABELS, max(3, len(column) / 2))
        ):
            continue
        if not np.isin(column.codes[others], own).any():
            return index
    return None


@check
def check_zero_volumes(tally: Tally) -> None:
    """Warn of volumes of 0 where the height is blank, as a spreadsheet's formula gives. 0 means a cull tree."""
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
                f"The {words} is 0 wherever the height is blank, as a spreadsheet formula would give. These trees, "
                f"{share} of the total, were treated as having no volume.",
                f"If they are count trees, clear those cells, or use {tally.ignore_option(name)} and a volume "
                "equation.",
            )


@check
def check_twin_columns(tally: Tally) -> None:
    """Warn if the header of a measure occurs twice, as on a sheet with blocks side by side."""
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
                f"Column {index + 1} has the same header as a column that was read, and its figures were left out.",
                "If the sheet has blocks side by side, move one below the other. Otherwise use "
                f"{ignore_option(tally.table, index)}.",
            )
            return
