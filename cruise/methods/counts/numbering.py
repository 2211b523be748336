"""Work out how a tally of leaves is laid out: which rows are of one tree, and which of one leaf."""

import re
from typing import NamedTuple

import numpy as np

from cruise.arrays import Bools, Ints, cumcount, duplicated, ffill, group_ids
from cruise.columns.headers import column_reference, find_header, header_key, ignored
from cruise.columns.ids import id_columns, join
from cruise.columns.suggestions import holds_one_of
from cruise.findings import join_and, pluralize, quote_option
from cruise.methods.counts import LEAVES
from cruise.options.common import TableOptions
from cruise.reading.numbers import parse_numbers
from cruise.reading.text import MISSING, CodedColumn
from cruise.tally.groups import VISIT_NAMES
from cruise.tally.model import Tally

_NO_PEST = re.compile(r"none|nil|clean|no \w+|keine?r?|aucune?|ningun[oa]|nenhuma?|ei|ei mitään|brez|なし|無し?|无")
_MOSTLY = 0.8
_MOST_COLUMNS = 50
_VALUES_TRIED = 200


class SharedLeaves(NamedTuple):
    """Row i is of the leaf numbered `leaf[i]`, and the columns `kinds` say which of its animals it counts."""

    leaf: Ints
    kinds: list[str]


def find_trees(tally: Tally) -> CodedColumn | None:
    """Each row's sample unit, where leaves were picked tree by tree. A tree's id counts within its plot."""
    if "cluster" in tally:
        return tally.labels["cluster"]
    if "tree" not in tally:
        _doubt_plots(tally)
        return None
    trees = tally.labels["tree"]
    if "plot" in tally:
        within = join([tally.labels["plot"], trees])
        frame = _codes(tally, [name for name in id_columns(tally.schema) if name not in ("plot", "tree")])
        if len(group_ids(within.codes, *frame)[1]) > len(group_ids(trees.codes, *frame)[1]):
            tally.log.note(
                f"Tree numbers start again in each {tally.header('plot')}, so each counts within its own.",
                f"If a number is the same tree in all, give {quote_option('--column', 'plot=')} .",
            )
            return within
    return trees


def _doubt_plots(tally: Tally) -> None:
    """Leaves of one plot are alike, so an error that takes them as picked at random may be too small."""
    if "plot" not in tally or tally.index["plot"] in _asked_columns(tally):
        return
    frame = _codes(tally, [name for name in id_columns(tally.schema) if name != "plot"])
    strata = len(group_ids(*frame)[1]) if frame else 1
    if strata < len(group_ids(tally.labels["plot"].codes, *frame)[1]) < len(tally):
        as_tree = quote_option("--column", f"tree={column_reference(tally.table, tally.index['plot'])}")
        tally.log.warn(
            "leaves-by-plot",
            "The leaves were taken as picked at random, and not plot by plot; the error may be too small.",
            f"If the plots are a sample, give {as_tree}; if not, {quote_option('--column', 'plot=')} .",
            line=tally.table.header_line,
            column=tally.header("plot"),
        )


def find_shared_leaves(tally: Tally, rows: Bools) -> SharedLeaves | None:
    """How `rows` make up leaves, where they count kinds of animal; None where each is a leaf with all its animals."""
    named = [name for name in ("pest", "stage") if name in tally]
    sparse = [name for name in (*named, "species") if name in tally and _blank_when_clean(tally, name, rows)]
    kinds = list(dict.fromkeys(named + sparse))
    if "leaf" not in tally or "frequency" in tally:
        if sparse:
            return SharedLeaves(np.arange(len(tally)), sparse)
        _doubt_unnumbered(tally, named)
        return None
    leaf = _numbered_leaves(tally, continued=bool(kinds))
    leaf = _part_namesakes(tally, leaf, kinds, rows)
    leaves = int(np.count_nonzero(np.bincount(leaf[rows])))
    entries = int(rows.sum())
    if leaves == entries:
        return SharedLeaves(leaf, sparse) if sparse else None
    tally.log.note(
        f"The rows of a leaf, one for each {join_and([tally.header(name) for name in kinds])}, were added: "
        f"{pluralize(entries, 'row')} are {pluralize(leaves, 'leaf')}.",
        f"If each is a leaf of its own, give {quote_option('--column', 'leaf=')} "
        f"{quote_option('--column', f'{kinds[0]}=')} .",
    )
    return SharedLeaves(leaf, kinds)


def _codes(tally: Tally, names: list[str]) -> list[Ints]:
    return [tally.labels[name].codes for name in names if name in tally.labels]


def names_no_pest(labels: CodedColumn) -> Bools:
    return labels.blank() | labels.matches(_NO_PEST.fullmatch)


def _blank_when_clean(tally: Tally, name: str, rows: Bools) -> bool:
    """A column that names the pest has nothing to say of a clean leaf, where one that names the host has."""
    blank = names_no_pest(tally.labels[name])
    counts = tally.numbers["count"]
    clean, infested = blank[rows & (counts == 0)], blank[rows & (counts > 0)]
    return bool(len(clean) and len(infested) and clean.mean() >= _MOSTLY and (~infested).mean() >= _MOSTLY)


def _numbered_leaves(tally: Tally, *, continued: bool) -> Ints:
    """A number counts within its tree and date. A row with none is a leaf of its own, unless leaves are `continued`."""
    numbers = tally.labels["leaf"].codes
    blank = numbers == 0
    if continued:
        tally.flag("note", blank, "leaf", "A blank took the leaf of the row above.")
        numbers = ffill(numbers, blank)
    numbers = np.where(numbers == 0, numbers.max() + 1 + np.arange(len(tally)), numbers)
    return group_ids(numbers, *_codes(tally, id_columns(tally.schema)), *_occasions(tally))[0]


def _occasions(tally: Tally) -> list[Ints]:
    """The visit, year and date of each row. One may be written only where it changes; a time stamp is none."""
    columns = [tally.table.columns[tally.index[name]].labels() for name in VISIT_NAMES if name in tally.index]
    return [ffill(text.codes, text.codes == 0) for text in columns if len(text.values) <= len(tally)]


def _part_namesakes(tally: Tally, leaf: Ints, kinds: list[str], rows: Bools) -> Ints:
    """`leaf`, with rows that share both number and kind taken as different leaves, and a word on them."""
    entry = group_ids(leaf, *_codes(tally, kinds))[0]
    again = np.zeros(len(tally), bool)
    again[rows] = duplicated(entry[rows])
    if not again.any():
        return leaf
    column = _telling_column(tally, entry, rows, again)
    if column is None:
        remedy = (
            f"Delete a row that was entered twice. If a leaf has a row for each pest or stage, name that column "
            f"with {quote_option('--column', 'pest=HEADER')}. If they are different leaves, number them apart."
        )
        tally.warn(
            "repeated-leaf-numbers", again, "leaf", "This leaf number repeats, and was taken as another leaf.", remedy
        )
        return group_ids(leaf, cumcount(group_ids(entry, rows.astype(np.int8))[0]))[0]
    parted = group_ids(leaf, tally.table.columns[column].labels().codes)[0]
    if not _is_grouping_of_leaves(tally, column, leaf, again):
        ratio = len(group_ids(parted[rows])[1]) / len(group_ids(leaf[rows])[1])
        _warn_of_parting(tally, column, kinds, again, ratio)
    return parted


def _asked_columns(tally: Tally) -> list[int | None]:
    tables = TableOptions(tally.options)
    return [find_header(tally.table, name) for name in (*tables.by, *(test.column for test in tables.where))]


def _telling_column(tally: Tally, entry: Ints, rows: Bools, again: Bools) -> int | None:
    """The unread column with the fewest values under which no entry repeats. Chance explains a few repeats."""
    read = {index for name, index in tally.index.items() if name != "species"} | ignored(tally.table, tally.options)
    unread = [index for index in range(len(tally.table.columns)) if index not in read][:_MOST_COLUMNS]
    if again.sum() < rows.sum() / 10:
        unread = [index for index in unread if index in (*_asked_columns(tally), tally.index.get("species"))]
    for index in sorted(unread, key=lambda index: len(tally.table.columns[index].values)):
        column = tally.table.columns[index]
        if len(column.values) < rows.sum() and not duplicated(entry[rows], column.labels().codes[rows]).any():
            return index
    return None


def _is_grouping_of_leaves(tally: Tally, column: int, leaf: Ints, again: Bools) -> bool:
    """Whether the user asks about this column, and it holds runs of leaves, as treatments do and pests do not."""
    follows_itself = np.diff(leaf, prepend=-1) == 0
    if column == tally.index.get("species") or column not in _asked_columns(tally):
        return False
    changes = np.diff(tally.table.columns[column].codes, prepend=-1) != 0
    return not (again & follows_itself & changes).any()


def _warn_of_parting(tally: Tally, column: int, kinds: list[str], again: Bools, ratio: float) -> None:
    header = tally.table.headers[column]
    pests = [tally.index[name] for name in kinds if name != "stage"]
    as_pest = "+".join(column_reference(tally.table, index) for index in (*pests, column))
    as_leaf = "+".join(column_reference(tally.table, index) for index in (column, tally.index["leaf"]))
    tally.table.warn(
        "repeated-leaf-numbers",
        np.arange(len(tally)) == again.argmax(),
        column,
        f"Leaf numbers repeat under each {header}, and were taken as different leaves.",
        f"If a leaf has a row for each {header}, give {quote_option('--column', f'pest={as_pest}')}: the mean would "
        "be about "
        f"{ratio:.2g} times as high. If not, give {quote_option('--column', f'leaf={as_leaf}')}.",
    )


def _doubt_unnumbered(tally: Tally, kinds: list[str]) -> None:
    """With no leaf numbers, rows of several stages cannot be added up."""
    for name in kinds:
        if np.ptp(tally.labels[name].codes) and tally.index[name] not in _asked_columns(tally):
            header = tally.header(name)
            tally.log.warn(
                "row-may-not-be-leaf",
                f"Each row was taken as a leaf, so the mean is that of one {header}, and not of all together.",
                "If a leaf has a row for each, number the leaves in a column leaf, or give "
                f"{quote_option('--by', header)}.",
                line=tally.table.header_line,
                column=header,
            )


def doubt_layout(tally: Tally) -> None:
    """A frequency table read as a list of leaves, or the other way round, gives a wrong mean that looks right."""
    if "frequency" in tally:
        _doubt_frequencies(tally)
    elif _looks_like_frequency_table(tally):
        remedy = "If so, name its columns with --column count=HEADER --column frequency=HEADER."
        tally.log.warn(
            "row-may-not-be-leaf", "Each row was read as one leaf, but this looks like a frequency table.", remedy
        )
    elif "leaf" not in tally:
        _doubt_sums(tally)


def _doubt_sums(tally: Tally) -> None:
    """A column that gives a number of leaves, such as 'leaves checked', shows that a row is not one leaf."""
    table = tally.table
    for index in tally.unread if table.headers else ():
        if not holds_one_of(table.headers[index], LEAVES):
            continue
        leaves = parse_numbers(table.columns[index]).values[table.columns[index].codes]
        known = (leaves > 0) & ~np.isnan(tally.numbers["count"])
        if known.any() and not (leaves[known] % 1).any() and np.median(leaves[known]) > 1:
            mean, column = tally.numbers["count"][known].sum() / leaves[known].sum(), column_reference(table, index)
            tally.log.warn(
                "row-may-not-be-leaf",
                f"Each row was read as one leaf. If its count is the sum over these leaves, a leaf holds {mean:.3g} "
                "on average, and the figures are those of a row.",
                f"Iδ of leaves needs a row for each. If these are the leaves that have each count, give "
                f"{quote_option('--column', f'frequency={column}')}; if neither, "
                f"{quote_option('--column', f'ignore={column}')}.",
                line=table.header_line,
                column=table.headers[index],
            )
            return


def _doubt_frequencies(tally: Tally) -> None:
    header = tally.header("frequency")
    if "tree" in tally and not duplicated(tally.labels["tree"].codes).any() and (tally.numbers["frequency"] > 1).any():
        message = "Each tree has one row, so its count may be the sum over these leaves; Iδ needs each leaf's own."
        raise tally.log.error(message, "Give a row to each leaf.", line=tally.table.header_line, column=header)
    if not header_key(header).startswith("freq"):
        tally.log.note(f"{header} was read as the number of leaves that have each count.")


def _looks_like_frequency_table(tally: Tally) -> bool:
    """Whether the counts stand beside one unread column of whole numbers, and either could be the classes."""
    if len(tally.table.columns) != 2 or len(tally.index) != 1 or len(tally) <= 2:
        return False
    other = tally.table.columns[1 - tally.index["count"]]
    if not "".join(other.values).isdecimal() or other.blank().any():
        return False
    if "" in tally.table.headers and other.values[other.codes].tolist() == list(map(str, range(len(tally)))):
        return False  # the index of a data frame
    counts_rise = bool((np.diff(tally.numbers["count"]) > 0).all())
    return counts_rise or (len(other.values) == len(tally) and "0" in other.values)


def has_rival_counts(tally: Tally) -> bool:
    """Whether an unread column holds whole numbers that vary, as counts do, and is no running number."""
    table = tally.table
    for index in set(range(len(table.columns))) - set(tally.index.values()):
        column = table.columns[index]
        values = [value for value in column.values[:_VALUES_TRIED] if value.casefold() not in MISSING]
        if len(values) > 1 and all(re.fullmatch(r"\d{1,9}(\.0)?", value) for value in values):
            steps = np.diff(np.array(values, float))
            if len(column.values) < len(table) or (steps != 1).any():
                return True
    return False
