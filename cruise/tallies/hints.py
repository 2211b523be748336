"""What a header that is not known may have meant. A hint must fit the column's values as well as its spelling."""

import difflib
import re

import numpy as np

from cruise.reading.numbers import as_middles, parse_numbers
from cruise.reading.table import Table
from cruise.reading.text import CodedColumn
from cruise.tallies.columns import Column, Schema
from cruise.tallies.headers import claim, header_key, unit_splits, vocabulary
from cruise.tallies.hint_words import HARMLESS, is_one_of

_LONGEST = 100
_ROWS_JUDGED = 2000


def near_miss(table: Table, index: int, schema: Schema, absent: set[str]) -> str | None:
    """The `absent` column that this one may be."""
    header = table.headers[index][:_LONGEST]
    numbered = re.fullmatch(r"(\D+?)[ _.-]*\d+(?: ?[(\[].*)?", header)  # as in a wide sheet
    if claim(header, schema) or is_one_of(header, f"{HARMLESS}, total") or (numbered and claim(numbered[1], schema)):
        return None
    name = _spelt_like(header, schema, absent)
    if name in ("stand", "stratum", "cluster") and len(table.columns[index].values) == 1:
        return None  # with one value it would change no figure
    return name if name and _fits(table.columns[index].take(slice(_ROWS_JUDGED)), schema.by_name[name]) else None


def _spelt_like(header: str, schema: Schema, absent: set[str]) -> str | None:
    known = {name: found.name for name, found in vocabulary(schema).items() if found.name in absent}
    known = {name: column for name, column in known.items() if not column[-1].isdigit()}
    hints = {
        header_key(hint): name for name in sorted(absent) for hint in schema.by_name[name].hints.split(",") if hint
    }
    for stem in [header_key(header), *(stem for stem, _ in unit_splits(header))]:
        if stem in hints:
            return hints[stem]
        swapped = [stem[:i] + stem[i + 1] + stem[i] + stem[i + 2 :] for i in range(len(stem) - 1)]
        if slip := next((known[word] for word in swapped if word in known and len(word) > 2), None):
            return slip
        if len(stem) > 3 and (near := difflib.get_close_matches(stem, known, n=1, cutoff=0.82)):
            return known[near[0]]
    return None


def _fits(text: CodedColumn, column: Column) -> bool:
    """Numbers of a possible size for a measure, in any of its units; and for a label anything but measures."""
    given = text.codes[~text.missing()]
    if not len(given):
        return False
    values = parse_numbers(as_middles(text) if column.dimension == "diameter" else text).values[given]
    numbers = values[~np.isnan(values)]
    if column.dimension is None:
        return len(numbers) < len(values) or bool(np.mean(numbers % 1 > 0) < 0.5) or column.name in ("plot", "line")
    if len(numbers) < 0.7 * len(values):
        return False
    middle = float(np.median(numbers))
    if column.dimension == "":
        return 0 <= middle <= column.most and not (column.whole and (numbers % 1 > 0).any())
    return (middle >= 0 or column.signed) and abs(middle) <= 100 * column.most
