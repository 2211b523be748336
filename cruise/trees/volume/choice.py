"""Where a tree's volume comes from: an equation, a volume table, a form factor or a column."""

from dataclasses import replace

import numpy as np

from cruise.arrays import Bools, Floats
from cruise.findings import join_and
from cruise.tally.model import Tally
from cruise.trees.options import Volumes
from cruise.trees.volume.equations import by_equation
from cruise.trees.volume.source import VolumeSource, check_plausible, warn_of_missing_dbh
from cruise.trees.volume.table import by_table

DEFAULT_FORM_FACTOR = 0.5
HOW_TO_ADD = (
    "Add a height, form_height or volume column, or name one with --column, "
    "or give --equation, --volume-table or --subsample."
)


def find_source(tally: Tally, trees: Bools, table: Tally | None) -> VolumeSource | None:
    """One source serves the whole file: an option first, then the columns form_height, volume and height."""
    source = _first_source(tally, trees, table)
    if source:
        _note_passed_over(tally, table, source)
        check_plausible(tally, trees, source)
        if source.name in ("--equation", "--volume-table"):
            measured = (tally.number("height") > 0) | (tally.number("logs") > 0)
            warn_of_missing_dbh(tally, trees & measured & np.isnan(tally.number("dbh")) & np.isnan(source.values))
    return source


def _first_source(tally: Tally, trees: Bools, table: Tally | None) -> VolumeSource | None:
    volumes = Volumes(tally.options)
    if volumes.equation:
        return by_equation(tally, trees)
    if table:
        return by_table(tally, trees, table)
    if volumes.form_factor and "height" in tally:
        return _by_form_factor("--form-factor", tally, trees, tally.setting("form_factor"))
    for name in ("form_height", "volume"):
        if name in tally:
            return VolumeSource(
                f"the column {tally.header(name)}",
                tally.numbers[name],
                is_volume=name == "volume",
                board_feet=name in tally.board_feet,
            )
    if "height" in tally:
        return _by_form_factor("heights", tally, trees, _form_factors(tally, trees))
    return None


def _by_form_factor(name: str, tally: Tally, trees: Bools, given: Floats | float) -> VolumeSource:
    """Form factors on the measured trees alone say nothing of a count tree, whatever its height."""
    factors = np.broadcast_to(given, len(tally))
    source = VolumeSource(name, tally.numbers["height"] * factors)
    if (trees & np.isnan(factors)).any():
        return source
    return replace(source, at_height=lambda rows, heights: heights * factors[rows])


def _note_passed_over(tally: Tally, table: Tally | None, source: VolumeSource) -> None:
    volumes = Volumes(tally.options)
    given = {"--equation": volumes.equation, "--volume-table": table, "--form-factor": volumes.form_factor}
    offered = [name for name, value in given.items() if value]
    offered += [f"the column {tally.header(name)}" for name in ("form_height", "volume") if name in tally]
    if others := [name for name in offered if name != source.name]:
        tally.log.note(f"Volumes come from {source.name}, not from {join_and(others)}.")


def _form_factors(tally: Tally, trees: Bools) -> Floats | float:
    if "form_factor" not in tally:
        tally.log.warn(
            "no-form-factor",
            f"No form factor was given, so {DEFAULT_FORM_FACTOR} was assumed; the error does not cover this guess.",
            "Give --form-factor, --equation or --volume-table.",
        )
        return DEFAULT_FORM_FACTOR
    factors = tally.numbers["form_factor"]
    lacking = trees & np.isnan(factors) & ~np.isnan(tally.numbers["height"])
    if (only := np.nanmin(factors)) == np.nanmax(factors):
        tally.flag(
            "note", lacking, "form_factor", f"A blank form factor was taken to be {only:g}, like all the others."
        )
        return float(only)
    tally.warn(
        "blank-form-factor",
        lacking,
        "form_factor",
        "This tree has a height but no form factor, so it is a count tree.",
        "Fill it in.",
    )
    return factors
