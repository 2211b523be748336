"""Each group's total of each amount, and the rows of the result. Groups and strata add up as independent totals."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import compress

import numpy as np

from cruise.arrays import Bools, Floats, Ints, fill_nan, group_sums
from cruise.methods.marked.sale import Domain, MarkedSale
from cruise.methods.marked.sampling import GroupError, GroupSamples, Totals
from cruise.methods.marked.trees import GroupImputation, TreeContents
from cruise.report import Estimate
from cruise.sampling.jackknife import combine_variances
from cruise.sampling.results import Results
from cruise.tally.strata import StratumLevel
from cruise.trees.products.tree_yields import TreeYields, YieldKey
from cruise.trees.volume.source import VolumeSource, tree_basal_area

BASAL_AREA, STEMS = YieldKey("basal_area"), YieldKey("stems")


@dataclass(frozen=True)
class SaleCruise:
    """A sale and its two samples: `of_volume`, the trees with a volume, and `of_dbh`, those with a dbh.

    `kept` marks the rows that pass the filters, and `alike` the groups whose rows each count trees of one size.
    """

    sale: MarkedSale
    kept: Bools
    source: VolumeSource | None
    yields: TreeYields | None
    trees: TreeContents
    alike: Bools
    of_volume: GroupSamples
    of_dbh: GroupSamples

    @property
    def has_amounts(self) -> bool:
        """Whether the trees have volumes or, without them, such yields as biomass or a product's own scale."""
        return bool(self.trees.amounts)

    @cached_property
    def sample(self) -> Bools:
        """Mark the rows by which a group is prorated: those with a volume, or with a dbh if it has no volumes."""
        return np.where((self.of_volume.n > 0)[self.sale.group], self.of_volume.known, self.of_dbh.known)

    def totals(self, domain: Domain) -> dict[YieldKey, Totals]:
        """Return a domain's totals by group. An amount that was never measured or has no price is NaN, not 0."""
        unpriced = self.yields.unpriced if self.yields else frozenset()
        unknown = Totals(np.where(self.sale.any_in_group(domain.rows), np.nan, 0.0), [])
        unmeasured, found = self.unmeasured(domain), {}
        for key in self.trees.amounts:
            totals = unknown if key in unpriced else self._amount(key, domain.rows)
            found[key] = totals._replace(value=np.where(unmeasured, np.nan, totals.value))
        if "dbh" in self.sale.tally:
            basal_area = tree_basal_area(self.sale.tally.numbers["dbh"][domain.rows])
            unsized = np.isnan(basal_area).all()
            found[BASAL_AREA] = unknown if unsized else self._of_dbh(domain).totals(basal_area, domain.rows)
        found[STEMS] = self._stems(domain)
        return found

    def _of_dbh(self, domain: Domain) -> GroupSamples:
        """Return the dbh sample for a domain. In a prorated group it is limited to the sample trees."""
        if not domain.prorated.any():
            return self.of_dbh
        return replace(self.of_dbh, known=self.of_dbh.known & (self.sample | ~domain.prorated[self.sale.group]))

    def _amount(self, key: YieldKey, rows: Ints) -> Totals:
        gross, defect = self.trees.amounts[key][rows], self.trees.defect
        amounts = gross * (1 - defect.share[rows]) if key.net and defect else gross
        value, errors = self.of_volume.totals(amounts, rows)
        return Totals(value, [*errors, *(self._curve_error(one, key, rows) for one in self.trees.imputations)])

    def _curve_error(self, imputation: GroupImputation, key: YieldKey, rows: Ints) -> GroupError:
        sale, defect, curves, weight = self.sale, self.trees.defect, imputation.curves, self._curve_weight
        response = imputation.responses[key] * weight
        involved = np.bincount(sale.group[rows], imputation.imputed[rows] & (response[rows] != 0), sale.groups) > 0
        rows = rows[involved[sale.group[rows]] & (weight[rows] > 0) & (sale.sampled | imputation.imputed)[rows]]
        rows = rows[~np.isnan(sale.tally.numbers["dbh"][rows])]
        if not (key.net and defect):
            return curves.error(curves.deviations(response, rows), self.of_volume.n, involved)
        deviations = curves.deviations(response * (1 - defect.share), rows)
        if imputation is self.trees.imputations[0]:
            volume = fill_nan(self.trees.volume, 0.0)
            kind, exposed = sale.group_and_species, np.zeros(len(volume))
            exposed[rows] = (weight * self.trees.amounts[key])[rows]
            exposed[(group_sums(kind, defect.imputed, 0) == 0)[kind]] = 0
            deviations -= curves.ratio_deviations(volume * defect.share, volume, exposed)
        return curves.error(deviations, self.of_volume.n, involved)

    @cached_property
    def _curve_weight(self) -> Floats:
        return fill_nan(self.of_volume.weight, 0.0)

    def _stems(self, domain: Domain) -> Totals:
        """Return the stems as counted, or in a prorated group the count times the domain's estimated share."""
        sale = self.sale
        value = sale.by_group(sale.count, domain.rows[(sale.sure | ~domain.prorated[sale.group])[domain.rows]])
        if not domain.prorated.any():
            return Totals(value, [])
        sample = replace(self.of_volume, known=self.sample)
        rows = np.flatnonzero(sample.drawn & domain.within & domain.prorated[sale.group])
        group, inside = sale.group[rows], np.isin(rows, domain.rows)
        trees, stood_for = sale.by_group(sale.count, domain.within), sale.by_group(sample.weight, rows)
        share = fill_nan(sale.by_group(sample.weight, rows[inside]) / stood_for, 0.0)
        residuals = sample.totals((inside - share[group]) * (trees / stood_for)[group], rows)
        return Totals(value + trees * share, residuals.errors)

    def unmeasured(self, domain: Domain) -> Bools:
        """Mark the groups that counted trees of this domain, and measured none of them."""
        sale = self.sale
        rows = domain.rows[sale.sampled[domain.rows]]
        return (sale.by_group(sale.count, rows) > 0) & ~sale.any_in_group(rows[self.of_volume.known[rows]])

    @cached_property
    def designs(self) -> list[str]:
        """Return the name of each group's design for volume."""
        sale, sample = self.sale, self.of_volume
        imputed: Bools = ~self.trees.measured & ~np.isnan(self.trees.volume)
        by_curve = sale.any_in_group(imputed & sale.sampled)
        cases = [by_curve, sample.complete, sample.n == 0, sale.is_3p]
        names = np.select(cases, ["height curve", "all measured", "none measured", "3P"], "sample trees")
        return [str(name) for name in names]

    @cached_property
    def method(self) -> str:
        """Return the designs of the sampled groups as one label."""
        sampled = [design for design in dict.fromkeys(self.designs) if design != "all measured"]
        return " + ".join([design for design in sampled if design != "none measured"] or sampled) or "all measured"


def domain_rows(results: Results, cruise: SaleCruise, domain: Domain, levels: list[StratumLevel]) -> list[Estimate]:
    """Return a domain's totals at each level, followed by its figures per area where the area is known."""
    sale, by_key = cruise.sale, cruise.totals(domain)
    found = []
    for level in levels:
        member, size = level.member[sale.stratum_of_group], len(level.labels)
        per_area: list[Estimate] = []
        for key, totals in by_key.items():
            value = group_sums(member, totals.value, size)
            se, df, skewness = combined_error(totals.errors, member, size)
            product = {"product": key.product} if key.product else {}
            labels = [own | domain.labels | product for own in level.labels]
            sample = cruise.of_dbh.known if key == BASAL_AREA else cruise.trees.measured
            n = group_sums(member, sale.by_group(sale.count if key == STEMS else sample, sale.listed), size)
            exact = key in (BASAL_AREA, STEMS) and not any(error.variance.any() for error in totals.errors)
            method = "tallied" if exact else cruise.method
            make = partial(results.make, labels, n=n, df=df, skewness=skewness, method=method, counted_in=key.unit)
            per_area += compress(make(key.quantity, value / level.area, se / level.area), np.isfinite(level.area))
            found += make(results.quantities[key.quantity].total, value, se)
        found += per_area
    return found


def combined_error(errors: list[GroupError], member: Ints, size: int) -> tuple[Floats, Floats, Floats]:
    """Return the standard error, degrees of freedom and skewness of the groups' totals, summed by `member`."""
    if not errors:
        return np.zeros(size), np.full(size, np.inf), np.zeros(size)
    variance, third, df, _ = np.concatenate(errors, axis=1)
    member, varies = np.tile(member, len(errors)), variance != 0
    se, freedom = combine_variances(variance[varies], df[varies], member[varies], size)
    return se, np.where(se == 0, np.inf, freedom), group_sums(member, third, size) / se**3
