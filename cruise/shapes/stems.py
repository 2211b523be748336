"""Trees with several stems: '30+20+25' in one cell, and what the stems of a tree share."""

import re

import numpy as np

from cruise.arrays import Ints, cumcount, group_sums
from cruise.reading.text import from_codes, overlay_rows
from cruise.shapes.sheet import Sheet
from cruise.tallies.headers import header_key
from cruise.tallies.ids import join
from cruise.units import unit_named

_STEM = r"\d+(?:[.,]\d+)?"
_JOINED = re.compile(rf"({_STEM}(?: ?\+ ?{_STEM})+) ?(\D*)")


def has_joined_stems(sheet: Sheet) -> bool:
    if "dbh" not in sheet.schema.by_name:
        return False
    sizes = (sheet.table.columns[index] for index in sheet.indices(sheet.size_names))
    return any(text.matches(_JOINED.fullmatch).any() for text in sizes)


def split_joined_stems(sheet: Sheet) -> Sheet:
    if not sheet.size or not has_joined_stems(sheet):
        return sheet
    index, text = sheet.index(sheet.size), sheet.text(sheet.size)
    stems = [_stems(cell) or [value] for cell, value in zip(text.keys, text.values, strict=True)]
    sizes = np.array(list(map(len, stems)))
    sheet.table.flag("note", sizes[text.codes] > 1, index, "This was read as the stems of one tree.")
    rows = np.repeat(np.arange(len(sheet)), sizes[text.codes])
    codes = (np.cumsum(sizes) - sizes)[text.codes[rows]] + cumcount(rows)
    table = sheet.table.pointing(index, text).take(rows)
    table = table.with_cells(index, from_codes(codes, [stem for own in stems for stem in own]))
    return as_stems(sheet.with_table(table), rows, one_volume="volume" in sheet)


def as_stems(sheet: Sheet, tree: Ints, *, one_volume: bool) -> Sheet:
    """A sheet in which the rows with one number in `tree` are its stems. They may all show its `one_volume`.

    Where trees are chosen by their distance it is the tree that counts, so it stays one row, of its stems' basal area.
    """
    rank = cumcount(tree)
    if not rank.any():
        return sheet
    distance = sheet.schema.by_name.get("distance")
    if distance and distance.item:
        return _as_one_stem(sheet, tree, one_volume=one_volume)
    if one_volume:
        sheet = _share_volume(sheet, tree)
    if "tree" not in sheet or "stem" not in sheet.schema.by_name or sheet.passed_over("stem"):
        return sheet
    numbers = from_codes(rank, [str(number) for number in range(1, rank.max() + 2)])
    if "stem" in sheet.matches:
        return sheet.with_table(sheet.table.with_cells(sheet.index("stem"), join([sheet.text("stem"), numbers])))
    return sheet.with_table(
        sheet.table.with_column("trunk" if header_key(sheet.header("tree")) == "stem" else "stem", numbers)
    )


def _stems(cell: str) -> list[str]:
    """A unit at the end holds for each."""
    joined = _JOINED.fullmatch(cell) if "+" in cell else None
    if not joined or (joined[2] and not unit_named(joined[2])):
        return []
    return [f"{stem.strip()} {joined[2]}".strip() for stem in joined[1].split("+")]


def _share_volume(sheet: Sheet, tree: Ints) -> Sheet:
    """The tree's volume is parted among its stems by their basal areas."""
    squares = sheet.numbers(str(sheet.size)) ** 2
    share = squares / group_sums(tree, squares, int(tree.max()) + 1)[tree]
    volume = sheet.as_written("volume") * share
    parted = (share < 1) & (volume > 0)
    index, text = sheet.index("volume"), sheet.text("volume")
    sheet.table.flag("note", parted, index, "This was read as the volume of all the tree's stems together.")
    table = sheet.table.pointing(index, text)
    return sheet.with_table(table.with_cells(index, overlay_rows(text, parted, sheet.spelt(volume))))


def _as_one_stem(sheet: Sheet, tree: Ints, *, one_volume: bool) -> Sheet:
    """A tree with a faulty stem keeps its rows, to be refused for it."""
    name = str(sheet.size)
    sizes = sheet.as_written(name)
    trees = int(tree.max()) + 1
    whole = np.sqrt(group_sums(tree, np.where(sizes > 0, sizes, np.nan) ** 2, trees))[tree]
    merged = (np.bincount(tree) > 1)[tree] & ~np.isnan(whole)
    table = sheet.table.with_cells(sheet.index(name), overlay_rows(sheet.text(name), merged, sheet.spelt(whole)))
    if "volume" in sheet and not one_volume:
        volume = group_sums(tree, sheet.as_written("volume"), trees)[tree]
        table = table.with_cells(sheet.index("volume"), overlay_rows(sheet.text("volume"), merged, sheet.spelt(volume)))
    table.flag("note", merged, sheet.index(name), "The stems of this tree count as one, with the basal area of all.")
    return sheet.with_table(table.take(np.flatnonzero(~merged | (cumcount(tree) == 0))))
