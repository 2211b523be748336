"""Split a tally into the sides that --compare sets against each other, and find the plots that they share."""

from dataclasses import dataclass, replace

import numpy as np

from cruise.arrays import Bools, Ints, differs_from_last, fill_nan, group_ids, group_min_max, run_starts
from cruise.columns.headers import find_header
from cruise.columns.ids import join
from cruise.findings import did_you_mean, join_and, quote_option
from cruise.options.common import Comparison, DesignOptions
from cruise.reading.text import CodedColumn, fold
from cruise.tally.groups import STRATIFIERS, column_named, grouping, natural
from cruise.tally.model import Tally


@dataclass(frozen=True)
class Sides:
    """A tally whose rows each have a `side` under `column`. `codes` are the sides, with the base first.

    `unit` is each row's sample unit, with the same code on every side that has it, and `unit_name` what that is.
    """

    tally: Tally
    column: str
    side: CodedColumn
    codes: list[int]
    unit: Ints
    unit_name: str
    one_stand_each: bool

    def name(self, code: int) -> str:
        return str(self.side.values[code])

    def shared(self, code: int) -> Bools:
        """Mark the rows in the units that this side and the base both have."""
        own, base = (self.unit[self.side.codes == each] for each in (code, self.codes[0]))
        return np.isin(self.unit, np.intersect1d(own, base))

    def tally_of(self, code: int, within: Bools | None = None) -> Tally:
        """Return one side as a tally. Given the rows to keep, its units are put in the order that all sides share."""
        rows = np.flatnonzero((self.side.codes == code) & (True if within is None else within))
        if within is not None:
            rows = rows[np.argsort(self.unit[rows], kind="stable")]
        options = self.tally.options
        plots = {
            "" if fold(name) == fold(self.name(code)) else name: count
            for name, count in DesignOptions(options).plots.items()
            if fold(name) == fold(self.name(code)) or fold(name) not in self.side.keys
        }
        options = replace(options.changed(plots=plots if plots and within is None else None), paired=within is not None)
        return replace(self.tally.take(rows), options=options, narrowed=True)


def find_sides(tally: Tally) -> Sides:
    given = str(Comparison(tally.options).compare)
    name, _, base = (given, "", "") if find_header(tally.table, given) is not None else given.partition("=")
    column, side = grouping(tally, name.strip(), "--compare")
    known, index = column_named(tally, name.strip())
    if index is None or (known and tally.schema.by_name[known].goes_with_item):
        raise tally.log.error(
            f"{column} describes individual {tally.schema.item}s, but --compare needs a column that describes whole "
            f"{tally.schema.plot_id}s.",
            f"To break the figures down by it, use {quote_option('--by', column)}.",
            line=tally.table.header_line,
            column=column,
        )
    tally = replace(tally, index={"compare": index} | tally.index if known is None else tally.index)
    side = _filled_within_plots(tally, side, known or "compare")
    codes = _in_order(tally, side, column, base.strip())
    if "" in DesignOptions(tally.options).plots:
        example = quote_option("--plots", f"{side.values[codes[0]]}=N")
        raise tally.log.error(
            f"--plots does not say how many belong to each {column}.", f"State the number for each, as in {example}."
        )
    design, one_stand_each = _without_labels_of_sides(tally, side, known)
    unit_name = next((own for own in design.ids if own not in STRATIFIERS), tally.schema.plot_id)
    unit = design.plot if tally.schema.follows_trees else design.plot_visit
    if unit_name != tally.schema.plot_id and not differs_from_last(unit, side.codes).any():
        unit = group_ids(*(design.labels[own].codes for own in design.ids[: design.ids.index(unit_name) + 1]))[0]
    sides = Sides(design, column, side, codes, unit, unit_name, one_stand_each)
    _check_sides(sides, tally, known or "compare")
    return replace(
        sides,
        tally=replace(
            design,
            index={own: at for own, at in design.index.items() if own != "compare"},
            sources=design.sources | {"compare": (index,)},
        ),
    )


def _filled_within_plots(tally: Tally, side: CodedColumn, name: str) -> CodedColumn:
    """Return each row's side, which may be written once for a whole plot."""
    codes = np.where(side.codes > 0, side.codes, np.nan)
    low, high = group_min_max(tally.plot_visit, codes, tally.plot_visit.max() + 1)
    codes = fill_nan(codes, np.where(low == high, low, np.nan)[tally.plot_visit])
    message = "This row has no value in the column that is being compared."
    tally.refuse(np.isnan(codes), name, message, "Fill it in, or leave such rows out with --rows.")
    return CodedColumn(codes.astype(np.int32), side.values)


def _in_order(tally: Tally, side: CodedColumn, column: str, base: str) -> list[int]:
    codes = side.codes[np.sort(group_ids(side.codes)[1])].tolist()
    names = [str(side.values[code]) for code in codes]
    if len(codes) < 2:
        raise tally.log.error(f"Every row has the {column} {names[0]}, so there is nothing to compare.", column=column)
    first = next((code for code in codes if not base or side.keys[code] == fold(base)), None)
    if first is None:
        remedy = f"{did_you_mean(base, names)}Its values are {join_and(names, 12)}."
        raise tally.log.error(f"--compare names '{base}', but no row has that {column}.", remedy, column=column)
    return [first, *sorted(set(codes) - {first}, key=lambda code: natural(str(side.values[code])))]


def _without_labels_of_sides(tally: Tally, side: CodedColumn, known: str | None) -> tuple[Tally, bool]:
    """Drop the ids that only tell the sides apart, and make stands the sample units where each side has several.

    Also return whether some side is a single stand.
    """
    labels, plot_id = dict(tally.labels), tally.schema.plot_id
    per_side = {
        name: np.bincount(side.codes[group_ids(side.codes, labels[name].codes)[1]])[np.unique(side.codes)]
        for name in STRATIFIERS
        if name in labels and differs_from_last(np.zeros(len(tally), int), labels[name].codes).any()
    }
    dropped = [name for name, sizes in per_side.items() if name == "stand" or (sizes == 1).all()]
    if dropped == ["visit"] and tally.schema.follows_trees:
        raise tally.log.error("cruise growth already compares the visits.", "Leave out --compare.")
    apart = [labels.pop(name) for name in dropped if name != "visit"]
    labels = {name: own for name, own in labels.items() if name != "visit" or name not in dropped}
    stands_are_units = "stand" in dropped and bool((per_side["stand"] > 1).all())
    if apart and plot_id in labels:  # plots of the same number in two stands are not the same plot
        wider = next((name for name in tally.ids if name not in STRATIFIERS), plot_id)
        labels[wider] = join([*apart, labels[wider]])
    if stands_are_units:
        if "cluster" in labels and plot_id in labels:
            labels[plot_id] = join([labels["cluster"], labels[plot_id]])
        labels["cluster"] = tally.labels["stand"]
        tally.log.note(
            "Each group in the comparison has several stands, so the stands are the sample units. They are shown as "
            "clusters."
        )
    if apart and (tally.has("area")):
        tally.log.note("The comparison uses figures per unit area, so the areas were not used.")
        numbers = {name: values for name, values in tally.numbers.items() if name != "area"}
        tally = replace(tally, numbers=numbers, options=tally.options.changed(area=None))
    return replace(tally, labels=labels), "stand" in dropped and not stands_are_units


def _check_sides(sides: Sides, tally: Tally, name: str) -> None:
    """Refuse a side with one unit, and a column that varies within plots without making them pairs."""
    noun, side = sides.unit_name, sides.side.codes
    units = np.bincount(side[group_ids(side, sides.unit)[1]], minlength=len(sides.side.values))
    varies = differs_from_last(sides.unit, side)
    remedy = (
        f"Enter one value for each {noun}, or use {quote_option('--by', sides.column)} to break the figures down by it."
    )
    message = (
        f"{sides.column} varies within a {noun}, but its values do not all cover the same {noun}s, so they cannot be "
        "paired."
    )
    if varies.any():
        in_both = np.bincount(sides.unit[group_ids(side, sides.unit)[1]])[sides.unit] > 1
        paired = np.bincount(side[in_both][group_ids(side[in_both], sides.unit[in_both])[1]], minlength=len(units))
        if (paired >= np.maximum(2, units / 2)).sum() < 1 or _is_of_items(sides, in_both):
            tally.refuse(varies, name, message, remedy)
    message = f"This group has only one {noun}, so its difference has no standard error."
    tally.refuse(units[side] == 1, name, message, f"Measure at least two {noun}s in it, or leave it out with --rows.")


def _is_of_items(sides: Sides, in_both: Bools) -> bool:
    """Whether the sides share out each plot's trees: they alternate within plots, and no tree number is on two."""
    tally, rows = sides.tally, np.flatnonzero(in_both)
    plot, side = tally.plot_visit[rows], sides.side.codes[rows]
    if tally.schema.number in tally and differs_from_last(tally.tree[rows], side).any():
        return False
    by_plot = np.argsort(plot, kind="stable")
    return len(run_starts(plot[by_plot], side[by_plot])) > len(group_ids(plot, side)[1]) and not tally.visit.any()
