"""The examination that every tally goes through before a method sees it."""

from dataclasses import replace

from cruise.checks.counts import doubt_counts, doubt_unread_counts
from cruise.checks.dead import doubt_status
from cruise.checks.entries import doubt_system, doubt_twin_columns, doubt_unsized, doubt_zero_volumes
from cruise.checks.parts import doubt_lacking_lines, doubt_nests, doubt_subplots
from cruise.checks.repeats import doubt_repeats
from cruise.checks.scene import Scene
from cruise.checks.unwanted import doubt_other_kinds, doubt_unvisited
from cruise.tallies.tally import Tally


def examine(tally: Tally) -> Tally:
    """Warn of each sign that the file means something else than was read. Rows that hold no tree come back marked."""
    if not tally.index:
        return tally
    own = tally.schema.own_signs
    scene = Scene(tally)
    if "status" in tally.schema.by_name and "status" not in own and (absent := doubt_status(scene)).any():
        tally = replace(tally, absent=absent)
        scene = Scene(tally)
    doubt_repeats(scene)
    doubt_other_kinds(scene)
    doubt_twin_columns(scene)
    doubt_zero_volumes(scene)
    if "plots" not in own:
        doubt_subplots(scene)
        doubt_nests(scene)
        doubt_lacking_lines(scene)
        doubt_unvisited(scene)
    if "plots" not in own and "status" not in own:
        doubt_unsized(scene)
    if "count" not in own:
        doubt_counts(scene)
    doubt_unread_counts(scene)
    doubt_system(scene)
    return tally
