"""Charts as inline SVG with real text, drawn by matplotlib regardless of the user's matplotlib settings."""

from __future__ import annotations

import io
import logging
import os
import re
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from cruise.findings import Log, shorten
from cruise.rendering.text import visible
from cruise.report import Chart, Distribution, Estimate, Scatter, Waterfall
from cruise.rounding import decimals_for, format_number
from cruise.units import pretty_unit

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_STYLE: dict[Any, Any] = {
    "svg.fonttype": "none",
    "svg.hashsalt": "cruise",
    "text.parse_math": False,
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "grid.color": "#e4e4e4",
    "legend.frameon": False,
}
# Okabe and Ito's colours, which stay apart for colour-blind readers.
_COLOURS = ("#009E73", "#E69F00", "#0072B2", "#CC79A7", "#56B4E9", "#D55E00", "#F0E442", "#999999")
_GAIN = "#009E73"
_LOSS = "#D55E00"
_LEVEL = "#58625A"
_MARKERS = "os^Dv<>P"


@contextmanager
def _quiet() -> Iterator[None]:
    """Silence matplotlib's warnings about its settings, caches and fonts, none of which affect the page."""
    logger = logging.getLogger("matplotlib")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            yield
    finally:
        logger.setLevel(level)


def _first_import() -> None:
    """Import matplotlib without MPLBACKEND, which may name a backend that is not installed, as under a notebook."""
    backend = os.environ.pop("MPLBACKEND", None)
    try:
        import matplotlib
    except UnicodeDecodeError:
        remedy = "Save it as UTF-8, or remove it."
        raise Log("matplotlibrc").error("The library that draws the charts cannot read this file.", remedy) from None
    finally:
        if backend is not None:
            os.environ["MPLBACKEND"] = backend
    if backend:
        with suppress(ValueError):  # keep a valid backend for the caller's own charts
            matplotlib.rcParams["backend"] = backend


def _label(text: str) -> str:
    return shorten(visible(text), 40)


def _svg(draw: Callable[[Axes], None], number: int, height: float = 2.9) -> str:
    """Draw a chart and return its SVG. `number` keeps its ids distinct from those of the page's other charts."""
    text = io.StringIO()
    with _quiet():
        if "matplotlib" not in sys.modules:
            _first_import()
        from matplotlib import rc_context, rcParamsDefault
        from matplotlib.figure import Figure

        defaults: dict[Any, Any] = {name: rcParamsDefault[name] for name in rcParamsDefault if name != "backend"}
        with rc_context(defaults | _STYLE):
            canvas = Figure((7.2, height), layout="constrained")
            draw(canvas.subplots())
            canvas.savefig(text, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
    svg = text.getvalue()
    svg = svg[svg.index("<svg") :]
    svg = re.sub(r"<[^>]*>", lambda tag: re.sub(r'( id="|href="#|url\(#)', rf"\1c{number}-", tag[0]), svg)
    return re.sub(r' xmlns(:xlink)?="[^"]*"', "", svg, count=2)


def _colours(chart: Distribution | Scatter) -> Sequence[str]:
    if 0 < len(chart.palette) <= len(_COLOURS):
        return [_COLOURS[chart.palette.index(name)] for name in chart.series]
    return _COLOURS


def _legend(axes: Axes, marks: Sequence[Any], names: Sequence[str]) -> None:
    if list(names) not in (["(none)"], ["Mean"]):
        axes.legend(marks, list(map(_label, names)), loc="upper left", bbox_to_anchor=(1, 1))


def _distribution(chart: Distribution, axes: Axes) -> None:
    positions = np.arange(len(chart.classes))
    base = np.zeros(len(chart.classes))
    marks = []
    width = 0.85 / (1 if chart.stacked else len(chart.series))
    for index, (values, colour) in enumerate(zip(chart.series.values(), _colours(chart), strict=False)):
        shift = 0 if chart.stacked else (index - (len(chart.series) - 1) / 2) * width
        marks.append(axes.bar(positions + shift, values, width, bottom=base, color=colour))
        if chart.stacked:
            base = base + values
    step = 1 + len(positions) * (max(map(len, chart.classes)) + 1) // 90
    axes.set_xticks(positions[::step], chart.classes[::step])
    axes.set(xlabel=chart.axis, ylabel=re.sub("^/", "Stems/", pretty_unit(chart.unit)) or "Leaves")
    axes.grid(axis="y")
    _legend(axes, marks, list(chart.series))


def _scatter(chart: Scatter, axes: Axes) -> None:
    from matplotlib.ticker import LogLocator, NullFormatter

    marks = {}
    for name, colour, marker in zip(chart.series | chart.curves, _colours(chart), _MARKERS, strict=False):
        if name in chart.curves:
            (marks[name],) = axes.plot(*chart.curves[name], color=colour, linewidth=1.4, zorder=3)
        if name in chart.series:
            (marks[name],) = axes.plot(*chart.series[name], marker, color=colour, markersize=3.5, alpha=0.8)
    axes.set(xlabel=_label(chart.x_axis), ylabel=_label(chart.y_axis))
    axes.set(**({"xscale": "log"} if chart.log_x else {"xlim": (0, None)}))
    axes.set(**({"yscale": "log"} if chart.log_y else {"ylim": (0, None)}))
    for axis in (axes.xaxis, axes.yaxis):
        if axis.get_scale() == "log":  # label 0.5, 1, 2, 5: powers of ten would need mathtext
            low, high = axis.get_view_interval()
            axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 2000 * low else (1,)))
            axis.set_major_formatter("{x:,g}")
            axis.set_minor_formatter(NullFormatter())
    axes.grid()
    _legend(axes, list(marks.values()), list(marks))


def _waterfall(chart: Waterfall, axes: Axes) -> None:
    (first, start), (last, end) = chart.start, chart.end
    steps = list(chart.steps.values())
    levels = np.cumsum([start, *steps])
    positions = np.arange(len(steps) + 2)
    colours = [_LEVEL, *(_GAIN if step >= 0 else _LOSS for step in steps), _LEVEL]
    bottoms, heights = np.array([0, *levels[:-1], 0]), np.array([start, *steps, end])
    axes.bar(positions, heights, 0.6, bottom=bottoms, color=colours)
    axes.hlines(levels, positions[:-1] + 0.3, positions[1:] - 0.3, color=_LEVEL, linewidth=0.7)
    decimals = max(0, decimals_for(max(map(abs, steps), default=start) + 1e-9) - 1)
    signed = [f"{'+' if step > 0 else ''}{format_number(step, decimals)}" for step in steps]
    tops = np.maximum(bottoms, bottoms + heights)
    labels = [format_number(start, decimals), *signed, format_number(end, decimals)]
    for position, top, text in zip(positions, tops, labels, strict=True):
        axes.annotate(text, (position, top), (0, 3), textcoords="offset points", ha="center")
    axes.set_xticks(positions, [_label(name) for name in (first, *chart.steps, last)])
    axes.set(ylabel=_label(chart.axis), ylim=(min(0, levels.min()), 1.12 * tops.max() or 1))
    axes.grid(axis="y")


def to_svg(chart: Chart, number: int) -> str:
    match chart:
        case Distribution():
            return _svg(partial(_distribution, chart), number)
        case Scatter():
            return _svg(partial(_scatter, chart), number)
        case Waterfall():
            return _svg(partial(_waterfall, chart), number)


def intervals(names: Sequence[str], rows: Sequence[Estimate], axis: str, number: int) -> str:
    def draw(axes: Axes) -> None:
        value, lower, upper = np.array([(row.estimate, row.lower, row.upper) for row in rows], float).T
        positions = np.arange(len(rows))
        axes.hlines(positions, lower, upper, color=_COLOURS[0], linewidth=2)
        axes.plot(value, positions, "o", color="#1d3b2a")
        axes.set_yticks(positions, list(map(_label, names)))
        axes.set(xlabel=axis, xlim=(0 if np.nanmin(lower) >= 0 else None, None), ylim=(len(rows) - 0.5, -0.5))
        axes.grid(axis="x")

    return _svg(draw, number, 0.8 + 0.25 * len(rows))
