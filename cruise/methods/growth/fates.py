"""What each row says has become of its tree."""

import numpy as np

from cruise.arrays import Bools, Ints
from cruise.findings import listing, typed
from cruise.methods.growth import Remeasurement
from cruise.options.reading import Reading
from cruise.reading.text import fold
from cruise.tallies.headers import ignored, passing_over, reference
from cruise.tallies.status import LOST, Fate, fates, says_alive
from cruise.tallies.tally import Tally


def read_fates(tally: Tally, earlier: Bools) -> tuple[Ints, Ints]:
    """Each row's status at its own visit, and the status that it gives its tree at the last visit.

    They come from the status column and, where that is silent, from a word such as 'dead' in a column that is not read.
    """
    fate, ending = np.zeros((2, len(tally)), np.int8)

    def take(said: Ints, index: int | None) -> Bools:
        of_end = _describes_last_visit(tally, index)
        if index != tally.index.get("status"):  # before the first visit is over, 'cut' can only be a mark
            said = np.where(earlier & ~of_end & (said == Fate.CUT), Fate.UNKNOWN, said)
        taken: Bools = (np.where(of_end, ending, fate) == Fate.UNKNOWN) & (said != Fate.UNKNOWN)
        ending[taken & of_end], fate[taken & ~of_end] = said[taken & of_end], said[taken & ~of_end]
        return taken

    take(_status(tally), tally.index.get("status"))
    read = {*tally.index.values(), *ignored(tally.table, tally.options)}
    for index, header in enumerate(tally.table.headers):
        if index not in read and not _turned_off(tally):
            column = tally.table.columns[index]
            said = fates(column, header)
            unmeasured_alive = says_alive(column) & np.isnan(tally.number("dbh"))
            said = np.select([np.isin(said, LOST), unmeasured_alive], [said, Fate.LIVE], Fate.UNKNOWN)
            remedy = f"If it is not, give {typed('--column', f'ignore={reference(tally.table, index)}')}."
            tally.table.warn(
                "status-from-other-column", take(said, index), index, "This was taken as the tree's status.", remedy
            )
    return fate, ending


def _status(tally: Tally) -> Ints:
    """What the status column says, with the codes of --status."""
    status = tally.label("status")
    fate = fates(status, tally.header("status"), is_status=True)
    for code, meaning in Remeasurement(tally.options).status.items():
        if "status" not in tally and "status" not in tally.options.shared:
            raise tally.lacks("status")
        rows = (status.keys == fold(code))[status.codes]
        if not rows.any() and "status" not in tally.options.shared:
            tally.log.note(f"--status {code} has no effect in this run: no tree has that status.")
        fate[rows] = Fate[meaning.upper()]
    unknown = (fate == Fate.UNKNOWN) & (status.codes > 0)
    if unknown.any():
        codes = status.take(np.flatnonzero(unknown)).values
        words = listing([f"'{code}'" for code in codes])
        tally.log.warn(
            "unknown-status",
            f"The meaning of {words} is unknown, so such a tree was taken as live if it has a size.",
            f"Say of each whether it is live, dead, cut or gone, as in {typed('--status', f'{codes[0]}=live')}; "
            f"or, if all are live, give {passing_over('status')}.",
            line=int(tally.table.lines[unknown.argmax()]),
            column=tally.header("status"),
        )
    return fate


def _describes_last_visit(tally: Tally, index: int | None) -> Bools:
    """The rows on which this column says how the tree ended, and not how it was at the row's own visit.

    That is so for a single status column in a sheet with a column of diameters for each visit. At any earlier visit
    that gave the tree a diameter, it was alive.
    """
    if "visit" not in tally.options.values.get("across", {}) or index in tally.table.origins:
        return np.zeros(len(tally), bool)
    visit = tally.labels["visit"].codes
    return np.asarray((tally.number("dbh") > 0) & (visit < visit.max()))


def _turned_off(tally: Tally) -> bool:
    return Reading(tally.options).column.get("status") == ""
