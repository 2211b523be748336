"""Gather years or dates into visits: taken in order, a new visit starts where a place would be in it twice."""

import numpy as np

from cruise.arrays import Floats, Ints, factorize, group_ids, group_min_max
from cruise.reading.text import CodedColumn, strings
from cruise.tallies.dates import DAY, day_of

_DAYS_APART = 21.5 * DAY  # a plot that is finished within three weeks was measured once


def gather_years(place: Ints, year: Floats, written: CodedColumn) -> CodedColumn | None:
    """Each row's visit, named by its year as `written` or by its span; None if no place was seen twice."""
    period, years = _in_rising_order(year)
    some_row = np.zeros(len(years), int)
    some_row[period] = np.arange(len(period))
    return _gather(place, period, [written[row].removesuffix(".0") for row in some_row], "-")


def gather_dates(place: Ints, time: Floats) -> CodedColumn | None:
    """The same of dates. Visits are named by years, or by months or days where a place was seen twice in one."""
    earliest, latest = group_min_max(place, time, place.max() + 1)
    if (latest - earliest <= _DAYS_APART).all():
        return None
    start, starts = _in_rising_order(_first_days(place, time))
    occasions = group_ids(place, start)[1]
    days = [day_of(day) for day in starts]
    for form in ("%Y", "%Y-%m", "%Y-%m-%d"):
        period, names = factorize(strings([day.strftime(form) for day in days]))
        if len(group_ids(place[occasions], period[start[occasions]])[1]) == len(occasions):
            break
    return _gather(place, period[start], list(names), "-" if form == "%Y" else " to ")


def _in_rising_order(times: Floats) -> tuple[Ints, Floats]:
    """Each row's code among the distinct times, and those times."""
    codes, distinct = factorize(times)
    rising, rank = np.unique(distinct, return_inverse=True)
    return rank[codes], rising


def _first_days(place: Ints, time: Floats) -> Floats:
    """For each row, the day on which that measurement of its place began."""
    day, first = group_ids(place, factorize(time)[0])
    order = np.lexsort((time[first], place[first]))
    rows = first[order]
    begins = (np.diff(place[rows], prepend=-1) != 0) | (np.diff(time[rows], prepend=0) > _DAYS_APART)
    begun = np.empty(len(rows))
    begun[order] = time[rows[begins]][np.cumsum(begins) - 1]
    return begun[day]


def _gather(place: Ints, period: Ints, names: list[str], joint: str) -> CodedColumn | None:
    rows = group_ids(place, period)[1]
    rows = rows[np.lexsort((period[rows], place[rows]))]
    again = np.flatnonzero(np.diff(place[rows]) == 0)
    if not len(again):
        return None
    last_seen = np.full(len(names), -1)  # for each period, the latest before it that had one of its places
    np.maximum.at(last_seen, period[rows[again + 1]], period[rows[again]])
    starts = [0]
    for index, earlier in enumerate(last_seen):
        if earlier >= starts[-1]:
            starts.append(index)
    spans = [names[start:end] for start, end in zip(starts, [*starts[1:], len(names)], strict=True)]
    labels = [span[0] if len(span) == 1 else f"{span[0]}{joint}{span[-1]}" for span in spans]
    return CodedColumn(np.searchsorted(starts, period, side="right").astype(np.int32), strings(["", *labels]))
