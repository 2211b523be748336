"""What is shown beside the rows: the title, Song's error, where the error comes from, and the charts."""

import numpy as np

from cruise.arrays import ALL
from cruise.methods.volume.cruised import ExpandedPlots
from cruise.methods.volume.subsample_errors import has_form_heights, product_parts
from cruise.report import AlternativeEstimate
from cruise.stats.jackknife import Design, Domains
from cruise.tables.results import Results
from cruise.tables.tabulate import Figures, extent
from cruise.trees.description import describe_stand
from cruise.trees.expansion import Expansion
from cruise.trees.stand import StandEstimate

_RIVALS = {"product": "by Song's formula", "jackknife": "by the jackknife"}


def title(cruised: ExpandedPlots) -> str:
    expansion = cruised.expansion
    text = extent(expansion.sample, cruised.trees)
    if "volume" not in expansion.amounts or cruised.trees is None:
        return text
    measured = expansion.measured.kept & ~np.isnan(expansion.measured.volume)
    return f"{text}, {np.count_nonzero(measured):,} measured"


def describe(results: Results, cruised: ExpandedPlots, stand: StandEstimate, variance: str) -> None:
    expansion = stand.expansion
    results.display.title = title(cruised)
    if has_form_heights(expansion) and stand.is_whole and not expansion.by_curve:
        _compare_errors(results, expansion, stand.design, stand.whole, variance)
    describe_stand(results, stand)


def _compare_errors(results: Results, expansion: Expansion, design: Design, means: Figures, variance: str) -> None:
    """Set Song's error beside the jackknife's, and say how the error parts between counts and form heights."""
    volume = means["volume"]
    at_fixed_heights, form = product_parts(expansion, ALL, means)
    from_counts = design.stratum_variance(at_fixed_heights)
    rival = "jackknife" if variance == "product" else "product"
    variances = from_counts + form if rival == "product" else design.stratum_variance(volume)
    if variance == "jackknife":
        form = design.stratum_variance(volume - at_fixed_heights)
    for level in expansion.sample.strata.levels:
        domains, shown = Domains(design, level.member, level.weight), level.shown
        labels = [level.labels[index] for index in shown]
        if expansion.measured.unit is not None:
            se, df = domains.error(variances * level.weight**2)
            rows = results.make(labels, "volume", domains.pool(volume)[shown], se[shown], df=df[shown], method=rival)
            results.display.asides[:0] = [AlternativeEstimate(_RIVALS[rival], row) for row in rows]
        if level is expansion.sample.strata.levels[0] and variance != "double":
            first, second = (domains.add_up(part * level.weight**2)[shown] for part in (from_counts, form))
            heights = "the form-height subsample" if expansion.amounts["volume"].ratios else "form heights"
            for label, share in zip(labels, 100 * first / (first + second), strict=True):
                if np.isfinite(share):
                    text = f"{share:.0f} % comes from the counts and {100 - round(share)} % from {heights}."
                    results.remark(label, f"Of the variance of volume, {text}")
