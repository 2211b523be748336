"""Apply --missing, which names the crew's own ways of writing "not measured"."""

import numpy as np

from cruise.columns.headers import match_headers
from cruise.columns.ids import id_columns
from cruise.columns.schema import Schema
from cruise.options.common import Reading
from cruise.options.option import Options
from cruise.reading.numbers import parse_numbers
from cruise.reading.table import Table
from cruise.reading.text import CodedColumn, fold, from_codes


def mark_missing(table: Table, schema: Schema, options: Options) -> Table:
    """Return the table with each cell that --missing names written as n/a.

    Ids are exempt, so that --missing 99 leaves plot 99 alone. A number matches however it is written: -9 is also -9.0.
    """
    texts = [fold(text) for text in Reading(options).missing]
    if not texts:
        return table
    numbers = parse_numbers(CodedColumn.of_strings(texts)).values
    matches = match_headers(table, schema, options, strict=False)
    ids = (*id_columns(schema), "tree", "stem", "subplot", "leaf", "sector")
    exempt = {index for name in ids if name in matches for index in matches[name].indices}
    found = False
    for index, column in enumerate(table.columns):
        hits = np.isin(column.keys, texts)
        if not np.isnan(numbers).all():
            hits |= np.isin(parse_numbers(column).values, numbers)
        if hits.any() and index not in exempt:
            table = table.with_cells(index, from_codes(column.codes, np.where(hits, "n/a", column.values).tolist()))
            found = True
    if not found and "missing" not in options.shared:
        table.log.note("--missing has no effect on this file: no cell holds that text.")
    return table
