"""Collect estimates as rows of the result, in the user's units, and warn where their intervals cannot be trusted."""

import math
from collections.abc import Callable, Iterable, Sequence
from itertools import repeat
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cruise.arrays import Floats, Rows
from cruise.findings import Log, join_and, pluralize
from cruise.options.common import ErrorOptions
from cruise.options.option import Options
from cruise.quantities import SAMPLE_SIZE, Quantities, Quantity
from cruise.report import Display, Estimate
from cruise.sampling.intervals import Confidence, stretches
from cruise.sampling.sample import Sample
from cruise.tally.groups import STAND_AND_STRATUM, STRATIFIERS, Labels, with_heading
from cruise.tally.model import Tally
from cruise.tally.strata import describe
from cruise.units import DIMENSIONS

_BOARD_MEASURES = ("volume", "volume_per_area", "form_height")
_MOST_REMARKS = 12
_AMPLE_UNITS = 100
_SKEWED_CV = 70.0


_Spread = tuple[float | None, float | None, float | None, float | None, float | None]  # SE, E%, ±%, lower, upper
_NO_SPREAD: _Spread = (None, None, None, None, None)


def _each(values: ArrayLike, rows: int) -> Iterable[float]:
    """A number for every row, from one for all or one for each."""
    listed = values if isinstance(values, float) else np.asarray(values, float).tolist()
    return listed if isinstance(listed, list) else repeat(listed, rows)


def _known(value: float) -> float | None:
    return value if math.isfinite(value) else None


class Results:
    def __init__(self, quantities: Quantities, options: Options, system: str, log: Log) -> None:
        self.quantities = {**quantities, **SAMPLE_SIZE}
        self.options, self.system, self.log = options, system, log
        self.errors = ErrorOptions(options)
        self.confidence = Confidence(self.errors.confidence or 95.0, self.errors.t)
        self.display = Display(log.file or "", quantities=self.quantities, confidence=str(self.confidence))
        self.stretched = self.errors.interval == "skew"  # whether intervals allow for skew
        self.board_feet = False
        self.tally: Tally | None = None  # as the method used it, with its filters; the shared checks examine this
        self.added: list[Estimate] = []
        self.frame: Sequence[str] = STRATIFIERS
        # The rows that a further column of the tally brings. They follow all others, so that adding it moves no row.
        self.comes_last: Callable[[Estimate], bool] = lambda _: False
        # How to get each plot's own values, for `check` to look for outliers.
        self.place_values: tuple[Sample, Callable[[Rows], dict[str, Floats]]] | None = None

    @staticmethod
    def of(tally: Tally, quantities: Quantities) -> "Results":
        results = Results(quantities, tally.options, tally.system, tally.log)
        results.frame = STRATIFIERS if "visit" in tally else STAND_AND_STRATUM
        return results

    def expect_skew(self) -> None:
        """Make --interval skew the default, but for a user who fixes t."""
        self.stretched = self.stretched or not (self.errors.interval or self.errors.t)

    def measure(self, quantity: str) -> tuple[str, float]:
        """A quantity's unit for the user, and its size in the units used inside."""
        name = self.quantities[quantity].measure
        if name not in DIMENSIONS:
            return name, 1.0
        dimension = DIMENSIONS[f"board_{name}" if self.board_feet and name in _BOARD_MEASURES else name]
        return dimension.unit(self.system), dimension.factor(self.system)

    def make(
        self,
        labels: Sequence[Labels],
        quantity: str,
        estimate: ArrayLike,
        se: ArrayLike = np.nan,
        *,
        n: ArrayLike | None = None,
        df: ArrayLike = np.nan,
        skewness: ArrayLike = 0.0,
        method: str = "",
        unit: str | None = None,
        counted_in: str = "",
    ) -> list[Estimate]:
        """A row for each of `labels`, from values in the units used inside.

        `unit` replaces the quantity's own, and `counted_in` goes before it, as the cords of cord/ha.
        """
        own_unit, size = self.measure(quantity)
        unit = counted_in + own_unit if unit is None else unit
        bounds, source, rows = self.quantities[quantity], self.display.source, []
        columns = [_each(values, len(labels)) for values in (estimate, se, np.nan if n is None else n, df, skewness)]
        for groups, value, error, units, freedom, gamma in zip(labels, *columns, strict=True):
            value, count = value / size + 0.0, None if n is None else int(units)
            if math.isfinite(value) and math.isfinite(error):
                if abs(value) < 1e-12 * error / size:  # all that rounding leaves of zero
                    value = 0.0
                spread = self._spread(value, error / size, freedom, gamma, bounds)
                rows.append(Estimate(source, groups, quantity, value, unit, *spread, count, _known(freedom), method))
            else:
                rows.append(Estimate(source, groups, quantity, _known(value), unit, *_NO_SPREAD, count, None, method))
        return rows

    def _spread(self, value: float, se: float, df: float, skewness: float, bounds: Quantity) -> _Spread:
        if se < 1e-13 * abs(value):  # all that rounding leaves of no variance
            se = 0.0
        e_pct, t = 100 * se / abs(value) if value else math.nan, self.confidence.multiplier(df)
        if math.isnan(t):
            return se, _known(e_pct), None, None, None
        below, above = stretches(t, skewness) if self.stretched else (1.0, 1.0)
        most = bounds.most if value <= bounds.most * (1 + 1e-9) else math.inf  # overlapping patches pass 100 %
        lower, upper = max(value - t * se * below, bounds.least), min(value + t * se * above, most)
        return se, _known(e_pct), _known(t * e_pct), lower, upper

    def extend(self, rows: list[Estimate]) -> None:
        self.added += rows

    def add(self, labels: Labels, quantity: str, estimate: float, se: float = np.nan, **more: Any) -> None:
        self.extend(self.make([labels], quantity, estimate, se, **more))

    def statistics(self, labels: Labels, values: dict[str, float], method: str = "") -> None:
        """Rows that have an estimate and no error."""
        for quantity, value in values.items():
            unit, size = self.measure(quantity)
            estimate = float(value) / size if np.isfinite(value) else None
            self.added.append(Estimate(self.display.source, labels, quantity, estimate, unit, *(None,) * 7, method))

    def remark(self, labels: Labels, text: str) -> None:
        """A closing line on what the figures mean; a long run of them would be read by no one."""
        if len(self.display.remarks) < _MOST_REMARKS:
            text = f"{describe(labels)}: {text}" if labels else text
            self.display.remarks.append(text[0].upper() + text[1:])
        elif len(self.display.remarks) == _MOST_REMARKS:
            self.display.remarks.append("For the rest, see the rows of --format csv.")

    def required(self, labels: Labels, units: float, noun: str, margin: float, of: str = "") -> None:
        self.add(labels, "required_units", units, unit=pluralize(2, noun)[2:])
        if np.isfinite(units):
            self.remark(labels, f"{pluralize(units, noun)} would reach ±{margin:g} %{of}.")
        else:
            self.log.note(f"There is no sample size for {describe(labels)}: its estimate is zero or has no error.")

    def head_visits(self, headings: dict[str, Labels]) -> None:
        """Put each visit under the column that --by names, or under none where a filter has left but one."""
        if not headings:
            return

        def headed(row: Estimate) -> Estimate:
            return row._replace(groups=with_heading(row.groups, headings))

        self.added = list(map(headed, self.added))
        self.display.asides = [aside._replace(row=headed(aside.row)) for aside in self.display.asides]

    def rows(self) -> list[Estimate]:
        """All rows: the whole before its strata, and within each the total before its groups."""
        places: dict[tuple[str | None, ...], int] = {}
        groups: dict[tuple[tuple[str, str], ...], int] = {}

        def position(row: Estimate) -> tuple[bool, int, int]:
            place = places.setdefault(tuple(map(row.groups.get, self.frame)), len(places))
            return self.comes_last(row), place, groups.setdefault(tuple(row.groups.items()), len(groups))

        return sorted(self.added, key=position)


def _main_rows(results: Results, also: str = "") -> list[Estimate]:
    """The first quantity of each stand, stratum and visit, and of all together; and `also` one other."""
    first = results.added[0].quantity if results.added else ""
    return [row for row in results.added if row.quantity in (first, also) and row.groups.keys() <= set(STRATIFIERS)]


def warn_of_skew(results: Results, unit: str, also: str = "") -> None:
    """What cannot be negative and varies this much is skewed. Nothing is said once the interval allows for that."""
    if results.stretched or results.errors.interval:
        return
    small = [row for row in _main_rows(results, also) if row.n and row.n < _AMPLE_UNITS]
    if skewed := [row for row in small if (row.e_pct or 0) * math.sqrt(row.n or 0) > _SKEWED_CV]:
        places = list(dict.fromkeys(describe(row.groups) for row in skewed))
        results.log.warn(
            "skewed-sample",
            f"One {unit} differs so much from the next in {join_and(places)} that "
            "the interval may be too short on the high side.",
            "Give --interval skew, which allows for that.",
        )


def warn_of_zeros(results: Results, rows: list[Estimate] | None = None) -> None:
    """A sample of zeros has no variance, though the stand may have. The main rows are judged unless `rows` are given.

    n units all come up empty with probability (1 − p)ⁿ, where the share p of all units is not.
    """
    empty = [row for row in (_main_rows(results) if rows is None else rows) if row.estimate == row.se == 0 and row.n]
    if empty:
        fewest = min(row.n or 0 for row in empty)
        share = 100 * (1 - (1 - results.confidence.level / 100) ** (1 / fewest))
        results.log.warn(
            "nothing-found",
            f"Nothing was found in {join_and([describe(row.groups) for row in empty])}, so the interval of 0 to 0 "
            "cannot be trusted.",
            f"A sample of {fewest:,} can miss what is there in {share:.2g} % of places.",
        )
