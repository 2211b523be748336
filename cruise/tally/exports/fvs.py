"""The input and output tree lists of the Forest Vegetation Simulator (FVS_TreeInit and FVS_TreeList)."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from cruise.arrays import fill_nan, first_known, group_ids
from cruise.options.common import Reading
from cruise.options.option import Options
from cruise.reading.table import Table
from cruise.reading.text import CodedColumn, overlay_rows
from cruise.tally.exports.fields import as_cells, cells, fields_of, is_stated, numbers, with_fields_of, with_whole_codes

INPUT, OUTPUT = "An FVS input list", "An FVS tree list"
STAND_TABLE = "FVS_StandInit"
_DESIGN = ("BASAL_AREA_FACTOR", "INV_PLOT_SIZE", "BRK_DBH", "NUM_PLOTS")
_CODES = ("STAND_ID", "PLOT_ID", "TREE_ID", "HISTORY", "SPECIES", "STANDID", "TREEID", "SPECIESFIA")
_USUAL_BREAK, _USUAL_INVERSE = 5.0, 300.0  # FVS's defaults: trees under 5 in are on 1/300 acre


def is_input(fields: Collection[str]) -> bool:
    """Whether the table has diameters, and two of FVS's own names of which one is found nowhere else."""
    own = {"STAND_ID", "TREE_ID", "TREE_COUNT", "HISTORY", "TREEVALUE", *_DESIGN}.intersection(fields)
    is_distinctive = bool(own & {"HISTORY", "TREEVALUE", "BRK_DBH", "INV_PLOT_SIZE"})
    return ("DBH" in fields or "DIAMETER" in fields) and len(own) > 1 and is_distinctive


def is_output(fields: Collection[str]) -> bool:
    return {"STANDID", "TPA", "DBH"} <= set(fields) and any(
        name in fields for name in ("SPECIESFVS", "MORTPA", "TREEINDEX")
    )


def read_input(table: Table, options: Options) -> tuple[Table, Options]:
    table = _with_design_table(replace(with_whole_codes(table, *_CODES), export=INPUT))
    options = options.changed(ignore=(*Reading(options).ignore, "TreeValue", *_DESIGN[1:]))
    if "NUM_PLOTS" in fields_of(table) and "plots" not in options.values:
        options = _with_plot_counts(table, options)
    if "BASAL_AREA_FACTOR" in fields_of(table) and not is_stated(options, "expansion"):
        table = _with_plot_sizes(table, stated=bool(options.values.keys() & {"plot_area", "plot_radius", "nest"}))
    return table, options


def read_output(table: Table, options: Options) -> tuple[Table, Options]:
    """The factors add up to the stand, so each stand and year is one plot. Models take the species from SpeciesFIA."""
    table = replace(with_whole_codes(table, *_CODES), export=OUTPUT)
    column = {"plot": ""} | ({"stem": "TreeIndex"} if "TREEINDEX" in fields_of(table) else {})
    code, number = cells(table, "SPECIESFVS"), cells(table, "SPECIESFIA")
    species = {
        code[row]: number[row].lstrip("0") for row in group_ids(code.codes)[1] if code[row] and number[row].isdecimal()
    }
    options = options.with_defaults(column={name: own for name, own in column.items() if not is_stated(options, name)})
    return table, options.with_defaults(species=species) if species else options


def _with_design_table(table: Table) -> Table:
    """Take the design from a table of stands or of plots. Only one of plots remains as the plot list."""
    side = table.side and with_whole_codes(table.side, *_CODES)
    keys = [key for key in ("STAND_ID", "PLOT_ID") if key in fields_of(table) and key in fields_of(side)]
    if side is None or not keys or not fields_of(side).keys() & set(_DESIGN):
        return table
    table = with_fields_of(table, side, keys, _DESIGN)
    design = [index for field, index in fields_of(side).items() if field in _DESIGN]
    return replace(table, side=side.without(design) if "PLOT_ID" in keys else None)


def _with_plot_counts(table: Table, options: Options) -> Options:
    """Apply Num_Plots, by which FVS divides a stand's trees: it adds empty plots or, if 1, joins all plots."""
    stands = cells(table, "STAND_ID")
    stand, first = group_ids(stands.codes)
    stated = first_known(stand, numbers(table, "NUM_PLOTS"), len(first))
    listed = np.bincount(stand[group_ids(stand, cells(table, "PLOT_ID").codes)[1]])
    if (stated == 1).all() and not is_stated(options, "plot"):
        return options.with_defaults(column={"plot": ""})
    if (fewer := (stated > 0) & (stated < listed)).any():
        message = "This stand has more plots than Num_Plots says. The figures are means over the plots that are listed."
        table.warn_once("plot-list-conflict", first[fewer], fields_of(table)["NUM_PLOTS"], message, "Correct it.")
    plots = {stands[row]: int(number) for row, number, own in zip(first, stated, listed, strict=True) if number > own}
    return options.with_defaults(plots=plots) if plots else options


def _with_plot_sizes(table: Table, *, stated: bool) -> Table:
    """Give the trees on fixed plots their plot's acres, in place of a BAF.

    Trees under Brk_DBH are on 1/Inv_Plot_Size acre. For the others, a negative BAF is the inverse of a plot's acres.
    """
    fields = fields_of(table)
    baf, limit, inverse = (numbers(table, field) for field in ("BASAL_AREA_FACTOR", "BRK_DBH", "INV_PLOT_SIZE"))
    if stated and not (baf <= 0).any():
        return table
    dbh = numbers(table, "DBH" if "DBH" in fields else "DIAMETER")
    small = (dbh < fill_nan(limit, _USUAL_BREAK)) | (np.isnan(dbh) & (baf == 0))
    if (assumed := small & np.isnan(limit + inverse)).any():
        message = (
            "Brk_DBH or Inv_Plot_Size is missing, so FVS's defaults were used: trees under 5 in are on 1/300 acre."
        )
        remedy = "If that is wrong, fill in those columns or use --nest."
        table.warn_once("blank-plot-size", assumed, fields["BASAL_AREA_FACTOR"], message, remedy)
    per_acre = np.where(small, fill_nan(inverse, _USUAL_INVERSE), -baf)
    fixed = per_acre > 0
    if not fixed.any():
        return table
    index = fields["BASAL_AREA_FACTOR"]
    table = table.with_cells(index, overlay_rows(table.columns[index], fixed, CodedColumn.blanks(len(table))))
    return table.with_column("plot_area_ac", as_cells(1 / np.where(fixed, per_acre, np.nan)))
