"""Tree factors from a basal area factor (BAF), a fixed plot's size, or a column of expansion factors."""

import math
from dataclasses import replace

import numpy as np

from cruise.arrays import Bools, Floats, among, fill_nan, group_min_max, group_sums
from cruise.checks.plots import possible_dbh_column, possible_plot_column, tree_numbers_restart
from cruise.checks.remedies import column_option, sampled_rows
from cruise.checks.unread import factor_columns, implied_baf
from cruise.columns.headers import setup_hint
from cruise.findings import CruiseError, join_and, quote_option, shorten
from cruise.options.common import DesignOptions, Reading
from cruise.options.option import flag_name, no_effect
from cruise.sampling.jackknife import Design
from cruise.sampling.sample import Sample
from cruise.tally.groups import STRATIFIERS
from cruise.tally.model import VOLUME_MEASURES, Tally
from cruise.tally.strata import by_stratum, number_strata
from cruise.trees.tallied import MAX_NESTS, TreeFactors
from cruise.trees.volume.source import tree_basal_area
from cruise.units import HECTARE

_TREE_COLUMNS = {"species", "dbh", "girth", "height", "form_height", "volume", "count"}
_SIZES = ("baf", "plot_area", "plot_radius", "expansion")
_MANY_TREES = 20
_GIVE_A_SIZE = (
    "Use --baf for an angle count, or --plot-area or --plot-radius for fixed plots. If a column holds the size, or "
    "the stems per area, name it with --column plot_area=HEADER or --column expansion=HEADER."
)
_FINEST_BAF = 0.45  # m²/ha
_ROUNDING = 0.05  # relative tolerance: factors are often printed to two digits, or derived from a rounded dbh


def identify_plots(tally: Tally) -> Tally:
    """Return the tally with its plots identified. With no plot column, each row or else the whole file is a plot."""
    tree_columns = _TREE_COLUMNS & tally.index.keys()
    if "plot" in tally:
        if not tree_columns:
            raise _missing_input_error(tally)
        return tally
    if tree_columns and tally.rows_are_plots:
        tally.log.note("There is no plot column, so each row was treated as a plot.")
        return tally
    plot_ignored = "plot" in Reading(tally.options).column and not Reading(tally.options).column["plot"]
    several = DesignOptions(tally.options).plots or "plot" in tally.index or tree_numbers_restart(tally)
    guess = None if plot_ignored else possible_plot_column(tally)
    if not tree_columns or not _has_size(tally) or (not plot_ignored and (several or guess is not None)):
        raise _missing_input_error(tally, guess, needs_plot=not plot_ignored)
    if "cluster" in tally:
        return tally
    if DesignOptions(tally.options).plots:
        return _as_one_plot(tally)
    if plot_ignored:
        return tally
    whole = (
        "each " + join_and(stratifiers)
        if (stratifiers := [name for name in STRATIFIERS if name in tally])
        else "the file"
    )
    tally.log.warn(
        "no-plot-column",
        f"There is no plot column, so {whole} was treated as one plot, and the figures have no standard error.",
        "If the trees are from several plots, the figures are too high: add a plot column. If it is one plot, "
        'confirm that with --column "plot=".',
    )
    return tally


def _as_one_plot(tally: Tally) -> Tally:
    """Treat the trees of --plots N that were tallied together as one plot, N times as large."""
    of_row, labels = number_strata(tally)
    visited = by_stratum(tally, "plots", DesignOptions(tally.options).plots, labels)
    plots = np.array([visited.get(index, 1) for index in range(len(labels))], float)
    tally.log.note("The plots were tallied together, so the figures have no standard error.")
    fraction = fill_nan(tally.number("plot_fraction"), 1.0) * plots[of_row]
    numbers = tally.numbers | {"plot_fraction": fraction}
    return replace(tally, numbers=numbers, options=tally.options.changed(plots=None))


def _has_size(tally: Tally) -> bool:
    return any(map(tally.has, _SIZES))


def _missing_input_error(tally: Tally, guess: int | None = None, *, needs_plot: bool = True) -> CruiseError:
    """Return one error that names everything missing: the plot column, the tree columns, and the BAF or plot size."""
    needs: list[tuple[str, ...]] = []
    remedies = []
    if needs_plot and "plot" not in tally:
        needs.append(("plot",))
        if "plot" not in tally.index:
            whole = "pools all plots" if DesignOptions(tally.options).plots else "is one plot"
            remedies.append(f'If the file {whole}, use --column "plot=".')
    if not _TREE_COLUMNS & tally.index.keys():
        needs.append(("dbh", "girth", "count", "species", "volume", "form_height"))
    guesses = {} if guess is None else {"plot": guess}
    if not tally.index.keys() & {"dbh", "count", "volume"} and (dbh := possible_dbh_column(tally)) is not None:
        guesses["dbh"] = dbh
    if not needs:
        return _no_size_error(tally)
    if not _has_size(tally):
        remedies.append(f"There is no BAF or plot size either. {_GIVE_A_SIZE}")
    return tally.missing_columns_error(needs, " ".join(remedies), guesses)


def _no_size_error(tally: Tally) -> CruiseError:
    if "expansion" in tally.faults or "expansion" in tally.index:
        return tally.missing_column_error("expansion", remedy=_GIVE_A_SIZE)
    remedy = _GIVE_A_SIZE
    if factors := factor_columns(tally):
        option = column_option(tally, "expansion", factors[0])
        remedy = (
            f"If {tally.table.column_name(factors[0])} is the stems per area that each tree represents, use {option}. "
            f"{remedy}"
        )
    message = "There is no basal area factor or plot size, and cruise does not guess one."
    return tally.log.error(message, remedy + setup_hint(tally.log))


def _plot_areas(sample: Sample) -> Floats:
    """Return the area in m² of each row's fixed plot. An option fills a column's blanks, or replaces a full column."""
    tally, layout = sample.tally, DesignOptions(sample.tally.options)
    written = tally.number("plot_area")
    if "plot_radius" in tally:
        written = fill_nan(written, np.pi * tally.numbers["plot_radius"] ** 2)
    given = tally.option("plot_area") or np.pi * (tally.option("plot_radius") or 0) ** 2
    if not given:
        return written
    if layout.plot_area and given < 1:
        raise tally.log.error(
            f"--plot-area {layout.plot_area:g} is less than 1 m².",
            "State it in m², or with its unit, as in 0.04ha or 0.1ac.",
        )
    if layout.plot_area and given > 20_000:
        message = f"--plot-area was read as {tally.show(given, 'plot_area')}, which is unusual."
        tally.log.warn("unusual-value", message, "Check its unit.")
    column, option = _size_column(tally), "--plot-area" if layout.plot_area else "--plot-radius"
    if column not in tally:
        return np.broadcast_to(given, len(tally))
    fixed = sample.items & np.isnan(tally.number("baf"))
    blank, differs = fixed & np.isnan(written), fixed & (np.abs(written - given) > 1e-9 * given)
    once_a_plot = not np.isnan(sample.fill_in(written)[fixed]).any() and not np.isnan(written[sample.first_row]).any()
    if blank.any() and differs.any() and (not once_a_plot or _blank_by_size(sample, written, fixed)):
        message = f"This tree has its own plot size, so {option} was used only for the trees that have none."
        remedy = f"To use it for all trees, use {tally.ignore_option(column)}."
        tally.warn("mixed-plot-sizes", differs, column, message, remedy)
        return fill_nan(written, given)
    if _has_two_values(sample, written, fixed):
        message = f"The file has nested plots, but {option} gave this tree the same plot size as all the others."
        tally.warn("nested-plots", differs, column, message, f"To use the sizes in the file, leave out {option}.")
    else:
        tally.report_override(option[2:].replace("-", "_"), column, bool(differs.any()))
    return np.broadcast_to(given, len(tally))


def _size_column(tally: Tally) -> str:
    return "plot_radius" if "plot_radius" in tally and "plot_area" not in tally else "plot_area"


def _has_two_values(sample: Sample, values: Floats, rows: Bools) -> bool:
    """Return whether any plot has two different values among these rows at one visit."""
    low, high = group_min_max(sample.tally.plot_visit[rows], values[rows], sample.tally.plot_visit.max() + 1)
    return bool((low < high).any())


def _blank_by_size(sample: Sample, values: Floats, rows: Bools, chance: float = 1.0) -> bool:
    """Return whether all trees with a value are thinner, or all thicker, than those without, at p ≤ `chance`."""
    dbh = sample.tally.number("dbh")
    written, blank = (dbh[rows & (dbh > 0) & own] for own in (~np.isnan(values), np.isnan(values)))
    if not len(written) or not len(blank) or (written.max() >= blank.min() and blank.max() >= written.min()):
        return False
    return 2 / math.comb(min(len(written), 50) + min(len(blank), 50), min(len(blank), 50)) <= chance


def plot_factors(sample: Sample) -> TreeFactors:
    """Return the tree factors: the BAF in an angle count, and 1 ha over the plot's area on a fixed plot."""
    tally = sample.tally
    area, baf = _plot_areas(sample), tally.setting("baf")
    any_baf = not np.isnan(baf).all()
    any_area = not np.isnan(area).all()
    if any_baf and any_area:
        _check_mixed_plots(sample, area)
    elif any_baf:
        baf = _fill_sizes(sample, baf, "baf")
    elif any_area:
        area = _fill_sizes(sample, area, _size_column(tally))
    elif "expansion" in tally:
        if DesignOptions(tally.options).nest:
            tally.log.note(no_effect(DesignOptions.nest, "a BAF or a plot size, not expansion factors"))
        return TreeFactors(_correct_factors(sample, _expansion_factors(sample)), np.zeros(len(tally), bool))
    else:
        raise _no_size_error(tally)
    angle = tally.in_angle_count
    if DesignOptions(tally.options).nest:
        _check_nests(sample, area)
        area = fill_nan(tally.nest_area, area)
    each = baf if angle.all() else np.where(angle, baf, HECTARE / area)
    name = "baf" if any_baf else _size_column(tally)
    tally.refuse(sample.items & np.isnan(each), name, "This tree has no BAF or plot size.", "Fill it in.")
    if not Reading(tally.options).units and tally.system == "metric" and angle.any() and np.nanmin(baf) >= 10:
        message = f"A BAF of {np.nanmin(baf):g} was read as m²/ha."
        tally.log.warn("doubtful-units", message, "If it is in ft²/ac, use --units us. If not, use --units metric.")
    each = _correct_factors(sample, each)
    if "expansion" in tally:
        _check_expansion_column(sample, each, angle)
    if "baf" in tally:
        _check_big_baf(sample)
        _check_lone_baf(sample)
    return TreeFactors(each, angle, plot_area=area)


def describe_plots(sample: Sample, factors: TreeFactors) -> str:
    """Return the plot design that was applied, as a phrase for the heading."""
    tally, rows = sample.tally, sample.items
    if factors.plot_area is None:
        return (
            f"Stems per {'acre' if tally.system == 'us' else 'hectare'} from {shorten(tally.header('expansion'), 20)}"
        )
    angle, fixed = rows & factors.angle, rows & ~factors.angle
    baf = tally.quiet().setting("baf")
    gauge = f"BAF {tally.show_range(baf[angle] if baf.strides[0] else baf, 'basal_area')}"
    if not fixed.any():
        return f"Angle counts with {gauge}" if tally.has("baf") else "Fixed plots"
    area = factors.plot_area
    sizes = np.unique(area[fixed]) if area.strides[0] else area[:1]
    if not angle.any() and (len(sizes) == 1 or not _has_two_values(sample, area, rows)):
        whose = " for all trees" if len(sizes) == 1 else ", with one size on each plot"
        return f"Fixed plots of {tally.show_range(sizes, 'plot_area')}{whose}"
    nests = [(tally.show_range(sizes, "plot_area"), fixed)]
    if len(sizes) <= MAX_NESTS:
        nests = [(tally.show_range(size[None], "plot_area"), fixed & (area == size)) for size in sizes]
    nests += [(gauge, angle)] if angle.any() else []
    parts = [(size, tally.show_range(tally.number("dbh")[own], "diameter")) for size, own in nests]
    return "Nested plots: " + ", ".join(f"{size} for {dbh}" if dbh else size for size, dbh in parts)


def _check_nests(sample: Sample, area: Floats) -> None:
    """Refuse --nest without diameters, and warn of a nest that has no rows, or that is not of a likely size."""
    tally, nest = sample.tally, sample.tally.nest_area
    for trees, _ in DesignOptions(tally.options).nest:
        if not isinstance(trees, str):
            tally.require_diameters("--nest needs diameters.")
            continue
        area = np.broadcast_to(np.inf, len(tally))  # such plots may be of any size
        if not tally.rows_of_nest(trees).any():
            tally.log.warn("nested-plots", f"No row matches --nest {trees}.", "Check the spelling of the value.")
    if (rows := sample.items & ((nest > area) | (nest < 0.5) | (nest > 10 * HECTARE))).any():
        size = tally.show(nest[rows.argmax()], "plot_area")
        message = f"--nest puts this tree on a plot of {size}, which is not plausible for the smaller trees."
        remedy = "State the size with its unit, as in 50m2 or 1/100ac for an area, or 4m for a radius."
        tally.table.warn_once("nested-plots", rows, tally.index.get("dbh"), message, remedy)


def _check_big_baf(sample: Sample) -> None:
    """Warn of an apparent big-BAF cruise, whose measured trees were also tallied with the smaller BAF."""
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
        message = (
            "This plot has two BAFs, and only the trees of the larger one were measured. The trees of both were "
            "counted."
        )
        remedy = "If this is a big-BAF cruise, the figures are too high: give the measured trees a count of 0."
        tally.warn("big-baf", larger & (not nested), "baf", message, remedy)


def _check_lone_baf(sample: Sample) -> None:
    """Warn of the only tree in a large tally whose BAF differs from the rest, on a plot with other trees."""
    tally, baf = sample.tally, sample.tally.numbers["baf"]
    if not baf.strides[0] or tally.option("baf") or np.nanmin(baf) == np.nanmax(baf) or tally.log.first("big-baf"):
        return
    rows = sample.kept & (baf > 0)
    values, trees = np.unique(baf[rows], return_counts=True)
    if len(values) == 2 and trees.min() == 1 and trees.max() >= _MANY_TREES:
        message = f"Every other tree has a BAF of {tally.show(values[trees.argmax()], 'basal_area')}."
        lone = rows & (baf == values[trees.argmin()]) & tally.shares_plot
        tally.warn("unusual-value", lone, "baf", message, "Correct it if it is a typing error.")


def _check_mixed_plots(sample: Sample, area: Floats) -> None:
    """Warn if an option applied to only some rows, and refuse a row that has both a BAF and a plot size."""
    tally, layout, angle = sample.tally, DesignOptions(sample.tally.options), sample.tally.in_angle_count
    if layout.baf:
        message = "This row has a plot size, so --baf was not used for it."
        tally.warn("mixed-plot-sizes", sample.items & ~angle & np.isnan(tally.nest_area), "plot_area", message)
    elif layout.plot_area or layout.plot_radius:
        message = "This row has a BAF, so the plot size was not used for it."
        tally.warn("mixed-plot-sizes", sample.items & angle, "baf", message)
    else:
        remedy = f"Clear one of them, or use {tally.ignore_option(_size_column(tally))}."
        tally.refuse(sample.items & angle & ~np.isnan(area), "baf", "This row has both a BAF and a plot size.", remedy)


def _correct_factors(sample: Sample, each: Floats) -> Floats:
    """Return the factors corrected for partial plots at a boundary, and for slope."""
    tally = sample.tally
    if "plot_fraction" in tally:
        each = each / fill_nan(sample.fill_in(tally.numbers["plot_fraction"]), 1.0)
    if DesignOptions(tally.options).slope_correction:
        if "slope" not in tally and "slope_correction" not in tally.options.shared:
            raise tally.missing_column_error("slope", remedy="--slope-correction needs it.")
        each = each * slope_factors(sample)
    elif "slope" in tally:
        tally.log.note(
            "No slope correction was applied.", "Use --slope-correction, unless the instrument corrected for slope."
        )
    return each


def _fill_sizes(sample: Sample, values: Floats, name: str) -> Floats:
    """Return every tree's BAF or plot size, with blanks filled from the rest of its plot or of the file."""
    tally, trees = sample.tally, sample.items | sample.uncounted
    if not (blank := trees & np.isnan(values) & np.isnan(tally.nest_area)).any():
        return values
    one_value = np.nanmin(values) == np.nanmax(values)
    filled = np.broadcast_to(np.nanmin(values), len(values)) if one_value else sample.fill_in(values)
    if _has_two_values(sample, values, sample.items):
        return _fill_sizes_by_dbh(sample, values, filled, name)
    message = f"A blank {name} was filled in from the rest of its plot, or of the file."
    if name != "baf" and _blank_by_size(sample, values, sample.items, chance=0.1):
        remedy = f"If the plots are nested, state the {name} for those trees with {flag_name(name)}."
        tally.warn(
            "nested-plots", blank, name, f"{message} However, it is blank only for trees of certain sizes.", remedy
        )
    else:
        tally.flag("note", blank, name, message)
    return filled


def _fill_sizes_by_dbh(sample: Sample, values: Floats, of_plot: Floats, name: str) -> Floats:
    """Fill blank sizes of nested plots from other trees of similar dbh. Ambiguous ones stay blank."""
    tally, dbh = sample.tally, sample.tally.number("dbh")
    written, blank = sample.items & ~np.isnan(values), (sample.items | sample.uncounted) & np.isnan(values)
    sizes, codes = np.unique(values[written], return_inverse=True)
    low, high = group_min_max(codes, dbh[written], len(sizes))
    low[low == np.nanmin(low, initial=np.inf)], high[high == np.nanmax(high, initial=0)] = 0, np.inf
    own = np.searchsorted(sizes, of_plot).clip(max=len(sizes) - 1)
    filled = np.where(blank & (sizes[own] == of_plot) & (low[own] <= dbh) & (dbh <= high[own]), of_plot, values)
    if len(sizes) <= MAX_NESTS:
        fitting = (low <= dbh[:, None]) & (dbh[:, None] <= high)
        filled = np.where(blank & (fitting.sum(axis=1) == 1), sizes[fitting.argmax(axis=1)], filled)
    message = f"The plots are nested and this tree has no {name}, so the value for other trees of its size was used."
    tally.warn("blank-plot-size", blank & ~np.isnan(filled), name, message, "Fill it in.")
    return filled


def slope_factors(sample: Sample) -> Floats:
    """Return 1/cos(slope) for each row."""
    slope = sample.of_measurements("slope")
    if "slope" in sample.tally:
        sample.tally.flag("note", np.isnan(slope), "slope", "A blank slope was treated as level ground.")
    return np.sqrt(1 + (fill_nan(slope, 0.0) / 100) ** 2)


def finite_design(sample: Sample, factors: TreeFactors) -> Design:
    """Return the design with each stratum's sampling fraction. Nested plots count as their smallest size."""
    tally, strata = sample.tally, sample.strata
    if factors.angle[sample.items].any() or np.isnan(strata.area).any():
        if "fpc" in tally.options.shared:
            tally.log.note("The setting fpc was ignored, because it needs fixed plots and areas.")
            return sample.design
        raise tally.log.error(
            "--fpc needs fixed plots and the area of each stratum.", "Use --area, or leave out --fpc."
        )
    small, large = group_min_max(sample.plot, 1 / factors.each, sample.plots)
    least = group_min_max(sample.stratum_of_plot, small, len(strata))[0][sample.stratum_of_plot]
    hectares = least if (small < large).any() else fill_nan(small, least)
    sampled = group_sums(sample.stratum_of_plot, fill_nan(hectares, 0.0), len(strata)) / strata.area
    if len(over := np.flatnonzero(sampled > 1 + 1e-9)):
        raise tally.log.error(
            f"The plots cover more than the area of {strata.names(over)}.", "Check both areas and their units."
        )
    return replace(sample.design, sampled=np.minimum(sampled, 1.0))


def _expansion_factors(sample: Sample) -> Floats:
    """Return the stems/ha that one tree on each row represents, from the expansion column."""
    tally, plot = sample.tally, sample.plot[sample.items]
    factor = tally.numbers["expansion"]
    if (blank := sample.items & np.isnan(factor)).any():
        given = group_sums(sample.plot, ~np.isnan(factor), sample.plots)
        if (given[plot] == 1).all() and not np.isnan(factor[sample.first_row[given > 0]]).any():  # first rows only
            tally.flag("note", blank, "expansion", "A blank expansion factor was filled in from the rest of its plot.")
            factor = sample.fill_in(factor)
    message = "This tree has no expansion factor, so it adds nothing to the figures."
    where = quote_option("--where", tally.header("expansion") + ">0")
    remedy = f"Fill it in. If such trees are not part of the sample, use {where}."
    tally.warn("expansion-factor", sample.kept & np.isnan(factor), "expansion", message, remedy)
    factor = fill_nan(factor, 0.0)
    _check_factors_are_of_plots(sample, factor)
    count = tally.count
    several = sample.items & (count != 1)
    if not several.any():
        return factor
    least, most = group_min_max(plot, factor[sample.items], sample.plots)
    fewest, largest = group_min_max(plot, count[sample.items], sample.plots)
    if (fewest < largest).any() and not (least < most).any():  # counts vary within plots, but factors do not
        tally.flag(
            "note", several, "count", "The expansion factor was read as that of one tree, and multiplied by the count."
        )
        return factor
    message = "The expansion factor was read as that of the whole row, so it was not multiplied by the count."
    remedy = "If it is that of one tree, multiply it by the count in the file."
    tally.warn("expansion-factor", several, "count", message, remedy)
    return factor / np.where(several, count, 1.0)


def _check_factors_are_of_plots(sample: Sample, factor: Floats) -> None:
    """Warn if the factors are those of a gauge finer than any in use, as when they were divided by the plots."""
    tally, rows = sample.tally, among(sample.items, sampled_rows(sample.tally))
    baf, plots = implied_baf(tally, rows, factor[rows]), sample.plots / len(sample.strata)
    if 0 < baf < _FINEST_BAF <= baf * plots:
        message = (
            f"These expansion factors correspond to a BAF of {tally.show(baf, 'basal_area', 2)}. If they have already "
            f"been divided by the number of plots, the figures are about {plots:.0f} times too low."
        )
        remedy = "If so, state the real BAF with --baf."
        tally.table.warn_once("expansion-factor", rows, tally.index["expansion"], message, remedy)


def _check_expansion_column(sample: Sample, each: Floats, angle: Bools) -> None:
    """Warn if the expansion column disagrees with the BAF or plot size, which takes precedence."""
    tally = sample.tally
    stems = np.where(angle, each / tree_basal_area(tally.number("dbh")), each)
    given = tally.numbers["expansion"]
    of_row = stems * tally.count
    differs = sample.kept & (np.abs(given - stems) > _ROUNDING * stems) & (np.abs(given - of_row) > _ROUNDING * of_row)
    of_stand = np.abs(given * np.bincount(sample.stratum_of_plot)[sample.strata.of_row] - of_row) <= _ROUNDING * of_row
    if not differs.any() or of_stand[differs].all():  # a factor may be divided by the number of plots already
        tally.log.note(f"The BAF or plot size was used in place of the column {tally.header('expansion')}.")
        return
    row = int(differs.argmax())
    message = (
        f"The BAF or plot size was used, which gives {tally.show(of_row[row], 'stems')} for this row. The column "
        f"disagrees with it on {differs.sum():,} of {sample.kept.sum():,} rows."
    )
    remedy = f"To use the column, leave out the BAF or plot size. To ignore it, use {tally.ignore_option('expansion')}."
    tally.table.warn_once("expansion-factor", differs, tally.index["expansion"], message, remedy)
