"""Work with the columns of a table by the fixed names that another program gives them."""

import re
from collections.abc import Sequence

import numpy as np

from cruise.arrays import Floats, group_ids
from cruise.columns.headers import header_key
from cruise.options.common import Reading
from cruise.options.option import Options
from cruise.reading.numbers import parse_numbers
from cruise.reading.table import Table
from cruise.reading.text import CodedColumn, from_codes, take_or_blank


def fields_of(table: Table | None) -> dict[str, int]:
    """Return the position of each header, in capitals."""
    return {header.upper(): index for index, header in enumerate(table.headers)} if table is not None else {}


def cells(table: Table, field: str) -> CodedColumn:
    index = fields_of(table).get(field)
    return CodedColumn.blanks(len(table)) if index is None else table.columns[index]


def numbers(table: Table, field: str) -> Floats:
    column = cells(table, field)
    return parse_numbers(column).values[column.codes]


def as_cells(values: Floats) -> CodedColumn:
    """Write numbers with a decimal point that cannot be taken for a thousands mark."""
    distinct, codes = np.unique(values, return_inverse=True)
    return from_codes(np.where(np.isnan(values), -1, codes), [f"{value:.12f}" for value in distinct])


def with_whole_codes(table: Table, *fields: str) -> Table:
    """Write 1.0 as 1 in these columns of codes, which a database may store as real numbers."""
    for index in (index for field, index in fields_of(table).items() if field in fields):
        column = table.columns[index]
        if any(value.endswith(".0") for value in column.values):
            whole = [re.sub(r"^(\d+)\.0+$", r"\1", value) for value in column.values]
            table = table.with_cells(index, from_codes(column.codes, whole))
    return table


def with_fields_of(table: Table, other: Table, keys: Sequence[str], fields: tuple[str, ...]) -> Table:
    """Add those of the `other` table's `fields` that this one lacks, matching rows by the `keys`."""
    codes = []
    for key in keys:
        theirs = cells(other, key).labels()
        codes.append(np.concatenate([theirs.codes, cells(table, key).codes_in(theirs)]) + 1)
    group, first = group_ids(*codes)
    rows = first[group[len(other) :]]
    for field in (field for field in fields if field in fields_of(other) and field not in fields_of(table)):
        header = other.headers[fields_of(other)[field]]
        table = table.with_column(header, take_or_blank(cells(other, field), np.where(rows < len(other), rows, -1)))
    return table


def is_stated(options: Options, name: str) -> bool:
    """Whether --column says which column this is."""
    return any(header_key(own) == name for own in Reading(options).column)
