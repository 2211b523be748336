"""Entries that are sound one by one, and whose pattern shows that they mean something else."""

import re

import numpy as np

from cruise.arrays import Bools
from cruise.findings import listing, typed
from cruise.options.reading import Reading
from cruise.checks.scene import Scene, per_cent, rows_that
from cruise.tallies.headers import key, reference

_NEARLY_ALL = 0.9
_MOST_MARKS = 4
_MOST_HEADERS = 100
_US_HEADER = re.compile(r"(?i)[(\[_]in[)\]]?$|(?<![a-z])(inches|ft|feet|acres?|bdft|mbf|doyle|scribner)(?![a-z])")


def doubt_unsized(scene: Scene) -> None:
    """On a fixed plot every tree is usually callipered, so a row with no dbh may be a dead one or a seedling."""
    tally = scene.tally
    if not tally.schema.has_count_trees or "dbh" not in tally or "subsample" in tally.companions:
        return
    if "dbh" not in tally.index:  # the diameters came with a subsample
        return
    blank = np.isnan(tally.numbers["dbh"])
    if not blank.any() or tally.options.values.get("prorate"):
        return
    fixed = scene.counted & ~scene.angle
    if "expansion" in tally:
        fixed &= tally.numbers["expansion"] > 0
    rows, sized = fixed & blank, fixed & ~blank
    if not rows.any() or not sized.any():
        return
    added = per_cent(scene.stems[rows].sum() / scene.stems[sized].sum())
    message = (
        f"{rows_that(int(rows.sum()), 'has', 'have')} no dbh on a fixed plot. "
        f"Counted as trees of the mean size, such rows add {added} to the stems, and basal area with them."
    )
    index = _marker(scene, rows, sized)
    if index is None:
        index = tally.index["dbh"]
        remedy = typed("--where", f"{reference(tally.table, index)}>0")
    else:
        marks = [
            f"'{value}'" if value else "blank" for value in tally.table.columns[index].take(rows.nonzero()[0]).values
        ]
        message += f" They alone have {scene.header(index)} {listing(marks)}."
        remedy = scene.dropping(index, rows)
    scene.warn("missing-dbh", rows, index, message, f"If they are dead, gone or too small, give {remedy}.")


def _marker(scene: Scene, rows: Bools, others: Bools) -> int | None:
    """A column in which these rows have a few values that the others never have."""
    tally = scene.tally
    for index in [*(tally.index[name] for name in ("status",) if name in tally), *scene.unread]:
        column = tally.table.columns[index]
        own = np.flatnonzero(np.bincount(column.codes[rows]))
        if len(own) > _MOST_MARKS or not all(column.values[own]) or len(column.values) > max(3, len(column) / 2):
            continue
        if not np.isin(column.codes[others], own).any():
            return index
    return None


def doubt_zero_volumes(scene: Scene) -> None:
    """A spreadsheet's formula gives 0 for a blank height, and 0 is read as a cull tree."""
    tally = scene.tally
    for name in ("volume", "form_height"):
        if name not in tally or name not in tally.index or "height" not in tally:
            continue
        zero = tally.numbers[name] == 0
        if not zero.any():
            continue
        unmeasured = scene.counted & np.isnan(tally.numbers["height"])
        rows = zero & unmeasured
        if rows.any() and rows.sum() >= _NEARLY_ALL * unmeasured.sum() and (tally.numbers[name] > 0).any():
            words = name.replace("_", " ")
            share = per_cent(scene.trees[rows].sum() / scene.trees[scene.counted].sum())
            scene.warn(
                "zero-volumes",
                rows,
                tally.index[name],
                f"The {words} is 0 just where the height is blank, as a formula would give. "
                f"These trees, {share} of all, were taken to have no volume.",
                f"If they were only counted, blank those cells, or give {scene.column_option(name)} and a formula.",
            )


def doubt_twin_columns(scene: Scene) -> None:
    """A sheet that is laid out in blocks, side by side, has the header of a measure twice."""
    tally = scene.tally
    if not scene.unread or not tally.table.headers:
        return
    read = {key(tally.header(name)) for name in tally.numbers if tally.schema.by_name[name].item}
    for index in scene.unread:
        column = tally.table.columns[index]
        if key(tally.table.headers[index]) in read - {""} and column.numerals.any():
            scene.warn(
                "unread-column",
                column.numerals[column.codes],
                index,
                f"Column {index + 1} has the header of one that was read, and its figures were left out.",
                f"If the sheet has blocks side by side, put one below the other; if not, give {scene.ignoring(index)}.",
            )
            return


def doubt_system(scene: Scene) -> None:
    """Where no header that is read names a unit, the file is metric; yet another may show that it is not."""
    tally = scene.tally
    if tally.system != "metric" or tally.named_units or Reading(tally.options).units:
        return
    header = next(filter(_US_HEADER.search, tally.table.headers[:_MOST_HEADERS]), None)
    if header and tally.schema.diameter in tally.schema.by_name:
        tally.log.warn(
            "mixed-units",
            "This header is in US units, but the other columns and the options were read as metric.",
            "Give --units us, or if they are metric --units metric.",
            line=tally.table.header_line,
            column=header,
        )
