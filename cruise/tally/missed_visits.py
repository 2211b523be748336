"""Apply a plot list that names no visits to every visit, once the tally shows which those are."""

from dataclasses import replace

import numpy as np

from cruise.arrays import Ints, group_ids
from cruise.findings import join_and
from cruise.reading.text import CodedColumn, take_or_blank
from cruise.reshape.sheet import TIMES, Sheet
from cruise.tally.groups import stratum_ids
from cruise.tally.model import Tally


def add_missed_visits(tally: Tally) -> Tally:
    """Add an empty row for each listed plot at each visit to its stand at which it has no tree."""
    table = tally.table
    if "visit" not in tally or table.listed is None or table.listed.names_visits:
        return tally
    sheet = Sheet(table, tally.schema, tally.options)
    of_plot, of_visit = _missed(tally)
    if not len(of_plot):
        return tally
    noun = tally.schema.plot_id
    pairs = zip(of_plot[:8], of_visit[:8], strict=True)
    names = [f"{tally.label(noun)[plot]} at {tally.labels['visit'][visit]}" for plot, visit in pairs]
    tally.log.warn(
        "missing-visit",
        f"Listed {noun}s that have no row at a visit were treated as empty then: {join_and(names, 8, len(of_plot))}.",
        f"If they were not visited, add a column {tally.header('visit')} to the list, with a row for each {noun} and "
        "visit.",
    )
    own = np.arange(len(tally))
    return _emptied(tally.take(np.concatenate([own, of_plot])), sheet, np.concatenate([own, of_visit]))


def _missed(tally: Tally) -> tuple[Ints, Ints]:
    """Return, for each visit that a plot lacks, a row of that plot and a row of that visit."""
    plot, first_of_plot = group_ids(tally.plot)
    visit, first_of_visit = group_ids(tally.labels["visit"].codes)
    stratum = stratum_ids(tally)
    seen = np.zeros((len(first_of_plot), len(first_of_visit)), bool)
    seen[plot, visit] = True
    visited = np.zeros((stratum.max() + 1, len(first_of_visit)), bool)
    visited[stratum, visit] = True
    plots, visits = np.nonzero(visited[stratum[first_of_plot]] & ~seen)
    return first_of_plot[plots], first_of_visit[visits]


def _emptied(tally: Tally, sheet: Sheet, dated_as: Ints) -> Tally:
    """Blank the trees on the rows added after the `sheet`'s own, and copy their dates from the rows `dated_as`."""
    added = np.arange(len(tally)) >= len(sheet)
    numbers = dict(tally.numbers)
    labels = dict(tally.labels)
    table = tally.table.cleared(sheet.indices(sheet.of_items), added)
    for name in {*sheet.of_items, tally.schema.diameter}:
        if name in numbers:
            numbers[name] = np.where(added, np.nan, numbers[name])
        if name in labels:
            labels[name] = CodedColumn(np.where(added, 0, labels[name].codes), labels[name].values)
    for name in labels.keys() & TIMES:
        labels[name] = CodedColumn(labels[name].codes[dated_as], labels[name].values)
        table = table.with_cells(tally.index[name], take_or_blank(table.columns[tally.index[name]], dated_as))
    return replace(tally, table=table, numbers=numbers, labels=labels, unusable=tally.unusable & ~added)
