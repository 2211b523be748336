"""Tree volumes from --volume-table: by dbh, or by dbh and height."""

from dataclasses import dataclass

import numpy as np

from cruise.arrays import Bools, Floats, Ints, duplicated, split_by
from cruise.tally.model import Tally
from cruise.trees.volume.rule import require
from cruise.trees.volume.source import VolumeSource, check_plausible, tree_basal_area

_TOLERANCE = 1e-9


@dataclass(frozen=True)
class TwoWayTable:
    """One species of a two-way table: ascending `diameters`, each with ascending heights and their form factors."""

    diameters: Floats
    heights: list[Floats]
    factors: list[Floats]

    def form_factor(self, dbh: Floats, height: Floats) -> Floats:
        """Interpolate the form factor by height at the listed dbh on either side, and then between the two."""
        position = np.interp(dbh, self.diameters, np.arange(len(self.diameters)))
        found = np.empty(len(dbh))
        for low, trees in split_by(position.astype(int), np.arange(len(dbh))):
            high = min(low + 1, len(self.diameters) - 1)
            below, above = (np.interp(height[trees], self.heights[i], self.factors[i]) for i in (low, high))
            found[trees] = below + (position[trees] - low) * (above - below)
        return found

    def height_out_of_range(self, dbh: Floats, height: Floats) -> Bools:
        least, most = (np.interp(dbh, self.diameters, [listed[end] for listed in self.heights]) for end in (0, -1))
        return _outside(height, least, most)


def by_table(tally: Tally, trees: Bools, table: Tally) -> VolumeSource:
    """Return a volume table as a source. A table with one height for each dbh is one-way: its heights are ignored."""
    two_way = _check_table(tally, table)
    diameters, dbh = table.numbers["dbh"], tally.numbers["dbh"]
    order = np.lexsort((table.number("height"), diameters))
    entries = dict(split_by(table.label("species").codes, order))
    species = _species_in_table(tally, table, list(entries))
    message = "The volume table does not have this species, so it was treated as a count tree."
    tally.warn("species-not-covered", trees & (species < 0), "species", message)
    species = np.where(trees & ~np.isnan(dbh), species, -1)
    beyond = np.zeros(len(tally), bool)
    for code, rows in split_by(species, np.flatnonzero(species >= 0)):
        beyond[rows] = _outside(dbh[rows], diameters[entries[code][0]], diameters[entries[code][-1]])
    message = (
        f"This dbh is outside the volume table, so the form {'factor' if two_way else 'height'} at the nearest end of "
        "the table was used."
    )
    tally.warn("outside-model-range", beyond, "dbh", message, "Extend the table.")
    return (_two_way if two_way else _one_way)(tally, table, entries, species)


def _outside(values: Floats, least: Floats, most: Floats) -> Bools:
    return (values < least * (1 - _TOLERANCE)) | (values > most * (1 + _TOLERANCE))


def _one_way(tally: Tally, table: Tally, entries: dict[int, Ints], species: Ints) -> VolumeSource:
    """Interpolate form height, which unlike volume is nearly linear in dbh. Beyond the table it is constant."""
    diameters = table.numbers["dbh"]
    form_heights = table.numbers["volume"] / tree_basal_area(diameters)
    found = np.full(len(tally), np.nan)
    for code, rows in split_by(species, np.flatnonzero(species >= 0)):
        found[rows] = np.interp(tally.numbers["dbh"][rows], diameters[entries[code]], form_heights[entries[code]])
    return VolumeSource("--volume-table", found, board_feet="volume" in table.board_feet)


def _two_way(tally: Tally, table: Tally, entries: dict[int, Ints], species: Ints) -> VolumeSource:
    """Interpolate the form factor by dbh and height. Beyond the table it is constant."""
    tables = {code: _species_table(table, listed) for code, listed in entries.items()}
    dbh, height = tally.numbers["dbh"], tally.numbers["height"]

    def at_height(rows: Ints, heights: Floats) -> Floats:
        found, codes = np.full(len(rows), np.nan), species[rows]
        for code, part in split_by(codes, np.flatnonzero(codes >= 0)):
            found[part] = heights[part] * tables[code].form_factor(dbh[rows[part]], heights[part])
        return found

    beyond = np.zeros(len(tally), bool)
    for code, rows in split_by(species, np.flatnonzero(species >= 0)):
        beyond[rows] = tables[code].height_out_of_range(dbh[rows], height[rows])
    message = (
        "This height is outside the volume table for its dbh, so the form factor at the nearest end of the table was "
        "used."
    )
    tally.warn("outside-model-range", beyond, "height", message, "Extend the table.")
    values = at_height(np.arange(len(tally)), height)
    return VolumeSource("--volume-table", values, board_feet="volume" in table.board_feet, at_height=at_height)


def _species_table(table: Tally, listed: Ints) -> TwoWayTable:
    """Build the table of one species from its `listed` rows, which are sorted by dbh and then by height."""
    dbh, height = table.numbers["dbh"][listed], table.numbers["height"][listed]
    factor = table.numbers["volume"][listed] / (tree_basal_area(dbh) * height)
    diameters, starts = np.unique(dbh, return_index=True)
    return TwoWayTable(diameters, np.split(height, starts[1:]), np.split(factor, starts[1:]))


def _check_table(tally: Tally, table: Tally) -> bool:
    """Validate the table, and return whether it is two-way (by dbh and height)."""
    require(table, "dbh", "volume", by="--volume-table")
    require(tally, "dbh", by="--volume-table")
    diameters, volumes = table.numbers["dbh"], table.numbers["volume"]
    table.refuse(np.isnan(diameters + volumes), "dbh", "This row lacks a dbh or a volume.", "Fill it in.")
    keys = [table.label("species").codes, np.unique(diameters, return_inverse=True)[1]]
    two_way = bool(duplicated(*keys).any())
    if two_way:
        table.refuse_unread("height")
        if "height" not in table:
            remedy = "Enter one volume for each species and dbh, or add a height column."
            table.refuse(duplicated(*keys), "dbh", "This dbh is listed twice.", remedy)
        heights = table.numbers["height"]
        table.refuse(np.isnan(heights), "height", "This row lacks a height.", "Fill it in.")
        repeated = duplicated(*keys, np.unique(heights, return_inverse=True)[1])
        table.refuse(repeated, "height", "This dbh and height are listed twice.", "Keep one row.")
        require(tally, "height", by="A volume table by dbh and height")
    source = VolumeSource("the table", volumes, is_volume=True, board_feet="volume" in table.board_feet)
    check_plausible(table, np.ones(len(table), bool), source)
    return two_way


def _species_in_table(tally: Tally, table: Tally, listed: list[int]) -> Ints:
    """Return each tree's species code in the table, or -1. Rows with no species apply to all unlisted species."""
    if "species" not in tally and len(listed) == 1:
        return np.full(len(tally), listed[0])
    codes = tally.label("species").codes_in(table.label("species"))
    return np.where(np.isin(codes, listed), codes, 0 if 0 in listed else -1)
