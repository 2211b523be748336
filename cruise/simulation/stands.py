"""A stand of known trees on a torus: distances wrap at the edges, so there is no edge effect."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from cruise import limits
from cruise.arrays import Floats, Ints, Strings, fill_nan
from cruise.findings import Log, option_error
from cruise.options.option import Options
from cruise.simulation.options import Site
from cruise.tally.model import Tally
from cruise.trees.volume.source import tree_basal_area
from cruise.units import DIMENSIONS, HECTARE

SPECIES = np.array(["spruce", "beech", "fir", "pine"], dtype=object)
_SHARES = np.array([0.45, 0.28, 0.17, 0.10])
_FORM_FACTORS = np.array([0.47, 0.50, 0.49, 0.45])
_RELATIVE_HEIGHTS = np.array([1.03, 0.97, 1.0, 0.92])
_CROWN_SHAPE = 1.8  # the Weibull shape of the distribution of crown areas
_MOST_PAIRS = 4e7


@dataclass(frozen=True)
class KnownStand:
    """Trees that are all known. Stems taper from dbh at the ground as (1 − h/height)^p, with p set by form factor."""

    name: str
    size: tuple[float, float]
    positions: Floats
    species: Strings
    dbh: Floats
    height: Floats
    form_factor: Floats
    crown_radius: Floats

    @property
    def hectares(self) -> float:
        return self.size[0] * self.size[1] / HECTARE

    @cached_property
    def index(self) -> cKDTree:
        return cKDTree(self.positions, boxsize=np.array(self.size))

    def truth(self) -> dict[str, float]:
        basal_area = tree_basal_area(self.dbh)
        totals = {
            "volume": basal_area @ (self.height * self.form_factor),
            "basal_area": basal_area.sum(),
            "stems": len(self.dbh),
        }
        return {name: float(total) / self.hectares for name, total in totals.items()}

    def random_points(self, count: int, rng: np.random.Generator) -> Floats:
        return rng.random((count, 2)) * self.size

    def offsets(self, points: Floats, trees: Ints) -> Floats:
        """Return the shortest vector from each point to its tree."""
        size = np.array(self.size)
        return np.asarray((self.positions[trees] - points + size / 2) % size - size / 2)

    def pairs_within(self, points: Floats, reach: float, *, square: bool = False) -> tuple[Ints, Ints, Floats]:
        """Return the point, the tree and the distance of every pair within `reach` of each other."""
        if 2 * reach > min(self.size):
            raise option_error(
                f"The plots or lines reach {reach:.0f} m from their centres, which is more than half the width of the "
                "stand.",
                "Use a larger --size, or smaller plots or shorter lines.",
            )
        if len(points) * math.pi * reach**2 * len(self.dbh) / self.hectares / HECTARE > _MOST_PAIRS:
            raise option_error("This design samples too many trees to simulate.", "Use fewer or smaller plots.")
        pairs = cKDTree(points, boxsize=np.array(self.size)).sparse_distance_matrix(
            self.index, reach, p=np.inf if square else 2, output_type="ndarray"
        )
        return pairs["i"], pairs["j"], pairs["v"]


@dataclass(frozen=True)
class Scenario:
    """The setting of a trial, with one random generator for `stand_rng` the stand and another for `cruise_rng` it."""

    options: Options
    log: Log
    stand_rng: np.random.Generator
    cruise_rng: np.random.Generator
    stem_map: Tally | None = None

    def stand(self, *, tallest: float = math.inf, cover: float | None = None, mean_crown: float = 0.0) -> KnownStand:
        """Build the stand. Modelled trees stay below `tallest`, with crowns sized by `mean_crown`, else `cover`."""
        site, sizing = Site(self.options), _Sizing(tallest, cover, mean_crown)
        if self.stem_map is None:
            return _model_stand(site, sizing, self.stand_rng)
        return _mapped_stand(self.stem_map, site, sizing, self.stand_rng, self.log)


class _Sizing(NamedTuple):
    tallest: float
    cover: float | None
    mean_crown: float


def _size(site: Site) -> tuple[float, float]:
    factor = DIMENSIONS["length"].factor(site.options.system)
    return (site.size[0] * factor, site.size[1] * factor) if site.size else (500.0, 500.0)


def _model_stand(site: Site, sizing: _Sizing, rng: np.random.Generator) -> KnownStand:
    size, stems = _size(site), site.options.in_metric(Site.stems, 500.0)
    count, pattern = round(stems * size[0] * size[1] / HECTARE), site.pattern or "poisson"
    if not 10 <= count <= limits.STAND_TREES:
        message = f"The stand would have {count:,} trees, but must have between 10 and {limits.STAND_TREES:,}."
        raise option_error(message, "Change --stems or --size.")
    if pattern != "clumped" and (site.clump_size or site.clump_spread):
        raise option_error("--clump-size and --clump-spread apply only to a clumped stand.", "Add --pattern clumped.")
    if pattern == "grid":
        across = min(count, max(1, round(math.sqrt(count * size[0] / size[1]))))
        down = round(count / across)
        positions = (np.indices((across, down)).reshape(2, -1).T + 0.5) * size / (across, down)
    elif pattern == "clumped":
        centres = rng.random((min(count, max(1, round(count / (site.clump_size or 8)))), 2)) * size
        spread = site.options.in_metric(Site.clump_spread, 4.0)
        positions = centres[rng.integers(len(centres), size=count)] + rng.normal(0, spread, (count, 2))
    else:
        positions = rng.random((count, 2)) * size
    # Denser stands have thinner trees, after Reineke's rule.
    typical = float(np.clip(30 * (500 / stems) ** (1 / 1.6), 6, 50))
    dbh = (typical * (0.25 + 0.79 * rng.weibull(2.6, len(positions)))).round(1)
    return _grow(f"{pattern} stand", size, positions, dbh, sizing, rng)


def _smooth_field(positions: Floats, size: tuple[float, float], rng: np.random.Generator) -> Floats:
    """Return a random surface with mean 0 and standard deviation 1 that varies over some hundred metres, and wraps."""
    waves = np.maximum(1, np.round(rng.uniform(0.2, 1, (6, 2)) * size / 120)) * rng.choice([-1, 1], (6, 2))
    return np.asarray(np.sin(2 * np.pi * (positions / size @ waves.T + rng.random(6))).sum(axis=1) / math.sqrt(3))


def _grow(
    name: str, size: tuple[float, float], positions: Floats, dbh: Floats, sizing: _Sizing, rng: np.random.Generator
) -> KnownStand:
    """Return a stand with species, height, form factor and crown modelled for trees of known position and dbh."""
    positions = np.minimum(positions % size, np.nextafter(size, 0))
    code = rng.choice(len(SPECIES), len(dbh), p=_SHARES)
    fertility = np.exp(0.12 * _smooth_field(positions, size, rng) + rng.normal(0, 0.07, len(dbh)))
    height = 1.3 + fertility * _RELATIVE_HEIGHTS[code] * (dbh / (1.25 + 0.165 * dbh)) ** 2  # Näslund's curve
    height *= min(1, (sizing.tallest - 0.05) / height.max())
    for_cover = -math.log1p(-sizing.cover / 100) * size[0] * size[1] / len(dbh) if sizing.cover else 12.0
    mean_crown = sizing.mean_crown or for_cover
    crowns = np.sort(rng.weibull(_CROWN_SHAPE, len(dbh))) * mean_crown / math.gamma(1 + 1 / _CROWN_SHAPE)
    radius = np.sqrt(crowns[np.argsort(np.argsort(dbh * rng.lognormal(0, 0.15, len(dbh))))] / np.pi)
    return KnownStand(name, size, positions, SPECIES[code], dbh, height.round(1).clip(0.1), _FORM_FACTORS[code], radius)


def _mapped_stand(tally: Tally, site: Site, sizing: _Sizing, rng: np.random.Generator, log: Log) -> KnownStand:
    if site.stems or site.clump_size or site.clump_spread:
        raise option_error("--stems and the clump options cannot be used with --map.", "Leave them out.")
    for name in ("x", "y", "dbh"):
        if name not in tally:
            raise tally.missing_column_error(name)
        tally.refuse(np.isnan(tally.numbers[name]), name, f"This tree has no {name}.", "Fill it in, or delete the row.")
    positions = np.column_stack([tally.numbers["x"], tally.numbers["y"]])
    span = np.ptp(positions, axis=0)
    size = _size(site) if site.size else tuple(map(float, span * (len(positions) + 1) / max(len(positions) - 1, 1)))
    extent = " by ".join(tally.show(side, "length") for side in span)
    if (span > np.array(size) * (1 + 1e-9)).any() or min(size) <= 0:
        raise tally.log.error(
            f"The map spans {extent}, which does not fit the stand.", "Use --size with the stand's true size."
        )
    if not site.size:
        log.warn("map-size", f"The stand's size was guessed from the extent of the map, {extent}.", "Use --size.")
    elif (span < 0.8 * np.array(size)).any():
        log.warn("map-size", f"The map spans only {extent}, so the rest of --size was treated as open ground.")
    stand = _grow(tally.log.file or "mapped stand", (size[0], size[1]), positions, tally.numbers["dbh"], sizing, rng)
    if np.isnan(tally.number("height") + tally.number("crown_diameter")).any():
        log.note("Stem forms, and any heights and crowns that the map lacks, were modelled from dbh.")
    species = tally.label("species")
    return replace(
        stand,
        species=np.where(species.codes > 0, species.values[species.codes], "tree"),
        height=fill_nan(tally.number("height"), stand.height),
        crown_radius=fill_nan(tally.number("crown_diameter") / 2, stand.crown_radius),
    )
