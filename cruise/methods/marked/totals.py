"""Each group's total of each amount, and the rows of the result. Groups and strata add up as independent totals."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cruise.arrays import Bools, Floats, Ints, fill_nan, group_sums
from cruise.methods.marked.sale import Domain, MarkedSale
from cruise.methods.marked.sampling import Sampling, Spread, Totals
from cruise.methods.marked.trees import GroupImputation, TreeContents
from cruise.report import Estimate
from cruise.sampling.jackknife import combine
from cruise.sampling.results import Results
from cruise.tally.strata import StratumLevel
from cruise.trees.products.tree_yields import TreeYields, YieldKey
from cruise.trees.volume.source import VolumeSource, tree_basal_area

BASAL_AREA, STEMS = YieldKey("basal_area"), YieldKey("stems")


@dataclass(frozen=True)
class SaleCruise:
    """`of_volume` is the sample of trees with a volume, and `of_dbh` that of those with a dbh.

    `kept` are the rows that the filters leave, and `alike` the groups whose rows each count trees of one size.
    """

    sale: MarkedSale
    kept: Bools
    source: VolumeSource | None
    holdings: TreeYields | None
    trees: TreeContents
    alike: Bools
    of_volume: Sampling
    of_dbh: Sampling

    @cached_property
    def sample(self) -> Bools:
        """The rows by which a group is parted. Where it has no volumes, they are those with a dbh."""
        return np.where((self.of_volume.n > 0)[self.sale.group], self.of_volume.known, self.of_dbh.known)

    def totals(self, part: Domain) -> dict[YieldKey, Totals]:
        """What no tree of the part was measured for is unknown, and not 0; so is a value that lacks a price."""
        unpriced = self.holdings.unpriced if self.holdings else frozenset()
        unknown = Totals(np.where(self.sale.any_in_group(part.rows), np.nan, 0.0), [])
        unmeasured, found = self.unmeasured(part), {}
        for holding in self.trees.amounts:
            totals = unknown if holding in unpriced else self._amount(holding, part.rows)
            found[holding] = totals._replace(value=np.where(unmeasured, np.nan, totals.value))
        if "dbh" in self.sale.tally:
            basal_area = tree_basal_area(self.sale.tally.numbers["dbh"][part.rows])
            unsized = np.isnan(basal_area).all()
            found[BASAL_AREA] = unknown if unsized else self._of_dbh(part).totals(basal_area, part.rows)
        found[STEMS] = self._stems(part)
        return found

    def _of_dbh(self, part: Domain) -> Sampling:
        """In a vague group, only the sample says which trees are in the part."""
        if not part.vague.any():
            return self.of_dbh
        return replace(self.of_dbh, known=self.of_dbh.known & (self.sample | ~part.vague[self.sale.group]))

    def _amount(self, holding: YieldKey, rows: Ints) -> Totals:
        gross, defect = self.trees.amounts[holding][rows], self.trees.defect
        value, spreads = self.of_volume.totals(
            gross * (1 - defect.share[rows]) if holding.net and defect else gross, rows
        )
        return Totals(value, [*spreads, *(self._curve_error(one, holding, rows) for one in self.trees.fillings)])

    def _curve_error(self, filling: GroupImputation, holding: YieldKey, rows: Ints) -> Spread:
        sale, defect, curves = self.sale, self.trees.defect, filling.curves
        weight = self._curve_weight
        response = filling.responses[holding] * weight
        involved = np.bincount(sale.group[rows], filling.filled[rows] & (response[rows] != 0), sale.groups) > 0
        rows = rows[involved[sale.group[rows]] & (weight[rows] > 0) & (sale.sampled | filling.filled)[rows]]
        rows = rows[~np.isnan(sale.tally.numbers["dbh"][rows])]
        if not (holding.net and defect):
            return curves.spread(curves.deviations(response, rows), self.of_volume.n, involved)
        deviations = curves.deviations(response * (1 - defect.share), rows)
        if filling is self.trees.fillings[0]:
            volume = fill_nan(self.trees.volume, 0.0)
            kind, exposed = sale.group_and_species, np.zeros(len(volume))
            exposed[rows] = (weight * self.trees.amounts[holding])[rows]
            exposed[(group_sums(kind, defect.borrow, 0) == 0)[kind]] = 0
            deviations -= curves.ratio_deviations(volume * defect.share, volume, exposed)
        return curves.spread(deviations, self.of_volume.n, involved)

    @cached_property
    def _curve_weight(self) -> Floats:
        return fill_nan(self.of_volume.weight, 0.0)

    def _stems(self, part: Domain) -> Totals:
        """Counted, but in a vague group the count times the part's share of the trees that the sample stands for."""
        sale = self.sale
        value = sale.by_group(sale.count, part.rows[(sale.sure | ~part.vague[sale.group])[part.rows]])
        if not part.vague.any():
            return Totals(value, [])
        sample = replace(self.of_volume, known=self.sample)
        rows = np.flatnonzero(sample.drawn & part.within & part.vague[sale.group])
        group, inside = sale.group[rows], np.isin(rows, part.rows)
        trees, stood_for = sale.by_group(sale.count, part.within), sale.by_group(sample.weight, rows)
        share = fill_nan(sale.by_group(sample.weight, rows[inside]) / stood_for, 0.0)
        residuals = sample.totals((inside - share[group]) * (trees / stood_for)[group], rows)
        return Totals(value + trees * share, residuals.spreads)

    def unmeasured(self, part: Domain) -> Bools:
        """The groups that counted trees of this part, and measured none of them."""
        sale = self.sale
        rows = part.rows[sale.sampled[part.rows]]
        return (sale.by_group(sale.count, rows) > 0) & ~sale.any_in_group(rows[self.of_volume.known[rows]])

    @cached_property
    def designs(self) -> list[str]:
        """For each group, how its volume was found."""
        sale, sample = self.sale, self.of_volume
        filled: Bools = ~self.trees.measured & ~np.isnan(self.trees.volume)
        by_curve = sale.any_in_group(filled & sale.sampled)
        names = np.select(
            [by_curve, sample.complete, sample.n == 0, sale.is_3p],
            ["height curve", "all measured", "none measured", "3P"],
            "sample trees",
        )
        return [str(name) for name in names]

    @cached_property
    def method(self) -> str:
        """The designs of the groups that were sampled."""
        sampled = [design for design in dict.fromkeys(self.designs) if design != "all measured"]
        return " + ".join([design for design in sampled if design != "none measured"] or sampled) or "all measured"


def part_rows(results: Results, cruise: SaleCruise, part: Domain, levels: list[StratumLevel]) -> list[Estimate]:
    """The totals of a part at each level, and where the area is known, the figures per area."""
    totals = cruise.totals(part)
    found = []
    for level in levels:
        member = level.member[cruise.sale.stratum_of_group]
        per_area: list[Estimate] = []
        for holding, of_groups in totals.items():
            own = _rows(results, cruise, part, level, member, holding, of_groups)
            found += own[0]
            per_area += own[1]
        found += per_area
    return found


def _rows(
    results: Results,
    cruise: SaleCruise,
    part: Domain,
    level: StratumLevel,
    member: Ints,
    holding: YieldKey,
    totals: Totals,
) -> tuple[list[Estimate], list[Estimate]]:
    size = len(level.labels)
    value = group_sums(member, totals.value, size)
    se, df, skewness = added_error(totals.spreads, member, size)
    labels = [own | part.labels | ({"product": holding.product} if holding.product else {}) for own in level.labels]
    sample = cruise.of_dbh.known if holding == BASAL_AREA else cruise.trees.measured
    n = group_sums(
        member, cruise.sale.by_group(cruise.sale.count if holding == STEMS else sample, cruise.sale.listed), size
    )
    method = _method(cruise, holding, totals)

    def make(quantity: str, area: Floats | float) -> list[Estimate]:
        return results.make(
            labels,
            quantity,
            value / area,
            se / area,
            n=n,
            df=df,
            skewness=skewness,
            method=method,
            counted_in=holding.unit,
        )

    known = np.isfinite(level.area)
    per_area = [row for row, shown in zip(make(holding.quantity, level.area), known, strict=True) if shown]
    return make(results.quantities[holding.quantity].total, 1.0), per_area


def added_error(spreads: list[Spread], member: Ints, size: int) -> tuple[Floats, Floats, Floats]:
    """The standard error, degrees of freedom and skewness of the sum over the groups that are each `member`."""
    if not spreads:
        return np.zeros(size), np.full(size, np.inf), np.zeros(size)
    variance, third, df, _ = np.concatenate(spreads, axis=1)
    member, varies = np.tile(member, len(spreads)), variance != 0
    se, freedom = combine(variance[varies], df[varies], member[varies], size)
    return se, np.where(se == 0, np.inf, freedom), group_sums(member, third, size) / se**3


def _method(cruise: SaleCruise, holding: YieldKey, totals: Totals) -> str:
    if holding not in (BASAL_AREA, STEMS):
        return cruise.method
    return cruise.method if any(spread.variance.any() for spread in totals.spreads) else "tallied"
