import datetime

import numpy as np
import pytest

from cruise.columns.dates import day_of, read_dates
from cruise.reading.text import CodedColumn, strings


def days(*cells):
    return [None if np.isnan(time) else day_of(time) for time in read_dates(CodedColumn.of(strings(cells)))]


@pytest.mark.parametrize(
    "cell",
    [
        "2024-03-17",
        "2024-03-17 14:05:00",
        "2024-03-17T14:05:00Z",
        "2024/3/17",
        "17.03.2024",
        "17. 3. 24",
        "17/03/2024",
        "3/17/24",
        "20240317",
        "17032024",
        "45368",
        "17-Mar-24",
        "March 17, 2024",
        "17. März 2024",
        "17 de marzo de 2024",
        "17. maaliskuuta 2024",
        "2024年3月17日",
    ],
)
def test_a_date_is_read_however_it_is_written(cell):
    assert days(cell) == [datetime.date(2024, 3, 17)]


@pytest.mark.parametrize(
    "cells",
    [pytest.param(("3/6/2024", "4/6/2024"), id="day first"), pytest.param(("6/3/2024", "6/4/2024"), id="month first")],
)
def test_dates_that_read_both_ways_are_taken_as_close_together(cells):
    assert days(*cells) == [datetime.date(2024, 6, 3), datetime.date(2024, 6, 4)]


def test_what_is_no_date_is_unknown():
    assert days("", "spring", "31.02.2024", "7", "1/2/3/4") == [None] * 5
