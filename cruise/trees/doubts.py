"""Doubts about a tally of trees that are cheap and weighty enough to raise on every run."""

from collections.abc import Iterator

import numpy as np

from cruise.arrays import Floats, median
from cruise.findings import quote_option
from cruise.options.design import Layout
from cruise.options.reading import Reading
from cruise.tallies.headers import column_reference
from cruise.tallies.sample import Sample
from cruise.tallies.tally import Tally
from cruise.units import ACRE, DIMENSIONS, FOOT, HECTARE, INCH

# Basal areas, m²/ha. Only a few old-growth forests hold more than the densest.
_DENSEST, _SPARSEST = 120.0, 1.0
_ORDINARY, _COMMONEST = (4.0, 80.0), 25.0
# Median diameters, cm.
_THICKEST, _THINNEST, _SAPLING = 90.0, 4.5, 6.0
_ROWS_JUDGED = 100_000


def doubt_sizes(sample: Sample) -> None:
    tally = sample.tally
    if "dbh" not in tally:
        return
    dbh = tally.numbers["dbh"]
    unsized = sample.items & np.isnan(dbh)
    if "count" not in tally and 0 < unsized.sum() <= len(sample.first_row):
        alone = ~tally.shares_plot
        if not (unsized & ~alone).any() and "species" in tally:
            message = "This plot's only row has a species and no dbh; it was counted as one tree."
            tally.warn("missing-dbh", unsized, "species", message, "If the plot is empty, leave the species blank.")
    if not doubt_slenderness(tally):
        _doubt_diameters(sample)


def doubt_slenderness(tally: Tally) -> bool:
    """Whether there are heights to judge the unit of dbh by."""
    slenderness = tally.number("height")[:_ROWS_JUDGED] / tally.number("dbh")[:_ROWS_JUDGED]
    slenderness = slenderness[slenderness > 0]
    if not len(slenderness):
        return False
    usual = median(slenderness)
    if not 0.2 <= usual <= 2.5:
        remedy = "Check the units of dbh and height: for inches and feet, give --units us."
        if usual < 0.2 and tally.system == "metric":
            remedy = f"Check the units of dbh and height. If the dbh is in mm, give {_dbh_in(tally, 'mm')}."
        tally.log.warn(
            "doubtful-units", f"Trees are typically {100 * usual:.0f} times as tall as thick, which is unusual.", remedy
        )
    return True


def _doubt_diameters(sample: Sample) -> None:
    """In an angle count a wrong unit of dbh leaves the basal area right, and the stems a hundredfold wrong."""
    tally = sample.tally
    dbh = tally.numbers["dbh"][:_ROWS_JUDGED]
    if "dbh" in tally.named_units or not tally.has("baf") or not (dbh > 0).any():
        return
    usual = median(dbh[dbh > 0])
    own, smaller = ("cm", "mm") if tally.system == "metric" else ("in", "cm")
    if usual > _THICKEST or usual < _THINNEST:
        unit = smaller if usual > _THICKEST else "dm"
        tally.log.warn(
            "doubtful-units",
            f"The median dbh is {tally.show(usual, 'diameter', 3)}, which makes "
            f"{'fewer' if usual > _THICKEST else 'more'} stems than almost any stand has.",
            f"If it is in {unit}, give {_dbh_in(tally, unit)}; if it is right, {_dbh_in(tally, own)}.",
            column=tally.header("dbh"),
        )


def _dbh_in(tally: Tally, unit: str) -> str:
    name = "girth" if "girth" in tally.sources and "dbh" not in tally.sources else "dbh"
    return quote_option("--column", f"{name}_{unit}={_dbh_header(tally)}")


def _dbh_header(tally: Tally) -> str:
    """The diameters may have come with a subsample."""
    return column_reference(tally.table, tally.index["dbh"]) if "dbh" in tally.index else "HEADER"


def doubt_equal_plots(sample: Sample) -> None:
    size = np.bincount(sample.place) if "distance" in sample.tally else np.zeros(0)
    if len(size) > 3 and size.min() == size.max() > 2:
        sample.tally.log.warn(
            "other-method",
            f"Every plot has {size[0]} trees, with distances.",
            "If these are k-tree plots, use cruise ktree.",
        )


def doubt_stand(sample: Sample, basal_area: Floats) -> None:
    """A basal area that no stand has. A low one is doubted only if a slip of unit would explain it."""
    tally = sample.tally
    if len(dense := np.flatnonzero(basal_area > _DENSEST)):
        most = float(basal_area[dense].max())
        check = "Check the units, the BAF or plot size, and that plots in different stands do not share ids."
        tally.log.warn(
            "unusual-basal-area",
            f"The basal area of {sample.strata.names(dense)} is very high ({tally.show(most, 'basal_area')}).",
            _explanations(tally, most) or check,
        )
    elif 0 < (most := float(np.nanmax(basal_area, initial=0))) < _SPARSEST:
        filtered = np.count_nonzero(sample.kept) < np.count_nonzero(sample.items) / 2
        if not filtered and not _are_saplings(tally) and (remedy := _explanations(tally, most)):
            tally.log.warn(
                "unusual-basal-area", f"The basal area is very low ({tally.show(most, 'basal_area', 2)}).", remedy
            )


def _are_saplings(tally: Tally) -> bool:
    dbh = tally.number("dbh")[:_ROWS_JUDGED]
    return not (dbh > 0).any() or median(dbh[dbh > 0]) < _SAPLING


def _explanations(tally: Tally, basal_area: float) -> str:
    """The two slips that would best bring the basal area among those of ordinary stands."""
    low, high = _ORDINARY
    slips = [(factor, text) for factor, text in _slips(tally) if low <= basal_area * factor <= high]
    slips.sort(key=lambda slip: abs(np.log(basal_area * slip[0] / _COMMONEST)))
    return " ".join(text for _, text in slips[:2])


def _slips(tally: Tally) -> Iterator[tuple[float, str]]:
    """Each slip of unit that the file allows: the factor by which mending it moves the basal area, and the remedy."""
    metric = tally.system == "metric"
    open_system = metric and not Reading(tally.options).units and not tally.named_units
    if tally.has("baf"):
        if open_system:
            yield DIMENSIONS["basal_area"].factor("us"), "If the BAF is in ft²/ac, give --units us."
        return
    if "dbh" in tally and "dbh" not in tally.named_units:
        unit, factor = ("mm", 0.01) if metric else ("cm", INCH**-2)
        yield factor, f"If the dbh is in {unit}, give {_dbh_in(tally, unit)}."
        if "girth" not in tally.sources:
            girth = quote_option("--column", f"girth={_dbh_header(tally)}")
            yield np.pi**-2, f"If the dbh is a girth, give {girth}."
    if open_system:
        per_area = FOOT**-2 if tally.has("plot_radius") else 1 / ACRE if tally.has("plot_area") else HECTARE / ACRE
        yield INCH**2 * per_area, "If the measures are in inches, feet and acres, give --units us."
    yield from _slips_of_plot_size(tally)


def _slips_of_plot_size(tally: Tally) -> Iterator[tuple[float, str]]:
    layout = Layout(tally.options)
    metric = tally.system == "metric"
    if size := layout.plot_area:
        circle = np.pi * size**2 if metric else np.pi * size**2 / 43_560
        yield size / circle, f"If {size:g} is the radius, give --plot-radius {size:g} in its place."
        if metric:
            yield 1 / HECTARE, f"If the plot is {size:g} ha, give --plot-area {size * HECTARE:g}."
        else:
            yield size**2, f"If the plot is 1/{size:g} acre, give --plot-area {1 / size:.4g}."
            yield 43_560, f"If the plot is {size:g} ft², give --plot-area {size / 43_560:.4g}."
    elif (size := layout.plot_radius) and metric:
        yield np.pi * size, f"If {size:g} is the area, give --plot-area {size:g} in its place."
    elif "plot_area" in tally and "plot_area" not in tally.named_units:
        header = column_reference(tally.table, tally.index["plot_area"])
        for unit, factor in (("ha", 1 / HECTARE), ("ft2", FOOT**-2)) if metric else (("ft2", 43_560), ("m2", ACRE)):
            yield (
                factor,
                f"If the plot size is in {unit}, give {quote_option('--column', f'plot_area_{unit}={header}')}.",
            )
