"""--per-tree: each tree's height, volume and stems, measured or filled."""

import numpy as np

from cruise import limits
from cruise.arrays import Ints, duplicated
from cruise.tables.results import Results
from cruise.tallies.groups import Labels
from cruise.tallies.sample import Sample, place_ids
from cruise.trees.expansion import Expansion
from cruise.trees.source import tree_basal_area


def list_trees(results: Results, expansion: Expansion, extra: Labels, *, with_stems: bool) -> None:
    """A volume is that of one tree on the row, so that volume × stems adds up to the stand's."""
    sample, trees, amounts, source = expansion.sample, expansion.trees, expansion.amounts, expansion.source
    rows = np.flatnonzero(sample.kept)
    if len(rows) > limits.PLOT_ROWS:
        raise results.log.error(f"--per-tree would list over {limits.PLOT_ROWS:,} trees.", "Split the file.")
    stems = amounts["stems"].each if "stems" in amounts else trees.stems
    listed = {}
    if not np.isnan(expansion.heights[rows]).all():
        listed["tree_height"] = expansion.heights, trees.height
    if source and "volume" in amounts:
        volume = amounts["volume"].each / stems
        if expansion.measured is trees:  # a boundary tree may stand for nothing, and has a volume all the same
            own = source.values if source.is_volume else source.values * tree_basal_area(trees.dbh)
            volume = np.where(np.isnan(own), volume, own)
        listed["tree_volume"] = volume, trees.volume
    if with_stems and "stems" in amounts:
        listed["stems"] = stems, trees.stems
    headings = _headings(sample, rows, extra)
    for quantity, (values, measured) in listed.items():
        made = results.make(headings, quantity, values[rows])
        filled = np.isnan(measured[rows]).tolist()
        results.extend(
            [row._replace(method="filled" if own else "measured") for row, own in zip(made, filled, strict=True)]
        )


def _headings(sample: Sample, rows: Ints, extra: Labels) -> list[Labels]:
    """A tree with no number of its own on its plot goes by its line."""
    tally = sample.tally
    ids = place_ids(tally)
    number = tally.label("tree")
    again = duplicated(sample.place, number.codes)
    headings = []
    for row, line in zip(rows.tolist(), tally.table.lines[rows].tolist(), strict=True):
        name = number[row] or f"line {line}"
        if number[row] and again[row]:
            name = f"{name} (line {line})"
        place = {column: text[row] for column, text in ids.items()}
        headings.append(sample.strata.labels[sample.strata.of_row[row]] | extra | place | {"tree": name})
    return headings
