"""Dead, cut and missing trees, stumps and planting gaps, in whichever column they are marked."""

import numpy as np

from cruise.arrays import Bools, Floats, Ints, unlike_last
from cruise.findings import counted
from cruise.checks.scene import Scene, or_usual, per_cent, rows_that
from cruise.tallies.headers import ignored
from cruise.tallies.status import Fate, fates_of_values, is_status_header, stumps

_LONGEST_CODE = 2
_MOST_CODES = 9


def doubt_status(scene: Scene) -> Bools:
    """Warn of the marked rows, and give those that are no trees."""
    tally = scene.tally
    absent = np.zeros(len(tally), bool)
    told = absent.copy()
    for index in [*(tally.index[name] for name in ("status", "species") if name in tally), *scene.unread]:
        column = tally.table.columns[index]
        header = scene.header(index)
        is_status = index == tally.index.get("status") and "status" not in tally.optional
        meaning = fates_of_values(column, header, is_status=is_status, is_species=index == tally.index.get("species"))
        if index == tally.index.get("status") and is_status_header(header):
            _doubt_codes(scene, index, meaning)
        if not (meaning > Fate.LIVE).any():
            continue
        fate = meaning[column.codes]
        if index != tally.index.get("status") and _describes_plots(scene, index, fate):
            continue
        marked = (fate > Fate.LIVE) & ~told
        nothing = marked & _no_tree(scene, index, fate)
        _warn_of_no_trees(scene, index, nothing)
        _warn_of_share(scene, index, marked & ~nothing)
        absent |= nothing
        told |= marked
    return absent


def _describes_plots(scene: Scene, index: int, fate: Ints) -> bool:
    """'Thinned' or 'gap' on all the trees of some plots and none of the rest is a treatment or a habitat."""
    marked = fate > Fate.LIVE
    if (fate == Fate.DEAD).any() or index == scene.tally.index.get("species"):
        return False
    rows = np.bincount(scene.place)
    marks = np.bincount(scene.place[marked], minlength=len(rows))
    whole = bool(((marks == 0) | (marks == rows)).all())
    return whole and (marks.max() > 1 or rows.max() == 1) and bool((marked & _measured(scene)).any())


def _measured(scene: Scene) -> Bools:
    tally = scene.tally
    return (tally.number("dbh") > 0) | (tally.number("count") > 0) | (tally.number("volume") > 0)


def _no_tree(scene: Scene, index: int, fate: Ints) -> Bools:
    """The rows with no dbh and no count. But a gauge counts a dead tree, or one to be cut, at the first visit."""
    tally = scene.tally
    if "dbh" not in tally or not tally.schema.has_count_trees:
        return np.zeros(len(tally), bool)
    standing = (fate != Fate.GONE) & ~stumps(tally.table.columns[index])
    count_tree: Bools = scene.angle & standing & (tally.label("visit").codes <= 1)
    return ~_measured(scene) & ~count_tree


def _words(scene: Scene, index: int, rows: Bools) -> str:
    """How the rows are marked: by words, or by codes whose meaning is added."""
    column = scene.tally.table.columns[index]
    meaning = fates_of_values(column, scene.header(index), is_status=True)
    words = {}
    for code in np.unique(column.codes[rows]):
        cell = str(column.values[code])
        is_code = cell.isascii() and (len(cell) <= _LONGEST_CODE or cell.casefold() in ("yes", "true", "false"))
        words[column.keys[code]] = f"'{cell}' ({Fate(meaning[code]).name.lower()})" if is_code else f"'{cell}'"
    shown = list(words.values())
    return " or ".join(shown[:4]) + (" and so on" if len(shown) > 4 else "")


def _warn_of_no_trees(scene: Scene, index: int, rows: Bools) -> None:
    crowded = (np.bincount(scene.place) > 1)[scene.place] if rows.any() else rows
    rows = rows & scene.kept & (scene.described | crowded)
    if rows.any():
        scene.warn(
            "no-tree",
            rows,
            index,
            f"{rows_that(int(rows.sum()), 'has', 'have')} no dbh and the mark {_words(scene, index, rows)}, "
            "so no tree was counted there.",
            f"To count one, give it a dbh or a count. If this is right, {scene.dropping(index, rows)} says so.",
        )


def _warn_of_share(scene: Scene, index: int, rows: Bools) -> None:
    tally = scene.tally
    rows = rows & scene.counted
    if not rows.any() or scene.chosen_by(index):
        return
    trees = float(scene.trees[rows].sum())
    message = (
        f"The figures include {counted(trees, tally.schema.item)} marked {_words(scene, index, rows)}: "
        f"{_share(scene, rows)}."
    )
    scene.warn_of_included("dead-trees", rows, index, message)


def _share(scene: Scene, rows: Bools) -> str:
    weight = _basal_areas(scene)
    if weight is None:
        return f"{per_cent(scene.trees[rows].sum() / scene.trees[scene.counted].sum())} of those tallied"
    return f"about {per_cent(weight[rows].sum() / weight[scene.counted].sum())} of the basal area"


def _basal_areas(scene: Scene) -> Floats | None:
    """Each row's basal area, in proportion; None unless the plots are all angle counts or all fixed."""
    tally = scene.tally
    if not tally.schema.has_count_trees:
        return None
    if scene.angle.all():
        return scene.trees * or_usual(tally.number("baf"))
    if scene.angle.any() or "dbh" not in tally:
        return None
    return scene.stems * or_usual(tally.numbers["dbh"] ** 2)


def _doubt_codes(scene: Scene, index: int, meaning: Ints) -> None:
    """A status in codes of the crew's own, which differ within plots, probably tells the live from the dead."""
    tally = scene.tally
    codes = tally.labels["status"]
    short = max(map(len, codes.values)) <= _LONGEST_CODE
    asked = scene.chosen_by(index) or scene.named_by("by", index) or index in ignored(tally.table, tally.options)
    if asked or not short or len(codes.values) > _MOST_CODES:
        return
    unknown = scene.counted & (meaning == Fate.UNKNOWN)[tally.table.columns[index].codes]
    if (meaning == Fate.LIVE).any():
        others, which = unknown & (codes.codes > 0), "They"
    elif unknown.any() and not scene.named_by("where", index) and _varies_within_places(scene, codes.codes, unknown):
        usual = np.bincount(codes.codes[unknown]).argmax()
        others = unknown & (codes.codes != usual)
        which = f"Those other than {repr(codes.values[usual]) if usual else 'blank'}"
    else:
        return
    if others.any():
        scene.warn(
            "unknown-status",
            others,
            index,
            f"The meaning of these codes is not known, so all were counted. {which} are {_share(scene, others)}.",
            f"If they are dead or gone, give {scene.dropping(index, others)}; if not, {scene.ignoring(index)}.",
        )


def _varies_within_places(scene: Scene, codes: Ints, rows: Bools) -> bool:
    return bool(unlike_last(scene.place[rows], codes[rows]).any())
