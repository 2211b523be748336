"""What the user is told of a tally of down wood."""

from cruise.findings import join_and, quote_option
from cruise.tables.cautions import warn_of_skew
from cruise.tables.results import Results
from cruise.tallies.headers import column_reference
from cruise.tallies.hint_words import holds_one_of
from cruise.tallies.names import DIAMETER
from cruise.tallies.sample import Sample
from cruise.tallies.tally import Tally


def advise(results: Results, sample: Sample, fuel_classes: list[str]) -> None:
    warn_of_skew(results, sample.unit_name)
    if "diameter" not in sample.tally:
        _doubt_unread_diameters(sample.tally)
    if fuel_classes and "fuel_constants" not in sample.tally.companions:
        results.log.note("Fine fuels use Brown's composite constants.", "Give your own with --fuel-constants.")


def _doubt_unread_diameters(tally: Tally) -> None:
    """A fuel sheet may keep its large pieces under headers of its own."""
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
            f"The diameters under {join_and([table.headers[index] for index in found])} were not read, so the figures "
            "hold no large pieces.",
            f"Give {option}{' and so on, a run for each' if len(found) > 1 else ''}.",
            line=table.header_line,
        )
