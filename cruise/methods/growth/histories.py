"""Follow each tree from the first visit to the second, by its plot and number."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cruise.arrays import Bools, Ints, cumcount, fill_nan, group_ids
from cruise.columns.clues import Clues
from cruise.columns.headers import match_headers
from cruise.columns.status import LOST, Fate
from cruise.findings import CruiseError, Log
from cruise.methods.growth.period import Period, choose_period, keep_first_stratum
from cruise.options.common import ReshapeOptions, TableOptions
from cruise.reading.text import CodedColumn
from cruise.tally.filters import choose_strata
from cruise.tally.groups import VISIT_NAMES, visit_column
from cruise.tally.model import Tally
from cruise.tally.parse import build_tally, read_status
from cruise.tally.visits import find_visits

_MOST_NUMBERED = 0.5  # of a visit's live trees; with fewer, the numbers are those of sample trees
_FEWEST_PAIRS = 0.1  # of the live trees at the visit that has fewer
_SINGLE_VISIT_OPTIONS = {"products", "per_tree", "prorate", "variance", "fpc"}  # settings that growth would ignore


@dataclass(frozen=True)
class Histories:
    """For each row: whether it holds a `live` tree, and the row of the same tree at the `other` visit, or -1.

    `duplicated` marks a tree number that has already appeared on its plot at that visit.
    """

    tally: Tally
    period: Period
    live: Bools
    other: Ints
    duplicated: Bools
    numbered: bool = True
    imputed_dbh: Bools | None = None  # the survivors whose dbh was missed at this visit

    @cached_property
    def followed(self) -> bool:
        """Return whether enough trees kept their numbers. A few may match by chance."""
        later = self.period.later
        fewest = min(np.count_nonzero(self.live & at) for at in (later, ~later))
        return self.numbered and bool(np.count_nonzero(later & (self.other >= 0)) >= _FEWEST_PAIRS * fewest)

    @cached_property
    def other_live(self) -> Bools:
        return (self.other >= 0) & self.live[self.other]

    @cached_property
    def other_fate(self) -> Ints:
        unlisted = np.where(self.period.later, Fate.UNKNOWN, self.period.ending)
        return np.where(self.other >= 0, self.period.fate[self.other], unlisted)

    @cached_property
    def survivors(self) -> Bools:
        """Mark both rows of each tree that was alive at both visits."""
        return self.live & self.other_live

    @cached_property
    def later_survivors(self) -> Bools:
        return self.survivors & self.period.later

    def label_rows(self, column: CodedColumn) -> Ints:
        """Return the row that gives each tree its label: that of its first visit, unless it is blank there."""
        own = np.arange(len(self.other))
        first = np.where(self.period.later & self.other_live, self.other, own)
        last = np.where(~self.period.later & (self.other >= 0), self.other, own)
        return np.where(column.codes[first] > 0, first, last)


def follow_trees(period: Period) -> Histories:
    tally = period.tally
    live = _live_trees(period)
    numbered = tally.label("tree").codes > 0
    shares = [numbered[live & at].mean() for at in (period.later, ~period.later) if (live & at).any()]
    if not shares or min(shares) < _MOST_NUMBERED:
        return Histories(tally, period, live, np.full(len(tally), -1), np.zeros(len(tally), bool), numbered=False)
    histories = Histories(tally, period, live, *_pair(period, live, np.flatnonzero(numbered)))
    if "species" in tally:  # a species that is written at one visit applies to both
        species, other = tally.labels["species"], histories.other
        codes = np.where((species.codes == 0) & (other >= 0), species.codes[other], species.codes)
        labels = tally.labels | {"species": CodedColumn(codes, species.values)}
        histories = replace(histories, tally=replace(tally, labels=labels))
    return _impute_diameters(histories)


def _live_trees(period: Period) -> Bools:
    """Mark the live trees. A row with only a number is a count tree in an angle count, and otherwise absent."""
    tally = period.tally
    present = ~np.isin(period.fate, LOST)
    if tally.in_angle_count.any() or "dbh" not in tally:
        counted_only = (tally.label("tree").codes > 0) & tally.shares_plot & (tally.count != 0)
        return np.asarray(present & (tally.is_item | counted_only))
    return np.asarray(present & tally.is_item & ~unmeasured_numbers(period))


def unmeasured_numbers(period: Period) -> Bools:
    """Mark the rows that have a tree number, but neither a measurement nor a status."""
    tally = period.tally
    measures = [values > 0 for name, values in tally.numbers.items() if tally.schema.by_name[name].item]
    return np.asarray((tally.label("tree").codes > 0) & ~np.logical_or.reduce(measures) & (period.fate == Fate.UNKNOWN))


def _pair(period: Period, live: Bools, rows: Ints) -> tuple[Ints, Bools]:
    """Return each row's partner at the other visit, and the duplicated numbers, which are paired in order of size."""
    tally, later = period.tally, period.later
    tag = group_ids(tally.tree[rows])[0]
    tagged, first = group_ids(tag, later[rows].astype(int))
    duplicated = np.zeros(len(tally), bool)
    if len(first) < len(rows):
        duplicated[np.delete(rows, first)] = True
        order = np.lexsort((-fill_nan(tally.number("dbh")[rows], 0.0), ~live[rows]))
        rank = np.empty(len(rows), int)
        rank[order] = cumcount(tagged[order])
        tag = group_ids(tag, rank)[0]
    row_at = np.full((2, len(rows)), -1)
    visit = later[rows].astype(int)
    row_at[visit, tag] = rows
    other = np.full(len(tally), -1)
    other[rows] = row_at[1 - visit, tag]
    return other, duplicated


def _impute_diameters(histories: Histories) -> Histories:
    """Impute a survivor's missing dbh from its other visit and the median growth, not from other trees' sizes."""
    tally = histories.tally
    dbh, later = tally.number("dbh"), histories.period.later
    change = np.where(histories.survivors, dbh - dbh[histories.other], np.nan)
    missed = histories.survivors & np.isnan(dbh) & ~np.isnan(dbh[histories.other])
    known = later & ~np.isnan(change)
    if not missed.any() or missed.sum() > known.sum():  # too many to be oversights: dbh was subsampled
        return histories
    growth = float(np.median(change[known]))
    filled = np.where(missed, np.maximum(dbh[histories.other] + np.where(later, growth, -growth), 0.1), dbh)
    return replace(histories, tally=replace(tally, numbers=tally.numbers | {"dbh": filled}), imputed_dbh=missed)


def follows_trees(clues: Clues) -> bool:
    """Return whether numbered trees can be followed between visits, and no option asks for separate visits."""
    if _SINGLE_VISIT_OPTIONS & clues.options.values.keys() or not _has_repeat_visits(clues):
        return False
    options = clues.options.changed(visits=None)  # the estimate will report any fault in --visits
    try:
        tally = read_status(find_visits(build_tally(replace(clues.table, log=Log()), clues.schema, options)))
        tests = (*TableOptions(options).where, *ReshapeOptions(options).rows)
        if any(visit_column(tally, name) for name in (*TableOptions(options).by, *(test.column for test in tests))):
            return False
        return follow_trees(choose_period(choose_strata(keep_first_stratum(tally)))).followed
    except CruiseError:
        return False


def _has_repeat_visits(clues: Clues) -> bool:
    """Return whether some plot has rows under two visits, years or dates. This is a quick test on the raw cells."""
    matches = match_headers(clues.table, clues.schema, clues.options, strict=False)
    codes = {name: clues.table.columns[match.indices[-1]].codes for name, match in matches.items()}
    dated = [codes[name] for name in VISIT_NAMES if name in codes]
    if not dated or not {"plot", "tree"} <= codes.keys():
        return False
    plots = [codes[name] for name in ("stand", "stratum", "cluster", "plot") if name in codes]
    return len(group_ids(*plots, *dated)[1]) > len(group_ids(*plots)[1])
