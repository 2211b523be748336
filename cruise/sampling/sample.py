"""The list of sample units, fixed before any tree or piece is filtered or grouped."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cruise import limits
from cruise.arrays import (
    ALL,
    Bools,
    Floats,
    Ints,
    Rows,
    differs_from_last,
    ffill,
    fill_nan,
    first_known,
    group_ids,
    group_min_max,
    group_sums,
    mask_of,
    run_starts,
)
from cruise.findings import join_and, pluralize, quote_option
from cruise.options.common import DesignOptions, TableOptions
from cruise.options.option import flag_name
from cruise.reading.text import CodedColumn
from cruise.sampling.jackknife import Design
from cruise.tally.filters import apply_filters
from cruise.tally.groups import STRATIFIERS, Group, by_columns, find_groups, grouping, stratum_ids
from cruise.tally.model import Tally
from cruise.tally.strata import Strata, by_stratum, describe, find_strata

_OPTIONS_THAT_LIST_PLOTS = {
    "plots",
    "plot_list",
    "rows",
    "lines_per_plot",
    "compare",
}  # with these options, a gap in the ids is no surprise
_LONGEST_GAP = 20  # a longer jump in the ids starts a new series
_RUN_APART = 10**10  # more than any id, to keep each stratum's run of ids from the next


@dataclass(frozen=True)
class Sample:
    """The sample design: rows lie on plots (or lines), plots in sample units, and units in strata.

    `first_row` is that of each plot in the file; the plots that --plots adds come after those. `items` are the rows
    that hold a tree or piece, and `kept` those that the filters leave. `uncounted` are the measured trees with a count
    of 0 that the filters leave, as those of a big-BAF cruise.
    """

    tally: Tally
    strata: Strata
    plot: Ints
    first_row: Ints
    unit_of_plot: Ints
    design: Design
    unit_name: str
    items: Bools
    kept: Bools
    uncounted: Bools

    @property
    def plots(self) -> int:
        return len(self.unit_of_plot)

    @property
    def distinct_plots(self) -> int:
        """The number of plots on the ground: one that was seen at several visits counts once."""
        tally = self.tally
        if "visit" not in tally or tally.schema.plot_id not in tally:
            return self.plots
        at_each_visit = Counter(self.strata.labels[stratum]["visit"] for stratum in self.stratum_of_plot)
        return max(int(tally.plot.max()) + 1, *at_each_visit.values())

    @cached_property
    def unit(self) -> Ints:
        if np.array_equal(self.unit_of_plot, np.arange(self.plots)):
            return self.plot
        return self.unit_of_plot.astype(np.int32)[self.plot]

    @cached_property
    def stratum_of_plot(self) -> Ints:
        return np.repeat(np.arange(self.design.strata), self.design.sizes)[self.unit_of_plot]

    def group_columns(self) -> dict[str, CodedColumn]:
        """Return the labels that put each row in its groups."""
        return by_columns(self.tally)

    @cached_property
    def groups(self) -> list[Group]:
        columns = self.group_columns()
        for name, text in columns.items():
            if self._belongs_to_plots(text):
                self._report_shares(name, text)
        return find_groups(self.tally, columns, np.flatnonzero(self.kept), len(self.strata)) if columns else []

    def _report_shares(self, name: str, text: CodedColumn) -> None:
        """Say that the groups of a column of plots are shares of the whole, which are easily misread as means."""
        tally, header = self.tally, self.tally.header(name)
        option = quote_option("--column", f"stand={header}")
        if "compare" in tally.options.supported:
            option = quote_option("--compare", header)
        misleads = name not in tally.ids and len(np.unique(text.codes[self.items])) > 1
        tally.log.add(
            "warning" if misleads else "note",
            f"{name} never varies within a {tally.schema.plot_id}, so each group's figure is its share of the whole "
            f"stand, and not the mean of its own {tally.schema.plot_id}s.",
            f"To estimate each group on its own {tally.schema.plot_id}s, use {option} instead of --by.",
            "shares-of-whole" if misleads else "",
        )

    def _belongs_to_plots(self, text: CodedColumn) -> bool:
        if text is self.tally.labels.get("species") or text.values[-1].count("-<"):
            return False
        return not differs_from_last(self.plot[self.items], text.codes[self.items]).any()

    def check_plot_filters(self) -> None:
        tally = self.tally
        for name, text in tally.filters.labels.items() if tally.filters else ():
            marked = self.items | ((text.codes > 0) & ~tally.absent)
            if self._belongs_to_plots(text) and (marked & ~tally.passing[name]).any():
                where = TableOptions(tally.options).where
                tests = [test for test in where if grouping(tally, test.column, "--where")[0] == name]
                tally.log.warn(
                    "filter-empties-plots",
                    f"--where {tests[0].column} empties whole {tally.schema.plot_id}s, and they still count as zeros.",
                    f"To leave them out, use {' '.join(quote_option('--rows', test) for test in tests)} instead.",
                )

    def unit_sums(self, values: Floats, rows: Rows = ALL) -> Floats:
        return group_sums(self.unit[rows], values[rows], self.design.units)

    def plot_name(self, row: int) -> str:
        noun = self.tally.schema.plot_id
        return f"{noun} {self.tally.labels[noun][row]}" if noun in self.tally else f"this {noun}"

    def of_plots(self, name: str, values: Floats | None = None) -> Floats:
        """Return each plot's value of a column that describes the plot, whether it is on every row or on one."""
        values = self.tally.number(name) if values is None else values
        if not values.strides[0]:
            return np.full(self.plots, values[0])
        self._check_constant(name, values)
        return first_known(self.plot, values, self.plots)

    def of_measurements(self, name: str) -> Floats:
        """Return each row's value of a column that describes its plot at its visit."""
        self._check_constant(name, self.tally.number(name))
        return self.fill_in(self.tally.number(name))

    def _check_constant(self, name: str, values: Floats) -> None:
        first = first_known(self.tally.plot_visit, values, self.tally.plot_visit.max() + 1)
        noun = self.tally.schema.plot_id
        remedy = (
            f"The {name} applies to the whole {noun}. Enter one value for each {noun}, or add a stand column if these "
            f"are different {noun}s."
        )
        if name in self.tally.options.supported:
            remedy += f" If the column means something else, use {flag_name(name)}."
        self.tally.flag(
            "error",
            np.abs(values - first[self.tally.plot_visit]) > 0,
            name,
            lambda row: f"The {name} of {self.plot_name(row)} differs from that on an earlier row.",
            remedy,
        )

    def fill_in(self, values: Floats) -> Floats:
        """Fill a column's blanks where the plot has only one value, at that visit or else at all visits."""
        for codes in (self.tally.plot_visit, self.plot):
            if values.strides[0] and np.isnan(values).any():
                low, high = group_min_max(codes, values, codes.max() + 1)
                values = fill_nan(values, np.where(low == high, low, np.nan)[codes])
        return values

    def required(self, name: str, needed: Bools | None = None, *, settable: bool = True) -> Floats:
        """Return a setting for each plot, or each `needed` one. If the file has one value, all plots take it.

        A column is `settable` if an option of the same name can stand for it.
        """
        values = self.of_plots(name, self.tally.setting(name))
        known = values[~np.isnan(values)]
        option = flag_name(name)
        if not len(known):
            raise self.tally.missing_column_error(name, remedy=f"Use {option}." if settable else "")
        lacking = np.isnan(values) & (True if needed is None else needed)
        on_file = lacking[self.plot] & (self.first_row[self.plot] == np.arange(len(self.plot)))
        if (known == known[0]).all():
            self.tally.flag("note", on_file, name, f"A blank {name} was assumed to be the same as all the others.")
            return np.full(self.plots, known[0])
        self.tally.refuse(on_file, name, lambda row: f"There is no {name} for {self.plot_name(row)}.", "Fill it in.")
        if lacking.any():
            raise self.tally.log.error(
                f"The {name} varies, so it is unknown for the empty {self.tally.schema.plot_id}s that have no row.",
                f"Add a row for each of them, with its {name}.",
            )
        return values


def plot_ids(tally: Tally) -> dict[str, CodedColumn]:
    """Return the ids that locate a row within its stratum, from the widest to the narrowest."""
    return {name: tally.labels[name] for name in tally.ids if name not in STRATIFIERS}


def build_sample(tally: Tally, items: Bools | None = None) -> Sample:
    """Number the sample units and apply the filters. `items` replaces `tally.is_item` where a method must differ."""
    strata, ids = find_strata(tally), list(plot_ids(tally))
    plot = tally.plot_visit if "visit" in tally else tally.plot
    first_row = run_starts(np.maximum.accumulate(plot))
    stratum = strata.of_row[first_row]
    wider = [name for name in ids if name != tally.schema.plot_id]
    unit_name = wider[0] if wider else tally.schema.plot_id
    unit = group_ids(stratum, tally.labels[unit_name].codes[first_row])[0] if wider else np.arange(len(first_row))
    unit, stratum = _add_empty_lines(tally, first_row, unit, stratum, own_units=not wider)
    unit, stratum = _add_empty_units(tally, strata, unit, stratum, unit_name)
    unit, design = _order_by_stratum(unit, stratum)

    tally = apply_filters(tally, tally.is_item if items is None else items)
    if items is None:
        items = tally.is_item
        _refuse_bare_rows(tally)
    kept, uncounted = items & tally.kept, tally.only_measured & tally.kept
    sample = Sample(tally, strata, plot, first_row, unit, design, unit_name, items, kept, uncounted)
    sample.check_plot_filters()
    if (
        not _OPTIONS_THAT_LIST_PLOTS & tally.options.values.keys()
        and tally.schema.plot_id in tally
        and not tally.table.export
    ):
        _note_gaps(tally, strata)
        _note_missed_visits(sample)
    _check_lone_units(sample)
    return sample


def _order_by_stratum(unit: Ints, stratum: Ints) -> tuple[Ints, Design]:
    """Return each plot's unit, renumbered stratum by stratum, and the design."""
    stratum_of_unit = np.zeros(unit.max() + 1, int)
    stratum_of_unit[unit] = stratum
    number = np.empty_like(stratum_of_unit)
    number[np.argsort(stratum_of_unit, kind="stable")] = np.arange(len(number))
    return number[unit], Design(np.bincount(stratum_of_unit))


def _check_lone_units(sample: Sample) -> None:
    """Warn of strata with one sample unit. A file with no ids is left to its method's own warning."""
    lone = np.flatnonzero(sample.design.sizes == 1)
    unnamed = sample.unit_name not in sample.tally and len(lone) == len(sample.strata) < len(sample.tally)
    if len(lone) and not unnamed and not sample.tally.schema.one_plot_will_do:
        or_merge = ", or merge strata" if len(sample.strata) > 1 else ""
        sample.tally.log.warn(
            "one-sample-unit",
            f"There is only one {sample.unit_name} in {sample.strata.names(lone)}, so no figure that includes it has "
            "a standard error.",
            f"Take at least two {sample.unit_name}s{or_merge}.",
        )


def lines_of_plots(tally: Tally) -> tuple[Ints, CodedColumn] | None:
    """Return each row's plot and its line there, if lines lie on plots. The two may have been joined into one id."""
    if tally.schema.plot_id != "line" or "line" not in tally:
        return None
    *wider, own = tally.sources["line"]
    if not wider and not {"plot", "cluster"} & set(tally.ids):
        return None
    keys = [tally.labels[name].codes for name in tally.ids[:-1]]
    if not wider:
        return group_ids(*keys)[0], tally.labels["line"]
    parts = [tally.table.columns[index] for index in (*wider, own)]
    *plots, line = (CodedColumn(ffill(part.codes, part.blank()), part.values).labels() for part in parts)
    return group_ids(*keys, *(part.codes for part in plots))[0], line


def _add_empty_lines(tally: Tally, first_row: Ints, unit: Ints, stratum: Ints, *, own_units: bool) -> tuple[Ints, Ints]:
    """Return the unit and stratum of each line, including the empty ones that --lines-per-plot adds."""
    wanted = DesignOptions(tally.options).lines_per_plot
    if not wanted:
        return unit, stratum
    if (found := lines_of_plots(tally)) is None:
        if "lines_per_plot" in tally.options.shared:
            return unit, stratum
        raise tally.missing_column_error("plot" if "line" in tally else "line", remedy="--lines-per-plot needs it.")
    plot, first_line = group_ids(found[0][first_row])
    listed = np.bincount(plot)
    tally.refuse(
        mask_of(first_row[first_line[listed > wanted]], len(tally)),
        "line",
        f"This plot has more than the {wanted} lines given by --lines-per-plot.",
        "Correct the option, or the ids of the plot's lines.",
    )
    like = np.repeat(first_line, wanted - listed)
    tally.log.note(f"--lines-per-plot added {pluralize(len(like), 'empty line')}.")
    new_units = len(unit) + np.arange(len(like)) if own_units else unit[like]
    return np.concatenate([unit, new_units]), np.concatenate([stratum, stratum[like]])


def _add_empty_units(tally: Tally, strata: Strata, unit: Ints, stratum: Ints, name: str) -> tuple[Ints, Ints]:
    """Return the unit and stratum of each plot, including the empty units that --plots adds."""
    visited = by_stratum(tally, "plots", DesignOptions(tally.options).plots, strata.labels)
    if not visited:
        return unit, stratum
    listed = np.bincount(stratum[group_ids(unit)[1]])
    added = np.zeros(len(strata), int)
    for index, count in visited.items():
        added[index] = count - listed[index]
        if not 0 <= added[index] <= limits.ADDED_PLOTS:
            raise tally.log.error(
                f"--plots is {count:,.0f}, but {describe(strata.labels[index])} has "
                f"{pluralize(int(listed[index]), name)}.",
                f"Use the total number visited, including empty ones. At most {limits.ADDED_PLOTS:,} can be added.",
            )
    sizes = np.bincount(unit)
    if added.any() and (sizes != sizes[0]).any():
        noun = tally.schema.plot_id
        raise tally.log.error(
            f"--plots cannot add empty {name}s, because the {name}s differ in size.",
            f"Add a row for each empty {noun}.",
        )
    tally.log.note(f"--plots added {pluralize(int(added.sum()), f'empty {name}')}.")
    new_units = np.repeat(len(sizes) + np.arange(added.sum()), sizes[0])
    new_strata = np.repeat(np.arange(len(strata)), added * sizes[0])
    return np.concatenate([unit, new_units]), np.concatenate([stratum, new_strata])


def _refuse_bare_rows(tally: Tally) -> None:
    """Refuse a row with no measure, species or count, where trees need no dbh: it may be a count tree or a spare."""
    if tally.schema.has_count_trees and "species" not in tally and "count" not in tally and not tally.is_item.all():
        tally.flag(
            "error",
            ~tally.is_item
            & ~tally.absent
            & tally.shares_plot
            & ~tally.rejected
            & (tally.in_angle_count | ("dbh" not in tally)),
            tally.schema.plot_id,
            "This row has no measurements, but its plot has other rows. It could be a count tree or just a spare row.",
            "Add a count column with 1 for each tree, or delete the row.",
        )


def _note_missed_visits(sample: Sample) -> None:
    """Note the plots that lack a visit: they may have been empty then, and got no row."""
    tally, rows = sample.tally, sample.first_row
    if "visit" not in tally:
        return
    visit = tally.labels["visit"].codes[rows]
    stratum = stratum_ids(tally, rows)
    visits_to_stratum = np.bincount(stratum[group_ids(stratum, visit)[1]])
    plot, first = group_ids(tally.plot[rows])
    missed = rows[first[np.bincount(plot) < visits_to_stratum[stratum[first]]]]
    if len(missed):
        names = join_and([sample.plot_name(row) for row in missed[:8]], 8, len(missed))
        tally.log.note(
            f"At some visit there is no row for {names}, so that visit was estimated from the other "
            f"{tally.schema.plot_id}s.",
            f"If a {tally.schema.plot_id} was visited and found empty, add a row for it. Otherwise that visit's "
            "estimates are too high.",
        )


def _note_gaps(tally: Tally, strata: Strata) -> None:
    """Note the numbers missing from a run of ids: they may be empty plots that got no row."""
    ids = tally.labels[tally.schema.plot_id]
    if not "".join(ids.values).isdecimal() or max(map(len, ids.values)) > 9:
        return
    numbers = np.concatenate([[0], ids.values[1:].astype(np.int64)])
    rows = run_starts(ids.codes, strata.of_row)
    number = numbers[ids.codes[rows]]
    if len(strata) > 1:
        stratum = stratum_ids(tally, rows)
        if len(group_ids(stratum, number)[1]) > len(group_ids(number)[1]):  # the numbers start again in each
            number = stratum * _RUN_APART + number
    runs = np.sort(number)
    step = runs[1:] - runs[:-1]
    gaps = np.flatnonzero((step > 1) & (step <= _LONGEST_GAP))
    absent = int((step[gaps] - 1).sum())
    if 0 < absent <= 2 * (np.count_nonzero(step) + 1):
        missing = [value % _RUN_APART for gap in gaps[:8] for value in range(runs[gap] + 1, runs[gap + 1])]
        tally.log.note(
            f"The {tally.schema.plot_id} numbers skip {join_and(missing, 8, absent)}.",
            "If those were visited and found empty, the estimates are too high: use --plots with the total number "
            "visited.",
        )
