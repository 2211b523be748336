"""The shape of a stem, and its logs scaled in board feet. The shape follows from volume V and height H; u = 1 − h/H.

    share of V below h = (1 − u^2.3)^0.9        cross-section at h = V/H · 2.07 · u^1.3 · (1 − u^2.3)^−0.1

This is the ratio form of NSVB (Westfall and others 2024) with exponents that we fixed. Diameters are over or under
bark as V is.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from cruise.arrays import Floats, Ints
from cruise.trees.volume.source import tree_basal_area
from cruise.units import FOOT, INCH

_ALPHA, _BETA = 2.3, 0.9


def _relative_section(u: Floats) -> Floats:
    """Return the cross-section at u, divided by the stem's mean cross-section."""
    return np.asarray(_ALPHA * _BETA * u ** (_ALPHA - 1) * (1 - u**_ALPHA) ** (_BETA - 1))


@cache
def _profile() -> tuple[Floats, Floats]:
    """Return ln(relative section) and ln(u) from tip to ground: a nearly linear table that interpolation inverts."""
    u = 1 / (1 + np.exp(-np.linspace(-16, 16, 8001)))
    return np.log(_relative_section(u)), np.log(u)


class Stems(NamedTuple):
    """Some trees' stems. Volumes are in m³, heights in m and diameters in cm."""

    volume: Floats
    height: Floats

    def take(self, trees: Ints) -> "Stems":
        return Stems(self.volume[trees], self.height[trees])

    def volume_below(self, level: Floats) -> Floats:
        return np.asarray(self.volume * (1 - self._u(level) ** _ALPHA) ** _BETA)

    def diameter_at(self, level: Floats) -> Floats:
        return np.asarray(200 * np.sqrt(self.volume / self.height * _relative_section(self._u(level)) / np.pi))

    def height_at(self, diameter: float) -> Floats:
        """Return the height at which each stem has narrowed to this diameter; the tip for 0."""
        if diameter == 0:
            return self.height
        relative = tree_basal_area(np.array(diameter)) * self.height / self.volume
        return np.asarray(self.height * (1 - np.exp(np.interp(np.log(relative), *_profile()))))

    def _u(self, level: Floats) -> Floats:
        return np.clip(1 - level / self.height, 0, 1)


LogRule = Callable[[Floats, Floats], Floats]

_LOG_FEET, _MIN_FEET, _TRIM_FEET = 16, 8, 0.3
_SLACK = 1e-9  # m, so that a log that just fits is not lost to rounding
SHORTEST_LOG = (_MIN_FEET + _TRIM_FEET) * FOOT


def doyle(diameter: Floats, feet: Floats) -> Floats:
    return np.asarray(np.maximum(diameter - 4, 0) ** 2 * feet / 16)


def scribner(diameter: Floats, feet: Floats) -> Floats:
    return np.maximum(0.79 * diameter**2 - 2 * diameter - 4, 0) * feet / 16


def international(diameter: Floats, feet: Floats) -> Floats:
    """Scale by the International ¼-inch rule: in 4-ft sections, each half an inch thicker than the last."""
    scale = np.zeros(len(diameter))
    for section in range(math.ceil(feet.max(initial=0) / 4)):
        end = diameter + 0.5 * section
        scale += 0.905 * np.maximum(0.22 * end**2 - 0.71 * end, 0) * np.clip(feet / 4 - section, 0, 1)
    return scale


LOG_RULES: dict[str, LogRule] = {"doyle": doyle, "scribner": scribner, "international": international}


def with_trim(length: Floats, log_length: float) -> Floats:
    """Return the length of stem that it takes to cut this length of logs."""
    return np.asarray(length + np.ceil(length / (log_length or _LOG_FEET * FOOT)) * _TRIM_FEET * FOOT + _SLACK)


def scale_logs(stems: Stems, start: Floats, end: Floats, rule: LogRule, length: float = 0) -> tuple[Floats, Floats]:
    """Return the board feet between two heights, and the height of the last cut.

    Logs are 16 ft plus trim for as long as those fit, and the last may be any even length from 8 ft. Given a `length`
    in m, all logs have that length.
    """
    board_feet, level = np.zeros(len(start)), start.copy()
    trees, shortest = np.arange(len(start)), length + _TRIM_FEET * FOOT if length else SHORTEST_LOG
    while len(trees := trees[end[trees] - level[trees] >= shortest]):
        room = (end[trees] - level[trees]) / FOOT - _TRIM_FEET
        feet = np.full(len(trees), length / FOOT) if length else np.clip(room // 2 * 2, _MIN_FEET, _LOG_FEET)
        level[trees] += (feet + _TRIM_FEET) * FOOT
        board_feet[trees] += rule(stems.take(trees).diameter_at(level[trees]) / INCH, feet)
    return board_feet, level
