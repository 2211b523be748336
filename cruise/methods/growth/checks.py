"""Checks of remeasured plots. Each warning names its line, and says how the tree was counted.

The checks registered on `Histories` always run; those on `Remeasured` run only if the trees could be followed.
"""

import numpy as np

from cruise.arrays import Floats, fill_nan, group_ids, group_min_max
from cruise.checks.registry import check, run_checks
from cruise.columns.headers import claim, header_key, ignore_option
from cruise.columns.status import LOST, Fate
from cruise.findings import join_and, pluralize, quote_option
from cruise.methods.growth.components import Remeasured, is_size
from cruise.methods.growth.histories import Histories, unmeasured_numbers
from cruise.options.common import ReshapeOptions, TableOptions
from cruise.sampling.results import Results
from cruise.tally.groups import CLASS_COLUMNS
from cruise.tally.model import Tally
from cruise.trees.checks import check_basal_area, check_height_trees, check_tree_sizes
from cruise.trees.prorate import check_unclassified_trees

_SHRINKAGE = 0.5, 0.03  # cm, and share of the dbh, that shed bark or a tape set differently may explain
_HEIGHT_LOSS = 3.0, 0.1  # m, and share of the height, that errors of measurement may explain
_SAME_POINT = 0.02  # share by which two heights of measurement may differ
_FAST = 2.5, 4.0  # cm a year, and times the median: a survivor must exceed both to get a warning
_FASTEST = 10.0  # cm a year: more always gets a warning
_FAST_RECRUIT = 1.5, 3.0
_USUAL_YEARS = 5.0  # where the file does not say


def check_growth(results: Results, remeasured: Remeasured) -> None:
    sample = remeasured.sample
    check_tree_sizes(sample)
    if "basal_area" in remeasured.amounts:
        check_basal_area(sample, remeasured.visits[1].whole["basal_area"][: sample.design.strata])
    for visit in remeasured.visits:
        check_unclassified_trees(visit.expansion, visit.criteria, "Record it for every tree.")
        check_height_trees(results, visit)
    _check_omissions(remeasured)
    run_checks(remeasured.histories)
    if remeasured.histories.followed:
        run_checks(remeasured)


def _check_omissions(remeasured: Remeasured) -> None:
    """Explain which rows and which components of growth are missing from the results."""
    histories, tally = remeasured.histories, remeasured.histories.tally
    period, log = histories.period, tally.log
    if lost := int((~period.later & np.isin(period.fate, LOST) & (period.fate != Fate.OUTSIDE)).sum()):
        rows = pluralize(lost, "row")
        log.note(f"The start includes only live trees. It leaves out {rows} of dead, cut or missing ones.")
    if "tree" not in tally:
        log.note(
            "The trees have no numbers, so only the net change can be estimated.",
            "For its components, add a column headed tree.",
        )
    elif not histories.followed:
        log.warn(
            "trees-not-followed",
            "Too few trees have the same number at both visits to be matched, so only the net change can be estimated.",
            "Use the same number for a tree at every visit.",
        )
    elif not remeasured.one_size:
        design = "angle counts" if remeasured.factors.angle.any() else "plots of more than one size"
        survivors = (
            "Survivors keep the expansion factors of their first visit, so their growth need not match gross growth."
        )
        if remeasured.to_first_weights is None:
            survivors = "The growth of survivors needs every tree's dbh."
        log.note(f"Ingrowth is not reported, because on {design} existing trees also grow into the sample. {survivors}")
        if any(map(is_size, remeasured.sample.group_columns())):
            log.note(f"End, net and gross are not reported for size classes, because they would be biased on {design}.")
        _check_upper_limit(tally, design)
    if histories.followed and any(header_key(name) in CLASS_COLUMNS for name in TableOptions(tally.options).by):
        log.note(
            "Each tree is counted in the diameter class that it had at the first visit.",
            "For the classes at each visit, use cruise volume.",
        )
    measured = ["volume" in visit.expansion.amounts for visit in remeasured.visits]
    if any(measured) and not all(measured):
        log.warn(
            "no-measured-trees",
            "The change in volume cannot be estimated, because no tree has a volume at "
            f"{period.names[measured.index(False)]}.",
            "Measure heights at both visits, or use an --equation or --volume-table that needs only the dbh.",
        )


def _check_upper_limit(tally: Tally, design: str) -> None:
    """Warn of a filter with an upper dbh limit: a tree that outgrows it stays in, but at a lower weight."""
    for option, conditions in (
        ("--where", TableOptions(tally.options).where),
        ("--rows", ReshapeOptions(tally.options).rows),
    ):
        for test in conditions:
            meant = claim(test.column, tally.schema)
            of_diameter = meant is not None and meant.name in ("dbh", "girth")
            if test.sign in ("<", "<=") if of_diameter else header_key(test.column) in CLASS_COLUMNS:
                tally.log.warn(
                    "upper-dbh-limit",
                    f"On {design}, {quote_option(option, test)} makes end, net and gross too low, because a tree "
                    "represents fewer stems as it grows.",
                    "Use --by dbh_class instead, and read the growth of survivors.",
                )
                return


@check
def _check_status(histories: Histories) -> None:
    """Report unused and unknown status codes, and any other column from which a status was taken."""
    tally, period = histories.tally, histories.period
    assert tally.status
    status = tally.label("status")
    if (unknown := (tally.status.column != tally.index.get("status")) & (status.codes > 0) & tally.kept).any():
        codes = status.take(np.flatnonzero(unknown)).values
        words = join_and([f"'{code}'" for code in codes])
        tally.table.warn_once(
            "unknown-status",
            unknown,
            tally.index["status"],
            f"The meaning of {words} is unknown, so these trees were treated as live if they have a size.",
            "State whether each code means live, dead, cut or gone, as in "
            f"{quote_option('--status', f'{codes[0]}=live')}. If all the trees are live, use "
            f"{tally.ignore_option('status')}.",
        )
    used = tally.kept & ((period.fate != Fate.UNKNOWN) | (period.ending != Fate.UNKNOWN))
    for index in set(np.unique(tally.status.column[used]).tolist()) - tally.used - {-1}:
        remedy = f"If it is not, use {ignore_option(tally.table, index)}."
        taken = used & (tally.status.column == index)
        tally.table.warn("status-from-other-column", taken, index, "This value was used as the tree's status.", remedy)


@check
def _check_blank_diameters(histories: Histories) -> None:
    tally = histories.tally
    left_out = unmeasured_numbers(histories.period) & tally.is_item & ~histories.live
    message = "This tree has no dbh and no status, so it was treated as absent at this visit."
    tally.warn("blank-remeasurement", left_out, "dbh", message, "Enter its status.")
    if histories.imputed_dbh is not None:
        tally.warn(
            "blank-remeasurement",
            histories.imputed_dbh,
            "dbh",
            lambda row: (
                f"This live tree has no dbh. A value of {tally.show(tally.numbers['dbh'][row], 'diameter', 3)} was "
                "imputed from its other visit and the median growth."
            ),
            "Fill it in.",
        )


def _other_line(histories: Histories, row: int) -> str:
    table = histories.tally.table
    return table.line_name(int(table.lines[histories.other[row]]))


@check
def _check_numbers(remeasured: Remeasured) -> None:
    histories = remeasured.histories
    tally, later = histories.tally, histories.period.later
    tally.warn(
        "repeated-tree-numbers",
        histories.duplicated,
        "tree",
        "This number occurs twice on its plot at one visit. Trees with the same number were matched in order of size.",
        "Give each tree or stem its own number, or delete the row if it was entered twice.",
    )
    tally.warn(
        "trees-not-followed",
        histories.live & (tally.labels["tree"].codes == 0),
        "tree",
        lambda row: f"This tree has no number, so it was counted as {'new' if later[row] else 'mortality'}.",
        "Enter its number.",
    )


@check
def _check_fates(remeasured: Remeasured) -> None:
    histories = remeasured.histories
    tally, period = histories.tally, histories.period
    first, last = period.names
    unexplained = ~histories.other_live & ~np.isin(histories.other_fate, (Fate.DEAD, Fate.CUT))
    vanished = histories.live & ~period.later & unexplained & (tally.labels["tree"].codes > 0)
    if "visit" in ReshapeOptions(tally.options).across and not (tally.fate > Fate.LIVE).any():
        if lost := np.count_nonzero(vanished & tally.kept):  # such a sheet has no other way to write a death
            tally.log.note(f"Mortality includes {pluralize(int(lost), 'tree')} with no diameter in {last}.")
        vanished[:] = False
    tally.warn(
        "vanished-tree",
        vanished,
        "tree",
        f"This tree is missing at {last}, and was counted as mortality.",
        "Record its status at that visit, dead or cut, or its dbh if it was missed.",
    )
    tally.warn(
        "revived-tree",
        histories.live & period.later & np.isin(histories.other_fate, LOST),
        "tree",
        lambda row: (
            f"This tree is alive, but was {Fate(histories.other_fate[row]).name.lower()} at {first} (line "
            f"{_other_line(histories, row)}). It was counted as a new tree."
        ),
        "Correct its status at one visit, or its number.",
    )
    tally.warn(
        "never-seen-alive",
        period.later & (histories.other < 0) & np.isin(period.fate, (Fate.DEAD, Fate.CUT)) & tally.log.thorough,
        "tree",
        f"This dead or cut tree has no row at {first}, so it is not included in any figure.",
        "That is right if it grew in between the visits, or was already dead. If not, check its number.",
    )


@check
def _check_species(remeasured: Remeasured) -> None:
    histories = remeasured.histories
    tally, other = histories.tally, histories.other
    species = tally.label("species")
    tally.warn(
        "changed-species",
        histories.later_survivors & (species.codes != species.codes[other]),
        "species",
        lambda row: (
            f"This tree has changed species. It was {species[other[row]]} on line {_other_line(histories, row)}, "
            "which is the species used in tables and filters."
        ),
        "Correct one of them, or the tree's number.",
    )


@check
def _check_counts(remeasured: Remeasured) -> None:
    histories, count = remeasured.histories, remeasured.count
    if remeasured.one_size:
        histories.tally.warn(
            "changed-count",
            histories.later_survivors & (count != count[histories.other]),
            "count",
            "This tree's count differs from its count at the first visit. The difference is included in the growth "
            "of survivors.",
            "Give each tree a row and a number of its own.",
        )


@check
def _check_copies(remeasured: Remeasured) -> None:
    """Warn if no tree changed: values were copied forward, or one column of heights is used for both visits."""
    histories, tally = remeasured.histories, remeasured.histories.tally
    rows = np.flatnonzero(histories.later_survivors & tally.kept)
    for name in ("dbh", "height", "volume"):
        change = tally.number(name)[rows] - tally.number(name)[histories.other[rows]]
        if np.count_nonzero(change == 0) > 1 and not np.nan_to_num(change).any():
            tally.log.warn(
                "copied-measurements",
                f"Every tree has the same {name} at both visits, so its growth is missing from the figures.",
                f"Enter the {name}s that were measured at each visit.",
                column=tally.header(name),
            )


@check
def _check_heights(remeasured: Remeasured) -> None:
    histories, tally = remeasured.histories, remeasured.histories.tally
    before = tally.number("height")[histories.other]
    fell = before - tally.number("height") > np.maximum(_HEIGHT_LOSS[0], _HEIGHT_LOSS[1] * before)
    tally.warn(
        "tree-shrank",
        histories.later_survivors & fell,
        "height",
        lambda row: (
            f"This tree's height has decreased from {tally.show(before[row], 'length')} on line "
            f"{_other_line(histories, row)}."
        ),
        "The value was used as written. Unless the top broke, check both heights.",
    )


def _increments(histories: Histories) -> Floats:
    """Return each survivor's growth in dbh, on its later row."""
    dbh = histories.tally.numbers["dbh"]
    return np.where(histories.later_survivors, dbh - dbh[histories.other], np.nan)


def _plausible_growth(histories: Histories, limits: tuple[float, float]) -> Floats:
    """Return the largest plausible growth in dbh for each row."""
    years: Floats = fill_nan(histories.period.years, _USUAL_YEARS).clip(1)
    rates = _increments(histories) / years
    median = 0.0 if np.isnan(rates).all() else float(np.nanmedian(rates))
    least, times_median = limits
    return min(max(least, times_median * median), _FASTEST) * years


@check
def _check_increments(remeasured: Remeasured) -> None:
    histories = remeasured.histories
    if "dbh" not in histories.tally:
        return
    tally, other = histories.tally, histories.other
    before, grown = tally.numbers["dbh"][other], _increments(histories)
    remedy = "The value was used as written. Check both diameters and the tree's number."

    def since(row: int) -> str:
        return f"from {tally.show(before[row], 'diameter')} on line {_other_line(histories, row)}"

    point = tally.number("hom")
    moved = ~np.isnan(grown) & (np.abs(point - point[other]) > _SAME_POINT * point)
    tally.warn(
        "moved-measurement",
        moved,
        "hom",
        lambda row: (
            f"This tree was measured at a different height than on line {_other_line(histories, row)}, so its change "
            "in diameter is not all growth."
        ),
        "The value was used as written. Correct one diameter for taper, so that both refer to the same height.",
    )
    grown = np.where(moved, np.nan, grown)
    shrank = -grown > np.maximum(_SHRINKAGE[0], _SHRINKAGE[1] * before) + 1e-9
    tally.warn("tree-shrank", shrank, "dbh", lambda row: f"This tree's diameter has decreased {since(row)}.", remedy)
    too_fast = grown > _plausible_growth(histories, _FAST)
    tally.warn("fast-growth", too_fast, "dbh", lambda row: f"This tree grew implausibly fast, {since(row)}.", remedy)


@check
def _check_recruits(remeasured: Remeasured) -> None:
    """Warn of new trees too far above their nest's smallest dbh. Any tree may grow into an angle count."""
    histories, tally = remeasured.histories, remeasured.histories.tally
    if "dbh" not in tally:
        return
    dbh = np.where(histories.live, tally.numbers["dbh"], np.nan)
    expansion = np.zeros(len(tally)) if remeasured.one_size else fill_nan(remeasured.factors.each, 0.0)
    nest = group_ids(expansion.round().astype(int))[0]
    threshold = group_min_max(nest, dbh, nest.max() + 1)[0][nest]
    new = histories.period.later & (histories.other < 0) & ~remeasured.factors.angle
    tally.warn(
        "fast-growth",
        new & (dbh > threshold + _plausible_growth(histories, _FAST_RECRUIT)),
        "dbh",
        "This tree is new, but is too large to have grown in since the first visit. It was counted as growth.",
        "If it was missed then, add a row for that visit. If it was renumbered, use the same number at both visits.",
    )
