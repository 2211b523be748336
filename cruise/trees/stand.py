"""All the estimates from a tree tally: stand figures, top height, products and single trees."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from cruise import limits
from cruise.arrays import ALL, Floats, Ints, Rows, duplicated, scaled
from cruise.findings import join_and
from cruise.options.common import TableOptions
from cruise.reading.numbers import parse_numbers
from cruise.reading.text import CodedColumn
from cruise.report import Estimate
from cruise.sampling.jackknife import Design, Replicates
from cruise.sampling.results import Results
from cruise.sampling.sample import Sample, plot_ids
from cruise.sampling.tabulate import Estimator, Figures, check_listing_size, tabulate
from cruise.tally.groups import Group, Labels, find_groups
from cruise.tally.model import Tally
from cruise.trees.columns import SALE_QUANTITIES, STRUCTURE_QUANTITIES, sum_quantities
from cruise.trees.expansion import Expansion, top_figures, top_sums
from cruise.trees.options import HeightOptions
from cruise.trees.products.stand_yields import find_stand_yields
from cruise.trees.products.tree_yields import TreeYields, YieldKey
from cruise.trees.prorate import ProratedGroup, Proration, find_criteria, prorated_figures, prorated_plot_sums
from cruise.trees.tree_list import TreeSelection
from cruise.trees.volume.source import tree_basal_area


def is_addition(row: Estimate) -> bool:
    """Whether a row comes from an optional column or table, and so follows the rows that every run has."""
    return row.quantity in SALE_QUANTITIES or row.quantity in STRUCTURE_QUANTITIES or row.quantity.startswith("sum_")


def declare_sums(results: Results, yields: TreeYields | None) -> None:
    for name in yields.recorded.keys() - {"biomass"} if yields else ():
        results.quantities |= sum_quantities(name)


def _without_proration(groups: list[Group]) -> list[tuple[Labels, ProratedGroup]]:
    return [({}, ProratedGroup(ALL)), *((labels, ProratedGroup(rows)) for labels, rows in groups)]


class StandEstimate:
    """An expansion together with the groups that the options ask for.

    `design` is used for the errors. With `density`, the expansion describes the mean tree and is multiplied by it.
    `method` and `labels` are put on every output row.
    """

    def __init__(
        self,
        expansion: Expansion,
        design: Design | None = None,
        *,
        density: Replicates | None = None,
        method: str = "jackknife",
        labels: Labels | None = None,
    ) -> None:
        self.expansion, self.sample, self.density = expansion, expansion.sample, density
        self.design, self.method, self.labels = design or self.sample.design, method, labels or {}
        self.options = HeightOptions(self.sample.tally.options)
        self.criteria = find_criteria(expansion)
        if self.options.prorate:
            self.groups = self.groups_by(self.criteria.columns)
            if lacking := join_and(list(self.criteria.missing)):
                self.sample.tally.log.note(
                    f"Count trees were prorated by {lacking}, in the proportions of the measured trees."
                )
        else:
            self.groups = _without_proration(self.sample.groups)
        self.yields, self.tree_yields = find_stand_yields(expansion)

    def groups_by(self, columns: dict[str, CodedColumn]) -> list[tuple[Labels, ProratedGroup]]:
        """Return the whole, and then the groups of these columns."""
        if self.options.prorate:
            return Proration(self.expansion, replace(self.criteria, columns=columns)).groups()
        found = find_groups(self.sample.tally, columns, np.flatnonzero(self.sample.kept), len(self.sample.strata))
        return _without_proration(found)

    @property
    def is_whole(self) -> bool:
        """Whether all trees of the expansion are reported, as they always are without --prorate."""
        return self.groups[0][1].rows is ALL

    @cached_property
    def whole(self) -> Figures:
        return self.figures_of(self.groups[0][1], self.expansion.figures)

    def estimator(self) -> Estimator:
        """Return the estimator of volume, basal area and stems."""
        each = {name: (lambda amount=amount: amount.each) for name, amount in self.expansion.amounts.items()}
        found = self.estimator_of(self.expansion.figures, each)
        return replace(found, means=lambda group: self.whole if group is self.groups[0][1] else found.means(group))

    def estimator_of(
        self, figures: Callable[[TreeSelection], Figures], each: dict[str, Callable[..., Floats]] | None = None
    ) -> Estimator:
        """Return an estimator of `figures` per hectare that are additive over trees. `each` gives them row by row."""

        def plots(group: ProratedGroup) -> dict[str, Floats]:
            return {name: prorated_plot_sums(group, self.expansion, values()) for name, values in (each or {}).items()}

        def thinned(group: ProratedGroup) -> tuple[Design, Figures] | None:
            if group.shares or isinstance(group.rows, slice):
                return None
            design = self.design.thinned(self.sample.unit[group.rows])
            return design, self.figures_of(group, figures, design)

        sampled = self.design is not self.sample.design
        return Estimator(
            lambda group: self.figures_of(group, figures),
            per_plot=plots if each and self.density is None else None,
            census_means=(lambda group: self.figures_of(group, figures, held=True)) if sampled else None,
            thinned=None if sampled else thinned,
            groups=self.groups,
            method=self.method,
            labels=self.labels,
        )

    def yield_estimators(self, product: str) -> list[Estimator]:
        """Return the estimators of a product ('' for all together), with one for each unit that it is sold in."""
        own = [key for key in self.yields if key.product == product]
        further_scales = [key for key in own if key.quantity == "scale"][1:]
        batches = [[key for key in own if key not in further_scales], *([key] for key in further_scales)]
        return [self._yield_estimator(product, keys) for keys in batches]

    def _yield_estimator(self, product: str, keys: list[YieldKey]) -> Estimator:
        yields = {key.quantity: self.yields[key] for key in keys}

        def figures(selection: TreeSelection) -> Figures:
            return {name: self.expansion.per_hectare(selection, own.total(selection)) for name, own in yields.items()}

        found = self.estimator_of(figures, {name: own.each for name, own in yields.items()})
        labels = self.labels | {"product": product} if product else self.labels
        return replace(found, labels=labels, units={key.quantity: key.unit for key in keys}, uses_margin=False)

    @property
    def products(self) -> list[str]:
        return list(dict.fromkeys(key.product for key in self.yields if key.product))

    def tabulate(self, results: Results, estimator: Estimator) -> None:
        """Add the rows of `estimator` to the results, and then top height, yields and single trees."""
        products = dict.fromkeys(key.product for key in self.yields)
        declare_sums(results, self.tree_yields)
        if TableOptions(results.options).per_plot and self.density is None:
            check_listing_size(self.sample, len(self.groups) * (1 + len(products)))
        tabulate(results, self.sample, estimator, self.design)
        if self.options.height_curve and self.density is None and "dbh" in self.sample.tally:
            tops = self.estimator_of(lambda selection: top_sums(self.expansion, selection))
            whole_trees = [(labels, ProratedGroup(group.rows)) for labels, group in self.groups]
            tops = replace(tops, derive=top_figures, groups=whole_trees, uses_margin=False)
            tabulate(results, self.sample, tops, self.design)
        if not self.products:
            results.comes_last = is_addition
        for product in products:
            for yield_estimator in self.yield_estimators(product):
                tabulate(results, self.sample, yield_estimator, self.design)
        if self.options.per_tree:
            list_trees(results, self.expansion, self.labels, with_stems=self.density is None)

    def figures_of(
        self,
        group: ProratedGroup,
        figures: Callable[[TreeSelection], Figures],
        design: Design | None = None,
        *,
        held: bool = False,
    ) -> Figures:
        trees, design = self.expansion.trees, design or self.expansion.trees.design

        def of(rows: Rows) -> Figures:
            return figures(TreeSelection(trees, rows, design, held=held))

        def size(rows: Rows) -> Replicates:
            return next(iter(self.expansion.amounts.values())).total(TreeSelection(trees, rows, design, held=held))

        found = prorated_figures(group, trees.species, of, size)
        if group.shares and "weighted height" in found:  # Lorey's height comes from the trees that are not prorated
            own = of(group.rows)
            found["weighted height"] = scaled(found["basal_area"], own["weighted height"] / own["basal_area"])
        if self.density is None:
            return found
        return {name: design.pick(self.density) * mean for name, mean in found.items()}


def list_trees(results: Results, expansion: Expansion, extra: Labels, *, with_stems: bool) -> None:
    """Add the --per-tree rows. Volume is that of one tree, so volume × stems sums to the stand's volume."""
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
        if expansion.measured is trees:  # a boundary tree may have a factor of 0, but still has a volume
            own = source.values if source.is_volume else source.values * tree_basal_area(trees.dbh)
            volume = np.where(np.isnan(own), volume, own)
        listed["tree_volume"] = volume, trees.volume
    if with_stems and "stems" in amounts:
        listed["stems"] = stems, trees.stems
    headings = _tree_labels(sample, rows, extra)
    keep_tree_cells(results, sample.tally, rows, headings)
    for quantity, (values, measured) in listed.items():
        made = results.make(headings, quantity, values[rows])
        methods = ["filled" if blank else "measured" for blank in np.isnan(measured[rows]).tolist()]
        results.extend([row._replace(method=method) for row, method in zip(made, methods, strict=True)])


def keep_tree_cells(results: Results, tally: Tally, rows: Ints, headings: list[Labels]) -> None:
    """Keep what the tally says of each listed tree, for --wide. A column of measures is kept as numbers."""
    labels, columns = {tally.index[name] for name in tally.labels if name in tally.index}, {}
    for index, column in enumerate(tally.table.columns):
        cells = column.values.tolist()
        if index not in labels and not (parsed := parse_numbers(column)).bad.any():
            cells = [None if math.isnan(number) else number for number in parsed.values.tolist()]
        if not column.is_empty:
            columns[tally.table.column_name(index)] = [cells[code] for code in column.codes[rows].tolist()]
    for at, own in enumerate(headings):
        results.display.tree_cells[frozenset(own.items())] = {name: cells[at] for name, cells in columns.items()}


def _tree_labels(sample: Sample, rows: Ints, extra: Labels) -> list[Labels]:
    """Return each tree's labels. A tree with no unique number on its plot is identified by its line."""
    tally = sample.tally
    ids = plot_ids(tally)
    number = tally.label("tree")
    again = duplicated(sample.plot, number.codes)
    headings = []
    for row, line in zip(rows.tolist(), tally.table.lines[rows].tolist(), strict=True):
        name = number[row] or f"line {line}"
        if number[row] and again[row]:
            name = f"{name} (line {line})"
        plot = {column: text[row] for column, text in ids.items()}
        headings.append(sample.strata.labels[sample.strata.of_row[row]] | extra | plot | {"tree": name})
    return headings
