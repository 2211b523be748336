"""From each group's totals to the rows of the result: groups and strata add up as independent totals."""

import numpy as np

from cruise.arrays import Floats, Ints, group_sums
from cruise.methods.marked.parts import Domain
from cruise.methods.marked.sampling import Spread, Totals
from cruise.methods.marked.totals import BASAL_AREA, STEMS, SaleCruise
from cruise.report import Estimate
from cruise.stats.jackknife import combine
from cruise.tables.results import Results
from cruise.tallies.strata import StratumLevel
from cruise.trees.holdings import YieldKey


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
