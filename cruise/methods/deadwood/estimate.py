"""Down wood by line intersect (Van Wagner), and fine fuels by counts (Brown).

Volume = π²/8 · Σ(d²/cos tilt)/L, which is m³/ha with d in cm and the horizontal length L in m.
"""

import re
from typing import NamedTuple

import numpy as np

from cruise.arrays import Floats, fill_nan
from cruise.columns.headers import column_reference, header_key
from cruise.columns.names import DIAMETER
from cruise.columns.suggestions import holds_one_of
from cruise.findings import join_and, quote_option
from cruise.methods.deadwood import FUEL_CLASSES, QUANTITIES
from cruise.options.common import DesignOptions
from cruise.sampling.results import Results, check_skew
from cruise.sampling.sample import Sample, build_sample
from cruise.sampling.tabulate import Amounts, describe_sample, ratio_estimator, tabulate
from cruise.tally.model import Tally
from cruise.trees.display import add_diameter_chart
from cruise.trees.plots import slope_factors
from cruise.trees.tree_list import counts
from cruise.units import INCH

_VAN_WAGNER_FACTOR = np.pi**2 / 8
_ROTTEN = re.compile(r"r|rotten|[45]([.,]0)?|iv|v")
_SOUND = re.compile(r"s|sound|[123]([.,]0)?|i{1,3}")


class Fuel(NamedTuple):
    density: float
    squared_diameter: float = np.nan
    angle_factor: float = np.nan


BROWN = {
    "1h": Fuel(0.48, 0.0151 * INCH**2, 1.13),
    "10h": Fuel(0.48, 0.289 * INCH**2, 1.13),
    "100h": Fuel(0.40, 2.76 * INCH**2, 1.13),
    "sound": Fuel(0.40),
    "rotten": Fuel(0.30),
}


def fuel_constants(table: Tally | None) -> dict[str, Fuel]:
    """Return Brown's constants, overridden by any values in the user's table."""
    fuels = dict(BROWN)
    if table is None:
        return fuels
    if "class" not in table or not table.numbers:
        raise table.missing_column_error(*(Fuel._fields if "class" in table else ["class"]))
    names = [re.sub("(?<=h)(r|our)$", "", header_key(table.labels["class"][row])) for row in range(len(table))]
    unknown = np.array([name not in BROWN or name in names[:row] for row, name in enumerate(names)])
    table.refuse(
        unknown, "class", "This class is unknown, or listed twice.", f"List each of {', '.join(BROWN)} once at most."
    )
    for row, name in enumerate(names):
        given = {field: float(values[row]) for field, values in table.numbers.items() if not np.isnan(values[row])}
        fuels[name] = fuels[name]._replace(**given)
    return fuels


def estimate(tally: Tally) -> Results:
    results = Results.of(tally, QUANTITIES)
    results.expect_skew()
    classes = _fuel_classes(tally)
    tally.require("line")
    sample = build_sample(tally)
    tally = sample.tally
    slope = np.ones(sample.plots)
    slope[sample.plot] = slope_factors(sample)
    fuels = fuel_constants(tally.companions.get("fuel_constants"))
    has_pieces = "diameter" in tally or not classes or ("diameter" in tally.index and _has_length(tally))
    pieces, n_pieces = _pieces(sample, slope, fuels, fuel_survey=bool(classes)) if has_pieces else ({}, None)
    fine_fuels = {f"mass_{size}": _fine_fuel(sample, size, fuels[size], slope) for size in classes}
    tabulate(results, sample, ratio_estimator(sample, pieces, fine_fuels))

    check_skew(results, sample.unit_name)
    if "diameter" not in tally:
        _check_unread_diameters(tally)
    if classes and "fuel_constants" not in tally.companions:
        results.log.note(
            "Fine fuels use Brown's composite constants.", "To use your own, name a table with --fuel-constants."
        )

    results.display.title = describe_sample(sample, n_pieces, count_empty=not classes)
    results.display.lead = tuple(pieces or fine_fuels)
    if pieces:
        volume, length = pieces["volume"]
        add_diameter_chart(results, sample, volume, "volume", length)
    return results


def _fuel_classes(tally: Tally) -> list[str]:
    """Return the classes of fine fuel that were counted. A tally with none must have diameters."""
    classes = [size for size in FUEL_CLASSES if f"count_{size}" in tally]
    if not classes and "diameter" not in tally.index:
        raise tally.missing_column_error("diameter", "count_1h")
    if not classes and "diameter" not in tally and ("species" in tally or "decay" in tally):
        raise tally.missing_column_error("diameter")
    return classes


def _has_length(tally: Tally) -> bool:
    return "length" in tally or bool(DesignOptions(tally.options).length)


def _pieces(sample: Sample, slope: Floats, fuels: dict[str, Fuel], *, fuel_survey: bool) -> tuple[Amounts, float]:
    """Return each row's volume and mass with the horizontal length of each line, and the number of measured pieces."""
    tally = sample.tally
    length = sample.required("length") / slope
    count = counts(tally, sample.items)
    diameter = tally.number("diameter")
    message = "This piece has no diameter and was left out, so the volume is too low."
    tally.warn("missing-dbh", sample.kept & np.isnan(diameter), "diameter", message)
    volume = _VAN_WAGNER_FACTOR * fill_nan(diameter, 0.0) ** 2
    if "tilt" in tally:
        volume = volume / np.cos(np.radians(fill_nan(tally.numbers["tilt"], 0.0)))
    volume = count * volume
    amounts = {"volume": (volume, length)}
    if (density := _densities(sample, fuels, fuel_survey)) is not None:
        amounts["mass"] = (volume * density, length)
    return amounts, float(count[sample.kept & (volume > 0)].sum())


def _densities(sample: Sample, fuels: dict[str, Fuel], fuel_survey: bool) -> Floats | None:
    """Return each piece's density, as given or else by decay class in a fuel survey. Return None if it is unknown."""
    tally = sample.tally
    density = tally.setting("density")
    decay = tally.label("decay")
    pieces = sample.kept & (tally.number("diameter") > 0)
    if not np.isnan(density).all():
        missing = pieces & np.isnan(density)
        tally.flag("error", missing, "density", "This piece has no density.", "Fill it in, or use --density.")
        return fill_nan(density, 0.0)
    if not fuel_survey and "fuel_constants" not in tally.companions and not {"sound", "rotten"} & set(decay.keys):
        tally.log.note(
            "Mass was not estimated, because the wood density is unknown.", "Use --density, or add a density column."
        )
        return None
    rotten, sound = (
        np.array([bool(kind.fullmatch(label)) for label in decay.keys])[decay.codes] for kind in (_ROTTEN, _SOUND)
    )
    message = "This piece is not marked sound or rotten, and was treated as sound."
    tally.warn("decay-assumed", pieces & ~rotten & ~sound, "decay", message)
    tally.log.note(
        f"Mass was calculated with {fuels['sound'].density:g} g/cm³ for sound wood (decay classes 1 to 3) and "
        f"{fuels['rotten'].density:g} for rotten wood (4 and 5).",
        "To use your own value, add --density.",
    )
    return np.where(rotten, fuels["rotten"].density, fuels["sound"].density)


def _fine_fuel(sample: Sample, size: str, fuel: Fuel, slope: Floats) -> tuple[Floats, Floats]:
    """Return each line's count × mean d² × density × angle factor, and the length on which the class was counted."""
    tally, name = sample.tally, f"count_{size}"
    count = sample.of_plots(name)
    message = "This line has no count, which was treated as 0."
    tally.warn("missing-measure", np.isnan(count)[sample.plot], name, message, "Enter 0 if that is right.")
    has_class_length = f"length_{size}" in tally
    if not has_class_length:
        if not _has_length(tally):
            raise tally.missing_column_error(f"length_{size}", "length")
        tally.log.warn(
            "fuel-line-length",
            f"There is no column length_{size}, so the {size} class was assumed to have been counted along the whole "
            "line.",
            "If it was counted on a shorter stretch, add that column.",
        )
    length = sample.required(f"length_{size}" if has_class_length else "length") / slope
    return _VAN_WAGNER_FACTOR * fill_nan(count, 0.0) * fuel.squared_diameter * fuel.density * fuel.angle_factor, length


def _check_unread_diameters(tally: Tally) -> None:
    """Warn if a fuel sheet lists its large pieces under headers that were not read."""
    table, unread = tally.table, tally.unread
    found = [
        index
        for index, header in enumerate(table.headers)
        if index in unread and holds_one_of(header, f"{DIAMETER}, diameters") and any(table.columns[index].values)
    ]
    if found:
        option = quote_option("--column", f"diameter={column_reference(table, found[0])}")
        tally.log.warn(
            "unread-column",
            f"The diameters in {join_and([table.headers[index] for index in found])} were not read, so the figures "
            "include no large pieces.",
            f"Use {option}{' and so on, in a separate run for each' if len(found) > 1 else ''}.",
            line=table.header_line,
        )
