"""Halves or quarters under a header that we do not know, which would pass for whole circles."""

import re
from dataclasses import replace

import numpy as np

from cruise.arrays import carried_down, extremes
from cruise.findings import CruiseError, listing, typed
from cruise.methods.ktree import rules
from cruise.methods.ktree.sectors import Sectors, find_sectors
from cruise.options.reading import Reading
from cruise.reading.text import Text
from cruise.tallies.headers import ignored, reference, words_of
from cruise.tallies.sample import Sample

_PARTS = {2: "halves", 4: "quarters"}
_SECTOR = re.compile(r"\d|\b(?:[a-d]|[ns][ew]?|[ew]|i{1,3}|iv|left|right)\b")
_MOST_PLOTS = 0.8  # a few plots may hold a slip, or a vacant sector
_MOST_VALUES = 30  # in a column worth a look, with every spelling of its labels


def warn_of_sectors_across(sectors: Sectors) -> None:
    """A sheet with a distance for each quarter, of which one was read."""
    tally = sectors.sample.tally
    if sectors.k * sectors.per_plot > 1 or "distance" not in tally.index or not tally.table.headers:
        return
    table, own = tally.table, tally.index["distance"]
    alike = _without_sector(table.headers[own])
    others = [index for index in tally.unread if _without_sector(table.headers[index]) == alike]
    if others:
        tally.log.warn(
            "unread-column",
            f"The distances under {listing([table.headers[index] for index in others])} were not read, so each plot "
            f"was one circle. If they are its other sectors, the figures are about {len(others) + 1} times too low.",
            "Give each sector a row, and name it in a column headed sector.",
            line=table.header_line,
        )


def _without_sector(header: str) -> str:
    return _SECTOR.sub("", " ".join(words_of(header))).replace(" ", "")


def warn_of_unnamed_sectors(sectors: Sectors) -> None:
    sample, tally = sectors.sample, sectors.sample.tally
    if "sector" in tally or "sector" in Reading(tally.options).column or sample.places < 2:
        return
    # An optional column may have been misread: `bearing` can head the names of quarters.
    read = {index for name, index in tally.index.items() if name not in tally.optional}
    read |= ignored(tally.table, tally.options)
    for index, column in enumerate(tally.table.columns):
        if index in read or len(column.values) > _MOST_VALUES:
            continue
        labels = column.labels()
        labels = Text(carried_down(labels.codes, labels.codes == 0), labels.values)
        if _parts_plots(sample, labels):
            names = labels.values[np.unique(labels.codes)].tolist()
            option = typed("--column", f"sector={reference(tally.table, index)}")
            tally.log.warn(
                "unread-sectors",
                f"Every plot has {listing(names)} in this column, like {_PARTS[len(names)]}, but was read as one "
                f"circle.{_consequence(sectors, labels, index)}",
                f"If they are {_PARTS[len(names)]}, give {option}.",
                line=tally.table.header_line,
                column=tally.table.headers[index],
            )


def _parts_plots(sample: Sample, labels: Text) -> bool:
    """Whether two or four labels share each plot's rows evenly, each with a distance, and are no order of nearness."""
    codes, part = np.unique(labels.codes, return_inverse=True)
    if len(codes) not in _PARTS or codes[0] == 0:
        return False
    cell, cells = sample.place * len(codes) + part, sample.places * len(codes)
    rows = np.bincount(cell, minlength=cells).reshape(sample.places, -1)
    nearest, farthest = (ends.reshape(rows.shape) for ends in extremes(cell, sample.tally.numbers["distance"], cells))
    even = (rows == rows[:, :1]).all(axis=1) & (np.isfinite(nearest).sum(axis=1) > 1)
    if even.mean() < _MOST_PLOTS:
        return False
    order = np.argsort(np.nansum(nearest[even], axis=0))
    rising = (farthest[even][:, order[:-1]] <= nearest[even][:, order[1:]]).all(axis=1)
    return bool(rising.mean() < _MOST_PLOTS)


def _consequence(sectors: Sectors, labels: Text, index: int) -> str:
    """How far the default rule's stems would move."""
    tally = sectors.sample.tally
    parted = replace(tally.quiet(), labels=tally.labels | {"sector": labels}, index=tally.index | {"sector": index})
    try:
        ratio = _stems(find_sectors(parted, sectors.from_trees)) / _stems(sectors)
    except CruiseError:
        return ""
    return f" Read as sectors, they give {ratio:.1f} times the stems." if np.isfinite(ratio) else ""


def _stems(sectors: Sectors) -> np.float64:
    """Summed over the plots."""
    rule, sample = rules.default_rule(sectors.k), sectors.sample
    if rule in rules.BY_PLOT:
        return np.float64(rules.tree_factors(rule, sectors).sum())
    return np.float64(rules.density(rule, sectors)[sample.stratum_of_place].sum())
