"""Doubts of how a tally of leaves is laid out: a list or a frequency table, and which column holds the counts."""

import re

import numpy as np

from cruise.arrays import duplicated
from cruise.findings import quote_option
from cruise.methods.counts.columns import LEAVES
from cruise.reading.numbers import parse_numbers
from cruise.reading.text import MISSING
from cruise.tallies.headers import column_reference, header_key
from cruise.tallies.hint_words import holds_one_of
from cruise.tallies.tally import Tally

_VALUES_TRIED = 200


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
                f"{quote_option('--column', f'frequency={column}')}; if neither, {quote_option('--column', f'ignore={column}')}.",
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
