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
        log.note(f"The start holds live trees only: it leaves out {rows} of dead, cut or missing ones.")
    if "tree" not in tally:
        log.note("With no tree numbers there is only the net change.", "For its components, add a column tree.")
    elif not histories.followed:
        log.warn(
            "trees-not-followed",
            "Too few trees have the same number at both visits to be followed, so there is only the net change.",
            "Give each tree one number for life.",
        )
    elif not remeasured.one_size:
        design = "angle counts" if remeasured.factors.angle.any() else "plots of more than one size"
        survivors = "Survivors keep the weights of their first visit, so they need not add up to gross growth."
        if remeasured.to_first_weights is None:
            survivors = "The growth of survivors needs every tree's dbh."
        log.note(f"There is no figure for ingrowth: on {design}, old trees grow into the sample. {survivors}")
        if any(map(is_size, remeasured.sample.group_columns())):
            log.note(f"A size class has no end, net or gross, which would be biased on {design}.")
        _check_upper_limit(tally, design)
    if histories.followed and any(header_key(name) in CLASS_COLUMNS for name in TableOptions(tally.options).by):
        log.note(
            "A tree stays in the diameter class that it began in.", "For the classes at each visit, use cruise volume."
        )
    measured = ["volume" in visit.expansion.amounts for visit in remeasured.visits]
    if any(measured) and not all(measured):
        log.warn(
            "no-measured-trees",
            f"There is no change of volume, as no tree has a volume at {period.names[measured.index(False)]}.",
            "Measure heights at both visits, or give an --equation or --volume-table that needs only the dbh.",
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
                    "stands for fewer stems as it grows.",
                    "Give --by dbh_class in its place, and use the growth of survivors.",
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
            f"The meaning of {words} is unknown, so such a tree was taken as live if it has a size.",
            f"Say of each whether it is live, dead, cut or gone, as in {quote_option('--status', f'{codes[0]}=live')}; "
            f"or, if all are live, give {tally.ignore_option('status')}.",
        )
    used = tally.kept & ((period.fate != Fate.UNKNOWN) | (period.ending != Fate.UNKNOWN))
    for index in set(np.unique(tally.status.column[used]).tolist()) - tally.used - {-1}:
        remedy = f"If it is not, give {ignore_option(tally.table, index)}."
        taken = used & (tally.status.column == index)
        tally.table.warn("status-from-other-column", taken, index, "This was taken as the tree's status.", remedy)


@check
def _check_blank_diameters(histories: Histories) -> None:
    tally = histories.tally
    left_out = unmeasured_numbers(histories.period) & tally.is_item & ~histories.live
    message = "This tree has no dbh and no status, so it was taken not to be there at this visit."
    tally.warn("blank-remeasurement", left_out, "dbh", message, "Write its status.")
    if histories.imputed_dbh is not None:
        tally.warn(
            "blank-remeasurement",
            histories.imputed_dbh,
            "dbh",
            lambda row: (
                f"This live tree has no dbh, and was given {tally.show(tally.numbers['dbh'][row], 'diameter', 3)} "
                "from its other visit and the median growth."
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
        "This number is used twice on its plot at one visit; such trees were paired in order of size.",
        "Give each tree or stem its own number, or delete the row if it was entered twice.",
    )
    tally.warn(
        "trees-not-followed",
        histories.live & (tally.labels["tree"].codes == 0),
        "tree",
        lambda row: f"This tree has no number, so it was counted as {'new' if later[row] else 'mortality'}.",
        "Give it its number.",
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
            tally.log.note(f"{pluralize(int(lost), 'tree')} with no diameter under {last} counted as mortality.")
        vanished[:] = False
    tally.warn(
        "vanished-tree",
        vanished,
        "tree",
        f"This tree has vanished by {last}, and was counted as mortality.",
        "Give it a row at that visit with its status, dead or cut, or with its dbh if it was missed.",
    )
    tally.warn(
        "revived-tree",
        histories.live & period.later & np.isin(histories.other_fate, LOST),
        "tree",
        lambda row: (
            f"This tree is alive, but was {Fate(histories.other_fate[row]).name.lower()} at {first} "
            f"(line {_other_line(histories, row)}); it was counted as new."
        ),
        "Correct its status at one visit, or its number.",
    )
    tally.warn(
        "never-seen-alive",
        period.later & (histories.other < 0) & np.isin(period.fate, (Fate.DEAD, Fate.CUT)) & tally.log.thorough,
        "tree",
        f"This dead or cut tree has no row at {first}, so it is in no figure.",
        "That is right if it grew in between the visits or was dead before; if not, check its number.",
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
            f"This tree has changed species: it was {species[other[row]]} on line "
            f"{_other_line(histories, row)}, and tables and filters go by that."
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
            "This tree's count differs from that at its first visit; the difference is in the growth of survivors.",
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
                f"Give each visit its own {name}s.",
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
            f"This tree's height fell, from {tally.show(before[row], 'length')} on line {_other_line(histories, row)}."
        ),
        "It was kept as written. Unless its top broke, check both heights.",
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
    remedy = "It was kept as written. Check both diameters and the tree's number."

    def since(row: int) -> str:
        return f"from {tally.show(before[row], 'diameter')} on line {_other_line(histories, row)}"

    point = tally.number("hom")
    moved = ~np.isnan(grown) & (np.abs(point - point[other]) > _SAME_POINT * point)
    tally.warn(
        "moved-measurement",
        moved,
        "hom",
        lambda row: (
            f"This tree was measured at another height than on line {_other_line(histories, row)}, "
            "so its change in diameter is not its growth."
        ),
        "It was kept as written. Correct one diameter for the taper, so that both are at one height.",
    )
    grown = np.where(moved, np.nan, grown)
    shrank = -grown > np.maximum(_SHRINKAGE[0], _SHRINKAGE[1] * before) + 1e-9
    tally.warn("tree-shrank", shrank, "dbh", lambda row: f"This tree shrank, {since(row)}.", remedy)
    too_fast = grown > _plausible_growth(histories, _FAST)
    tally.warn("fast-growth", too_fast, "dbh", lambda row: f"This tree grew beyond belief, {since(row)}.", remedy)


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
        "This tree is new, but too large to have grown in since the first visit; it was counted as growth.",
        "If it was missed then, give it a row at that visit; if it has a new number, use one for both.",
    )
