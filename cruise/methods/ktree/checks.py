"""Checks of k-tree plots: suspect data, the bias of each rule, and the spatial pattern."""

import re
from dataclasses import replace

import numpy as np

from cruise.arrays import cumcount, ffill, group_min_max, group_sums
from cruise.checks.registry import check
from cruise.columns.headers import column_reference, ignored, words_of
from cruise.findings import CruiseError, join_and, pluralize, quote_option
from cruise.methods.ktree import KTree, rules
from cruise.methods.ktree.pattern import DistancePattern
from cruise.methods.ktree.sectors import Sectors, find_sectors
from cruise.options.common import Reading, ReshapeOptions
from cruise.reading.text import CodedColumn
from cruise.report import Footnote
from cruise.sampling.results import Results
from cruise.sampling.sample import Sample
from cruise.trees.checks import check_tree_sizes

_MAX_NEAREST_DISTANCE = 11.0  # m to the nearest tree, at about 25 stems/ha
_MIN_STABLE_K = 4
_FEW_DISTANCES = 20
_MANY_VACANT = 0.25  # of the sectors
_SECTOR_NAMES = {2: "halves", 4: "quarters"}
_SECTOR_LABEL = re.compile(r"\d|\b(?:[a-d]|[ns][ew]?|[ew]|i{1,3}|iv|left|right)\b")
_MOST_PLOTS = 0.8  # not all, since a few plots may have a recording error or a vacant sector
_MAX_LABELS = 30  # distinct values in a possible sector column, counting every spelling
AZIMUTH_LABEL = "by azimuths"


@check
def _check_sizes(sectors: Sectors) -> None:
    tally, k = sectors.sample.tally, sectors.k
    check_tree_sizes(sectors.sample)
    typical = float(np.median(sectors.distances(k)[~sectors.short])) if not sectors.short.all() else 0.0
    if typical > _MAX_NEAREST_DISTANCE * np.sqrt(k * sectors.per_plot):
        tally.log.warn(
            "doubtful-units",
            f"Tree {k} is typically {tally.show(typical, 'length')} away, which is very far.",
            "Check the unit.",
        )


def check_estimate(results: Results, sectors: Sectors, names: list[str], pattern: DistancePattern) -> None:
    _check_bias(results, sectors, names)
    if (k := sectors.k) * sectors.per_plot < _MIN_STABLE_K:
        sensitive = "" if names[0] == "azimuth" else ", and very sensitive to the spatial pattern"
        infinite = " At k = 2 the variance of the eberhardt, prodan and azimuth rules is infinite." if k == 2 else ""
        message = f"With k = {k} the estimate is unstable{sensitive}.{infinite}"
        sectors.sample.tally.log.warn("small-k", message, "Measure 6 trees or more at each point.")
    _check_short_sectors(sectors)
    if sectors.from_trees:
        results.log.note("Distances from trees are more sensitive to the spatial pattern than distances from points.")
    if any(row.quantity == "top_dbh" for row in results.added):
        results.log.note(
            "Top height and top dbh are underestimated on k-tree plots, which have too few trees to choose the "
            "largest from."
        )
    _check_pattern(results, sectors, names[0], pattern)


def _check_bias(results: Results, sectors: Sectors, names: list[str]) -> None:
    biased = {name: bias for name in names if (bias := rules.random_stand_bias(name, sectors.k, sectors.from_trees))}
    if biased:
        listed = join_and([f"{name} by {bias:+.0f} %" for name, bias in biased.items()], 20)
        results.log.warn(
            "biased-rule",
            f"These rules are biased even in a random stand: {listed}.",
            "The default rule is unbiased there.",
        )
        amounts = ", ".join(f"{name} {bias:+.0f} %" for name, bias in biased.items())
        results.display.footnote = Footnote("estimator", tuple(biased), f"Biased even in a random stand: {amounts}.")


def _check_short_sectors(sectors: Sectors) -> None:
    tally, short = sectors.sample.tally, int(sectors.short.sum())
    if not short:
        return
    share = f"{short:,} of {pluralize(len(sectors.short), 'sector' if sectors.per_plot > 1 else 'plot')}"
    held = f"{share} held {'no tree' if sectors.k == 1 else f'fewer than {sectors.k} trees'}"
    if np.isfinite(sectors.limit) and ReshapeOptions(tally.options).rows:
        tally.log.warn(
            "filter-drops-plots",
            f"{held}. If --rows removed trees from them, the estimate is far too low.",
            "Use --where to select trees, and --rows only to select whole plots.",
        )
    elif np.isfinite(sectors.limit):
        k_inferred = sectors.k > 1 and not KTree(tally.options).k
        tally.log.note(
            f"{held} within {tally.show(sectors.limit, 'length')}. The estimate allows for that, but no mean distance "
            "is reported.",
            f"If the crew looked for more than {sectors.k}, use --k." if k_inferred else "",
        )
    else:
        tally.log.add(
            "warning" if sectors.short.mean() > _MANY_VACANT else "note",
            f"{held}. The search there was assumed to have reached as far as the farthest tree, and no mean distance "
            "is reported.",
            "If you know where it stopped, use --max-distance.",
            "vacant-sectors",
        )


def _bias_direction(rule: str, kind: str, from_trees: bool) -> str:
    """Describe the direction of the rule's bias, as found by simulating clumped and grid stands."""
    if from_trees:  # in rows, the k-th neighbour falls just before or just after a jump in distance
        return "is probably too high" if kind == "clumped" else "may be too high or too low"
    if rule in ("prodan", "kleinn-vilcko") and kind == "regular":
        return "is probably a little too high, because its own bias is only partly offset"
    high = (kind == "clumped") == (rule in (*rules.BY_PLOT, "shen"))
    return f"is probably too {'high' if high else 'low'}"


def _check_pattern(results: Results, sectors: Sectors, rule: str, pattern: DistancePattern) -> None:
    strata, log = sectors.sample.strata, results.log
    verdicts: dict[int, str] = {}
    for kind, found in (("clumped", pattern.clumped), ("regular", pattern.regular)):
        if not len(which := np.flatnonzero(found)):
            continue
        if rule == "azimuth":
            verdict = f"The trees stand in a {kind} pattern, which does not bias the azimuth rule."
            if kind == "clumped":
                verdict += " In strong clumps its confidence interval is a little too narrow."
        else:
            direction = f"the {rule} estimate {_bias_direction(rule, kind, sectors.from_trees)}"
            log.warn(
                "not-random",
                f"The trees in {strata.names(which)} stand in a {kind} pattern, so {direction}. The standard error "
                "does not include this bias.",
                _pattern_remedy(results, sectors),
            )
            verdict = ""  # the warning has said it
        verdicts |= dict.fromkeys(which.tolist(), verdict)
    for index, labels in enumerate(strata.labels):
        if verdict := verdicts.get(index, _default_verdict(rule, pattern.distances[index])):
            results.remark(labels, verdict)
    if rule != "azimuth" and len(untested := np.flatnonzero(pattern.distances < 2)):
        log.note(
            f"The spatial pattern of {strata.names(untested)} cannot be tested with fewer than two distances, so the "
            "estimate may be biased either way."
        )


def _pattern_remedy(results: Results, sectors: Sectors) -> str:
    shown = any(aside.label == AZIMUTH_LABEL for aside in results.display.asides)
    if shown or any(row.method == "azimuth" for row in results.added):
        return "The azimuth rule is unbiased in any stand: use --estimator azimuth."
    plots = "Take six-tree plots from points, record" if sectors.from_trees or sectors.k == 1 else "Record"
    return (
        f"{plots} each tree's distance and azimuth, and use --estimator azimuth. Angle counts and fixed plots do not "
        "depend on the pattern either."
    )


def _default_verdict(rule: str, distances: float) -> str:
    if rule == "azimuth":
        return "The azimuth rule is unbiased in any spatial pattern."
    if distances < 2:
        return ""  # a note says so
    if distances < _FEW_DISTANCES:
        return (
            f"The test found no sign of clumping or regular spacing, but {distances:.0f} distances are too few to "
            "rule them out."
        )
    return "The test found no sign of clumping or regular spacing."


@check
def _check_unread_distances(sectors: Sectors) -> None:
    """Warn if the sheet has a distance column for each sector and only one of them was read."""
    tally = sectors.sample.tally
    if sectors.k * sectors.per_plot > 1 or "distance" not in tally.index or not tally.table.headers:
        return
    table, distance_column = tally.table, tally.index["distance"]
    base_header = _without_sector(table.headers[distance_column])
    others = [index for index in tally.unread if _without_sector(table.headers[index]) == base_header]
    if others:
        tally.log.warn(
            "unread-column",
            f"The distances in {join_and([table.headers[index] for index in others])} were not read, so each plot was "
            f"treated as one circle. If they belong to its other sectors, the figures are about {len(others) + 1} "
            "times too low.",
            "Enter a row for each sector, and name it in a column headed sector.",
            line=table.header_line,
        )


def _without_sector(header: str) -> str:
    return _SECTOR_LABEL.sub("", " ".join(words_of(header))).replace(" ", "")


@check
def _check_unread_sectors(sectors: Sectors) -> None:
    sample, tally = sectors.sample, sectors.sample.tally
    stated = "sector" in Reading(tally.options).column or KTree(tally.options).sectors
    if "sector" in tally or stated or sample.plots < 2:
        return
    # An optional column may have been misread: `bearing` can head the names of quarters.
    read = {index for name, index in tally.index.items() if name not in tally.optional}
    read |= ignored(tally.table, tally.options)
    for index, column in enumerate(tally.table.columns):
        if index in read or len(column.values) > _MAX_LABELS:
            continue
        labels = column.labels()
        labels = CodedColumn(ffill(labels.codes, labels.codes == 0), labels.values)
        if _looks_like_sectors(sample, labels):
            names = labels.values[np.unique(labels.codes)].tolist()
            option = quote_option("--column", f"sector={column_reference(tally.table, index)}")
            tally.log.warn(
                "unread-sectors",
                f"Every plot has {join_and(names)} in this column, like {_SECTOR_NAMES[len(names)]}, but was read "
                f"as one circle.{_effect_on_stems(sectors, labels, index)}",
                f"If they are {_SECTOR_NAMES[len(names)]}, use {option}.",
                line=tally.table.header_line,
                column=tally.table.headers[index],
            )
            return
    _check_order_of_four(sectors)


def _check_order_of_four(sectors: Sectors) -> None:
    """Warn if each point has four trees in no order of distance, as point-centred quarters have."""
    tally = sectors.sample.tally
    if sectors.k != 4 or KTree(tally.options).k or np.isnan(sectors.distance).any():
        return
    out_of_order = group_sums(sectors.of_row, sectors.rank != cumcount(sectors.of_row) + 1, 0) > 0
    if out_of_order.mean() > 0.5:
        tally.log.warn(
            "unread-sectors",
            "Each point has four trees that are not in order of distance. They were read as its four nearest trees.",
            "If each is the nearest tree in its quarter, the figures are far too low: use --sectors 4. If not, use "
            "--sectors 1.",
        )


def _looks_like_sectors(sample: Sample, labels: CodedColumn) -> bool:
    """Return whether 2 or 4 labels split each plot's rows evenly, have distances, and are not ranks by distance."""
    codes, sector = np.unique(labels.codes, return_inverse=True)
    if len(codes) not in _SECTOR_NAMES or codes[0] == 0:
        return False
    cell, cells = sample.plot * len(codes) + sector, sample.plots * len(codes)
    rows = np.bincount(cell, minlength=cells).reshape(sample.plots, -1)
    nearest, farthest = (
        ends.reshape(rows.shape) for ends in group_min_max(cell, sample.tally.numbers["distance"], cells)
    )
    even = (rows == rows[:, :1]).all(axis=1) & (np.isfinite(nearest).sum(axis=1) > 1)
    if even.mean() < _MOST_PLOTS:
        return False
    order = np.argsort(np.nansum(nearest[even], axis=0))
    by_distance = (farthest[even][:, order[:-1]] <= nearest[even][:, order[1:]]).all(axis=1)
    return bool(by_distance.mean() < _MOST_PLOTS)


def _effect_on_stems(sectors: Sectors, labels: CodedColumn, index: int) -> str:
    """Describe how the default rule's stems would change if the labels were read as sectors."""
    tally = sectors.sample.tally
    as_sectors = replace(tally.quiet(), labels=tally.labels | {"sector": labels}, index=tally.index | {"sector": index})
    try:
        ratio = _total_stems(find_sectors(as_sectors, sectors.from_trees)) / _total_stems(sectors)
    except CruiseError:
        return ""
    return f" Reading them as sectors gives {ratio:.1f} times as many stems." if np.isfinite(ratio) else ""


def _total_stems(sectors: Sectors) -> np.float64:
    """Return the default rule's stems per hectare, summed over the plots."""
    rule = rules.default_rule(sectors.k)
    if rule in rules.BY_PLOT:
        return np.float64(rules.tree_factors(rule, sectors).sum())
    return np.float64(rules.density(rule, sectors)[sectors.sample.stratum_of_plot].sum())
