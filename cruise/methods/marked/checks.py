"""Checks of a marked sale, and the sample size that --margin needs."""

import numpy as np

from cruise.arrays import group_ids, group_sums
from cruise.checks.registry import check, run_checks
from cruise.checks.thorough import similar_labels
from cruise.columns.headers import match_headers
from cruise.columns.schema import BAF, EXPANSION, PLOT_AREA, PLOT_RADIUS, Schema
from cruise.findings import join_and, quote_option
from cruise.methods.marked import Marking
from cruise.methods.marked.sale import Domain, Requests, group_columns
from cruise.methods.marked.totals import SaleCruise
from cruise.sampling.intervals import required_units
from cruise.sampling.results import Results, check_skew
from cruise.tally.strata import describe
from cruise.trees.checks import check_slenderness
from cruise.trees.options import HeightOptions
from cruise.trees.volume.choice import no_volume_remedy
from cruise.trees.volume.source import tree_basal_area

_PLOT_SIZES = Schema("plots", "tree", "plot", (BAF, PLOT_AREA, PLOT_RADIUS, EXPANSION))
_FEW = 5  # measured trees
_BIAS_TOLERANCE = 0.05  # share by which the measured trees' mean basal area may differ from that of all trees
_OUTLIER_RATIO = 5  # times the group's median of volume over kpi


def check_sale(results: Results, cruise: SaleCruise, requests: Requests, domains: list[Domain]) -> None:
    run_checks(cruise)
    if not cruise.has_amounts:
        remedy = no_volume_remedy(cruise.sale.tally)
        results.log.note("Volume cannot be estimated, because no tree was measured for it.", remedy)
        return
    check_skew(results, "measured tree", also="value_total")
    _check_proration(cruise, requests, domains)
    _note_ratio_by(cruise, requests)
    if results.errors.margin:
        _report_sample_size(results, cruise, domains[0], results.errors.margin)


@check
def _check_method_and_units(cruise: SaleCruise) -> None:
    tally = cruise.sale.tally
    check_slenderness(tally)
    if found := match_headers(tally.table, _PLOT_SIZES, tally.options, strict=False):
        tally.log.warn(
            "other-method",
            "This column suggests a sample of plots, but the totals cover only the trees that are listed.",
            "To estimate the whole stand from plots, use cruise volume.",
            line=tally.table.header_line,
            column=tally.table.headers[next(iter(found.values())).indices[0]],
        )


@check
def _check_group_names(cruise: SaleCruise) -> None:
    """Warn of likely misspelt groups: such a tree drops out of its sample and stands only for itself."""
    sale, tally = cruise.sale, cruise.sale.tally
    sampled = ~cruise.of_volume.complete
    if not sampled.any():
        return
    remedy = "Correct the name. If it is right, mark the tree in the sure column."
    warned = np.zeros(len(tally), bool)
    for name, text in group_columns(tally).items():
        rows = np.bincount(text.codes, minlength=len(text.values))
        for rare, common in similar_labels(text):
            if rows[rare] <= max(2, rows[common] / 4):
                misspelt = (text.codes == rare) & sale.sampled
                likely = text.values[common]
                message = f"This {name} was expanded separately, but it may be a misspelling of '{likely}'."
                tally.warn("misspelt-label", misspelt, name, message, "If so, correct it.")
                warned |= misspelt
    group = tally.label("group").codes
    alone = sale.sampled & (np.bincount(group) == 1)[group] & (group > 0) & (sale.count <= 1) & cruise.trees.measured
    message = "This is the only tree in its group, so it represents no other trees."
    tally.warn("doubtful-group", alone & ~warned & ~sampled[sale.group], "group", message, remedy)


@check
def _check_counts(cruise: SaleCruise) -> None:
    sale, tally = cruise.sale, cruise.sale.tally
    several = sale.sampled & cruise.trees.measured & (sale.count > 1)
    tally.refuse(
        several & sale.is_3p[sale.group],
        "count",
        "A measured 3P tree needs its own kpi, and this row holds several trees.",
        "Put the other trees on a separate row, with the sum of their kpi.",
    )
    if Marking(tally.options).counted:
        return
    alike = cruise.alike[sale.group]
    for rows, reading, other in (
        (several & alike, "All the trees on this row were assumed to have the measurements shown.", "sample"),
        (
            several & ~alike,
            "This row was assumed to hold one sample tree, and other trees that were only counted.",
            "alike",
        ),
    ):
        tally.flag("note", rows, "count", reading, f"If not, use {quote_option('--counted', other)}.")


@check
def _check_sample_sizes(cruise: SaleCruise) -> None:
    if not cruise.has_amounts:
        return
    sale, log = cruise.sale, cruise.sale.tally.log
    wanted = sale.any_in_group(cruise.kept & sale.sampled & (sale.count > 0))
    measured = sale.by_group(cruise.trees.measured, sale.sampled)
    sampled = wanted & (np.array(cruise.designs) != "all measured")
    few = (measured > 1) & (measured < _FEW)
    remedy = "Measure more trees, or merge groups." if sale.groups > 1 else "Measure more trees."
    for groups, message in (
        (measured == 0, "No tree was measured in {}, so every volume that includes it is blank."),
        (measured == 1, "Only one tree was measured in {}, so no volume that includes it has a standard error."),
        (few, f"Fewer than {_FEW} trees were measured in {{}}, so its standard error is itself uncertain."),
    ):
        if (groups & sampled).any():
            log.warn("few-measured-trees", message.format(sale.names(groups & sampled)), remedy)
    sale.tally.warn(
        "no-measured-trees",
        cruise.kept & sale.sure & np.isnan(cruise.trees.volume),
        "sure",
        "This sure-to-measure tree was not measured, so every volume that includes it is blank.",
        "Measure it.",
    )
    sale.tally.warn(
        "doubtful-group",
        sale.sampled & cruise.trees.measured & (sale.trees == 0)[sale.group],
        "count",
        "No trees were counted in this tree's group, so it adds nothing to the total.",
        "Add the group's counts.",
    )


@check
def _check_3p(cruise: SaleCruise) -> None:
    if cruise.source is None:
        return
    sale, tally = cruise.sale, cruise.sale.tally
    drawn = sale.sampled & cruise.trees.measured & sale.is_3p[sale.group]
    tally.refuse(drawn & np.isnan(sale.kpi), "kpi", "This measured tree has no kpi.", "Fill it in.")
    ratio = cruise.trees.volume / sale.kpi
    drawn &= ratio > 0
    usual = np.exp(sale.by_group(np.log(ratio), drawn) / sale.by_group(drawn, drawn))[sale.group]
    message = "This tree's volume is far above what its kpi suggests, and has a large effect on the total."
    tally.warn(
        "doubtful-kpi", drawn & (ratio > _OUTLIER_RATIO * usual), "kpi", message, "Check its kpi and its measurements."
    )


def _check_proration(cruise: SaleCruise, requests: Requests, domains: list[Domain]) -> None:
    """Report labels that only measured trees have, and whether the other trees were prorated by them."""
    sale, log = cruise.sale, cruise.sale.tally.log
    lacking = join_and(requests.measured_only_columns(sale))
    if lacking and HeightOptions(sale.tally.options).prorate:
        log.note(
            f"To prorate by {lacking}, the measured trees were treated as a random sample, and no height curve was "
            "used."
        )
        _check_prorated_sample(cruise)
    elif lacking:
        log.warn(
            "filter-on-blanks",
            f"Trees that have only a dbh have no {lacking}, so they are missing from the figures that depend on it.",
            "Use --prorate to divide them in the proportions of the measured trees.",
        )
    _check_unmeasured_domains(cruise, domains)


def _check_prorated_sample(cruise: SaleCruise) -> None:
    """Warn if the measured trees are larger or smaller than average. Every dbh is known, so this can be seen."""
    sale = cruise.sale
    area = tree_basal_area(sale.tally.number("dbh"))
    rows = sale.sampled & (area > 0) & (cruise.of_dbh.complete & (cruise.of_volume.n > 0))[sale.group]
    off = (area * cruise.of_volume.weight)[rows].sum() / (area * sale.count)[rows].sum() - 1
    if abs(off) > _BIAS_TOLERANCE:
        sale.tally.log.warn(
            "biased-height-sample",
            f"The measured trees have {abs(off) * 100:.0f} % {'more' if off > 0 else 'less'} basal area than the "
            f"average tree, so with --prorate the volumes are about that much too {'high' if off > 0 else 'low'}.",
            "Take the total from a run without --prorate, and only the shares from this one.",
        )


def _check_unmeasured_domains(cruise: SaleCruise, domains: list[Domain]) -> None:
    """Warn of domains with no measured tree. A group with none at all has had its own warning."""
    sale, names = cruise.sale, []
    for domain in domains:
        if (groups := cruise.unmeasured(domain) & (cruise.of_volume.n > 0)).any():
            where = f" in {sale.names(groups)}" if sale.groups > 1 else ""
            names.append(f"{describe(domain.labels) if domain.labels else 'those that the filters leave'}{where}")
    if names:
        sale.tally.log.warn(
            "no-measured-trees",
            f"No tree of {join_and(names)} was measured, so its volume is blank.",
            "Measure some of these trees.",
        )


@check
def _check_blank_amounts(cruise: SaleCruise) -> None:
    if not cruise.has_amounts:
        return
    trees = cruise.trees
    blank = {key: np.isnan(values) & ~np.isnan(trees.volume) for key, values in trees.amounts.items()}
    if names := dict.fromkeys("products" if own.product else own.quantity for own in blank if blank[own].any()):
        cruise.sale.tally.warn(
            "no-measured-trees",
            np.logical_or.reduce(list(blank.values())),
            "height" if "height" in cruise.sale.tally else "dbh",
            "Neither this tree nor any similar tree in its group has both a dbh and a height, so every figure for "
            f"{join_and(list(names))} that includes it is blank.",
            "Measure some of these trees, or merge groups.",
        )


def _report_sample_size(results: Results, cruise: SaleCruise, whole: Domain, margin: float) -> None:
    """Report how many measured trees would reach the margin, if allocated to the groups as they are now."""
    key = next(iter(cruise.trees.amounts))
    sale, totals = cruise.sale, cruise.totals(whole)[key]
    varies = sum((error.without_fpc != 0 for error in totals.errors), np.zeros(sale.groups)) > 0
    measured = sale.by_group(cruise.trees.measured, sale.sampled) * varies
    level = sale.strata.levels[0]
    member = level.member[sale.stratum_of_group]
    actual, without_fpc = (
        group_sums(member, sum((getattr(error, name) for error in totals.errors), np.zeros(sale.groups)), 0)
        * (100 / group_sums(member, totals.value, 0)) ** 2
        for name in ("variance", "without_fpc")
    )
    for index, trees in enumerate(group_sums(member, measured, 0)):
        if trees:
            relief = without_fpc[index] - actual[index]
            needed = required_units(float(np.sqrt(without_fpc[index] * trees)), margin, results.confidence, relief)
            results.add_sample_size(level.labels[index], needed, "measured tree", margin, f" on {key.quantity}")


def _note_ratio_by(cruise: SaleCruise, requests: Requests) -> None:
    """Suggest --ratio-by for a column that also labels the count trees, so each value can be expanded separately."""
    sale, tally = cruise.sale, cruise.sale.tally
    counted = cruise.kept & sale.sampled & ~cruise.of_volume.known & (cruise.of_volume.n > 0)[sale.group]
    summarised = {"species": tally.label("species")} if "products" in tally.companions else {}
    for name, text in (requests.by | summarised).items():
        groups, labels = sale.group[counted], text.codes[counted]
        if labels.all() and len(labels) and len(group_ids(groups, labels)[1]) > len(group_ids(groups)[1]):
            tally.log.note(
                f"The volume of each {name} was estimated from its share of the measured trees.",
                f"If each has several measured trees, {quote_option('--ratio-by', name)} is more precise, because it "
                "expands each separately.",
            )
