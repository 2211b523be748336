"""A total over the files of a batch, each of which is a stratum with its own area."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cruise.arrays import Floats
from cruise.findings import Log, join_and, pluralize
from cruise.options.common import filter_findings
from cruise.options.option import Options
from cruise.report import Display, Estimate, Report
from cruise.sampling.jackknife import combine_variances
from cruise.sampling.results import Results, RowKey, row_key
from cruise.tally.groups import STRATIFIERS

_OF_STANDING_TREES = ("volume", "ktree", "line")  # methods that estimate the same things


def with_total(report: Report) -> Report:
    """Return the report with rows for all its files together, under a blank source."""
    log = Log()
    whole = _whole_file_rows(report.results)
    files = _combinable(report._displays, {row.source for row in whole}, log)
    if not files:
        return replace(report, notes=(*report.notes, *filter_findings(log.findings, report.settings)))
    areas = {own.source: own.area or math.nan for own in files}
    quantities = {name: declared for own in files for name, declared in own.quantities.items()}
    totals = {declared.total for declared in quantities.values()}
    parts: dict[tuple[RowKey, str], list[Estimate]] = defaultdict(list)
    having: dict[tuple[str, ...], set[str]] = defaultdict(set)  # the files that have each figure in each unit
    for row in whole:
        if (
            row.source in areas
            and row.n
            and (row.quantity in totals or (quantities[row.quantity].is_per_area and row.quantity != "sdi"))
        ):
            parts[row_key(row.groups, row.quantity), row.unit].append(row)
            having[_kind(row)].add(row.source)
    results = Results(quantities, Options({name: report.settings.get(name) for name in ("confidence", "t")}), "", log)
    for rows in parts.values():
        if len(having[_kind(rows[0])]) == len(areas):  # a group that a file lacks is then 0 there
            shares = [1.0 if row.quantity in totals else areas[row.source] / sum(areas.values()) for row in rows]
            results.added.append(_total(results, rows, np.array(shares)))
    if lacking := [kind[0] for kind, sources in having.items() if len(sources) < len(areas)]:
        implied = {quantities[name].total for name in lacking}
        names = join_and([name for name in dict.fromkeys(lacking) if name not in implied])
        log.note(
            f"The total leaves out {names}, which some files lack, or have in a different unit or for different groups."
        )
    first = files[0]
    display = replace(
        Display(
            "", "total", quantities=quantities, title=pluralize(len(files), "file"), confidence=str(results.confidence)
        ),
        **{
            name: getattr(first, name)
            for name in ("subject", "lead", "main_group", "main_caption", "currency", "scale_units")
        },
    )
    return replace(
        report,
        results=(*report.results, *results.added),
        notes=(*report.notes, *filter_findings(log.findings, report.settings)),
        _displays=[*report._displays, display],
    )


def _whole_file_rows(rows: Sequence[Estimate]) -> list[Estimate]:
    """Return the rows that describe a whole file at its only visit, without the name of its stand if it has one."""
    first: dict[str, list[str | None]] = {}
    found = []
    for row in rows:
        place = [row.groups.get(name) for name in STRATIFIERS]
        if place == first.setdefault(row.source, place) and "visit" not in row.groups:  # the whole comes first
            found.append(
                row._replace(groups={name: own for name, own in row.groups.items() if name not in STRATIFIERS})
            )
    return found


def _kind(row: Estimate) -> tuple[str, ...]:
    """Return what a file must have for its part of this row to be known. Each product has a unit of its own."""
    return row.quantity, "" if row.quantity.startswith("scale") else row.unit, *sorted(row.groups)


def _combinable(displays: Sequence[Display], with_whole: set[str], log: Log) -> list[Display]:
    """Return the files of the commonest kind that have an area, and say which were left out."""
    kinds = {own.source: "trees" if own.method in _OF_STANDING_TREES else own.method for own in displays}
    # The figures of a marked sale are totals, which need no area.
    sized = [own for own in displays if own.source in with_whole and (own.area or own.method == "marked")]
    commonest = max(Counter(kinds[own.source] for own in sized).items(), key=lambda item: item[1], default=("", 0))[0]
    files = [own for own in sized if kinds[own.source] == commonest]
    included = {own.source for own in files}
    if left := [own.source for own in displays if own.source not in included]:
        log.warn(
            "not-combined",
            f"The total leaves out {join_and(left)}. Only tallies of the same kind, each with one visit and a known "
            "area, can be combined.",
            'Enter each file\'s area in an area column, or under [file."NAME"] in cruise.toml.',
        )
    if len({own.currency for own in files} - {""}) > 1:
        log.warn("not-combined", "There is no total, because the files are priced in different currencies.")
        return []
    return files


def _total(results: Results, rows: list[Estimate], weights: Floats) -> Estimate:
    value, se, df = np.array([(row.estimate, row.se, row.df) for row in rows], float).T
    with np.errstate(all="ignore"):
        error, freedom = combine_variances((weights * se) ** 2, df, np.zeros(len(rows), int), 1)
    row = rows[0]._replace(source="", n=sum(row.n or 0 for row in rows), method="stratified")
    row = results.difference(row, float(weights @ value), float(error[0]), float(freedom[0]))
    can_fall = (value < 0).any() or results.quantities[row.quantity].least < 0
    return row if can_fall or row.lower is None else row._replace(lower=max(row.lower, 0.0))
