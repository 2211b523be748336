"""Detect and check the layout of a leaf tally: which rows belong to one tree, and which to one leaf."""

import re
from typing import NamedTuple

import numpy as np

from cruise.arrays import Bools, Ints, cumcount, duplicated, ffill, group_ids, mask_of
from cruise.columns.headers import column_reference, find_header, header_key, ignored
from cruise.columns.ids import id_columns, join
from cruise.columns.suggestions import holds_one_of
from cruise.findings import join_and, pluralize, quote_option
from cruise.methods.counts import LEAF_TOTAL_HEADERS
from cruise.options.common import TableOptions
from cruise.reading.numbers import parse_numbers
from cruise.reading.text import MISSING, CodedColumn
from cruise.tally.groups import VISIT_NAMES
from cruise.tally.model import Tally

_NO_PEST = re.compile(r"none|nil|clean|no \w+|keine?r?|aucune?|ningun[oa]|nenhuma?|ei|ei mitään|brez|なし|無し?|无")
_MOSTLY = 0.8
_MOST_COLUMNS = 50
_VALUES_TRIED = 200


class LeafRows(NamedTuple):
    """Row i belongs to leaf number `leaf[i]`. The columns `kinds` name the kind of animal that it counts."""

    leaf: Ints
    kinds: list[str]


def find_trees(tally: Tally) -> CodedColumn | None:
    """Return each row's sample unit, if leaves were picked tree by tree. Tree numbers may restart in each plot."""
    if "cluster" in tally:
        return tally.labels["cluster"]
    if "tree" not in tally:
        _check_plot_clustering(tally)
        return None
    trees = tally.labels["tree"]
    if "plot" in tally:
        within = join([tally.labels["plot"], trees])
        stratifiers = _codes(tally, [name for name in id_columns(tally.schema) if name not in ("plot", "tree")])
        if len(group_ids(within.codes, *stratifiers)[1]) > len(group_ids(trees.codes, *stratifiers)[1]):
            tally.log.note(
                f"Tree numbers start again in each {tally.header('plot')}, so the same number in two of them was read "
                "as two trees.",
                f"If it is the same tree, use {tally.ignore_option('plot')}.",
            )
            return within
    return trees


def _check_plot_clustering(tally: Tally) -> None:
    """Warn if leaves came from plots. Those of one plot are alike, so the error of a random sample may be too small."""
    if "plot" not in tally or tally.index["plot"] in _by_and_where_columns(tally):
        return
    stratifiers = _codes(tally, [name for name in id_columns(tally.schema) if name != "plot"])
    strata = len(group_ids(*stratifiers)[1]) if stratifiers else 1
    if strata < len(group_ids(tally.labels["plot"].codes, *stratifiers)[1]) < len(tally):
        as_tree = quote_option("--column", f"tree={column_reference(tally.table, tally.index['plot'])}")
        tally.log.warn(
            "leaves-by-plot",
            "The leaves come from plots, but were treated as a simple random sample, so the error may be too small.",
            f"If the plots are a sample, use {as_tree}. If not, use {tally.ignore_option('plot')}.",
            line=tally.table.header_line,
            column=tally.header("plot"),
        )


def find_leaf_rows(tally: Tally, rows: Bools) -> LeafRows | None:
    """Group `rows` into leaves if they count kinds of animal. Return None if each row is a whole leaf's count."""
    named = [name for name in ("pest", "stage") if name in tally]
    sparse = [name for name in (*named, "species") if name in tally and _blank_when_clean(tally, name, rows)]
    kinds = list(dict.fromkeys(named + sparse))
    if "leaf" not in tally or "frequency" in tally:
        if sparse:
            return LeafRows(np.arange(len(tally)), sparse)
        _check_unnumbered_leaves(tally, named)
        return None
    leaf = _split_repeated_numbers(tally, _leaf_ids(tally, fill_down=bool(kinds)), kinds, rows)
    leaves = int(np.count_nonzero(np.bincount(leaf[rows])))
    entries = int(rows.sum())
    if leaves == entries:
        return LeafRows(leaf, sparse) if sparse else None
    tally.log.note(
        f"Each leaf has a row for each {join_and([tally.header(name) for name in kinds])}, and these were added "
        f"together: {pluralize(entries, 'row')} make {pluralize(leaves, 'leaf')}.",
        f"If each row is a separate leaf, use {tally.ignore_option('leaf')} {tally.ignore_option(kinds[0])}.",
    )
    return LeafRows(leaf, kinds)


def _codes(tally: Tally, names: list[str]) -> list[Ints]:
    return [tally.labels[name].codes for name in names if name in tally.labels]


def means_no_pest(labels: CodedColumn) -> Bools:
    return labels.blank() | labels.matches(_NO_PEST.fullmatch)


def _blank_when_clean(tally: Tally, name: str, rows: Bools) -> bool:
    """Return whether a column is mostly blank on clean leaves only, and so names the pest rather than the host."""
    blank = means_no_pest(tally.labels[name])
    counts = tally.numbers["count"]
    clean, infested = blank[rows & (counts == 0)], blank[rows & (counts > 0)]
    return bool(len(clean) and len(infested) and clean.mean() >= _MOSTLY and (~infested).mean() >= _MOSTLY)


def _leaf_ids(tally: Tally, *, fill_down: bool) -> Ints:
    """Number each row's leaf within its tree and date. A blank is a new leaf, unless it is to be filled down."""
    numbers = tally.labels["leaf"].codes
    blank = numbers == 0
    if fill_down:
        tally.flag("note", blank, "leaf", "Blank leaf numbers were filled down from the row above.")
        numbers = ffill(numbers, blank)
    numbers = np.where(numbers == 0, numbers.max() + 1 + np.arange(len(tally)), numbers)
    return group_ids(numbers, *_codes(tally, id_columns(tally.schema)), *_visit_codes(tally))[0]


def _visit_codes(tally: Tally) -> list[Ints]:
    """Return the codes of visit, year and date, with blanks filled down. Time stamps are ignored."""
    columns = [tally.table.columns[tally.index[name]].labels() for name in VISIT_NAMES if name in tally.index]
    return [ffill(text.codes, text.codes == 0) for text in columns if len(text.values) <= len(tally)]


def _split_repeated_numbers(tally: Tally, leaf: Ints, kinds: list[str], rows: Bools) -> Ints:
    """Return `leaf` with rows that repeat both number and kind split into separate leaves, and warn if in doubt."""
    entry = group_ids(leaf, *_codes(tally, kinds))[0]
    repeated = np.zeros(len(tally), bool)
    repeated[rows] = duplicated(entry[rows])
    if not repeated.any():
        return leaf
    column = _distinguishing_column(tally, entry, rows, repeated)
    if column is None:
        remedy = (
            "Delete the row if it was entered twice. If a leaf has a row for each pest or stage, name that column "
            f"with {quote_option('--column', 'pest=HEADER')}. If they are different leaves, give them different "
            "numbers."
        )
        tally.warn(
            "repeated-leaf-numbers",
            repeated,
            "leaf",
            "This leaf number is repeated, and the row was treated as another leaf.",
            remedy,
        )
        return group_ids(leaf, cumcount(group_ids(entry, rows.astype(np.int8))[0]))[0]
    split_ids = group_ids(leaf, tally.table.columns[column].labels().codes)[0]
    if not _is_grouping_of_leaves(tally, column, leaf, repeated):
        ratio = len(group_ids(split_ids[rows])[1]) / len(group_ids(leaf[rows])[1])
        _report_split(tally, column, kinds, repeated, ratio)
    return split_ids


def _by_and_where_columns(tally: Tally) -> list[int | None]:
    tables = TableOptions(tally.options)
    return [find_header(tally.table, name) for name in (*tables.by, *(test.column for test in tables.where))]


def _distinguishing_column(tally: Tally, entry: Ints, rows: Bools, repeated: Bools) -> int | None:
    """Return the unread column with the fewest values that makes every entry unique. A few repeats may be chance."""
    read = {index for name, index in tally.index.items() if name != "species"} | ignored(tally.table, tally.options)
    unread = [index for index in range(len(tally.table.columns)) if index not in read][:_MOST_COLUMNS]
    if repeated.sum() < rows.sum() / 10:
        unread = [index for index in unread if index in (*_by_and_where_columns(tally), tally.index.get("species"))]
    for index in sorted(unread, key=lambda index: len(tally.table.columns[index].values)):
        column = tally.table.columns[index]
        if len(column.values) < rows.sum() and not duplicated(entry[rows], column.labels().codes[rows]).any():
            return index
    return None


def _is_grouping_of_leaves(tally: Tally, column: int, leaf: Ints, repeated: Bools) -> bool:
    """Return whether --by or --where names this column and it marks runs of leaves, like a treatment, not a pest."""
    if column == tally.index.get("species") or column not in _by_and_where_columns(tally):
        return False
    same_leaf_as_above = np.diff(leaf, prepend=-1) == 0
    changes = np.diff(tally.table.columns[column].codes, prepend=-1) != 0
    return not (repeated & same_leaf_as_above & changes).any()


def _report_split(tally: Tally, column: int, kinds: list[str], repeated: Bools, ratio: float) -> None:
    header = tally.table.headers[column]
    pests = [tally.index[name] for name in kinds if name != "stage"]
    as_pest = "+".join(column_reference(tally.table, index) for index in (*pests, column))
    as_leaf = "+".join(column_reference(tally.table, index) for index in (column, tally.index["leaf"]))
    tally.table.warn(
        "repeated-leaf-numbers",
        mask_of(int(repeated.argmax()), len(tally)),
        column,
        f"Leaf numbers repeat for each {header}, and the rows were treated as different leaves.",
        f"If a leaf has a row for each {header}, use {quote_option('--column', f'pest={as_pest}')}: the mean would be "
        f"about {ratio:.2g} times as high. If not, use {quote_option('--column', f'leaf={as_leaf}')}.",
    )


def _check_unnumbered_leaves(tally: Tally, kinds: list[str]) -> None:
    """Warn if there are several stages or pests, but no leaf numbers by which to add up their rows."""
    for name in kinds:
        if np.ptp(tally.labels[name].codes) and tally.index[name] not in _by_and_where_columns(tally):
            header = tally.header(name)
            tally.log.warn(
                "row-may-not-be-leaf",
                f"Each row was treated as a leaf, so the mean is for a single {header}, not for all of them together.",
                "If a leaf has a row for each, number the leaves in a column headed leaf, or use "
                f"{quote_option('--by', header)}.",
                line=tally.table.header_line,
                column=header,
            )


def check_layout(tally: Tally) -> None:
    """Check for a frequency table read as a list of leaves, or the reverse: either gives a plausible but wrong mean."""
    if "frequency" in tally:
        _check_frequencies(tally)
    elif _looks_like_frequency_table(tally):
        remedy = "If it is one, name its columns with --column count=HEADER --column frequency=HEADER."
        tally.log.warn(
            "row-may-not-be-leaf", "Each row was read as one leaf, but this looks like a frequency table.", remedy
        )
    elif "leaf" not in tally:
        _check_row_totals(tally)


def _check_row_totals(tally: Tally) -> None:
    """Warn if a column such as 'leaves checked' suggests that each row is a total over several leaves."""
    table = tally.table
    for index in tally.unread if table.headers else ():
        if not holds_one_of(table.headers[index], LEAF_TOTAL_HEADERS):
            continue
        leaves = parse_numbers(table.columns[index]).values[table.columns[index].codes]
        known = (leaves > 0) & ~np.isnan(tally.numbers["count"])
        if known.any() and not (leaves[known] % 1).any() and np.median(leaves[known]) > 1:
            mean, column = tally.numbers["count"][known].sum() / leaves[known].sum(), column_reference(table, index)
            tally.log.warn(
                "row-may-not-be-leaf",
                "Each row was read as one leaf. If its count is the total for this many leaves, the figures are per "
                f"row, and the mean per leaf is {mean:.3g}.",
                "Iδ needs a row for each leaf. If this column is the number of leaves that have each count, use "
                f"{quote_option('--column', f'frequency={column}')}. If it is neither, use "
                f"{quote_option('--ignore', column)}.",
                line=table.header_line,
                column=table.headers[index],
            )
            return


def _check_frequencies(tally: Tally) -> None:
    header = tally.header("frequency")
    if "tree" in tally and not duplicated(tally.labels["tree"].codes).any() and (tally.numbers["frequency"] > 1).any():
        message = (
            "Each tree has one row, so its count may be the total for this many leaves. Iδ needs the count on each "
            "leaf."
        )
        raise tally.log.error(message, "Enter a row for each leaf.", line=tally.table.header_line, column=header)
    if not header_key(header).startswith("freq"):
        tally.log.note(f"{header} was read as the number of leaves that have each count.")


def _looks_like_frequency_table(tally: Tally) -> bool:
    """Return whether the only other column is unread and holds whole numbers, and either could be the classes."""
    if len(tally.table.columns) != 2 or len(tally.index) != 1 or len(tally) <= 2:
        return False
    other = tally.table.columns[1 - tally.index["count"]]
    if not "".join(other.values).isdecimal() or other.blank().any():
        return False
    if "" in tally.table.headers and other.values[other.codes].tolist() == list(map(str, range(len(tally)))):
        return False  # the index of a data frame
    counts_rise = bool((np.diff(tally.numbers["count"]) > 0).all())
    return counts_rise or (len(other.values) == len(tally) and "0" in other.values)


def has_other_count_column(tally: Tally) -> bool:
    """Return whether an unread column could be counts: whole numbers that vary and are not a serial number."""
    table = tally.table
    for index in set(range(len(table.columns))) - set(tally.index.values()):
        column = table.columns[index]
        values = [value for value in column.values[:_VALUES_TRIED] if value.casefold() not in MISSING]
        if len(values) > 1 and all(re.fullmatch(r"\d{1,9}(\.0)?", value) for value in values):
            steps = np.diff(np.array(values, float))
            if len(column.values) < len(table) or (steps != 1).any():
                return True
    return False
