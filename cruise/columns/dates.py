"""Read dates as crews and spreadsheets write them, and gather them into visits. 2 July 2020 is the time 2020.5."""

import calendar
import datetime
import math
import re
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from cruise.arrays import Floats, Ints, factorize, group_ids, group_min_max
from cruise.reading.text import CodedColumn, strings

DAY = 1 / 365.25
# How each month's name begins, in the languages that write it in letters.
_MONTHS = (
    "jan|jän|ene|tammi",
    "feb|f[eé]v|helmi",
    "m[aä]r(?!ras)|mrz|maalis",
    "a[pbv]r|huhti",
    "ma[yij]|touko",
    "jun|juin|kesä",
    "jul|juil|heinä",
    "a[uv]g|ago|ao[uû]|elo",
    "se[pt]|syys",
    "o[ck]t|out|loka",
    "nov|marras",
    "d[eé][cz]|dic|joulu",
)
_TIME_OF_DAY = re.compile(r"[ tT]\d\d?:\d\d.*")
_YEAR = r"(?:1[89]|2[01])\d\d"
_DAYS_APART = 21.5 * DAY  # a plot that is finished within three weeks was measured once


_SPREADSHEET_START = datetime.date(1899, 12, 30)
_SPREADSHEET_DAYS = range(10_000, 80_000)  # 1927 to 2119


def read_dates(column: CodedColumn, order: str | None = None) -> Floats:
    """Return the time on each row, or NaN. `order` is dmy or mdy; without it, the likelier order is used."""
    return next(iter(date_readings(column, order).values()))


def date_readings(column: CodedColumn, order: str | None = None) -> dict[str, Floats]:
    """Return the times under each order of day and month that fits the column, the likelier order first."""
    days = CodedColumn.of(strings(_TIME_OF_DAY.sub("", "\n".join(column.keys)).split("\n")))
    if order:
        orders = [order]
    elif all(re.match(rf"{_YEAR}\D|$", text) for text in days.values):
        orders = ["dmy"]
    else:
        orders = ["dmy", "mdy"]
    readings = {
        # Dates with full stops are written day first everywhere, unless the user says otherwise.
        name: np.array([_time(text, name == "dmy" or (not order and "." in text)) for text in days.values])
        for name in orders
    }
    best, *others = sorted(readings, key=lambda name: _misfit(readings[name]))
    rivals = [
        name
        for name in others
        if np.isnan(readings[name]).sum() == np.isnan(readings[best]).sum()
        and not np.array_equal(readings[name], readings[best], equal_nan=True)
    ]
    return {name: readings[name][days.codes][column.codes] for name in (best, *rivals)}


def read_years(column: CodedColumn) -> Floats:
    """The year on each row. A number is a year as it stands, since a trial may count them from 0."""
    plain = np.array([_number(text) for text in column.values])[column.codes]
    if all(len(text) == 2 for text in column.values if text) and (plain < 50).any() and (plain >= 69).any():
        plain += np.where(plain < 69, 2000, 1900)
    return np.where(plain < _SPREADSHEET_DAYS.start, plain, np.floor(read_dates(column)))


def year_in(label: str) -> float:
    """Return the year in a label such as dbh_2010, if it holds just one."""
    years = re.findall(rf"(?<!\d){_YEAR}(?!\d)", label)
    return float(years[0]) if len(years) == 1 else math.nan


def day_of(time: float) -> datetime.date:
    year = math.floor(time)
    return datetime.date(year, 1, 1) + datetime.timedelta(round((time - year) * _days_in(year)))


def _days_in(year: int) -> int:
    return 366 if calendar.isleap(year) else 365


def _misfit(times: Floats) -> tuple[int, float]:
    """Score an order of day and month: the right one leaves fewest dates unread, then spreads least over seasons."""
    known = times[~np.isnan(times)]
    return len(times) - len(known), round(float(np.std(known % 1)), 9) if len(known) else 0.0


def _number(text: str) -> float:
    return float(text.replace(",", ".")) if re.fullmatch(r"\d+([.,]\d+)?", text) else math.nan


@lru_cache(maxsize=20_000)
def _time(text: str, day_first: bool) -> float:
    if re.fullmatch(rf"{_YEAR}([.,]\d+)?", text):
        return _number(text)
    try:
        day = _date(text, day_first)
    except (ValueError, OverflowError):
        return year_in(text) if re.fullmatch(rf"\D*{_YEAR}(\D*|[-/–]\d\d)", text) else math.nan
    return day.year + (day.timetuple().tm_yday - 1) / _days_in(day.year)


def _date(text: str, day_first: bool) -> datetime.date:
    if re.fullmatch(r"\d{5}([.,]\d+)?", text) and int(text[:5]) in _SPREADSHEET_DAYS:
        return _SPREADSHEET_START + datetime.timedelta(int(text[:5]))
    if packed := re.fullmatch(rf"({_YEAR})([01]\d)(\d\d)", text) or re.fullmatch(rf"(\d\d?)(\d\d)({_YEAR})", text):
        numbers: Sequence[str] = packed.groups()
    else:
        numbers = re.findall(r"\d+", text)
    if not numbers:
        raise ValueError(text)
    year_first = len(numbers[0]) == 4
    year = _full_year(numbers[0] if year_first else numbers[-1])
    rest = [int(number) for number in (numbers[1:] if year_first else numbers[:-1])]
    named = [month for month, start in enumerate(_MONTHS, 1) if re.search(rf"(?<![^\W\d_])(?:{start})", text)]
    if named:
        rest.insert(0, named[-1])  # a weekday, as martes or mardi, comes before the month
    elif not year_first and day_first:
        rest.reverse()
    if len(rest) == 1 and (year_first or len(numbers[-1]) == 4):
        rest.append(15)  # a month alone is taken at its middle
    month, day = rest
    return datetime.date(year, month, day)


def _full_year(digits: str) -> int:
    if len(digits) == 2:
        return int(digits) + (1900 if int(digits) >= 69 else 2000)  # as POSIX has it
    if not re.fullmatch(_YEAR, digits):
        raise ValueError(digits)
    return int(digits)


def group_years(plot: Ints, year: Floats, written: CodedColumn) -> CodedColumn | None:
    """Return each row's visit, named by its year as `written` or by its span; None if no plot was seen twice."""
    period, years = _in_rising_order(year)
    some_row = np.zeros(len(years), int)
    some_row[period] = np.arange(len(period))
    return _gather(plot, period, [written[row].removesuffix(".0") for row in some_row], "-")


def group_dates(plot: Ints, time: Floats) -> CodedColumn | None:
    """Return each row's visit by its date. Visits are named by years or, where needed, by months or days."""
    earliest, latest = group_min_max(plot, time, plot.max() + 1)
    if (latest - earliest <= _DAYS_APART).all():
        return None
    start, starts = _in_rising_order(_first_days(plot, time))
    occasions = group_ids(plot, start)[1]
    days = [day_of(day) for day in starts]
    for form in ("%Y", "%Y-%m", "%Y-%m-%d"):
        period, names = factorize(strings([day.strftime(form) for day in days]))
        if len(group_ids(plot[occasions], period[start[occasions]])[1]) == len(occasions):
            break
    return _gather(plot, period[start], list(names), "-" if form == "%Y" else " to ")


def _in_rising_order(times: Floats) -> tuple[Ints, Floats]:
    """Return each row's rank among the distinct times, and those times."""
    codes, distinct = factorize(times)
    rising, rank = np.unique(distinct, return_inverse=True)
    return rank[codes], rising


def _first_days(plot: Ints, time: Floats) -> Floats:
    """Return, for each row, the day on which that measurement of its plot began."""
    day, first = group_ids(plot, factorize(time)[0])
    order = np.lexsort((time[first], plot[first]))
    rows = first[order]
    begins = (np.diff(plot[rows], prepend=-1) != 0) | (np.diff(time[rows], prepend=0) > _DAYS_APART)
    begun = np.empty(len(rows))
    begun[order] = time[rows[begins]][np.cumsum(begins) - 1]
    return begun[day]


def _gather(plot: Ints, period: Ints, names: list[str], joint: str) -> CodedColumn | None:
    rows = group_ids(plot, period)[1]
    rows = rows[np.lexsort((period[rows], plot[rows]))]
    again = np.flatnonzero(np.diff(plot[rows]) == 0)
    if not len(again):
        return None
    last_seen = np.full(len(names), -1)  # for each period, the latest before it that had one of its plots
    np.maximum.at(last_seen, period[rows[again + 1]], period[rows[again]])
    starts = [0]
    for index, earlier in enumerate(last_seen):
        if earlier >= starts[-1]:
            starts.append(index)
    spans = [names[start:end] for start, end in zip(starts, [*starts[1:], len(names)], strict=True)]
    labels = [span[0] if len(span) == 1 else f"{span[0]}{joint}{span[-1]}" for span in spans]
    return CodedColumn(np.searchsorted(starts, period, side="right").astype(np.int32), strings(["", *labels]))
