"""--per-plot: each plot's or line's own values."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from cruise import limits
from cruise.arrays import Floats
from cruise.tables.results import Results
from cruise.tallies.groups import Labels
from cruise.tallies.sample import Sample, place_ids


def check_listing_size(sample: Sample, groups: int) -> None:
    """Refuse a --per-plot listing that is too long, before any of it is worked out. Each product counts as a group."""
    if sample.places * groups > limits.PLOT_ROWS:
        raise sample.tally.log.error(
            f"--per-plot would list over {limits.PLOT_ROWS:,} {sample.tally.schema.place}s, groups and products.",
            "Leave out --by or --products, or split the file.",
        )


def list_places(
    results: Results,
    sample: Sample,
    groups: Sequence[tuple[Labels, Any]],
    values: Callable[[Any], dict[str, Floats]],
    extra: Labels,
    units: Mapping[str, str],
) -> None:
    """`groups` starts with the whole."""
    tally, place = sample.tally, sample.tally.schema.place
    check_listing_size(sample, len(groups))
    if any(place in labels for labels, _ in groups):
        raise tally.log.error(f"--per-plot and --by {place} would give two rows the same heading.", "Give one of them.")
    listed = len(sample.first_row)
    ids = place_ids(tally)
    columns = {name: text.values[text.codes[sample.first_row]].tolist() for name, text in ids.items()}
    columns.setdefault(place, [f"line {line}" for line in tally.table.lines[sample.first_row]])
    names = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    names += [{place: f"(empty {number + 1})"} for number in range(sample.places - listed)]
    headings = [sample.strata.labels[h] | extra | name for h, name in zip(sample.stratum_of_place, names, strict=True)]
    for labels, rows in groups:
        for quantity, figures in values(rows).items():
            results.extend(
                results.make(
                    [heading | labels for heading in headings],
                    quantity,
                    figures,
                    method=place,
                    counted_in=units.get(quantity, ""),
                )
            )
