"""Checks of a tree tally: its units, its basal area, and whether the height trees are representative."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cruise.arrays import Bools, Floats, Ints, fill_nan, group_sums, median
from cruise.checks.registry import check
from cruise.columns.headers import column_reference
from cruise.findings import join_and, quote_option
from cruise.options.common import DesignOptions, Reading
from cruise.report import AlternativeEstimate
from cruise.sampling.jackknife import Domains
from cruise.sampling.results import Results
from cruise.sampling.sample import Sample
from cruise.sampling.tabulate import coarsest_level, estimates
from cruise.tally.model import Tally
from cruise.tally.strata import describe
from cruise.trees.expansion import Expansion
from cruise.trees.height_curve import MAX_SLOPE, Curve
from cruise.trees.imputation import Amount
from cruise.trees.options import VolumeOptions
from cruise.trees.prorate import check_unclassified_trees
from cruise.trees.stand import StandEstimate
from cruise.trees.volume.rule import species_key
from cruise.units import ACRE, DIMENSIONS, FOOT, HECTARE, INCH, pretty_unit

# Basal areas, m²/ha. Only a few old-growth forests exceed the maximum.
_MAX_BASAL_AREA, _MIN_BASAL_AREA = 120.0, 1.0
_USUAL_RANGE, _TYPICAL = (4.0, 80.0), 25.0
# Median diameters, cm.
_MAX_DBH, _MIN_DBH, _SAPLING_DBH = 90.0, 4.5, 6.0
_ROWS_CHECKED = 100_000
_MIN_GAP, _MIN_ERRORS = 0.03, 2.5  # two totals must differ by this share, and by this many standard errors
_MIN_RANKED, _HIGH_RANK = 10, 0.8
_RANKED_ROWS = 50_000  # in a larger tally, a systematic sample of the plots is enough
_MIN_HEIGHTS = 3
_NEARLY_ALL_PLOTS = 0.9
_MAX_SHARE_NO_DBH = 0.2


def check_tree_sizes(sample: Sample) -> None:
    """Warn if an empty plot may have been counted as a tree, or if dbh seems to be in the wrong unit."""
    tally = sample.tally
    if "dbh" not in tally:
        return
    dbh = tally.numbers["dbh"]
    no_dbh = sample.items & np.isnan(dbh)
    if "count" not in tally and "species" in tally and 0 < no_dbh.sum() <= len(sample.first_row):
        message = "This plot's only row has a species but no dbh, and was counted as one tree."
        if not (no_dbh & tally.shares_plot).any():
            tally.warn("missing-dbh", no_dbh, "species", message, "If the plot is empty, leave the species blank.")
    if not check_slenderness(tally):
        _check_median_dbh(tally)


def check_slenderness(tally: Tally) -> bool:
    """Warn if the median height/dbh ratio suggests a wrong unit. Return whether any tree has both."""
    slenderness = tally.number("height")[:_ROWS_CHECKED] / tally.number("dbh")[:_ROWS_CHECKED]
    slenderness = slenderness[slenderness > 0]
    if not len(slenderness):
        return False
    usual = median(slenderness)
    if not 0.2 <= usual <= 2.5:
        remedy = "Check the units of dbh and height: for inches and feet, use --units us."
        if usual < 0.2 and tally.system == "metric":
            remedy = f"Check the units of dbh and height. If the dbh is in mm, use {_unit_option(tally, 'mm')}."
        tally.log.warn(
            "doubtful-units",
            f"The trees' height is typically {100 * usual:.0f} times their dbh, which is unusual.",
            remedy,
        )
    return True


def _check_median_dbh(tally: Tally) -> None:
    """Warn of an unusual median dbh in an angle count, where a wrong unit spoils stems but not basal area."""
    if "dbh" in tally.named_units or not tally.has("baf"):
        return
    usual = _median_dbh(tally)
    own, smaller = ("cm", "mm") if tally.system == "metric" else ("in", "cm")
    if usual > _MAX_DBH or usual < _MIN_DBH:
        unit = smaller if usual > _MAX_DBH else "dm"
        tally.log.warn(
            "doubtful-units",
            f"The median dbh is {tally.show(usual, 'diameter', 3)}, which implies "
            f"{'fewer' if usual > _MAX_DBH else 'more'} stems than almost any stand has.",
            f"If it is in {unit}, use {_unit_option(tally, unit)}. If it is right, use {_unit_option(tally, own)}.",
            column=tally.header("dbh"),
        )


def _median_dbh(tally: Tally) -> float:
    dbh = tally.number("dbh")[:_ROWS_CHECKED]
    return median(dbh[dbh > 0]) if (dbh > 0).any() else np.nan


def _unit_option(tally: Tally, unit: str) -> str:
    """Return the --column option that declares dbh or girth to be in this unit."""
    name = "girth" if "girth" in tally.sources and "dbh" not in tally.sources else "dbh"
    return quote_option("--column", f"{name}_{unit}={_dbh_header(tally)}")


def _dbh_header(tally: Tally) -> str:
    """Return the header of the dbh column, or a placeholder if the diameters came from a subsample."""
    return column_reference(tally.table, tally.index["dbh"]) if "dbh" in tally.index else "HEADER"


def check_equal_tree_counts(sample: Sample) -> None:
    """Warn if the tally looks like k-tree plots: it has distances, and equally many trees on every plot."""
    size = np.bincount(sample.plot) if "distance" in sample.tally else np.zeros(0)
    if len(size) > 3 and size.min() == size.max() > 2:
        message = f"Every plot has {size[0]} trees, with distances."
        sample.tally.log.warn("other-method", message, "If these are k-tree plots, use cruise ktree.")


def check_basal_area(sample: Sample, basal_area: Floats) -> None:
    """Warn if the basal area is implausibly high, or is very low and a wrong unit would explain it."""
    tally = sample.tally
    if len(dense := np.flatnonzero(basal_area > _MAX_BASAL_AREA)):
        most = float(basal_area[dense].max())
        general_remedy = "Check the units, the BAF or plot size, and that plots in different stands do not share ids."
        tally.log.warn(
            "unusual-basal-area",
            f"The basal area of {sample.strata.names(dense)} is very high ({tally.show(most, 'basal_area')}).",
            _unit_remedies(tally, most) or general_remedy,
        )
    elif 0 < (most := float(np.nanmax(basal_area, initial=0))) < _MIN_BASAL_AREA:
        filtered = np.count_nonzero(sample.kept) < np.count_nonzero(sample.items) / 2
        if not filtered and _median_dbh(tally) >= _SAPLING_DBH and (remedy := _unit_remedies(tally, most)):
            message = f"The basal area is very low ({tally.show(most, 'basal_area', 2)})."
            tally.log.warn("unusual-basal-area", message, remedy)


def _unit_remedies(tally: Tally, basal_area: float) -> str:
    """Return the remedies for the two unit mistakes that best explain an unusual basal area."""
    low, high = _USUAL_RANGE
    mistakes = [(factor, text) for factor, text in _unit_mistakes(tally) if low <= basal_area * factor <= high]
    mistakes.sort(key=lambda mistake: abs(np.log(basal_area * mistake[0] / _TYPICAL)))
    return " ".join(text for _, text in mistakes[:2])


def _unit_mistakes(tally: Tally) -> Iterator[tuple[float, str]]:
    """Yield each possible unit mistake, as the factor by which its correction changes basal area, and the remedy."""
    metric = tally.system == "metric"
    may_be_us = metric and not Reading(tally.options).units and not tally.named_units
    if tally.has("baf"):
        if may_be_us:
            yield DIMENSIONS["basal_area"].factor("us"), "If the BAF is in ft²/ac, use --units us."
        return
    if "dbh" in tally and "dbh" not in tally.named_units:
        unit, factor = ("mm", 0.01) if metric else ("cm", INCH**-2)
        yield factor, f"If the dbh is in {unit}, use {_unit_option(tally, unit)}."
        if "girth" not in tally.sources:
            girth = quote_option("--column", f"girth={_dbh_header(tally)}")
            yield np.pi**-2, f"If the dbh is a girth, use {girth}."
    if may_be_us:
        per_area = FOOT**-2 if tally.has("plot_radius") else 1 / ACRE if tally.has("plot_area") else HECTARE / ACRE
        yield INCH**2 * per_area, "If the measures are in inches, feet and acres, use --units us."
    yield from _plot_size_mistakes(tally)


def _plot_size_mistakes(tally: Tally) -> Iterator[tuple[float, str]]:
    layout = DesignOptions(tally.options)
    metric = tally.system == "metric"
    if size := layout.plot_area:
        circle = np.pi * size**2 if metric else np.pi * size**2 / 43_560
        yield size / circle, f"If {size:g} is the radius, use --plot-radius {size:g} instead."
        if metric:
            yield 1 / HECTARE, f"If the plot is {size:g} ha, use --plot-area {size * HECTARE:g}."
        else:
            yield size**2, f"If the plot is 1/{size:g} acre, use --plot-area {1 / size:.4g}."
            yield 43_560, f"If the plot is {size:g} ft², use --plot-area {size / 43560:.4g}."
    elif (size := layout.plot_radius) and metric:
        yield np.pi * size, f"If {size:g} is the area, use --plot-area {size:g} instead."
    elif "plot_area" in tally and "plot_area" not in tally.named_units:
        header = column_reference(tally.table, tally.index["plot_area"])
        for unit, factor in (("ha", 1 / HECTARE), ("ft2", FOOT**-2)) if metric else (("ft2", 43_560), ("m2", ACRE)):
            option = quote_option("--column", f"plot_area_{unit}={header}")
            yield factor, f"If the plot size is in {unit}, use {option}."


def check_count_trees(results: Results, stand: StandEstimate) -> None:
    """Run the checks on count trees, top height and height trees, and add the alternative volume estimate."""
    expansion = stand.expansion
    if not stand.options.prorate:
        check_unclassified_trees(
            expansion, stand.criteria, "To divide them in the proportions of the measured trees, use --prorate."
        )
    if stand.options.height_curve and expansion.height_curve is None:
        results.log.note("Top height cannot be estimated, because no tree has both a dbh and a height.")
    elif stand.options.height_curve:
        trees = expansion.trees
        no_dbh = trees.count[trees.kept & np.isnan(trees.dbh)].sum() / trees.count[trees.kept].sum()
        if no_dbh > _MAX_SHARE_NO_DBH:
            results.log.warn(
                "low-top-height",
                f"Top height and top dbh may be underestimated: {100 * no_dbh:.0f} % of the trees have no dbh, and "
                "the largest on a plot may be among them.",
                "If these figures matter, measure the dbh of every tree.",
            )
    results.display.asides += check_height_trees(results, stand)


def check_height_trees(results: Results, stand: StandEstimate) -> list[AlternativeEstimate]:
    """Warn if the height trees are unrepresentative. Return the volume by the imputation method not chosen."""
    expansion = stand.expansion
    volume = expansion.amounts.get("volume")
    if volume is None:
        return []
    plots_weigh_unevenly = _check_plot_weights(results, stand, volume)
    if volume.curve_imputation is None:
        return []
    alternative = replace(volume, by_curve=not volume.by_curve, fill=lambda: volume.curve_imputation)
    estimator = stand.estimator_of(lambda trees: {"volume": expansion.per_hectare(trees, alternative.total(trees))})
    other = estimator.means(stand.groups[0][1])
    whole = replace(estimator, means=lambda _: other, groups=stand.groups[:1])
    label = "by mean form height" if volume.by_curve else "by height curve"
    results.display.secondary.append(label)
    rows = estimates(results, stand.sample, whole, stand.design)

    comparable = not (volume.by_curve or plots_weigh_unevenly or expansion.ratio_by_plot)
    if where := _size_biased_strata(expansion):
        results.log.warn(
            "biased-height-sample",
            f"In {where}, the height trees are the largest trees on each plot, so the volume is uncertain. The mean "
            "form height overestimates it, and the height curve may underestimate it.",
            "Measure trees of every size, such as every fifth tree.",
        )
    elif comparable and (gap := _significant_gap(results, stand, other["volume"])):  # a fair sample would agree
        where, by_mean, by_curve = gap
        results.log.warn(
            "biased-height-sample",
            f"The height trees in {where} differ in size from the average tallied tree. Their mean form height gives "
            f"{by_mean}, but the height curve gives {by_curve}.",
            "Use --height-curve, which allows for their sizes.",
        )
    if volume.by_curve or len(stand.groups) > 1 or stand.options.per_tree or stand.yields:
        _note_curve_limits(results, expansion, volume.curve_imputation.curve)
    return [AlternativeEstimate(label, row) for row in rows if row.quantity == "volume"]


def _check_plot_weights(results: Results, stand: StandEstimate, volume: Amount) -> bool:
    """Warn if equally many heights per plot overweight sparse plots in the mean form height. Return whether it warned.

    The alternative total weights each measured tree by the ratio of tallied to measured trees on its plot.
    """
    expansion, sample = stand.expansion, stand.sample
    trees, measured = expansion.trees, expansion.measured
    if not volume.ratios or measured.unit is None or expansion.ratio_by_plot or not stand.is_whole:
        return False
    ratio, rows = volume.ratios[0], np.flatnonzero(trees.kept & ~np.isnan(volume.ratios[0].base))
    plot, measured_plot = (sample.plot, sample.plot) if expansion.in_one_file else (sample.unit, measured.unit)
    tally_cell = plot * trees.nests + trees.ratio_group % trees.nests
    measured_cell = measured_plot * trees.nests + measured.ratio_group % trees.nests
    size = sample.plots * trees.nests
    tallied = group_sums(tally_cell[rows], trees.count[rows], size)
    sampled = group_sums(measured_cell[ratio.donors], measured.count[ratio.donors], size)
    if np.count_nonzero(sampled) < _NEARLY_ALL_PLOTS * np.count_nonzero(tallied):
        return False
    weight = np.zeros(len(measured.kept))
    weight[ratio.donors] = (tallied / sampled)[measured_cell[ratio.donors]]
    weighted = replace(ratio, amount=ratio.amount * weight, measured_base=ratio.measured_base * weight)
    change, whole = trees.design.zeros(), trees.select(rows)
    for group, part in whole.groupby(trees.ratio_group) if trees.ratio_group.any() else [(0, whole)]:
        change += fill_nan(part.total(ratio.base) * (weighted.of_group(group) - ratio.of_group(group)), 0.0)
    change = expansion.per_hectare(whole, change)
    if stand.density is not None or not (gap := _significant_gap(results, stand, stand.whole["volume"] + change)):
        return False
    where, one, other = gap
    results.log.warn(
        "heights-per-plot",
        f"In {where}, plots with few trees have more than their share of the height trees, and differ in form height. "
        f"The volume is {one}, but would be {other} if each plot were weighted by its number of trees.",
        "Use --ratio-by plot" + (" instead of --height-curve." if volume.by_curve else "."),
    )
    return True


def _significant_gap(results: Results, stand: StandEstimate, alternative: Floats) -> tuple[str, str, str] | None:
    """Return where the volume differs significantly from an alternative, and both figures as text; else None."""
    level, volume = coarsest_level(stand.sample.strata), stand.whole["volume"]
    domains = Domains(stand.sample.design, level.member, level.weight)
    terms = domains.terms(domains.pool(alternative - volume))
    if stand.expansion.measured.unit is None:  # the jackknife cannot leave out trees that have no plot
        terms = terms + (volume[: len(terms)] * level.weight) ** 2 * _form_height_variance(stand.expansion)
    first, second = (domains.pool(figure)[: domains.count] for figure in (volume, alternative))
    difference = np.abs(second - first)
    differing = np.flatnonzero((difference > _MIN_GAP * first) & (difference > _MIN_ERRORS * domains.error(terms)[0]))
    if not len(differing):
        return None
    unit, size = results.measure("volume")
    one, other = (f"{figure[differing[0]] / size:,.0f}" for figure in (first, second))
    return join_and([describe(level.labels[part]) for part in differing]), f"{one} {pretty_unit(unit)}", other


def _form_height_variance(expansion: Expansion) -> Floats:
    """Return the squared relative error of the measured trees' mean form height in each stratum."""
    trees, strata = expansion.measured, expansion.sample.design.strata
    form_height = trees.volume / trees.basal_area
    rows = np.flatnonzero(trees.kept & np.isfinite(form_height))
    size, first, second = (group_sums(trees.stratum[rows], form_height[rows] ** power, strata) for power in (0, 1, 2))
    return np.asarray((second * size / first**2 - 1) / (size - 1))


def _size_biased_strata(expansion: Expansion) -> str:
    """Name the strata whose measured trees, on partly measured plots, have a mean relative dbh rank above 0.8."""
    trees, sample = expansion.trees, expansion.sample
    if expansion.measured is not trees:
        return ""
    ranked = trees.kept & (trees.dbh > 0) & (trees.count > 0)
    if (number := np.count_nonzero(ranked)) > _RANKED_ROWS:
        ranked &= (np.arange(sample.plots) % (1 + number // _RANKED_ROWS) == 0)[sample.plot]
    rows = np.flatnonzero(ranked)
    plot = sample.plot[rows] * np.int64(trees.nests) + trees.ratio_group[rows] % trees.nests
    measured = ~np.isnan(trees.volume[rows])
    rank, partly = _ranks(plot, trees.dbh[rows], trees.count[rows], measured)
    weight, stratum = trees.count[rows] * (measured & partly), trees.stratum[rows]
    size, total = (group_sums(stratum, values, len(sample.strata)) for values in (weight, weight * rank))
    if len(which := np.flatnonzero((size >= _MIN_RANKED) & (total > _HIGH_RANK * size))):
        return sample.strata.names(which)
    return "the tally" if size.sum() >= _MIN_RANKED and total.sum() > _HIGH_RANK * size.sum() else ""


def _ranks(plot: Ints, dbh: Floats, count: Floats, measured: Bools) -> tuple[Floats, Bools]:
    """Return each row's relative dbh rank on its plot, (midrank − 0.5)/trees, and whether the plot has count trees."""
    _, first, tie = np.unique(plot * 2048.0 + dbh, return_index=True, return_inverse=True)  # no dbh reaches 2048 cm
    tied, on_plot = group_sums(tie, count, len(first)), group_sums(plot, count, 0)
    thinner = (np.cumsum(tied) - tied / 2)[tie] - (np.cumsum(on_plot) - on_plot)[plot]
    return thinner / on_plot[plot], (group_sums(plot, ~measured, 0) > 0)[plot]


def _note_curve_limits(results: Results, expansion: Expansion, curve: Curve) -> None:
    """Note the strata where the height curve has the default slope, or a slope at one of its limits."""
    strata, slope = expansion.sample.strata, curve.slopes[: len(expansion.sample.strata)]
    few = (curve.sizes < _MIN_HEIGHTS) | (curve.spread < 1e-4)
    for affected, text in (
        (few, "The height trees in {} are too few or too similar to fit a height curve, so a standard shape was used."),
        (~few & (slope == 0), "Height does not increase with dbh in {}, so the height curve is flat."),
        (
            ~few & (slope == MAX_SLOPE),
            "Height increases very steeply with dbh in {}, so the height curve was limited to its maximum slope.",
        ),
    ):
        if len(which := np.flatnonzero(affected & (curve.sizes > 0))):
            results.log.note(text.format(strata.names(which)))


@check
def check_species_names(tally: Tally) -> None:
    """Note the codes of a typed --species that no tree has."""
    if "species" in tally and "species" in tally.options.values.keys() - tally.options.shared:
        present = set(map(species_key, tally.labels["species"].values))
        if unknown := [code for code in VolumeOptions(tally.options).species if species_key(code) not in present]:
            tally.log.note(f"--species names codes that are not in the tally: {join_and(unknown)}.")
