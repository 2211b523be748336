"""All the rows that a tally of trees gives: stand figures, top height, products, and single trees."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from cruise import limits
from cruise.arrays import ALL, Floats, Ints, Rows, duplicated, scaled
from cruise.findings import join_and
from cruise.options.common import TableOptions
from cruise.reading.text import CodedColumn
from cruise.sampling.jackknife import Design, Replicates
from cruise.sampling.results import Results
from cruise.sampling.sample import Sample, place_ids
from cruise.sampling.tabulate import Estimator, Figures, check_listing_size, tabulate
from cruise.tally.groups import Group, Labels, find_groups
from cruise.trees.columns import SALE_QUANTITIES
from cruise.trees.expansion import Expansion, top_figures, top_sums
from cruise.trees.options import Heights
from cruise.trees.products.stand_yields import StandYield, find_stand_yields
from cruise.trees.products.tree_yields import YieldKey
from cruise.trees.prorate import Prorated, Proration, find_questions, prorated_figures, prorated_places
from cruise.trees.tree_list import TreeSelection
from cruise.trees.volume.source import tree_basal_area


def _unparted(groups: list[Group]) -> list[tuple[Labels, Prorated]]:
    return [({}, Prorated(ALL)), *((labels, Prorated(rows)) for labels, rows in groups)]


class StandEstimate:
    """An expansion, with the groups that the options ask for.

    `design` is that of the errors. With `density`, the expansion is that of the mean tree, and is multiplied by it.
    `method` and `labels` mark every row.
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
        self.heights = Heights(self.sample.tally.options)
        self.questions = find_questions(expansion)
        if self.heights.prorate:
            self.groups = self.groups_by(self.questions.columns)
            if lacking := join_and(list(self.questions.lacking)):
                self.sample.tally.log.note(f"Count trees were parted by {lacking} as the measured trees are.")
        else:
            self.groups = _unparted(self.sample.groups)
        self.goods, self.biomass_models = find_stand_yields(expansion)

    def groups_by(self, columns: dict[str, CodedColumn]) -> list[tuple[Labels, Prorated]]:
        """The whole, and then the groups of these columns."""
        if self.heights.prorate:
            return Proration(self.expansion, replace(self.questions, columns=columns)).groups()
        found = find_groups(self.sample.tally, columns, np.flatnonzero(self.sample.kept), len(self.sample.strata))
        return _unparted(found)

    @property
    def is_whole(self) -> bool:
        """Whether the trees that are reported are all those of the expansion, as they are without --prorate."""
        return self.groups[0][1].rows is ALL

    @cached_property
    def whole(self) -> Figures:
        return self._figures(self.groups[0][1], self.expansion.figures)

    def measures(self) -> Estimator:
        """Of volume, basal area and stems."""
        each = {name: (lambda amount=amount: amount.each) for name, amount in self.expansion.amounts.items()}
        found = self.measures_of(self.expansion.figures, each)
        return replace(found, means=lambda group: self.whole if group is self.groups[0][1] else found.means(group))

    def measures_of(
        self, figures: Callable[[TreeSelection], Figures], each: dict[str, Callable[..., Floats]] | None = None
    ) -> Estimator:
        """Of any `figures` per hectare that add up over trees. `each` gives their amounts row by row."""

        def places(group: Prorated) -> dict[str, Floats]:
            return {name: prorated_places(group, self.expansion, values()) for name, values in (each or {}).items()}

        def thinned(group: Prorated) -> tuple[Design, Figures] | None:
            if group.parts or isinstance(group.rows, slice):
                return None
            design = self.design.thinned(self.sample.unit[group.rows])
            return design, self._figures(group, figures, design)

        sampled = self.design is not self.sample.design
        return Estimator(
            lambda group: self._figures(group, figures),
            places=places if each and self.density is None else None,
            held=(lambda group: self._figures(group, figures, held=True)) if sampled else None,
            thinned=None if sampled else thinned,
            groups=self.groups,
            method=self.method,
            labels=self.labels,
        )

    def measures_of_goods(self, product: str) -> list[Estimator]:
        """Of one product, or with '' of all together. A product that is sold in several units has a scale in each."""
        own = [key for key in self.goods if key.product == product]
        further_scales = [key for key in own if key.quantity == "scale"][1:]
        lots = [[key for key in own if key not in further_scales], *([key] for key in further_scales)]
        return [self._measures_of_lot(product, {key: self.goods[key] for key in lot}) for lot in lots]

    def _measures_of_lot(self, product: str, goods: dict[YieldKey, StandYield]) -> Estimator:
        def figures(choice: TreeSelection) -> Figures:
            return {key.quantity: self.expansion.per_hectare(choice, good.total(choice)) for key, good in goods.items()}

        found = self.measures_of(figures, {key.quantity: good.each for key, good in goods.items()})
        labels = self.labels | {"product": product} if product else self.labels
        return replace(found, labels=labels, units={key.quantity: key.unit for key in goods}, aimed=False)

    @property
    def products(self) -> list[str]:
        return list(dict.fromkeys(key.product for key in self.goods if key.product))

    def tabulate(self, results: Results, measures: Estimator) -> None:
        """Add the rows of `measures`, and then all others."""
        if TableOptions(results.options).per_plot and self.density is None:
            tables = 1 + len({key.product for key in self.goods})
            check_listing_size(self.sample, len(self.groups) * tables)
        tabulate(results, self.sample, measures, self.design)
        if self.heights.height_curve and self.density is None and "dbh" in self.sample.tally:
            tops = self.measures_of(lambda choice: top_sums(self.expansion, choice))
            whole_trees = [(labels, Prorated(group.rows)) for labels, group in self.groups]
            tabulate(
                results, self.sample, replace(tops, derive=top_figures, groups=whole_trees, aimed=False), self.design
            )
        if not self.products:
            results.comes_last = lambda row: row.quantity in SALE_QUANTITIES
        for product in dict.fromkeys(key.product for key in self.goods):
            for of_goods in self.measures_of_goods(product):
                tabulate(results, self.sample, of_goods, self.design)
        if self.heights.per_tree:
            list_trees(results, self.expansion, self.labels, with_stems=self.density is None)

    def _figures(
        self,
        group: Prorated,
        figures: Callable[[TreeSelection], Figures],
        design: Design | None = None,
        *,
        held: bool = False,
    ) -> Figures:
        trees = self.expansion.trees
        layout = design or trees.design

        def of(rows: Rows) -> Figures:
            return figures(TreeSelection(trees, rows, layout, held=held))

        def size(rows: Rows) -> Replicates:
            return next(iter(self.expansion.amounts.values())).total(TreeSelection(trees, rows, layout, held=held))

        found = prorated_figures(group, trees.species, of, size)
        if group.parts and "weighted height" in found:  # Lorey's height is that of the trees which need no parting
            own = of(group.rows)
            found["weighted height"] = scaled(found["basal_area"], own["weighted height"] / own["basal_area"])
        if self.density is None:
            return found
        return {name: layout.pick(self.density) * mean for name, mean in found.items()}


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
