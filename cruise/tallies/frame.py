"""Settle what the whole file says of its frame, before any filter hides a part of it."""

from dataclasses import replace

import numpy as np

from cruise.arrays import Floats, Ints, group_ids, group_min_max, group_sums
from cruise.findings import join_and
from cruise.options.design import Layout
from cruise.tallies.groups import Labels
from cruise.tallies.headers import header_key
from cruise.tallies.strata import by_stratum, describe, number_strata
from cruise.tallies.tally import Tally
from cruise.tallies.visits import find_visits, label_like

_PARTS = {"stand": ("stratum", "strata"), "stratum": ("stand", "stands")}


def settle_frame(tally: Tally) -> Tally:
    """Find the visits, in the tally and its companions, and let an area that several strata share count once."""
    tally = _share_areas(find_visits(tally))
    return tally.updated(companions={name: label_like(second, tally) for name, second in tally.companions.items()})


def _owner_of_area(tally: Tally) -> str | None:
    """'stand' or 'stratum', if the header over the areas names one of them."""
    header = header_key(tally.header("area"))
    words = {name: tally.schema.by_name[name].synonyms for name in _PARTS}
    words["stand"].append("tract")
    owners = [name for name in _PARTS if any(header_key(word) in header for word in words[name])]
    return owners[0] if len(owners) == 1 else None


def _share_areas(tally: Tally) -> Tally:
    """A stand's area, repeated on each of its strata, is parted by their numbers of plots; and so is a stratum's."""
    owner = _owner_of_area(tally) if "area" in tally and "stand" in tally.schema.by_name else None
    if owner is None or _PARTS[owner][0] not in tally:
        return tally
    of_row, labels = number_strata(tally)
    wholes: dict[tuple[str, str], int] = {}
    whole = np.array([wholes.setdefault((own.get("visit", ""), own.get(owner, "")), len(wholes)) for own in labels])
    low, high = group_min_max(whole[of_row], tally.numbers["area"], len(wholes))
    shared = ((low == high) & (np.bincount(whole) > 1))[whole]
    if not shared.any():
        return tally
    plots = _plots(tally, of_row, labels)
    part = low[whole] * plots / group_sums(whole, plots, len(wholes))[whole]
    area = np.where(shared[of_row], part[of_row], tally.numbers["area"])

    shared[list(by_stratum(tally, "area", Layout(tally.options).area, labels))] = False
    if shared.any():
        owners = [{owner: labels[index][owner]} if owner in tally else {} for index in np.flatnonzero(shared)]
        tally.log.warn(
            "shared-area",
            f"The area of {join_and(list(dict.fromkeys(map(describe, owners))))} was counted once, and shared among its "
            f"{_PARTS[owner][1]} by their numbers of {tally.schema.place}s.",
            "That is right only if those were spread evenly. If you know each part's area, give --area NAME=AREA.",
            column=tally.header("area"),
        )
    return replace(tally, numbers=tally.numbers | {"area": area})


def _plots(tally: Tally, of_row: Ints, labels: list[Labels]) -> Floats:
    """The sample units of each stratum, with the empty ones of --plots."""
    unit = next((name for name in tally.ids if name not in labels[0]), None)
    rows = group_ids(of_row, tally.labels[unit].codes)[1] if unit else np.arange(len(tally))
    plots = np.bincount(of_row[rows]).astype(float)
    visited = by_stratum(tally, "plots", Layout(tally.options).plots, labels)
    plots[list(visited)] = list(visited.values())
    return plots
