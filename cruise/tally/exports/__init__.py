"""Tables of other programs, recognised by their headers and read by those programs' own documentation.

Each module sets the options that a user could have stated, and an option that the user did state wins.
"""

from dataclasses import replace

from cruise.options.option import Options
from cruise.reading.table import Table
from cruise.tally.exports import fia, fvs
from cruise.tally.exports.fields import fields_of


def read_export(table: Table, options: Options, *, follows_trees: bool) -> tuple[Table, Options]:
    """Return the table and the options by which to read it. Any other table is returned as it is."""
    fields = fields_of(table)
    if fia.is_tree_table(fields):
        table, options = fia.read_trees(table, options, follows_trees=follows_trees)
    elif fvs.is_input(fields):
        table, options = fvs.read_input(table, options)
    elif fvs.is_output(fields):
        table, options = fvs.read_output(table, options)
    unasked = table.side is not None and "plot_list" not in options.values
    return replace(table, side=None) if unasked else table, options
