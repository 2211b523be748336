"""Standing volume along sample lines (Ueno; Kitamura), and cover (Masuyama). Equation numbers are Ueno's.

F is the basal area factor, H the ceiling and L the line's length. Each line or point gives
F·H·Σl/L from chords l (eq. 6), F·H·Σδ from counts (eq. 7, 13), or F·Σh from critical heights (eq. 9).
"""

from dataclasses import replace

import numpy as np

from cruise.arrays import Bools, Floats, fill_nan, group_sums
from cruise.findings import join_and
from cruise.methods.line import QUANTITIES, LineOptions
from cruise.sampling.results import Results, check_skew
from cruise.sampling.sample import Sample, build_sample
from cruise.sampling.tabulate import describe_sample, ratio_estimator, tabulate
from cruise.tally.model import Tally

_TITLES = {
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
_TOLERANCE = 1 + 1e-9  # allows for rounding in unit conversion


def estimate(tally: Tally) -> Results:
    results = Results.of(tally, QUANTITIES)
    results.expect_skew()
    tally = _with_intercepts(tally)
    records = _record_columns(tally)
    sample = _sample_of_lines(tally, records)
    amounts = {} if records == ["intercept"] else {"volume": _volume(sample, records[0])}
    if "intercept" in records:
        amounts["cover"] = _cover(sample)
    tabulate(results, sample, ratio_estimator(sample, amounts))

    if records != ["count"]:
        tally = sample.tally
        unmeasured = sample.items & np.logical_and.reduce([np.isnan(tally.number(name)) for name in records])
        message = f"This tree has no {records[0]} and was left out, so the estimate is too low."
        tally.warn("missing-measure", unmeasured, records[0], message)
    check_skew(results, sample.unit_name)
    results.display.title = f"{describe_sample(sample)}, using {join_and([_TITLES[name] for name in records])}"
    results.display.lead = tuple(amounts)
    return results


def _with_intercepts(tally: Tally) -> Tally:
    """Add an intercept column if the crew recorded only the start and end of each patch."""
    if _TITLES.keys() & tally.numbers.keys() or "start" not in tally or "end" not in tally:
        return tally
    start, end = tally.numbers["start"], tally.numbers["end"]
    tally.flag("error", end < start, "end", "This patch ends before it starts.", "Correct it.")
    tally.flag("error", np.isnan(start) != np.isnan(end), "end", "This patch lacks its start or end.", "Fill it in.")
    index = tally.index | {"intercept": tally.index["end"]}
    return replace(tally, numbers=tally.numbers | {"intercept": end - start}, index=index)


def _record_columns(tally: Tally) -> list[str]:
    """Return the columns that the crew recorded, at most one for volume and one for cover. Require their settings."""
    records = [name for name in _TITLES if name in tally] or [name for name in _TITLES if name in tally.index][:1]
    if not records:
        raise tally.missing_column_error(*_TITLES)
    if len(for_volume := [name for name in records if name != "intercept"]) > 1:
        headers = join_and([tally.header(name) for name in for_volume])
        remedy = f"Ignore one of them, as in {tally.ignore_option(for_volume[1])}."
        raise tally.log.error(f"The columns {headers} each give a volume.", remedy, line=tally.table.header_line)
    needed = dict.fromkeys(name for record in records for name in _SETTINGS[record])
    if missing := [name for name in needed if name not in tally and not tally.option(name)]:
        raise tally.missing_columns_error([(name, f"--{name}") for name in missing])
    return records


def _sample_of_lines(tally: Tally, records: list[str]) -> Sample:
    if "line" not in tally and "plot" in tally:
        tally.log.note("There is no line column, so each plot was treated as one line or point.")
    elif "line" not in tally and records == ["count"]:
        tally.log.note("There is no line column, so each row was treated as a line.")
        tally = replace(tally, rows_are_plots=True)
    else:
        tally.require("line")
    return build_sample(tally)


def _intersected_lengths(sample: Sample, name: str) -> tuple[Floats, Floats]:
    """Return each row's length inside a stem or patch, and each line's length."""
    tally = sample.tally
    length = sample.required("length")
    inside = fill_nan(tally.number(name), 0.0)
    tally.flag(
        "error",
        inside > length[sample.plot] * _TOLERANCE,
        name,
        lambda row: f"The {name} is longer than its line ({tally.show(length[sample.plot[row]], 'length')}).",
        "Correct it, or the line's length.",
    )
    return inside, length


def _volume(sample: Sample, record: str) -> tuple[Floats, Floats]:
    """Return each row's amount, and the size of each line or point by which the amounts are divided."""
    tally = sample.tally
    occupied = np.bincount(sample.plot[sample.items], minlength=sample.plots) > 0
    baf = sample.required("baf", occupied)[sample.plot]
    size = np.ones(sample.plots)
    if record == "critical_height":
        if "ceiling" in tally or LineOptions(tally.options).ceiling:
            _ceiling(sample, occupied)  # only to check the heights against it
        amount = baf * fill_nan(tally.number(record), 0.0)
    elif record == "chord":
        ceiling = _ceiling(sample, occupied)
        chord, size = _intersected_lengths(sample, record)
        amount = baf * ceiling * chord
    else:
        tally.flag("note", sample.items & np.isnan(tally.number(record)), record, "A blank count was treated as 1.")
        amount = baf * _ceiling(sample, occupied) * fill_nan(tally.number(record), 1.0)
    return np.where(sample.items, amount, 0.0), size


def _ceiling(sample: Sample, occupied: Bools) -> Floats:
    """Return each row's ceiling, and report any tree that rises above it."""
    tally = sample.tally
    ceiling = sample.required("ceiling", occupied)[sample.plot]
    for name in ("critical_height", "height"):
        above = tally.number(name) > ceiling * _TOLERANCE
        tally.flag("error", above, name, "This is above the ceiling.", "The ceiling must be above the tallest tree.")
    return ceiling


def _cover(sample: Sample) -> tuple[Floats, Floats]:
    inside, length = _intersected_lengths(sample, "intercept")
    covered = group_sums(sample.plot, inside * sample.kept, sample.plots)
    sample.tally.flag(
        "warning" if "species" in sample.tally else "error",
        (covered > length * _TOLERANCE)[sample.plot] & (inside > 0),
        "intercept",
        lambda row: f"The intercepts of {sample.plot_name(row)} add up to more than its length.",
        "Where patches overlap, their sum overstates the cover. Record each stretch once, or use the figures for "
        "each species.",
        "overlapping-patches",
    )
    return 100 * inside, length
