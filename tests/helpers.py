import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import cruise

TOP = Path(__file__).parent.parent
EXAMPLES = TOP / "examples"
TALLIES = {
    "volume": "plots",
    "ktree": "sixtree",
    "line": "lines",
    "deadwood": "logs",
    "counts": "orchard",
    "crowns": "crowns",
    "growth": "remeasured",
}


def row(report, quantity, **groups):
    (found,) = [r for r in report.results if r.quantity == quantity and r.groups == groups]
    return found


def value(report, quantity, **groups):
    return row(report, quantity, **groups).estimate


def pair(report, quantity, **groups):
    """The estimate and its SE, to compare to five digits."""
    found = row(report, quantity, **groups)
    return tuple(None if x is None else pytest.approx(x, rel=2e-5, abs=1e-9) for x in (found.estimate, found.se))


def said(report):
    return " ".join(map(str, report.notes))


def noted(report):
    """The text of the findings that have no code."""
    return " ".join(str(note) for note in report.notes if not note.code)


def codes(report):
    """The codes of a report's warnings, in order."""
    return [note.code for note in report.notes if note.level == "warning"]


def warning(report, code):
    """The one warning that has this code."""
    (found,) = warnings(report, code)
    return found


def warnings(report, code):
    """All the warnings that have this code."""
    return [note for note in report.notes if note.code == code]


def place(finding):
    """Line, column and value. A blank cell has the value None."""
    return finding.line, finding.column, finding.value or None


def figures(finding):
    """The numbers in a finding's message and remedy, as they are written."""
    return re.findall(r"(?<![\w.])\d+(?:[.,]\d+)*", f"{finding.message} {finding.remedy}")


def refusal(function, *arguments, **options):
    with pytest.raises(cruise.CruiseError) as caught:
        function(*arguments, **options)
    return caught.value.finding


def assert_same(one, other):
    """Two reports hold the same figures, in any order."""

    def table(report):
        frame = report.to_frame().drop(columns="source")
        keys = list(frame.columns[: frame.columns.get_loc("quantity") + 1])
        return frame.sort_values(keys).reset_index(drop=True)

    pd.testing.assert_frame_equal(table(one), table(other), rtol=1e-8)


def assert_parts_add_up(function, source, column, quantities, **options):
    """--by moves no total, and its groups sum to it."""
    plain, parted = function(source, **options), function(source, by=column, **options)
    for quantity in quantities:
        whole = row(plain, quantity)
        assert (whole.estimate, whole.se) == pair(parted, quantity)
        parts = [r.estimate for r in parted.results if r.quantity == quantity and r.groups.keys() == {column}]
        assert len(parts) > 1
        assert sum(parts) == pytest.approx(whole.estimate)


def example(name):
    return pd.read_csv(EXAMPLES / name)


def shuffled(frame):
    return frame.sample(frac=1, random_state=1)


def jackknife(function, frame, unit, stratum=None):
    """The estimate and SE by really deleting each unit in turn."""
    whole, variance = function(frame), 0
    for _, part in frame.groupby(stratum) if stratum else [(None, frame)]:
        units = [rows.index for _, rows in part.groupby(unit)]
        others = np.array([function(frame.drop(rows)) for rows in units])
        variance += (len(units) - 1) / len(units) * ((others - whole) ** 2).sum()
    return whole, np.sqrt(variance)


def trial(method, target, **options):
    """Bias, its Monte Carlo error, and coverage, in per cent."""
    rows = [r for r in cruise.simulate(method, **options).results if r.groups["target"] == target]
    found = {r.quantity: r for r in rows}
    return found["bias_pct"].estimate, found["bias_pct"].se, found["coverage_pct"].estimate
