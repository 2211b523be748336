"""The choice of a source of tree volumes: an equation, a volume table, a form factor or a column."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from cruise.arrays import Bools, Floats, fill_nan
from cruise.findings import join_and, join_or
from cruise.tally.model import MERCHANTABLE_MEASURES, Tally
from cruise.trees.condition import check_marks, is_broken
from cruise.trees.options import VolumeOptions
from cruise.trees.volume.equations import by_equation
from cruise.trees.volume.rule import by_species
from cruise.trees.volume.source import VolumeSource, check_missing_dbh, check_plausible
from cruise.trees.volume.table import by_table

DEFAULT_FORM_FACTOR = 0.5


def no_volume_remedy(tally: Tally) -> str:
    if any(name in tally for name in MERCHANTABLE_MEASURES):
        return (
            "For board feet and cords from merchantable heights, use --products with a price list that has an "
            "equation for each product, such as doyle or beers. cruise template products --units us writes a blank "
            "one."
        )
    options = ("--equation", "--volume-table", *(["--subsample"] if "subsample" in tally.options.supported else []))
    return f"Add a height, form_height or volume column, or name one with --column, or use {join_or(options)}."


def find_source(tally: Tally, trees: Bools, table: Tally | None) -> VolumeSource | None:
    """Return the one source for the whole file: an option, or else the column form_height, volume or height."""
    if source := _first_source(tally, trees, table):
        _note_ignored_sources(tally, table, source)
        check_marks(tally, trees, "broken", is_broken(tally))
        if source.broken is None and "actual_height" in tally:
            message = "This tree's top is broken off, but only --equation nsvb deducts the missing volume."
            tally.flag(
                "note", trees & (tally.numbers["actual_height"] < tally.number("height")), "actual_height", message
            )
        check_plausible(tally, trees, source)
        if source.name in ("--equation", "--volume-table"):
            measured = (tally.number("height") > 0) | (tally.number("logs") > 0)
            check_missing_dbh(tally, trees & measured & np.isnan(tally.number("dbh")) & np.isnan(source.values))
    return source


def _first_source(tally: Tally, trees: Bools, table: Tally | None) -> VolumeSource | None:
    volumes = VolumeOptions(tally.options)
    if volumes.equation:
        return by_equation(tally, trees)
    if table:
        return by_table(tally, trees, table)
    if volumes.form_factor and "height" in tally:
        return _by_form_factor("--form-factor", tally, trees, _given_form_factors(tally, trees))
    for name in ("form_height", "volume"):
        if name in tally:
            label, board_feet = f"the column {tally.header(name)}", name in tally.board_feet
            return VolumeSource(label, tally.numbers[name], is_volume=name == "volume", board_feet=board_feet)
    if "height" in tally:
        return _by_form_factor("heights", tally, trees, _form_factors(tally, trees))
    return None


def _by_form_factor(name: str, tally: Tally, trees: Bools, given: Floats | float) -> VolumeSource:
    """Return form factor × height as a source. It accepts imputed heights only if every tree has a form factor."""
    factors = np.broadcast_to(given, len(tally))
    source = VolumeSource(name, tally.numbers["height"] * factors)
    if (trees & np.isnan(factors)).any():  # the measured trees' form factors do not apply to a count tree
        return source
    return replace(source, at_height=lambda rows, heights: heights * factors[rows])


def _note_ignored_sources(tally: Tally, table: Tally | None, source: VolumeSource) -> None:
    volumes = VolumeOptions(tally.options)
    given = {"--equation": volumes.equation, "--volume-table": table, "--form-factor": volumes.form_factor}
    available = [name for name, value in given.items() if value]
    available += [f"the column {tally.header(name)}" for name in ("form_height", "volume") if name in tally]
    if others := [name for name in available if name != source.name]:
        tally.log.note(f"Volumes come from {source.name}, not from {join_and(others)}.")


def _given_form_factors(tally: Tally, trees: Bools) -> Floats:
    """Return the factors of --form-factor. A species that it does not cover takes the tally's own."""
    given = VolumeOptions(tally.options).form_factor
    if not isinstance(given, Mapping):
        return tally.setting("form_factor")
    factors = np.array(by_species(tally, VolumeOptions.form_factor, given), float)[tally.label("species").codes]
    if "form_factor" in tally:
        tally.report_override("form_factor", "form_factor", differs=False)
        return fill_nan(factors, _form_factors(tally, trees & np.isnan(factors)))
    message = f"--form-factor does not cover this species, so {DEFAULT_FORM_FACTOR} was assumed."
    remedy = "Add a factor for it, or one without a species, which applies to all the others."
    tally.warn("no-form-factor", trees & np.isnan(factors), "species", message, remedy)
    return fill_nan(factors, DEFAULT_FORM_FACTOR)


def _form_factors(tally: Tally, trees: Bools) -> Floats | float:
    if "form_factor" not in tally:
        tally.log.warn(
            "no-form-factor",
            f"No form factor was given, so {DEFAULT_FORM_FACTOR} was assumed. The standard error does not cover this "
            "assumption.",
            "Use --form-factor, --equation or --volume-table.",
        )
        return DEFAULT_FORM_FACTOR
    factors = tally.numbers["form_factor"]
    blank = trees & np.isnan(factors) & ~np.isnan(tally.numbers["height"])
    if (only := np.nanmin(factors)) == np.nanmax(factors):
        message = f"A blank form factor was assumed to be {only:g}, like all the others."
        tally.flag("note", blank, "form_factor", message)
        return float(only)
    message = "This tree has a height but no form factor, so it was treated as a count tree."
    if tally.log.first("unreadable-cell") and "form_factor" in tally.index:  # a faulty cell has had its own warning
        blank &= tally.table.columns[tally.index["form_factor"]].blank()
    tally.warn("blank-form-factor", blank, "form_factor", message, "Fill it in.")
    return factors
