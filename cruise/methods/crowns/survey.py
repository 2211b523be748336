"""A tally of crowns, validated and split by stratum."""

from dataclasses import dataclass, replace

import numpy as np

from cruise.arrays import Floats, Ints, group_sums, split_by
from cruise.findings import join_and
from cruise.methods.crowns import CrownOptions
from cruise.methods.crowns.restoring import Crowns
from cruise.options.common import DesignOptions
from cruise.sampling.sample import Sample, build_sample
from cruise.tally.model import Tally
from cruise.units import DIMENSIONS

_SIZE_COLUMNS = ("crown_area", "crown_diameter", "crown_radius")
_AREA_TOLERANCE = 0.02  # relative, since the sides and the area may each have been rounded


@dataclass(frozen=True)
class CrownSurvey:
    """Each stratum's crowns and their `rows` in the tally, each plot's area, and the estimator (`rule`) to use.

    `sides` has a row for each plot, with its width and length; it is None where the plots have no known size.
    """

    sample: Sample
    rule: str
    strata: list[Crowns]
    rows: list[Ints]
    plot_area: Floats
    sides: Floats | None


def read_survey(tally: Tally) -> CrownSurvey:
    areas = _crown_areas(tally)
    if CrownOptions(tally.options).plot_sides and "plot_sides" not in tally.options.shared:
        tally.refuse_unread("x")
        tally.refuse_unread("y")
    sample = build_sample(replace(tally, rows_are_plots="plot" not in tally and areas is None))  # covers alone
    tally = sample.tally
    has_cover = "cover" in tally or CrownOptions(tally.options).cover is not None
    plot_area, sides = _plot_sizes(sample)
    has_area = sides is not None
    if areas is None:
        rule, areas = "cover", np.full(len(tally), np.nan)
    else:
        rule = _choose_rule(tally, has_cover=has_cover, has_area=has_area)
    tally.warn("missing-measure", sample.items & np.isnan(areas), "species", "This crown has no size and was left out.")
    cover = sample.required("cover") / 100 if has_cover else np.full(sample.plots, np.nan)

    listed = dict(split_by(sample.strata.of_row, np.flatnonzero(~np.isnan(areas))))
    rows = [listed.get(stratum, np.zeros(0, int)) for stratum in range(len(sample.strata))]
    design = sample.design
    size = group_sums(sample.unit_of_plot, plot_area, design.units)
    unit_cover = group_sums(sample.unit_of_plot, plot_area * cover, design.units) / size
    ends = np.cumsum(design.sizes)
    strata = [
        Crowns(areas[crown_rows], sample.unit[crown_rows] - start, size[start:end], has_area, unit_cover[start:end])
        for crown_rows, start, end in zip(rows, ends - design.sizes, ends, strict=True)
    ]
    return CrownSurvey(sample, rule, strata, rows, plot_area, sides)


def _plot_sizes(sample: Sample) -> tuple[Floats, Floats | None]:
    """Return each plot's area and sides. If no size is given, the plots are taken as equal."""
    tally = sample.tally
    has_area = "plot_area" in tally or bool(DesignOptions(tally.options).plot_area)
    plot_area = sample.required("plot_area") if has_area else np.ones(sample.plots)
    given = CrownOptions(tally.options).plot_sides
    squares = np.sqrt(np.column_stack([plot_area, plot_area]))
    if given is None:
        return plot_area, squares if has_area else None
    sides = np.tile(given, (sample.plots, 1)) * DIMENSIONS["length"].factor(tally.system)
    area = sides.prod(axis=1)
    if not has_area:
        return area, sides
    if len(other := plot_area[np.abs(plot_area / area - 1) > _AREA_TOLERANCE]):
        message = (
            f"--plot-sides gives plots of {tally.show(area[0], 'plot_area')}, but the plot area is "
            f"{tally.show(other[0], 'plot_area')}."
        )
        if "plot_sides" not in tally.options.shared:
            raise tally.log.error(message, "Correct one of them, or leave one out.")
        tally.log.warn("plot-sides", f"{message} The plots were assumed to be squares of that area.")
        return plot_area, squares
    return plot_area, sides


def _crown_areas(tally: Tally) -> Floats | None:
    """Return each row's crown area, or None for a tally of covers alone."""
    mean_given = bool(CrownOptions(tally.options).mean_crown_area)
    given = [name for name in _SIZE_COLUMNS if name in tally]
    if not given:
        if "cover" in tally and mean_given:
            return None
        remedy = "If only the cover was recorded, use --mean-crown-area." if "cover" in tally else ""
        raise tally.missing_column_error(*_SIZE_COLUMNS, remedy=remedy)
    unused = [tally.header(name) for name in given[1:]]
    if mean_given:
        unused.append("--mean-crown-area")
    if unused:
        tally.log.note(f"Crown sizes come from {tally.header(given[0])}, not from {join_and(unused)}.")
    values = tally.numbers[given[0]]
    if given[0] == "crown_area":
        return values
    radius = values / 2 if given[0] == "crown_diameter" else values
    return np.pi * radius**2


def _choose_rule(tally: Tally, *, has_cover: bool, has_area: bool) -> str:
    rule = CrownOptions(tally.options).estimator or ("weibull" if has_cover else "sequential")
    if rule == "weibull" and not has_cover:
        raise tally.missing_column_error("cover", remedy="The weibull estimator needs it: use --cover.")
    if rule == "sequential" and not has_area:
        remedy = "Use --plot-area." if has_cover else "Use --plot-area, or --cover."
        raise tally.missing_column_error("plot_area", remedy=remedy)
    return rule
