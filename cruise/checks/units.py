"""Checks of the system of units in which bare options and columns were read."""

import re

from cruise.checks.registry import check
from cruise.checks.remedies import column_option
from cruise.columns.headers import claim
from cruise.findings import quote_option
from cruise.options.common import Reading
from cruise.options.option import flag_name
from cruise.tally.model import Tally
from cruise.units import DIMENSIONS, NEUTRAL_UNITS, US_UNITS, Measure

_MOST_HEADERS = 100
_US_HEADER = re.compile(r"(?i)[(\[_]in[)\]]?$|(?<![a-z])(inches|ft|feet|acres?|bdft|mbf|doyle|scribner)(?![a-z])")
_OF_THE_DESIGN = ("baf", "plot_area", "plot_radius", "length", "ceiling")  # each is an option and a column


@check
def check_unread_units(tally: Tally) -> None:
    """Warn if the file was read as metric by default, but an unread header is in US units."""
    if tally.system != "metric" or tally.named_units or Reading(tally.options).units:
        return
    header = next(filter(_US_HEADER.search, tally.table.headers[:_MOST_HEADERS]), None)
    if header and tally.schema.diameter in tally.schema.by_name:
        tally.log.warn(
            "mixed-units",
            "This header is in US units, but the other columns and the options were read as metric.",
            "Use --units us, or --units metric if they really are metric.",
            line=tally.table.header_line,
            column=header,
        )


@check
def check_bare_measures(tally: Tally) -> None:
    """Warn of a measure with no unit, where the headers and --units disagree, or only --column makes the file US."""
    reading = Reading(tally.options)
    named = set(tally.named_units.values()) - NEUTRAL_UNITS - {"g/cm3", "kg/m3", "stems/ac", "stems/ha"}
    if reading.units:
        doubtful = bool(named) and all((unit in US_UNITS) != (reading.units == "us") for unit in named)
    else:
        stated = {own.unit for name in reading.column if (own := claim(name, tally.schema))}
        doubtful = tally.system == "us" and bool(named) and named & US_UNITS <= stated and not tally.table.export
    if not doubtful or tally.log.first("mixed-units"):
        return
    other = "metric" if tally.system == "us" else "us"
    for name in (*_OF_THE_DESIGN, tally.schema.diameter, "height"):
        if name not in tally.schema.by_name or (name not in _OF_THE_DESIGN and not reading.units):
            continue
        dimension = DIMENSIONS[str(tally.schema.by_name[name].dimension)]
        units = [dimension.unit(system) for system in (tally.system, other)]
        value = tally.options.values.get(name)
        if value and not isinstance(value, Measure) and not _fits_one_system(name, value, tally.system):
            subject = f"{flag_name(name)} {value:g}"
            options = [quote_option(flag_name(name), f"{value:g}{unit}") for unit in units]
        elif not value and name in tally and name in tally.index and name not in tally.named_units:
            subject = f"The column {tally.header(name)}"
            options = [column_option(tally, f"{name}_{unit}", tally.index[name]) for unit in units]
        else:
            continue
        cause = (
            f"--units is {reading.units}, but the headers have other units"
            if reading.units
            else "a column is in US units"
        )
        settle = "" if reading.units else " If everything is in US units, use --units us."
        message = f"{subject} was read in {units[0]}, but could be meant otherwise: {cause}."
        tally.log.warn("mixed-units", message, f"If that is right, use {options[0]}; if not, use {options[1]}.{settle}")


def _fits_one_system(name: str, value: float, system: str) -> bool:
    """Whether the value would be absurd in the other system, as a plot of 0.1 m² or of 400 acres would."""
    if name == "plot_area":
        return value < 1 if system == "us" else value > 10
    return name == "baf" and (value >= 10 if system == "us" else value < 5)
