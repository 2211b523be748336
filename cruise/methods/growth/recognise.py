"""Whether `batch` and `check` should take a file for a remeasurement."""

from dataclasses import replace

from cruise.arrays import group_ids
from cruise.findings import CruiseError, Log
from cruise.methods.growth.histories import follow_trees
from cruise.methods.growth.period import choose_period, keep_first_stratum
from cruise.options.shapes import Shapes
from cruise.options.tables import TableOptions
from cruise.tallies.build import build_tally
from cruise.tallies.clues import Clues
from cruise.tallies.filters import choose_strata
from cruise.tallies.groups import VISIT_NAMES, visit_column
from cruise.tallies.headers import match_headers
from cruise.tallies.row_status import read_status
from cruise.tallies.visits import find_visits

_OF_ONE_VISIT = {"products", "per_tree", "prorate", "variance", "fpc"}  # settings that growth would pass over


def follows_trees(clues: Clues) -> bool:
    """Whether numbered trees can be followed from one visit to the next, and no setting asks for each visit alone."""
    if _OF_ONE_VISIT & clues.options.values.keys() or not _may_follow(clues):
        return False
    options = clues.options.changed(visits=None)  # a fault in that is for the estimate to report
    try:
        tally = read_status(find_visits(build_tally(replace(clues.table, log=Log()), clues.schema, options)))
        named = (
            *TableOptions(options).by,
            *(test.column for test in (*TableOptions(options).where, *Shapes(options).rows)),
        )
        if any(visit_column(tally, name) for name in named):
            return False
        return follow_trees(choose_period(choose_strata(keep_first_stratum(tally)))).followed
    except CruiseError:
        return False


def _may_follow(clues: Clues) -> bool:
    """A quick look at the cells as they stand: does some plot have rows under two visits, years or dates?"""
    matches = match_headers(clues.table, clues.schema, clues.options, strict=False)
    codes = {name: clues.table.columns[match.indices[-1]].codes for name, match in matches.items()}
    dated = [codes[name] for name in VISIT_NAMES if name in codes]
    if not dated or not {"plot", "tree"} <= codes.keys():
        return False
    plots = [codes[name] for name in ("stand", "stratum", "cluster", "plot") if name in codes]
    return len(group_ids(*plots, *dated)[1]) > len(group_ids(*plots)[1])
