"""Charts as inline SVG, drawn by matplotlib whatever the user's settings for it. Text stays text."""

from __future__ import annotations

import io
import logging
import os
import re
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any

import numpy as np

from cruise.findings import Log, shorten
from cruise.rendering.text import decimals_for, figure, visible
from cruise.report import Chart, Distribution, Estimate, Scatter, Waterfall, pretty_unit

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure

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
def canvas(width: float, height: float) -> Iterator[Figure]:
    """A figure of that many inches, to be drawn and saved inside the block."""
    with _quiet():
        if "matplotlib" not in sys.modules:
            _first_import()
        import matplotlib
        from matplotlib.figure import Figure

        defaults: dict[Any, Any] = {
            name: matplotlib.rcParamsDefault[name] for name in matplotlib.rcParamsDefault if name != "backend"
        }
        with matplotlib.rc_context(defaults | _STYLE):
            yield Figure((width, height), layout="constrained")


@contextmanager
def _quiet() -> Iterator[None]:
    """matplotlib would remark on its settings, its caches and its fonts, and the page depends on none of them."""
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
    """The import fails on an MPLBACKEND that is not installed here, as when a notebook starts the program."""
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
        with suppress(ValueError):  # the caller's own charts still get a backend that does exist
            matplotlib.rcParams["backend"] = backend


def _label(text: str) -> str:
    return shorten(visible(text), 40)


def _svg(draw: Callable[[Axes], None], number: int, height: float = 2.9) -> str:
    """`number` keeps the ids of one chart apart from those of the others on the page."""
    text = io.StringIO()
    with canvas(7.2, height) as sheet:
        draw(sheet.subplots())
        sheet.savefig(text, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
    svg = text.getvalue()
    own_ids = re.sub(
        r"<[^>]*>", lambda tag: re.sub(r'( id="|href="#|url\(#)', rf"\1c{number}-", tag[0]), svg[svg.index("<svg") :]
    )
    return re.sub(r' xmlns(:xlink)?="[^"]*"', "", own_ids, count=2)


def _legend(axes: Axes, marks: Sequence[Any], names: Sequence[str]) -> None:
    if list(names) != ["(none)"]:
        axes.legend(marks, list(map(_label, names)), loc="upper left", bbox_to_anchor=(1, 1))


def distribution(chart: Distribution, number: int) -> str:
    def draw(axes: Axes) -> None:
        places = np.arange(len(chart.classes))
        base = np.zeros(len(chart.classes))
        marks = []
        width = 0.85 / (1 if chart.stacked else len(chart.series))
        for index, (values, colour) in enumerate(zip(chart.series.values(), _COLOURS, strict=False)):
            shift = 0 if chart.stacked else (index - (len(chart.series) - 1) / 2) * width
            marks.append(axes.bar(places + shift, values, width, bottom=base, color=colour))
            if chart.stacked:
                base = base + values
        step = 1 + len(places) * (max(map(len, chart.classes)) + 1) // 90
        axes.set_xticks(places[::step], chart.classes[::step])
        axes.set(xlabel=chart.axis, ylabel=re.sub("^/", "Stems/", pretty_unit(chart.unit)) or "Leaves")
        axes.grid(axis="y")
        _legend(axes, marks, list(chart.series))

    return _svg(draw, number)


def scatter(chart: Scatter, number: int) -> str:
    def draw(axes: Axes) -> None:
        marks = {}
        for name, colour, marker in zip(chart.series | chart.curves, _COLOURS, _MARKERS, strict=False):
            if name in chart.curves:
                (marks[name],) = axes.plot(*chart.curves[name], color=colour, linewidth=1.4, zorder=3)
            if name in chart.series:
                (marks[name],) = axes.plot(*chart.series[name], marker, color=colour, markersize=3.5, alpha=0.8)
        axes.set(xlabel=_label(chart.x_axis), ylabel=_label(chart.y_axis))
        axes.set(**({"xscale": "log"} if chart.log_x else {"xlim": (0, None)}))
        axes.set(**({"yscale": "log"} if chart.log_y else {"ylim": (0, None)}))
        for axis in (axes.xaxis, axes.yaxis):
            if axis.get_scale() == "log":
                _plain_log_ticks(axis)
        axes.grid()
        _legend(axes, list(marks.values()), list(marks))

    return _svg(draw, number)


def _plain_log_ticks(axis: Axis) -> None:
    """0.5, 1, 2, 5 in place of powers of ten, which need mathematical type."""
    from matplotlib.ticker import LogLocator, NullFormatter

    low, high = axis.get_view_interval()
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 2000 * low else (1,)))
    axis.set_major_formatter("{x:,g}")
    axis.set_minor_formatter(NullFormatter())


def waterfall(chart: Waterfall, number: int) -> str:
    def draw(axes: Axes) -> None:
        (first, start), (last, end) = chart.start, chart.end
        steps = list(chart.steps.values())
        levels = np.cumsum([start, *steps])
        places = np.arange(len(steps) + 2)
        colours = [_LEVEL, *(_GAIN if step >= 0 else _LOSS for step in steps), _LEVEL]
        bottoms, heights = np.array([0, *levels[:-1], 0]), np.array([start, *steps, end])
        axes.bar(places, heights, 0.6, bottom=bottoms, color=colours)
        axes.hlines(levels, places[:-1] + 0.3, places[1:] - 0.3, color=_LEVEL, linewidth=0.7)
        decimals = max(0, decimals_for(max(map(abs, steps), default=start) + 1e-9) - 1)
        signed = [f"{'+' if step > 0 else ''}{figure(step, decimals)}" for step in steps]
        tops = np.maximum(bottoms, bottoms + heights)
        for place, top, text in zip(
            places, tops, [figure(start, decimals), *signed, figure(end, decimals)], strict=True
        ):
            axes.annotate(text, (place, top), (0, 3), textcoords="offset points", ha="center")
        axes.set_xticks(places, [_label(name) for name in (first, *chart.steps, last)])
        axes.set(ylabel=_label(chart.axis), ylim=(min(0, levels.min()), 1.12 * tops.max() or 1))
        axes.grid(axis="y")

    return _svg(draw, number)


def drawing(chart: Chart, number: int) -> str:
    match chart:
        case Distribution():
            return distribution(chart, number)
        case Scatter():
            return scatter(chart, number)
        case Waterfall():
            return waterfall(chart, number)


def intervals(names: Sequence[str], rows: Sequence[Estimate], axis: str, number: int) -> str:
    def draw(axes: Axes) -> None:
        value, lower, upper = np.array([(row.estimate, row.lower, row.upper) for row in rows], float).T
        places = np.arange(len(rows))
        axes.hlines(places, lower, upper, color=_COLOURS[0], linewidth=2)
        axes.plot(value, places, "o", color="#1d3b2a")
        axes.set_yticks(places, list(map(_label, names)))
        axes.set(xlabel=axis, xlim=(0 if np.nanmin(lower) >= 0 else None, None), ylim=(len(rows) - 0.5, -0.5))
        axes.grid(axis="x")

    return _svg(draw, number, 0.8 + 0.25 * len(rows))
