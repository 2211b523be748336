"""Checks of a tally of trees: its units, its basal area, and whether the height trees are a fair sample."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cruise.arrays import Bools, Floats, Ints, fill_nan, group_sums, median
from cruise.columns.headers import column_reference
from cruise.findings import join_and, quote_option
from cruise.options.common import Layout, Reading
from cruise.report import AlternativeEstimate, pretty_unit
from cruise.sampling.jackknife import Domains
from cruise.sampling.results import Results
from cruise.sampling.sample import Sample
from cruise.sampling.tabulate import estimates, widest
from cruise.tally.model import Tally
from cruise.tally.strata import describe
from cruise.trees.expansion import Expansion
from cruise.trees.height_curve import STEEPEST, Curve
from cruise.trees.imputation import Amount
from cruise.trees.prorate import say_what_was_not_asked
from cruise.trees.stand import StandEstimate
from cruise.units import ACRE, DIMENSIONS, FOOT, HECTARE, INCH

# Basal areas, m²/ha. Only a few old-growth forests hold more than the densest.
_DENSEST, _SPARSEST = 120.0, 1.0
_ORDINARY, _COMMONEST = (4.0, 80.0), 25.0
# Median diameters, cm.
_THICKEST, _THINNEST, _SAPLING = 90.0, 4.5, 6.0
_ROWS_JUDGED = 100_000
_LEAST_GAP, _LEAST_ERRORS = 0.03, 2.5  # by which the two totals must differ
_FEWEST_RANKED, _HIGH_RANK = 10, 0.8
_RANKED_ROWS = 50_000  # of a larger tally, a spread of plots shows the crew's habit
_FEWEST_HEIGHTS = 3
_NEARLY_ALL_PLOTS = 0.9
_MANY_UNSIZED = 0.2


def doubt_sizes(sample: Sample) -> None:
    tally = sample.tally
    if "dbh" not in tally:
        return
    dbh = tally.numbers["dbh"]
    unsized = sample.items & np.isnan(dbh)
    if "count" not in tally and 0 < unsized.sum() <= len(sample.first_row):
        alone = ~tally.shares_plot
        if not (unsized & ~alone).any() and "species" in tally:
            message = "This plot's only row has a species and no dbh; it was counted as one tree."
            tally.warn("missing-dbh", unsized, "species", message, "If the plot is empty, leave the species blank.")
    if not doubt_slenderness(tally):
        _doubt_diameters(sample)


def doubt_slenderness(tally: Tally) -> bool:
    """Whether there are heights to judge the unit of dbh by."""
    slenderness = tally.number("height")[:_ROWS_JUDGED] / tally.number("dbh")[:_ROWS_JUDGED]
    slenderness = slenderness[slenderness > 0]
    if not len(slenderness):
        return False
    usual = median(slenderness)
    if not 0.2 <= usual <= 2.5:
        remedy = "Check the units of dbh and height: for inches and feet, give --units us."
        if usual < 0.2 and tally.system == "metric":
            remedy = f"Check the units of dbh and height. If the dbh is in mm, give {_dbh_in(tally, 'mm')}."
        tally.log.warn(
            "doubtful-units", f"Trees are typically {100 * usual:.0f} times as tall as thick, which is unusual.", remedy
        )
    return True


def _doubt_diameters(sample: Sample) -> None:
    """In an angle count a wrong unit of dbh leaves the basal area right, and the stems a hundredfold wrong."""
    tally = sample.tally
    dbh = tally.numbers["dbh"][:_ROWS_JUDGED]
    if "dbh" in tally.named_units or not tally.has("baf") or not (dbh > 0).any():
        return
    usual = median(dbh[dbh > 0])
    own, smaller = ("cm", "mm") if tally.system == "metric" else ("in", "cm")
    if usual > _THICKEST or usual < _THINNEST:
        unit = smaller if usual > _THICKEST else "dm"
        tally.log.warn(
            "doubtful-units",
            f"The median dbh is {tally.show(usual, 'diameter', 3)}, which makes "
            f"{'fewer' if usual > _THICKEST else 'more'} stems than almost any stand has.",
            f"If it is in {unit}, give {_dbh_in(tally, unit)}; if it is right, {_dbh_in(tally, own)}.",
            column=tally.header("dbh"),
        )


def _dbh_in(tally: Tally, unit: str) -> str:
    name = "girth" if "girth" in tally.sources and "dbh" not in tally.sources else "dbh"
    return quote_option("--column", f"{name}_{unit}={_dbh_header(tally)}")


def _dbh_header(tally: Tally) -> str:
    """The diameters may have come with a subsample."""
    return column_reference(tally.table, tally.index["dbh"]) if "dbh" in tally.index else "HEADER"


def doubt_equal_plots(sample: Sample) -> None:
    size = np.bincount(sample.place) if "distance" in sample.tally else np.zeros(0)
    if len(size) > 3 and size.min() == size.max() > 2:
        sample.tally.log.warn(
            "other-method",
            f"Every plot has {size[0]} trees, with distances.",
            "If these are k-tree plots, use cruise ktree.",
        )


def doubt_stand(sample: Sample, basal_area: Floats) -> None:
    """A basal area that no stand has. A low one is doubted only if a slip of unit would explain it."""
    tally = sample.tally
    if len(dense := np.flatnonzero(basal_area > _DENSEST)):
        most = float(basal_area[dense].max())
        check = "Check the units, the BAF or plot size, and that plots in different stands do not share ids."
        tally.log.warn(
            "unusual-basal-area",
            f"The basal area of {sample.strata.names(dense)} is very high ({tally.show(most, 'basal_area')}).",
            _explanations(tally, most) or check,
        )
    elif 0 < (most := float(np.nanmax(basal_area, initial=0))) < _SPARSEST:
        filtered = np.count_nonzero(sample.kept) < np.count_nonzero(sample.items) / 2
        if not filtered and not _are_saplings(tally) and (remedy := _explanations(tally, most)):
            tally.log.warn(
                "unusual-basal-area", f"The basal area is very low ({tally.show(most, 'basal_area', 2)}).", remedy
            )


def _are_saplings(tally: Tally) -> bool:
    dbh = tally.number("dbh")[:_ROWS_JUDGED]
    return not (dbh > 0).any() or median(dbh[dbh > 0]) < _SAPLING


def _explanations(tally: Tally, basal_area: float) -> str:
    """The two slips that would best bring the basal area among those of ordinary stands."""
    low, high = _ORDINARY
    slips = [(factor, text) for factor, text in _slips(tally) if low <= basal_area * factor <= high]
    slips.sort(key=lambda slip: abs(np.log(basal_area * slip[0] / _COMMONEST)))
    return " ".join(text for _, text in slips[:2])


def _slips(tally: Tally) -> Iterator[tuple[float, str]]:
    """Each slip of unit that the file allows: the factor by which mending it moves the basal area, and the remedy."""
    metric = tally.system == "metric"
    open_system = metric and not Reading(tally.options).units and not tally.named_units
    if tally.has("baf"):
        if open_system:
            yield DIMENSIONS["basal_area"].factor("us"), "If the BAF is in ft²/ac, give --units us."
        return
    if "dbh" in tally and "dbh" not in tally.named_units:
        unit, factor = ("mm", 0.01) if metric else ("cm", INCH**-2)
        yield factor, f"If the dbh is in {unit}, give {_dbh_in(tally, unit)}."
        if "girth" not in tally.sources:
            girth = quote_option("--column", f"girth={_dbh_header(tally)}")
            yield np.pi**-2, f"If the dbh is a girth, give {girth}."
    if open_system:
        per_area = FOOT**-2 if tally.has("plot_radius") else 1 / ACRE if tally.has("plot_area") else HECTARE / ACRE
        yield INCH**2 * per_area, "If the measures are in inches, feet and acres, give --units us."
    yield from _slips_of_plot_size(tally)


def _slips_of_plot_size(tally: Tally) -> Iterator[tuple[float, str]]:
    layout = Layout(tally.options)
    metric = tally.system == "metric"
    if size := layout.plot_area:
        circle = np.pi * size**2 if metric else np.pi * size**2 / 43_560
        yield size / circle, f"If {size:g} is the radius, give --plot-radius {size:g} in its place."
        if metric:
            yield 1 / HECTARE, f"If the plot is {size:g} ha, give --plot-area {size * HECTARE:g}."
        else:
            yield size**2, f"If the plot is 1/{size:g} acre, give --plot-area {1 / size:.4g}."
            yield 43_560, f"If the plot is {size:g} ft², give --plot-area {size / 43_560:.4g}."
    elif (size := layout.plot_radius) and metric:
        yield np.pi * size, f"If {size:g} is the area, give --plot-area {size:g} in its place."
    elif "plot_area" in tally and "plot_area" not in tally.named_units:
        header = column_reference(tally.table, tally.index["plot_area"])
        for unit, factor in (("ha", 1 / HECTARE), ("ft2", FOOT**-2)) if metric else (("ft2", 43_560), ("m2", ACRE)):
            yield (
                factor,
                f"If the plot size is in {unit}, give {quote_option('--column', f'plot_area_{unit}={header}')}.",
            )


def advise_on_count_trees(results: Results, stand: StandEstimate) -> None:
    expansion = stand.expansion
    if not stand.heights.prorate:
        say_what_was_not_asked(expansion, stand.questions, "To part them as the measured trees are, give --prorate.")
    if stand.heights.height_curve and expansion.height_curve is None:
        results.log.note("There is no top height, as no tree has both a dbh and a height.")
    elif stand.heights.height_curve:
        _doubt_top_trees(results, expansion)
    results.display.asides += judge_measured_trees(results, stand)


def _doubt_top_trees(results: Results, expansion: Expansion) -> None:
    trees = expansion.trees
    unsized = trees.count[trees.kept & np.isnan(trees.dbh)].sum() / trees.count[trees.kept].sum()
    if unsized > _MANY_UNSIZED:
        results.log.warn(
            "low-top-height",
            f"Top height and top dbh may read low: {100 * unsized:.0f} % of the trees have no dbh, and a plot's "
            "thickest may be among them.",
            "Take every dbh where they matter.",
        )


def judge_measured_trees(results: Results, stand: StandEstimate) -> list[AlternativeEstimate]:
    """Warn if they are no fair sample, and give the volume by the rival rule."""
    expansion = stand.expansion
    volume = expansion.amounts.get("volume")
    if volume is None:
        return []
    plots_weigh_unevenly = _warn_of_plot_weights(results, stand, volume)
    if volume.filling is None:
        return []
    rival = replace(volume, by_curve=not volume.by_curve, fill=lambda: volume.filling)
    measures = stand.measures_of(lambda choice: {"volume": expansion.per_hectare(choice, rival.total(choice))})
    other = measures.means(stand.groups[0][1])
    whole = replace(measures, means=lambda _: other, groups=stand.groups[:1])
    label = "by mean form height" if volume.by_curve else "by height curve"
    rows = estimates(results, stand.sample, whole, stand.design)

    if where := _thickest(expansion):
        results.log.warn(
            "biased-height-sample",
            f"In {where}, heights were taken on the thickest trees of each plot, so the volume is uncertain: "
            "the mean form height reads high, and --height-curve may read low.",
            "Measure trees of every size, such as every fifth.",
        )
    elif not (volume.by_curve or plots_weigh_unevenly or expansion.ratio_by_plot):
        _warn_of_gap(results, stand, other["volume"])
    if volume.by_curve or len(stand.groups) > 1 or stand.heights.per_tree or stand.goods:
        _say_what_was_assumed(results, expansion, volume.filling.curve)
    return [AlternativeEstimate(label, row) for row in rows if row.quantity == "volume"]


def _warn_of_gap(results: Results, stand: StandEstimate, by_curve: Floats) -> None:
    """The two totals agree, within their error, where the measured trees are a fair sample."""
    if gap := _gap(results, stand, by_curve):
        where, one, other = gap
        results.log.warn(
            "biased-height-sample",
            f"The measured trees of {where} are no fair sample: "
            f"their mean form height gives {one}, and the height curve {other}.",
            "Give --height-curve, which allows for their sizes.",
        )


def _warn_of_plot_weights(results: Results, stand: StandEstimate, volume: Amount) -> bool:
    """Warn if the same number of heights on every plot has given sparse plots too much weight in the mean form height.

    The rival total weights each measured tree by the trees on its plot over those measured there.
    """
    expansion, sample = stand.expansion, stand.sample
    trees, measured = expansion.trees, expansion.measured
    if not volume.ratios or measured.unit is None or expansion.ratio_by_plot or not stand.is_whole:
        return False
    ratio, rows = volume.ratios[0], np.flatnonzero(trees.kept & ~np.isnan(volume.ratios[0].base))
    own, theirs = (sample.place, sample.place) if expansion.in_one_file else (sample.unit, measured.unit)
    own, theirs = (plot * trees.tiers + of.pool % trees.tiers for plot, of in ((own, trees), (theirs, measured)))
    size = sample.places * trees.tiers
    tallied = group_sums(own[rows], trees.count[rows], size)
    sampled = group_sums(theirs[ratio.given], measured.count[ratio.given], size)
    if np.count_nonzero(sampled) < _NEARLY_ALL_PLOTS * np.count_nonzero(tallied):
        return False
    weight = np.zeros(len(measured.kept))
    weight[ratio.given] = (tallied / sampled)[theirs[ratio.given]]
    weighted = replace(ratio, amount=ratio.amount * weight, measured_base=ratio.measured_base * weight)
    change, whole = trees.design.zeros(), trees.choose(rows)
    for pool, part in whole.parts(trees.pool) if trees.pool.any() else [(0, whole)]:
        change += fill_nan(part.total(ratio.base) * (weighted.of_pool(pool) - ratio.of_pool(pool)), 0.0)
    change = expansion.per_hectare(whole, change)
    if stand.density is not None or not (gap := _gap(results, stand, stand.whole["volume"] + change)):
        return False
    where, one, other = gap
    results.log.warn(
        "heights-per-plot",
        f"In {where}, plots with few trees have more than their share of the measured trees, and differ in form "
        f"height. The volume is {one}, and {other} with each plot weighted by its trees.",
        "Give --ratio-by plot" + (" in place of --height-curve." if volume.by_curve else "."),
    )
    return True


def _gap(results: Results, stand: StandEstimate, rival: Floats) -> tuple[str, str, str] | None:
    """Where the volume and a rival estimate differ by more than chance, and both figures there; None if nowhere."""
    level, volume = widest(stand.sample.strata), stand.whole["volume"]
    domains = Domains(stand.sample.design, level.member, level.weight)
    terms = domains.terms(domains.pool(rival - volume))
    if stand.expansion.measured.unit is None:  # no replicate leaves such trees out
        terms = terms + (volume[: len(terms)] * level.weight) ** 2 * _looseness(stand.expansion)
    first, second = (domains.pool(figure)[: domains.count] for figure in (volume, rival))
    apart = np.abs(second - first)
    parts = np.flatnonzero((apart > _LEAST_GAP * first) & (apart > _LEAST_ERRORS * domains.error(terms)[0]))
    if not len(parts):
        return None
    unit, size = results.measure("volume")
    one, other = (f"{figure[parts[0]] / size:,.0f}" for figure in (first, second))
    return join_and([describe(level.labels[part]) for part in parts]), f"{one} {pretty_unit(unit)}", other


def _looseness(expansion: Expansion) -> Floats:
    """The squared relative error of the measured trees' mean form height, in each stratum."""
    trees, strata = expansion.measured, expansion.sample.design.strata
    form_height = trees.volume / trees.basal_area
    rows = np.flatnonzero(trees.kept & np.isfinite(form_height))
    size, first, second = (group_sums(trees.stratum[rows], form_height[rows] ** power, strata) for power in (0, 1, 2))
    return np.asarray((second * size / first**2 - 1) / (size - 1))


def _thickest(expansion: Expansion) -> str:
    """Where the measured trees of partly measured plots have a mean (rank − 0.5)/trees above 0.8, if anywhere."""
    trees, sample = expansion.trees, expansion.sample
    if expansion.measured is not trees:
        return ""
    ranked = trees.kept & (trees.dbh > 0) & (trees.count > 0)
    if (number := np.count_nonzero(ranked)) > _RANKED_ROWS:
        ranked &= (np.arange(sample.places) % (1 + number // _RANKED_ROWS) == 0)[sample.place]
    rows = np.flatnonzero(ranked)
    plot = sample.place[rows] * np.int64(trees.tiers) + trees.pool[rows] % trees.tiers
    measured = ~np.isnan(trees.volume[rows])
    rank, partly = _ranks(plot, trees.dbh[rows], trees.count[rows], measured)
    weight, stratum = trees.count[rows] * (measured & partly), trees.stratum[rows]
    size, total = (group_sums(stratum, values, len(sample.strata)) for values in (weight, weight * rank))
    if len(which := np.flatnonzero((size >= _FEWEST_RANKED) & (total > _HIGH_RANK * size))):
        return sample.strata.names(which)
    return "the tally" if size.sum() >= _FEWEST_RANKED and total.sum() > _HIGH_RANK * size.sum() else ""


def _ranks(plot: Ints, dbh: Floats, count: Floats, measured: Bools) -> tuple[Floats, Bools]:
    """Each row's rank on its plot, from 0 to 1 with ties at their middle; and whether that plot has count trees."""
    _, first, tie = np.unique(plot * 2048.0 + dbh, return_index=True, return_inverse=True)  # no dbh reaches 2048 cm
    tied, on_plot = group_sums(tie, count, len(first)), group_sums(plot, count, 0)
    thinner = (np.cumsum(tied) - tied / 2)[tie] - (np.cumsum(on_plot) - on_plot)[plot]
    return thinner / on_plot[plot], (group_sums(plot, ~measured, 0) > 0)[plot]


def _say_what_was_assumed(results: Results, expansion: Expansion, curve: Curve) -> None:
    strata, slope = expansion.sample.strata, curve.slopes[: len(expansion.sample.strata)]
    few = (curve.sizes < _FEWEST_HEIGHTS) | (curve.spread < 1e-4)
    for found, text in (
        (few, "The measured trees of {} are too few or too alike, so the height curve has the usual shape."),
        (~few & (slope == 0), "Heights do not rise with dbh in {}, so the height curve is level."),
        (~few & (slope == STEEPEST), "Heights rise very steeply with dbh in {}; the curve was held at its steepest."),
    ):
        if len(which := np.flatnonzero(found & (curve.sizes > 0))):
            results.log.note(text.format(strata.names(which)))
