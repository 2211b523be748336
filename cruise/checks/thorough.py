"""The checks that only `cruise check` runs. Each threshold is wide, so that a clean cruise gets few alarms."""

import difflib
import re
from collections.abc import Iterator

import numpy as np

from cruise.arrays import Bools, Floats, Ints, duplicated, fill_nan, split_by
from cruise.checks.registry import thorough_check
from cruise.columns.headers import header_key
from cruise.reading.text import CodedColumn
from cruise.sampling.sample import Sample
from cruise.tally.model import Tally

_CURVE_TREES = 8  # fewer do not show a height curve
_SPECIES_CURVE_TREES = 25
_LEAST_MISFIT = np.log(1.9)
_SAPLING_DBH, _SAPLING_MISFIT = 15, np.log(4.5)  # small trees vary more, bent or drawn up under the canopy
_GAP = 1.8
_MOST_SPECIES = 500
_BOUNDARY_SLACK = 1.05


@thorough_check
def check_sizes(tally: Tally) -> None:
    """Warn of a height far off the curve, or a size far from the rest."""
    misfits = _heights_off_curve(tally) if "dbh" in tally and "height" in tally else np.zeros(len(tally), bool)
    for name in tally.numbers:
        if tally.schema.by_name[name].size:
            _slipped_points(tally, name, misfits)


@thorough_check
def check_duplicate_numbers(tally: Tally) -> None:
    """Warn of each repeated number if there are few, and else once, unless another check has done so."""
    name = tally.schema.number
    if name not in tally or "repeated-tree-numbers" in tally.schema.skipped_checks:
        return
    numbered = (tally.labels[name].codes > 0) & (np.diff(tally.table.lines, prepend=-1) != 0)
    again = duplicated(tally.tree, tally.visit) & numbered
    if again.sum() <= max(10, numbered.sum() / 4):
        tally.warn(
            "repeated-tree-numbers",
            again,
            name,
            f"This {name} number is a duplicate.",
            "Delete the row if it was entered twice.",
        )
    elif not (tally.log.first("repeated-tree-numbers") or tally.log.first("repeated-leaf-numbers")):
        tally.log.warn(
            "repeated-tree-numbers",
            f"Many {name} numbers repeat.",
            "If the file holds several stands or dates, add a column that identifies them.",
        )


def _alike(rare: str, common: str) -> bool:
    one, other = header_key(rare), header_key(common)
    if one == other:
        return True
    if re.sub(r"\d", "", one) == re.sub(r"\d", "", other) or (rare.isupper() and common.isupper() and len(one) <= 6):
        return False  # codes are meant to differ by one character
    swapped = len(one) == len(other) > 2 and sorted(one) == sorted(other) and sum(map(str.__ne__, one, other)) == 2
    return swapped or difflib.SequenceMatcher(None, one, other).ratio() >= (0.8 if len(other) < 10 else 0.88)


def similar_labels(labels: CodedColumn) -> Iterator[tuple[int, int]]:
    """Yield the code of each label that is spelt much like a commoner one, with the code of that one."""
    rows = np.bincount(labels.codes)
    codes = sorted((np.flatnonzero(rows[1:]) + 1).tolist(), key=lambda code: -rows[code])[:_MOST_SPECIES]
    for position, rare in enumerate(codes):
        if common := next((code for code in codes[:position] if _alike(labels.values[rare], labels.values[code])), 0):
            yield rare, common


@thorough_check
def check_species_spelling(tally: Tally) -> None:
    species = tally.label("species")
    for rare, common in similar_labels(species):
        message = f"This may be a misspelling of '{species.values[common]}'."
        tally.warn("misspelt-label", species.codes == rare, "species", message, "If so, correct it.")


def _misfit(log_dbh: Floats, log_height: Floats) -> tuple[Floats, float]:
    """Return ln(height/curve) for each tree, and its limit. The curve is refitted without the trees far off."""
    # The first curve is the usual h ∝ d^0.6 through the median tree, which no single slip can pull.
    residual = log_height - 0.6 * log_dbh
    residual -= np.median(residual)
    terms = np.vander(log_dbh - log_dbh.mean(), 3 if len(log_dbh) >= _SPECIES_CURVE_TREES else 2)
    for _ in range(3):
        near = np.abs(residual) <= max(0.35, 4 * np.median(np.abs(residual)))
        residual = log_height - terms @ np.linalg.lstsq(terms[near], log_height[near])[0]
    return residual, max(_LEAST_MISFIT, 4.5 * 1.4826 * float(np.median(np.abs(residual))))


def _heights_off_curve(tally: Tally) -> Bools:
    dbh, height = tally.numbers["dbh"], tally.numbers["height"]
    rows = np.flatnonzero((dbh > 0) & (height > 1.3))
    residual, far = np.zeros(len(tally)), np.zeros(len(tally), bool)
    own: list[Ints] = [
        part for _, part in split_by(tally.label("species").codes, rows) if len(part) >= _SPECIES_CURVE_TREES
    ]
    for part in [rows, *own] if len(rows) >= _CURVE_TREES else []:
        residual[part], limit = _misfit(np.log(dbh[part]), np.log(height[part]))
        far[part] = np.abs(residual[part]) > np.where(dbh[part] < _SAPLING_DBH, max(limit, _SAPLING_MISFIT), limit)
    slenderness = height / dbh
    impossible = ~far & (dbh > 5) & ((slenderness > 3.5) | ((slenderness < 0.12) & (len(rows) < _CURVE_TREES)))

    def message(row: int) -> str:
        usual = tally.show(height[row] / np.exp(residual[row]), "length", 3)
        return (
            f"This height is far from the height curve, which gives about {usual} at a dbh of "
            f"{tally.show(dbh[row], 'diameter')}."
        )

    remedy = "Check the unit and decimal point of both. If the top is broken, the height may be right."
    tally.warn("outlier", far, "height", message, remedy)
    tally.warn(
        "outlier",
        impossible,
        "height",
        lambda row: f"This height is implausible for a dbh of {tally.show(dbh[row], 'diameter')}.",
        remedy,
    )
    return far | impossible


def _slipped_points(tally: Tally, name: str, reported: Bools) -> None:
    """Warn of a value far outside the rest, which a moved decimal point would bring among them."""
    values = tally.numbers[name]
    known = values[values > 0]
    if len(known) < 5:
        return
    low, high = float(np.quantile(known, 0.1, method="higher")), float(np.quantile(known, 0.9, method="lower"))
    column = tally.schema.by_name[name]
    sizes = np.unique(known)
    gaps = np.flatnonzero(sizes[1:] > _GAP * sizes[:-1])  # a natural tail thins out; a slip stands apart
    top = min((size for size in sizes[gaps + 1] if size > 3 * high), default=np.inf)
    bottom = max((size for size in sizes[gaps] if size < low / 3.5), default=0)
    odd = ((values >= top) | (values <= bottom)) & ~reported
    odd &= (values >= column.usual[0]) & (values <= column.usual[1])  # the reader has doubted the others
    dimension = column.dimension or ""
    message = (
        f"This value is far from the others, which are mostly {tally.show(low, dimension)} to "
        f"{tally.show(high, dimension)}."
    )
    tally.warn("outlier", odd, name, message, "Check its unit and decimal point.")


def check_plot_outliers(sample: Sample, quantity: str, values: Floats) -> None:
    """Warn of plots far above the rest of their stratum, on a square-root scale, where counts vary evenly."""
    tally = sample.tally
    listed = len(sample.first_row)
    root = np.sqrt(values)
    far = np.zeros(len(tally), bool)
    for _, plots in split_by(sample.stratum_of_plot, np.flatnonzero(values >= 0)):
        if len(plots) >= 6:
            low, middle, high = np.quantile(root[plots], [0.25, 0.5, 0.75])
            above = plots[(root[plots] > max(high + 2.5 * (high - low), 1.6 * middle)) & (middle > 0)]
            far[sample.first_row[above[above < listed]]] = True
    noun = tally.schema.plot_id
    message = f"This {noun} is an outlier: its {quantity.replace('_', ' ')} is far above that of the others."
    tally.warn("outlier", far, noun, message, f"Check its rows, and make sure that two {noun}s do not share this id.")


@thorough_check
def check_limiting_distances(tally: Tally) -> None:
    """Warn of a tree beyond dbh/(2√BAF) in an angle count, or beyond the radius of a fixed plot."""
    if "distance" not in tally or "baf" not in tally.schema.by_name:
        return

    def setting(name: str) -> Floats | float:
        column, option = tally.number(name), tally.option(name)
        if option and name != "baf" and np.isnan(column[tally.described]).any():
            return fill_nan(column, option)
        return option or column

    radius = np.fmax(setting("plot_radius"), np.sqrt(setting("plot_area") / np.pi))
    radius = fill_nan(np.sqrt(tally.nest_area / np.pi), radius)
    limit = np.where(np.isnan(radius), tally.number("dbh") / (2 * np.sqrt(setting("baf"))), radius)
    tally.warn(
        "beyond-limiting-distance",
        (tally.numbers["distance"] > limit * _BOUNDARY_SLACK) & (tally.count != 0),
        "distance",
        lambda row: f"This tree is beyond its limiting distance of {tally.show(limit[row], 'length')}.",
        "Check the distance and the dbh. If both are right, the tree should not be tallied.",
    )
