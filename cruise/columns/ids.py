"""Read the ids that locate a row: fill them down, join them from several columns, and check them."""

import re
from collections.abc import Sequence

import numpy as np

from cruise.arrays import Bools, Ints, ffill, group_ids
from cruise.columns.headers import Match
from cruise.columns.schema import Schema
from cruise.reading.table import Table
from cruise.reading.text import MISSING, CodedColumn, strings

IDS = ("visit", "stand", "stratum", "cluster", "plot", "line")
DITTO = {"", '"', "′′", "〃", "''", "„", "”", "“", '-"-', "-||-", "idem", "ditto", "dito", "dto", "dto.", "同上"}


def id_columns(schema: Schema) -> list[str]:
    """Return the names of the ids that locate a row, from the widest to the narrowest."""
    return [name for name in dict.fromkeys([*IDS, schema.plot_id]) if name in schema.by_name]


def filled_ids(table: Table, schema: Schema, matches: dict[str, Match]) -> dict[int, CodedColumn]:
    """Return each id column as labels, filled down. The narrowest comes first, and guides the wider ones.

    The visit is left out: its blanks wait until it is known to distinguish visits.
    """
    found: dict[int, CodedColumn] = {}
    continues: Bools | None = None
    for name in reversed([name for name in id_columns(schema) if name in matches and name != "visit"]):
        for index in reversed([index for index in matches[name].indices if not table.columns[index].is_empty]):
            column = table.columns[index]
            others = [table.columns[other] for other in matches[name].indices if other != index]
            if table.cleaned:
                found[index] = column.labels(column.blank())
            else:
                found[index] = fill_down(table, index, name, continues, others)
            if continues is None:
                continues = np.diff(found[index].codes, prepend=-1) == 0
    return found


def read_ids(table: Table, schema: Schema, matches: dict[str, Match]) -> dict[str, CodedColumn]:
    """Return the ids that locate each row. An id may be joined from several columns."""
    ids = filled_ids(table, schema, matches)
    for index, labels in ids.items():
        _check_similar_ids(table, index, labels)
    if "visit" in matches:
        ids |= {index: table.columns[index].labels() for index in matches["visit"].indices if index not in ids}
    parts = {
        name: [ids[i] for i in matches[name].indices if i in ids] for name in id_columns(schema) if name in matches
    }
    return {name: join(own) for name, own in reversed(parts.items()) if own}


def is_written_where_it_changes(text: CodedColumn, blank: Bools, plot: Ints) -> bool:
    """Whether a column with blanks starts filled, and never repeats a value on the next row of a plot."""
    return not blank[0] and not (~blank[1:] & (np.diff(text.codes) == 0) & (np.diff(plot) == 0)).any()


def _check_similar_ids(table: Table, index: int, ids: CodedColumn) -> None:
    """Warn of ids such as 7, 07 and 7.0, which are text and so are three plots."""
    padded = re.findall(r"^(0+\d+|\d+[.,]0+)$", "\n".join(ids.values), re.MULTILINE)
    plain = set(ids.values) if padded else set()
    for text in padded:
        if (twin := re.sub(r"^0+(?=\d)|[.,]0+$", "", text)) in plain:
            rows = ids.values[ids.codes] == text
            table.warn(
                "similar-ids",
                rows,
                index,
                f"This id was treated as different from '{twin}'.",
                "If they are the same, spell them the same way.",
            )
            return


def fill_down(
    table: Table, index: int, name: str, continues: Bools | None, others: Sequence[CodedColumn] = ()
) -> CodedColumn:
    """Return an id column as labels, with each blank taking the id above.

    Where ids are otherwise repeated row after row, a blank is more likely a slip. It is filled only between equal ids,
    or where the row `continues` the plot above. An id that is joined with `others` may lack this part.
    """
    column = table.columns[index]
    blank = column.matches(DITTO.__contains__)
    unknown = column.matches((MISSING - {"na"}).__contains__) & ~blank
    if column.numerals.any():
        unknown |= column.matches("na".__eq__)
    labels = column.labels(blank | unknown)
    remedy = f"Enter the {name} on this row, or delete the row if it is a total, a mean or a note."
    if not blank.any() and not unknown.any():
        return labels
    above = ffill(labels.codes, blank)
    below = ffill(labels.codes[::-1], blank[::-1])[::-1]
    repeated = (labels.codes[1:] == labels.codes[:-1]) & ~blank[1:]
    if continues is not None:
        repeated &= continues[1:]
    doubtful = column.blank() & (above != below) & (repeated.sum() > blank.sum())
    if continues is not None:
        doubtful &= ~continues
    missing = (blank & (above == 0)) | doubtful
    named_by_others = ~np.logical_and.reduce([other.missing() for other in others]) if others else missing & False
    if (missing | unknown).any() and named_by_others[missing | unknown].all():
        lacking = (blank | unknown) & named_by_others
        table.flag("note", lacking, index, f"This part of the {name}'s id is blank, and was not filled down.")
        return CodedColumn(ffill(labels.codes, blank & ~lacking), labels.values)
    table.flag("error", unknown, index, f"The {name} is unknown.", remedy)
    table.flag("error", missing, index, f"The {name} is missing.", remedy)
    if not blank.any():
        return labels
    first = int(table.lines[blank.argmax()])
    table.log.note(f"Blank {name} cells were filled down from the row above.", line=first, column=table.headers[index])
    return CodedColumn(above, labels.values)


def join(parts: list[CodedColumn]) -> CodedColumn:
    if len(parts) == 1:
        return parts[0]
    codes, first = group_ids(*(part.codes for part in parts))
    everything = "".join("".join(part.values) for part in parts)
    joint = next((mark for mark in "/_+|" if mark not in everything), "\u241f")
    names = map(joint.join, zip(*(part.values[part.codes[first]] for part in parts), strict=True))
    return CodedColumn(codes + 1, strings(["", *names]))
