"""Collect estimates as rows of the result, in the user's units, and warn where their intervals cannot be trusted."""

import math
from collections.abc import Callable, Iterable, Sequence
from itertools import repeat
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cruise.arrays import Floats, Ints, Rows
from cruise.findings import Log, join_and, pluralize
from cruise.options.common import ErrorOptions
from cruise.options.option import Options
from cruise.quantities import SAMPLE_SIZE, Quantities, Quantity
from cruise.report import Display, Estimate
from cruise.sampling.intervals import Confidence, skew_factors
from cruise.sampling.jackknife import Domains, Replicates
from cruise.sampling.sample import Sample
from cruise.tally.groups import STAND_AND_STRATUM, STRATIFIERS, Labels, with_heading
from cruise.tally.model import Tally
from cruise.tally.strata import describe
from cruise.units import DIMENSIONS

_BOARD_MEASURES = ("volume", "volume_per_area", "form_height")
_MAX_REMARKS = 12
_LARGE_SAMPLE = 100
_SKEWED_CV = 70.0

_Error = tuple[float | None, float | None, float | None, float | None, float | None]  # SE, E%, ±%, lower, upper
_NO_ERROR: _Error = (None, None, None, None, None)


RowKey = tuple[frozenset[tuple[str, str]], str]


def row_key(labels: Labels, quantity: str) -> RowKey:
    return frozenset(labels.items()), quantity


def _per_row(values: ArrayLike, rows: int) -> Iterable[float]:
    """Return a number for each row, given one for all or one for each."""
    listed = float(values) if isinstance(values, float) else np.asarray(values, float).tolist()
    return listed if isinstance(listed, list) else repeat(listed, rows)


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None


class Results:
    def __init__(self, quantities: Quantities, options: Options, system: str, log: Log) -> None:
        self.quantities: dict[str, Quantity] = {**quantities, **SAMPLE_SIZE}
        self.options, self.system, self.log = options, system, log
        self.errors = ErrorOptions(options)
        self.confidence = Confidence(self.errors.confidence or 95.0, self.errors.t)
        self.display = Display(log.file or "", quantities=self.quantities, confidence=str(self.confidence))
        self.skew_adjusted = self.errors.interval == "skew"
        self.board_feet = False
        self.tally: Tally | None = None  # as the method used it, with its filters; the shared checks examine this
        self.added: list[Estimate] = []
        self.stratifiers: Sequence[str] = STRATIFIERS
        # Picks the rows that come from an optional column. They sort last, so that adding the column moves no row.
        self.comes_last: Callable[[Estimate], int] = lambda _: False
        # How to get each plot's own values, for `check` to look for outliers.
        self.plot_values: tuple[Sample, Callable[[Rows], dict[str, Floats]]] | None = None
        # For a paired comparison: each row's replicates, with its domains and its place among them.
        self.replicates: dict[RowKey, tuple[Replicates, Domains, int]] = {}

    @staticmethod
    def of(tally: Tally, quantities: Quantities) -> "Results":
        results = Results(quantities, tally.options, tally.system, tally.log)
        results.stratifiers = STRATIFIERS if "visit" in tally else STAND_AND_STRATUM
        return results

    def expect_skew(self) -> None:
        """Make --interval skew the default, unless the user has fixed t."""
        self.skew_adjusted = self.skew_adjusted or not (self.errors.interval or self.errors.t)

    def measure(self, quantity: str) -> tuple[str, float]:
        """Return the unit in which a quantity is shown, and that unit's size in internal units."""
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
        """Return a row for each of `labels`, from values in internal units.

        `unit` replaces the quantity's own, and `counted_in` is prefixed to it, as the cord of cord/ha.
        """
        own_unit, size = self.measure(quantity)
        if self.quantities[quantity].money:
            counted_in = self.options.values.get("currency", "")
        unit = counted_in + own_unit if unit is None else unit
        bounds, source, rows = self.quantities[quantity], self.display.source, []
        columns = [_per_row(values, len(labels)) for values in (estimate, se, np.nan if n is None else n, df, skewness)]
        for groups, value, error, units, dof, gamma in zip(labels, *columns, strict=True):
            value, count = value / size + 0.0, None if n is None else int(units)
            if math.isfinite(value) and math.isfinite(error):
                if abs(value) < 1e-12 * error / size:  # rounding error
                    value = 0.0
                errors = self._error_columns(value, error / size, dof, gamma, bounds)
                rows.append(Estimate(source, groups, quantity, value, unit, *errors, count, _finite(dof), method))
            else:
                rows.append(Estimate(source, groups, quantity, _finite(value), unit, *_NO_ERROR, count, None, method))
        return rows

    def _error_columns(self, value: float, se: float, df: float, skewness: float, bounds: Quantity) -> _Error:
        if se < 1e-13 * abs(value):  # rounding error
            se = 0.0
        e_pct, t = 100 * se / abs(value) if value else math.nan, self.confidence.multiplier(df)
        if math.isnan(t):
            return se, _finite(e_pct), None, None, None
        below, above = skew_factors(t, skewness) if self.skew_adjusted else (1.0, 1.0)
        most = bounds.most if value <= bounds.most * (1 + 1e-9) else math.inf  # overlapping patches can exceed 100 %
        lower, upper = max(value - t * se * below, bounds.least), min(value + t * se * above, most)
        return se, _finite(e_pct), _finite(t * e_pct), lower, upper

    def keep_replicates(
        self, labels: Sequence[Labels], quantity: str, figure: Replicates, domains: Domains, shown: Ints
    ) -> None:
        if self.options.paired:
            for own, index in zip(labels, shown.tolist(), strict=True):
                self.replicates.setdefault(row_key(own, quantity), (figure, domains, index))

    def difference(self, row: Estimate, value: float, se: float, df: float) -> Estimate:
        """Return a row like this one for a difference, which is in the row's own unit and may have either sign."""
        errors, known = _NO_ERROR, math.isfinite(value + se)
        if known:
            errors = self._error_columns(value, se, df, 0.0, Quantity("", least=-math.inf))
        return Estimate(*row[:3], _finite(value), row.unit, *errors, row.n, _finite(df) if known else None, row.method)

    def extend(self, rows: list[Estimate]) -> None:
        self.added += rows

    def add(self, labels: Labels, quantity: str, estimate: float, se: float = np.nan, **more: Any) -> None:
        self.extend(self.make([labels], quantity, estimate, se, **more))

    def add_statistics(self, labels: Labels, values: dict[str, float], method: str = "") -> None:
        """Add rows that have an estimate and no error."""
        for quantity, value in values.items():
            unit, size = self.measure(quantity)
            estimate = float(value) / size if np.isfinite(value) else None
            self.added.append(Estimate(self.display.source, labels, quantity, estimate, unit, *(None,) * 7, method))

    def remark(self, labels: Labels, text: str) -> None:
        """Add a closing line on what the figures mean. Their number is capped, since no one reads a long list."""
        if len(self.display.remarks) < _MAX_REMARKS:
            text = f"{describe(labels)}: {text}" if labels else text
            self.display.remarks.append(text[0].upper() + text[1:])
        elif len(self.display.remarks) == _MAX_REMARKS:
            self.display.remarks.append("The other figures are in the output of --format csv.")

    def add_sample_size(
        self, labels: Labels, units: float, noun: str, margin: float, of: str = "", details: str = ""
    ) -> None:
        self.add(labels, "required_units", units, unit=pluralize(2, noun)[2:])
        if np.isfinite(units):
            self.remark(labels, f"To reach ±{margin:g} %{of}, you need about {pluralize(units, noun)}{details}.")
        else:
            self.log.note(
                f"No sample size is given for {describe(labels)}, because its estimate is zero or has no standard "
                "error."
            )

    def lead_with_remarks(self) -> None:
        """Make a plan's remarks its headline. If they state all of its rows, those are not printed again."""
        display = self.display
        display.headline += display.remarks
        display.remarks = []
        if display.headline and all(row.estimate is not None and not row.groups for row in self.added):
            display.tabulated = False

    def label_visits(self, headings: dict[str, Labels]) -> None:
        """Label each visit with the column that --by names, or with none where a filter has left only one visit."""
        if not headings:
            return

        def relabel(row: Estimate) -> Estimate:
            return row._replace(groups=with_heading(row.groups, headings))

        self.added = list(map(relabel, self.added))
        self.display.asides = [aside._replace(row=relabel(aside.row)) for aside in self.display.asides]

    def rows(self) -> list[Estimate]:
        """Return all rows in order: the whole before its strata, and within each the total before its groups."""
        strata: dict[tuple[str | None, ...], int] = {}
        groups: dict[tuple[tuple[str, str], ...], int] = {}

        def position(row: Estimate) -> tuple[int, int, int]:
            stratum = strata.setdefault(tuple(map(row.groups.get, self.stratifiers)), len(strata))
            return self.comes_last(row), stratum, groups.setdefault(tuple(row.groups.items()), len(groups))

        return sorted(self.added, key=position)


def _main_rows(results: Results, also: str = "") -> list[Estimate]:
    """Return the rows of the first quantity, and of `also`, for each stand, stratum and visit and for the whole."""
    first = results.added[0].quantity if results.added else ""
    return [row for row in results.added if row.quantity in (first, also) and row.groups.keys() <= set(STRATIFIERS)]


def check_skew(results: Results, unit: str, also: str = "") -> None:
    """Warn if a small sample has so high a CV that it must be skewed, unless --interval is set or allows for skew."""
    if results.skew_adjusted or results.errors.interval:
        return
    small = [row for row in _main_rows(results, also) if row.n and row.n < _LARGE_SAMPLE]
    if skewed := [row for row in small if (row.e_pct or 0) * math.sqrt(row.n or 0) > _SKEWED_CV]:
        strata = list(dict.fromkeys(describe(row.groups) for row in skewed))
        results.log.warn(
            "skewed-sample",
            f"The values vary so much from one {unit} to the next in {join_and(strata)} that the upper confidence "
            "limit may be too low.",
            "Use --interval skew, which allows for this.",
        )


def check_all_zero(results: Results, rows: list[Estimate] | None = None) -> None:
    """Warn if any of `rows`, by default the main rows, is 0 with no variance, since the stand may still vary.

    If a share p of all units is occupied, n units are all empty with probability (1 − p)ⁿ.
    """
    empty = [row for row in (_main_rows(results) if rows is None else rows) if row.estimate == row.se == 0 and row.n]
    if empty:
        fewest = min(row.n or 0 for row in empty)
        share = 100 * (1 - (1 - results.confidence.level / 100) ** (1 / fewest))
        results.log.warn(
            "nothing-found",
            f"Nothing was found in {join_and([describe(row.groups) for row in empty])}, so the interval of 0 to 0 is "
            "not reliable.",
            f"A sample of {fewest:,} can miss something that occurs in {share:.2g} % of all places.",
        )
