"""What a tree stands for on an angle-count or fixed plot, or by a column of expansion factors."""

import math
from dataclasses import replace

import numpy as np

from cruise.arrays import Bools, Floats, fill_nan, group_min_max, group_sums
from cruise.checks.plots import possible_dbh_column, possible_plot_column, tree_numbers_restart
from cruise.columns.headers import ignore_option
from cruise.findings import CruiseError, join_and, quote_option
from cruise.options.common import Layout, Reading
from cruise.options.option import flag_name
from cruise.sampling.jackknife import Design
from cruise.sampling.sample import Sample
from cruise.tally.groups import STRATIFIERS
from cruise.tally.model import VOLUME_MEASURES, Tally
from cruise.tally.strata import by_stratum, number_strata
from cruise.trees.tallied import MOST_TIERS, Factors
from cruise.trees.volume.source import tree_basal_area
from cruise.units import HECTARE

_TREE_COLUMNS = {"species", "dbh", "girth", "height", "form_height", "volume", "count"}
_SIZES = ("baf", "plot_area", "plot_radius", "expansion")
_GIVE_A_SIZE = "Give --baf for an angle count, or --plot-area or --plot-radius for fixed plots, or add such a column."
_ROUNDING = 0.05  # a factor is often printed to two digits, and a prism's comes from a rounded dbh


def settle_plots(tally: Tally) -> Tally:
    """Make sure that the plots are known. With no plot column, each row or else the whole file is one."""
    described = _TREE_COLUMNS & tally.index.keys()
    if "plot" in tally:
        if not described:
            raise _lacks(tally)
        return tally
    if described and tally.rows_are_plots:
        tally.log.note("There is no plot column, so each row was taken as a plot.")
        return tally
    told = "plot" in Reading(tally.options).column and not Reading(tally.options).column["plot"]
    several = Layout(tally.options).plots or "plot" in tally.index or tree_numbers_restart(tally)
    guess = None if told else possible_plot_column(tally)
    if not described or not _has_size(tally) or (not told and (several or guess is not None)):
        raise _lacks(tally, guess, needs_plot=not told)
    if Layout(tally.options).plots and "cluster" not in tally:
        return _pooled(tally)
    if "cluster" not in tally:
        whole = "each " + join_and(frame) if (frame := [name for name in STRATIFIERS if name in tally]) else "the file"
        tally.log.warn(
            "no-plot-column",
            f"There is no plot column, so {whole} was taken as one plot, and the figures have no standard error.",
            "If the trees are from several plots, the figures are too high: give each row its plot in a column.",
        )
    return tally


def _pooled(tally: Tally) -> Tally:
    """The trees of --plots N that were tallied together are those of one plot, N times as large."""
    of_row, labels = number_strata(tally)
    visited = by_stratum(tally, "plots", Layout(tally.options).plots, labels)
    plots = np.array([visited.get(index, 1) for index in range(len(labels))], float)
    tally.log.warn("no-plot-column", "The plots were tallied together, so the figures have no standard error.")
    fraction = fill_nan(tally.number("plot_fraction"), 1.0) * plots[of_row]
    return replace(
        tally, numbers=tally.numbers | {"plot_fraction": fraction}, options=tally.options.changed(plots=None)
    )


def _has_size(tally: Tally) -> bool:
    return any(map(tally.has, _SIZES))


def _lacks(tally: Tally, guess: int | None = None, *, needs_plot: bool = True) -> CruiseError:
    """One error that names all that is lacking: the plot, the trees, and the BAF or plot size."""
    needs: list[tuple[str, ...]] = []
    remedies = []
    if needs_plot and "plot" not in tally:
        needs.append(("plot",))
        if "plot" not in tally.index:
            whole = "pools all plots" if Layout(tally.options).plots else "is one plot"
            remedies.append(f"If the file {whole}, give {ignore_option('plot')}.")
    if not _TREE_COLUMNS & tally.index.keys():
        needs.append(("dbh", "girth", "count", "species", "volume", "form_height"))
    guesses = {} if guess is None else {"plot": guess}
    if not tally.index.keys() & {"dbh", "count", "volume"} and (dbh := possible_dbh_column(tally)) is not None:
        guesses["dbh"] = dbh
    if not needs:
        return _no_size(tally)
    if not _has_size(tally):
        remedies.append(f"There is no BAF or plot size either. {_GIVE_A_SIZE}")
    return tally.missing_columns_error(needs, " ".join(remedies), guesses)


def _no_size(tally: Tally) -> CruiseError:
    if "expansion" in tally.faults or "expansion" in tally.index:
        return tally.missing_column_error("expansion", remedy=_GIVE_A_SIZE)
    return tally.log.error("There is no basal area factor or plot size, and none is ever assumed.", _GIVE_A_SIZE)


def _plot_areas(sample: Sample) -> Floats:
    """The area in m² of each row's fixed plot. An option fills the blanks of a column, or replaces a full one."""
    tally, layout = sample.tally, Layout(sample.tally.options)
    written = tally.number("plot_area")
    if "plot_radius" in tally:
        written = fill_nan(written, np.pi * tally.numbers["plot_radius"] ** 2)
    given = tally.option("plot_area") or np.pi * (tally.option("plot_radius") or 0) ** 2
    if not given:
        return written
    if layout.plot_area and given < 1:
        raise tally.log.error(
            f"--plot-area {layout.plot_area:g} is under 1 m².", "Give it in m², or with --units us in acres."
        )
    if layout.plot_area and given > 20_000:
        tally.log.warn(
            "unusual-value",
            f"--plot-area was read as {tally.show(given, 'plot_area')}, which is unusual.",
            "Check its unit.",
        )
    column, option = _size_column(tally), "--plot-area" if layout.plot_area else "--plot-radius"
    if column not in tally:
        return np.broadcast_to(given, len(tally))
    fixed = sample.items & np.isnan(tally.number("baf"))
    blank, differs = fixed & np.isnan(written), fixed & (np.abs(written - given) > 1e-9 * given)
    once_a_plot = not np.isnan(sample.fill_in(written)[fixed]).any() and not np.isnan(written[sample.first_row]).any()
    if blank.any() and differs.any() and (not once_a_plot or _blank_by_size(sample, written, fixed)):
        message = f"This tree has a plot size of its own, so {option} was used only for those that have none."
        tally.warn(
            "mixed-plot-sizes", differs, column, message, f"To use it for all trees, give {ignore_option(column)}."
        )
        return fill_nan(written, given)
    if _has_two_values(sample, written, fixed):
        tally.warn(
            "nested-plots",
            differs,
            column,
            f"The file has nested plots, but {option} gave this tree the same plot size as all others.",
            f"To use the sizes in the file, leave out {option}.",
        )
    else:
        tally.log.note(f"{option} was used in place of the column {tally.header(column)}.")
    return np.broadcast_to(given, len(tally))


def _size_column(tally: Tally) -> str:
    return "plot_radius" if "plot_radius" in tally and "plot_area" not in tally else "plot_area"


def _has_two_values(sample: Sample, values: Floats, rows: Bools) -> bool:
    """Whether any plot has two values among these rows at one visit."""
    low, high = group_min_max(sample.tally.plot_visit[rows], values[rows], sample.tally.plot_visit.max() + 1)
    return bool((low < high).any())


def _blank_by_size(sample: Sample, values: Floats, rows: Bools, chance: float = 1.0) -> bool:
    """Whether the trees with a value are all thinner than those without, or all thicker, with at most this chance."""
    dbh = sample.tally.number("dbh")
    written, blank = (dbh[rows & (dbh > 0) & own] for own in (~np.isnan(values), np.isnan(values)))
    if not len(written) or not len(blank) or (written.max() >= blank.min() and blank.max() >= written.min()):
        return False
    return 2 / math.comb(min(len(written), 50) + min(len(blank), 50), min(len(blank), 50)) <= chance


def plot_factors(sample: Sample) -> Factors:
    """What a tree stands for: the BAF in an angle count, and 1 ha over the plot's area on a fixed plot."""
    tally = sample.tally
    area, baf = _plot_areas(sample), tally.setting("baf")
    any_baf = not np.isnan(baf).all()
    any_area = not np.isnan(area).all()
    if any_baf and any_area:
        _check_mixed_plots(sample, area)
    elif any_baf:
        baf = _filled(sample, baf, "baf")
    elif any_area:
        area = _filled(sample, area, _size_column(tally))
    elif "expansion" in tally:
        return Factors(_corrected(sample, stems_of_a_tree(sample)), np.zeros(len(tally), bool))
    else:
        raise _no_size(tally)
    angle = tally.in_angle_count
    each = baf if angle.all() else np.where(angle, baf, HECTARE / area)
    name = "baf" if any_baf else _size_column(tally)
    tally.refuse(sample.items & np.isnan(each), name, "This tree has no BAF or plot size.", "Fill it in.")
    if not Reading(tally.options).units and tally.system == "metric" and angle.any() and np.nanmin(baf) >= 10:
        tally.log.warn(
            "doubtful-units",
            f"A BAF of {np.nanmin(baf):g} was read as m²/ha.",
            "If it is ft²/ac, give --units us; if not, --units metric.",
        )
    each = _corrected(sample, each)
    if "expansion" in tally:
        doubt_expansion(sample, each, angle)
    if "baf" in tally:
        _check_big_baf(sample)
    return Factors(each, angle, plot_area=area)


def _check_big_baf(sample: Sample) -> None:
    """Trees that a larger gauge chose for measuring were also counted with the smaller, and must not count twice."""
    tally, plot = sample.tally, sample.tally.plot_visit
    baf = fill_nan(tally.numbers["baf"], tally.option("baf") or np.nan)
    if not baf.strides[0] or np.nanmin(baf) == np.nanmax(baf):
        return
    smallest = group_min_max(plot[sample.items], baf[sample.items], plot.max() + 1)[0][plot]
    larger = sample.items & (baf > smallest)
    smaller = sample.items & (baf == smallest) & (group_sums(plot, larger, 0) > 0)[plot]
    measured = np.logical_or.reduce([tally.number(name) > 0 for name in VOLUME_MEASURES])
    dbh = tally.number("dbh")
    if (larger & measured).any() and not (smaller & measured).any():
        nested = not np.isnan(dbh[larger | smaller]).any() and dbh[smaller].max() < dbh[larger].min()
        tally.warn(
            "big-baf",
            larger & (not nested),
            "baf",
            "This plot has two BAFs, and only the trees of the larger were measured. Both were counted.",
            "If this is a big-BAF cruise, the figures are too high: give the measured trees a count of 0.",
        )


def _check_mixed_plots(sample: Sample, area: Floats) -> None:
    """Say where an option served only some rows, and refuse a row that has both a BAF and a plot size."""
    tally, layout, angle = sample.tally, Layout(sample.tally.options), sample.tally.in_angle_count
    if layout.baf:
        message = "This row has a plot size, so --baf was not used for it."
        tally.warn("mixed-plot-sizes", sample.items & ~angle, "plot_area", message)
    elif layout.plot_area or layout.plot_radius:
        message = "This row has a BAF, so the plot size was not used for it."
        tally.warn("mixed-plot-sizes", sample.items & angle, "baf", message)
    else:
        remedy = f"Blank one, or pass a column over: {ignore_option('plot_area')}."
        tally.refuse(sample.items & angle & ~np.isnan(area), "baf", "This row has both a BAF and a plot size.", remedy)


def _corrected(sample: Sample, each: Floats) -> Floats:
    """The factors, raised for part plots at an edge and for slope."""
    tally = sample.tally
    if "plot_fraction" in tally:
        each = each / fill_nan(sample.fill_in(tally.numbers["plot_fraction"]), 1.0)
    if Layout(tally.options).slope_correction:
        if "slope" not in tally and "slope_correction" not in tally.options.shared:
            raise tally.missing_column_error("slope", remedy="--slope-correction needs it.")
        each = each * slope_factors(sample)
    elif "slope" in tally:
        tally.log.note("Slopes were not corrected for.", "Give --slope-correction if the instrument did not.")
    return each


def _filled(sample: Sample, values: Floats, name: str) -> Floats:
    """The BAF or plot size of every tree, where the column has blanks."""
    tally, trees = sample.tally, sample.items | sample.uncounted
    if not (blank := trees & np.isnan(values)).any():
        return values
    one_value = np.nanmin(values) == np.nanmax(values)
    filled = np.broadcast_to(np.nanmin(values), len(values)) if one_value else sample.fill_in(values)
    if _has_two_values(sample, values, sample.items):
        return _filled_by_diameter(sample, values, filled, name)
    message = f"A blank {name} was taken from the rest of its plot, or of the file."
    if name != "baf" and _blank_by_size(sample, values, sample.items, chance=0.1):
        remedy = f"If the plots are nested, give the {name} of those trees with {flag_name(name)}."
        tally.warn("nested-plots", blank, name, f"{message} But it is blank on just the trees of some sizes.", remedy)
    else:
        tally.flag("note", blank, name, message)
    return filled


def _filled_by_diameter(sample: Sample, values: Floats, of_plot: Floats, name: str) -> Floats:
    """On nested plots a blank takes the size that other trees of its dbh have, or stays blank if that is unclear."""
    tally, dbh = sample.tally, sample.tally.number("dbh")
    written, blank = sample.items & ~np.isnan(values), (sample.items | sample.uncounted) & np.isnan(values)
    sizes, codes = np.unique(values[written], return_inverse=True)
    low, high = group_min_max(codes, dbh[written], len(sizes))
    low[low == np.nanmin(low, initial=np.inf)], high[high == np.nanmax(high, initial=0)] = 0, np.inf
    own = np.searchsorted(sizes, of_plot).clip(max=len(sizes) - 1)
    filled = np.where(blank & (sizes[own] == of_plot) & (low[own] <= dbh) & (dbh <= high[own]), of_plot, values)
    if len(sizes) <= MOST_TIERS:
        fitting = (low <= dbh[:, None]) & (dbh[:, None] <= high)
        filled = np.where(blank & (fitting.sum(axis=1) == 1), sizes[fitting.argmax(axis=1)], filled)
    message = f"The plots are nested and this tree has no {name}, so it took that of other trees of its size."
    tally.warn("blank-plot-size", blank & ~np.isnan(filled), name, message, "Fill it in.")
    return filled


def slope_factors(sample: Sample) -> Floats:
    """1/cos of the slope, for each row."""
    slope = sample.of_measurements("slope")
    if "slope" in sample.tally:
        sample.tally.flag("note", np.isnan(slope), "slope", "A blank slope was taken as level.")
    return np.sqrt(1 + (fill_nan(slope, 0.0) / 100) ** 2)


def finite_design(sample: Sample, factors: Factors) -> Design:
    """The design with the share of each stratum that its plots cover. Nested plots count by the smallest."""
    tally, strata = sample.tally, sample.strata
    if factors.angle[sample.items].any() or np.isnan(strata.area).any():
        if "fpc" in tally.options.shared:
            tally.log.note("The setting fpc was passed over: it needs fixed plots and areas.")
            return sample.design
        raise tally.log.error(
            "--fpc needs fixed plots and the area of each stratum.", "Give --area, or leave out --fpc."
        )
    small, large = group_min_max(sample.place, 1 / factors.each, sample.places)
    least = group_min_max(sample.stratum_of_place, small, len(strata))[0][sample.stratum_of_place]
    hectares = least if (small < large).any() else fill_nan(small, least)
    sampled = group_sums(sample.stratum_of_place, fill_nan(hectares, 0.0), len(strata)) / strata.area
    if len(over := np.flatnonzero(sampled > 1 + 1e-9)):
        raise tally.log.error(
            f"The plots cover more than the area of {strata.names(over)}.", "Check both areas and their units."
        )
    return replace(sample.design, sampled=np.minimum(sampled, 1.0))


def stems_of_a_tree(sample: Sample) -> Floats:
    """What one tree of each row stands for."""
    tally = sample.tally
    factor = tally.numbers["expansion"]
    blank = sample.items & np.isnan(factor)
    if blank.any() and _once_a_plot(sample, factor):
        tally.flag("note", blank, "expansion", "A blank expansion factor was taken from the rest of its plot.")
        factor = sample.fill_in(factor)
    tally.warn(
        "expansion-factor",
        sample.kept & np.isnan(factor),
        "expansion",
        "This tree has no expansion factor, so it adds nothing.",
        "Fill it in, or if such trees are not sampled give "
        f"{quote_option('--where', tally.header('expansion') + '>0')}.",
    )
    factor = fill_nan(factor, 0.0)
    count = tally.count
    several = sample.items & (count != 1)
    if not several.any():
        return factor
    if _same_whatever_the_count(sample, factor, count):
        tally.flag("note", several, "count", "The expansion factor was taken as that of one tree, and multiplied.")
        return factor
    tally.warn(
        "expansion-factor",
        several,
        "count",
        "The expansion factor was taken as that of the whole row, so the count does not multiply it.",
        "If it is that of one tree, multiply it by the count in the file.",
    )
    return factor / np.where(several, count, 1.0)


def _once_a_plot(sample: Sample, factor: Floats) -> bool:
    given = group_sums(sample.place, ~np.isnan(factor), sample.places)
    return bool(
        (given[sample.place[sample.items]] == 1).all() and not np.isnan(factor[sample.first_row[given > 0]]).any()
    )


def _same_whatever_the_count(sample: Sample, factor: Floats, count: Floats) -> bool:
    place = sample.place[sample.items]
    least, most = group_min_max(place, factor[sample.items], sample.places)
    fewest, largest = group_min_max(place, count[sample.items], sample.places)
    return bool((fewest < largest).any() and not (least < most).any())


def doubt_expansion(sample: Sample, each: Floats, angle: Bools) -> None:
    """A BAF or plot size wins over the column, which should then agree with it."""
    tally = sample.tally
    stems = np.where(angle, each / tree_basal_area(tally.number("dbh")), each)
    given = tally.numbers["expansion"]
    of_row = stems * tally.count
    apart = sample.kept & (np.abs(given - stems) > _ROUNDING * stems) & (np.abs(given - of_row) > _ROUNDING * of_row)
    if not apart.any():
        tally.log.note(f"The BAF or plot size was used in place of the column {tally.header('expansion')}.")
        return
    row = int(apart.argmax())
    message = (
        f"The BAF or plot size was used, and makes this {tally.show(of_row[row], 'stems')}. "
        f"The column disagrees on {apart.sum():,} of {sample.kept.sum():,} rows."
    )
    remedy = f"To use the column, give no BAF or plot size; to pass it over, give {ignore_option('expansion')}."
    tally.table.warn_once("expansion-factor", apart, tally.index["expansion"], message, remedy)
