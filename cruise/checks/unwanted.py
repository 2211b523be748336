"""Rows that a word marks as no part of the sample: a plot that was not visited, or an item of another kind."""

import numpy as np

from cruise.arrays import Bools, sums
from cruise.findings import counted, listing
from cruise.reading.text import Text
from cruise.checks.scene import Scene, per_cent
from cruise.tallies.status import reads_as, says_unvisited


def doubt_unvisited(scene: Scene) -> None:
    """A place with no item is a zero only if someone went there."""
    tally, noun = scene.tally, scene.tally.schema.place
    columns = [*(tally.index[name] for name in ("status",) if name in tally), *scene.unread]
    if not columns or noun not in tally or scene.described.all():
        return
    empty = (sums(scene.place, scene.described, 0) == 0)[scene.place]
    for index in columns if empty.any() else ():
        rows = empty & says_unvisited(tally.table.columns[index], scene.header(index))
        if rows.any() and not scene.named_by("where", index):  # such a filter has its own warning
            missed, places = len(np.unique(scene.place[rows])), len(np.unique(scene.place))
            scene.warn(
                "unvisited-plots",
                rows,
                index,
                f"{counted(missed, noun)} with this mark went in as empty, "
                f"which lowers the figures by {per_cent(missed / places)}.",
                f"If the crew was not there, give {scene.dropping(index, rows, '--rows')}.",
            )
            return


def doubt_other_kinds(scene: Scene) -> None:
    """Such as stumps among down wood: the schema lists the words."""
    tally = scene.tally
    if not tally.schema.other_kinds:
        return
    for index in [*(tally.index[name] for name in ("species", "status") if name in tally), *scene.unread]:
        column = tally.table.columns[index]
        rows = scene.counted & reads_as(column, tally.schema.other_kinds)
        if rows.any() and (scene.counted & ~rows).any() and not scene.chosen_by(index):
            message = f"The figures include {counted(int(rows.sum()), 'row')} marked {_marks(column, rows)}."
            scene.warn_of_included("other-kinds", rows, index, message)


def _marks(column: Text, rows: Bools) -> str:
    return listing([f"'{value}'" for value in column.take(np.flatnonzero(rows)).labels().values[1:]])
