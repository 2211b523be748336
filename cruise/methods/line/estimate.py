"""Standing volume along sample lines (Ueno; Kitamura), and cover (Masuyama). Equation numbers are Ueno's.

F is the basal area factor, H the ceiling and L the line's length. Each line or point gives
F·H·Σl/L from chords l (eq. 6), F·H·Σδ from counts (eq. 7, 13), or F·Σh from critical heights (eq. 9).
"""

from dataclasses import replace

import numpy as np

from cruise.arrays import Bools, Floats, fill_nan, group_sums
from cruise.columns.headers import ignore_option
from cruise.findings import join_and
from cruise.methods.line import QUANTITIES, LineOptions
from cruise.report import Display
from cruise.sampling.results import Results, warn_of_skew
from cruise.sampling.sample import Sample, build_sample
from cruise.sampling.tabulate import extent, sum_measures, tabulate
from cruise.tally.model import Tally

_METHODS = {
    "chord": "Ueno's chords",
    "count": "Ueno's counts",
    "critical_height": "Kitamura's critical heights",
    "intercept": "Masuyama's intercepts",
}
_SETTINGS = {
    "chord": ("baf", "ceiling", "length"),
    "count": ("baf", "ceiling"),
    "critical_height": ("baf",),
    "intercept": ("length",),
}
_SLACK = 1 + 1e-9  # for the rounding of a change of unit


def estimate(tally: Tally) -> Results:
    results = Results.of(tally, QUANTITIES)
    results.expect_skew()
    tally = _with_intercepts(tally)
    records = _records(tally)
    sample = _lines(tally, records)
    _work_out(results, sample, records)
    advise(results, sample, records)
    _describe(results.display, sample, records)
    return results


def _with_intercepts(tally: Tally) -> Tally:
    """Where the crew wrote only the two readings of the tape."""
    if _METHODS.keys() & tally.numbers.keys() or "start" not in tally or "end" not in tally:
        return tally
    start, end = tally.numbers["start"], tally.numbers["end"]
    tally.flag("error", end < start, "end", "This patch ends before it starts.", "Correct it.")
    tally.flag("error", np.isnan(start) != np.isnan(end), "end", "This patch lacks its start or end.", "Fill it in.")
    index = tally.index | {"intercept": tally.index["end"]}
    return replace(tally, numbers=tally.numbers | {"intercept": end - start}, index=index)


def _records(tally: Tally) -> list[str]:
    """The columns that say what the crew wrote down: at most one for volume, and one for cover."""
    records = [name for name in _METHODS if name in tally] or [name for name in _METHODS if name in tally.index][:1]
    if not records:
        raise tally.missing_column_error(*_METHODS)
    if len(rivals := [name for name in records if name != "intercept"]) > 1:
        headers = join_and([tally.header(name) for name in rivals])
        remedy = f"Pass one over, as in {ignore_option(rivals[1])}."
        raise tally.log.error(f"The columns {headers} each give a volume.", remedy, line=tally.table.header_line)
    _require_settings(tally, records)
    return records


def _require_settings(tally: Tally, records: list[str]) -> None:
    """Name at once all that these records need and the tally lacks."""
    needed = dict.fromkeys(name for record in records for name in _SETTINGS[record])
    lacking: list[tuple[str, ...]] = [
        (name, f"--{name}") for name in needed if name not in tally and not tally.option(name)
    ]
    if lacking:
        raise tally.missing_columns_error(lacking)


def _lines(tally: Tally, records: list[str]) -> Sample:
    if "line" not in tally and "plot" in tally:
        tally.log.note("There is no line column, so each plot was taken as one line or point.")
    elif "line" not in tally and records == ["count"]:
        tally.log.note("There is no line column, so each row was taken as a line.")
        tally = replace(tally, rows_are_plots=True)
    else:
        tally.require("line")
    return build_sample(tally)


def _quantity(record: str) -> str:
    return "cover" if record == "intercept" else "volume"


def _work_out(results: Results, sample: Sample, records: list[str]) -> None:
    amounts = {_quantity(name): _cover(sample) if name == "intercept" else _volume(sample, name) for name in records}
    tabulate(results, sample, sum_measures(sample, amounts))


def _describe(display: Display, sample: Sample, records: list[str]) -> None:
    display.title = f"{extent(sample)}, by {join_and([_METHODS[name] for name in records])}"
    display.lead = tuple(map(_quantity, records))


def _along_line(sample: Sample, name: str) -> tuple[Floats, Floats]:
    """The lengths inside stems or patches, and those of the lines."""
    tally = sample.tally
    length = sample.required("length")
    inside = fill_nan(tally.number(name), 0.0)
    tally.flag(
        "error",
        inside > length[sample.place] * _SLACK,
        name,
        lambda row: f"The {name} is longer than its line ({tally.show(length[sample.place[row]], 'length')}).",
        "Correct it, or the line's length.",
    )
    return inside, length


def _volume(sample: Sample, record: str) -> tuple[Floats, Floats]:
    """Each row's amount, and the size of each line or point that the amounts are divided by."""
    tally = sample.tally
    occupied = np.bincount(sample.place[sample.items], minlength=sample.places) > 0
    baf = sample.required("baf", occupied)[sample.place]
    size = np.ones(sample.places)
    if record == "critical_height":
        if "ceiling" in tally or LineOptions(tally.options).ceiling:
            _ceiling(sample, occupied)  # only to check the heights against it
        amount = baf * fill_nan(tally.number(record), 0.0)
    elif record == "chord":
        ceiling = _ceiling(sample, occupied)
        chord, size = _along_line(sample, record)
        amount = baf * ceiling * chord
    else:
        tally.flag("note", sample.items & np.isnan(tally.number(record)), record, "A blank count was taken as 1.")
        amount = baf * _ceiling(sample, occupied) * fill_nan(tally.number(record), 1.0)
    return np.where(sample.items, amount, 0.0), size


def _ceiling(sample: Sample, occupied: Bools) -> Floats:
    """Each row's ceiling, which no tree may rise above."""
    tally = sample.tally
    ceiling = sample.required("ceiling", occupied)[sample.place]
    for name in ("critical_height", "height"):
        above = tally.number(name) > ceiling * _SLACK
        tally.flag("error", above, name, "This is above the ceiling.", "The ceiling must be above the tallest tree.")
    return ceiling


def _cover(sample: Sample) -> tuple[Floats, Floats]:
    inside, length = _along_line(sample, "intercept")
    covered = group_sums(sample.place, inside * sample.kept, sample.places)
    sample.tally.flag(
        "warning" if "species" in sample.tally else "error",
        (covered > length * _SLACK)[sample.place] & (inside > 0),
        "intercept",
        lambda row: f"The intercepts of {sample.place_name(row)} add up to more than its length.",
        "Where patches overlap, their sum is not the cover: record each stretch once, or read the table by species.",
        "overlapping-patches",
    )
    return 100 * inside, length


def advise(results: Results, sample: Sample, records: list[str]) -> None:
    tally = sample.tally
    if records != ["count"]:
        unmeasured = sample.items & np.logical_and.reduce([np.isnan(tally.number(name)) for name in records])
        message = f"This tree has no {records[0]}; the estimate is low by its share."
        tally.warn("missing-measure", unmeasured, records[0], message)
    warn_of_skew(results, sample.unit_name)
