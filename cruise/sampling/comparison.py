"""Estimate each side of a comparison on its own, and its difference from the base.

    different plots:  D = θ_B − θ_A, with V = V_A + V_B and Welch's degrees of freedom
    the same plots:   D_i = θ_B,i − θ_A,i in each replicate of the jackknife, on the plots that both sides have

Each side has its own ratios and curves. Where the plots lie in several stands or clusters, those are the units.
"""

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from cruise.arrays import Bools
from cruise.findings import pluralize, quote_option
from cruise.report import VERSUS, Chart, Display, Distribution, Estimate, Scatter, SummaryTable
from cruise.sampling.jackknife import combine_variances
from cruise.sampling.results import Results, RowKey, row_key
from cruise.tally.filters import apply_filters
from cruise.tally.groups import STRATIFIERS
from cruise.tally.model import Tally
from cruise.tally.sides import Sides, find_sides

Work = Callable[[Tally], Results]
_DBH_RANGE = re.compile(r"(?<= for )\d+(?:\.\d+)?(?: to \d+(?:\.\d+)?)?(?= (?:cm|in)\b)")
_FEW_PAIRS = 10
_OF_THE_WHOLE = (*STRATIFIERS, "component", "estimator")  # labels that every side has, whatever trees it holds


def compare(tally: Tally, work: Work) -> Results:
    """Return the results of `work` on each side, with the differences from the base."""
    sides = find_sides(tally)
    each = {code: work(sides.tally_of(code)) for code in sides.codes}
    base, differences = sides.codes[0], []
    for code in sides.codes[1:]:
        shared = sides.shared(code)
        rows = _paired(sides, code, shared, work) if shared.any() else _independent(each[code], each[base])
        labels = {sides.column: sides.name(code), VERSUS: sides.name(base)}
        differences += [row._replace(groups=labels | row.groups) for row in rows]
    results = _merged(sides, each)
    results.extend(differences)
    if sides.one_stand_each:
        results.display.remarks.append(
            f"At least one {sides.column} has only one stand, so the result compares these particular stands, and not "
            f"each {sides.column} in general."
        )
    tally.log.findings[:] = dict.fromkeys(tally.log.findings)
    return results


def _comparable(results: Results) -> dict[tuple[RowKey, str], Estimate]:
    """Return the rows that have a sampling error, less the totals, which depend on the size of each side."""
    totals = {quantity.total for quantity in results.quantities.values()}
    return {
        (row_key(row.groups, row.quantity), row.unit): row
        for row in results.added
        if row.n and row.quantity not in totals
    }


def _matched(own: Results, base: Results) -> Iterator[tuple[Estimate, Estimate | None, Estimate | None]]:
    """Yield a row with its match on each side. A group of trees that one side lacks has None there, and is 0."""
    mine, theirs = _comparable(own), _comparable(base)
    wholes = [{row_key(_whole(row), "") for row in side.values()} for side in (mine, theirs)]
    for key, row in (theirs | mine).items():
        declared = own.quantities.get(row.quantity, base.quantities.get(row.quantity))
        adds_up = declared is not None and (declared.is_per_area or row.quantity == "frequency")
        if (key in mine and key in theirs) or (adds_up and all(row_key(_whole(row), "") in side for side in wholes)):
            yield row, mine.get(key), theirs.get(key)


def _whole(row: Estimate) -> dict[str, str]:
    return {name: label for name, label in row.groups.items() if name in _OF_THE_WHOLE}


def _number(value: float | None) -> float:
    return math.nan if value is None else value


def _independent(own: Results, base: Results) -> Iterator[Estimate]:
    for row, *pair in _matched(own, base):
        values = [_number(side.estimate) if side else 0.0 for side in pair]
        variances = np.array([_number(side.se) ** 2 for side in pair if side])
        df = np.array([_number(side.df) for side in pair if side])
        se, welch = combine_variances(variances, df, np.zeros(len(df), int), 1)
        row = row._replace(n=sum(side.n or 0 for side in pair if side), method="welch")
        yield own.difference(row, values[0] - values[1], float(se[0]), float(welch[0]))


def _paired(sides: Sides, code: int, shared: Bools, work: Work) -> Iterator[Estimate]:
    log, noun, base_code = sides.tally.log, sides.unit_name, sides.codes[0]
    own, base = (work(sides.tally_of(each, shared).quiet()) for each in (code, base_code))
    pairs, names = len(np.unique(sides.unit[shared])), f"{sides.name(code)} and {sides.name(base_code)}"
    apart = quote_option("--column", f"{noun}={sides.column}+{sides.tally.header(noun)}")
    log.note(
        f"{names} have {pluralize(pairs, noun)} in common, and their difference was calculated from those pairs only.",
        f"If they are different {noun}s that happen to have the same numbers, use {apart}.",
    )
    if pairs < _FEW_PAIRS:
        message = (
            f"{names} are paired on fewer than {_FEW_PAIRS} {noun}s, so the standard error of their difference is "
            "uncertain."
        )
        log.warn("few-pairs", message, f"Measure more {noun}s twice.")
    for row, *pair in _matched(own, base):
        key = row_key(row.groups, row.quantity)
        kept = [side.replicates.get(key) if match else None for side, match in zip((own, base), pair, strict=True)]
        known = [one for one in kept if one]
        if not known or len(known) < sum(map(bool, pair)):
            continue
        _, domains, index = known[0]
        if not all(np.array_equal(one[1].design.sizes, domains.design.sizes) for one in known):
            message = f"The figures of {names} are not based on the same {noun}s, so they cannot be paired."
            raise log.error(message, f"Use --rows to leave out the {noun}s that are missing from one of them.")
        mine, theirs = (one[0] if one else 0.0 for one in kept)
        difference = np.asarray(mine - theirs) / own.measure(row.quantity)[1]
        se, df = domains.error(domains.terms(difference))
        yield own.difference(row._replace(method="paired"), *(float(values[index]) for values in (difference, se, df)))


def _merged(sides: Sides, each: dict[int, Results]) -> Results:
    """Return the first side's results with the rows and text of all sides, each under its own name."""
    results, named = each[sides.codes[0]], {sides.name(code): own for code, own in each.items()}
    displays = {name: own.display for name, own in named.items()}
    results.added = [
        row._replace(groups={sides.column: name} | row.groups) for name, own in named.items() for row in own.added
    ]
    for own in named.values():
        results.quantities |= own.quantities
    common = [text for text in results.display.remarks if all(text in own.remarks for own in displays.values())]
    results.display = replace(
        results.display,
        title="; ".join(f"{name}: {own.title}" for name, own in list(displays.items())[:2]) + "; ..." * (len(each) > 2),
        design=_common_design([own.design for own in displays.values()]),
        headline=[f"{name}: {text}" for name, own in displays.items() for text in own.headline],
        remarks=common,
        asides=[],
        area=None,
        secondary=[item for own in displays.values() for item in own.secondary],
        tree_cells={
            key | {(sides.column, name)}: cells
            for name, own in displays.items()
            for key, cells in own.tree_cells.items()
        },
        scale_units={key: unit for own in displays.values() for key, unit in own.scale_units.items()},
        extras=list(_named_extras(displays)),
    )
    results.tally = sides.tally.updated(filters=apply_filters(sides.tally.quiet()).filters)
    return results


def _common_design(designs: list[str]) -> str:
    """Join the sides' designs. If they differ only in the diameters that each nest held, give the range over all."""
    distinct = list(dict.fromkeys(designs))
    if len({_DBH_RANGE.sub("", text) for text in distinct}) > 1:
        return "; ".join(distinct)
    ranges = zip(*map(_DBH_RANGE.findall, distinct), strict=False)

    def widest(_: re.Match[str]) -> str:
        ends = sorted({end for own in next(ranges) for end in own.split(" to ")}, key=float)
        return " to ".join(dict.fromkeys([ends[0], ends[-1]]))

    return _DBH_RANGE.sub(widest, distinct[0])


def _named_extras(displays: dict[str, Display]) -> Iterator[Chart | SummaryTable]:
    """Yield each side's tables and charts under its name. A footnote is given once, and a species keeps its colour."""
    extras = [(name, extra) for name, own in displays.items() for extra in own.extras]
    last = {extra.title: extra for _, extra in extras}
    charts = [extra for _, extra in extras if isinstance(extra, Distribution | Scatter)]
    palette = tuple(dict.fromkeys(series for chart in charts for series in chart.series))
    for name, extra in extras:
        if isinstance(extra, SummaryTable):
            said_later = extra is not last[extra.title] and extra.footnote == getattr(last[extra.title], "footnote", "")
            subtitle = ", ".join(filter(None, [name, extra.subtitle]))
            yield replace(extra, subtitle=subtitle, footnote="" if said_later else extra.footnote)
        elif isinstance(extra, Distribution | Scatter):
            yield replace(extra, title=f"{extra.title}, {name}", palette=palette)
        else:
            yield replace(extra, title=f"{extra.title}, {name}")
