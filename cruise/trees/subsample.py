"""The measured trees of a second file: put on the tally's own rows where each can be told, or else kept apart."""

from dataclasses import replace

import numpy as np

from cruise.arrays import Bools, Floats, Ints, cumcount, factorize, fill_nan, group_ids, group_min_max
from cruise.options.common import Diameters, TableOptions
from cruise.reading.text import CodedColumn
from cruise.sampling.sample import Sample
from cruise.tally.filters import apply_filters
from cruise.tally.groups import STRATIFIERS, has_grouping
from cruise.tally.model import Tally
from cruise.trees.options import Volumes
from cruise.trees.products.stem import LOG_RULES
from cruise.trees.tree_list import TreeList, counts, per_hectare
from cruise.trees.volume import name_and_argument
from cruise.trees.volume.choice import find_source
from cruise.trees.volume.source import VolumeSource


def _measures(tally: Tally) -> set[str]:
    """The columns that give its trees a volume. `logs` does so only under a log rule."""
    rules = {name_and_argument(text)[0] for text in Volumes(tally.options).equation.values()}
    return tally.numbers.keys() & {"height", "form_height", "volume", *(["logs"] if rules & LOG_RULES.keys() else [])}


def shared_keys(tally: Tally, second: Tally, names: list[str]) -> list[Ints]:
    """For each column, codes that run over the rows of both files and are equal where the cells are."""
    return [
        np.concatenate([tally.labels[name].codes, second.labels[name].codes_in(tally.labels[name])]) + 1
        if name in tally.labels
        else factorize(np.concatenate([tally.numbers[name], second.numbers[name]]).round(6))[0] + 1
        for name in names
    ]


def merge_subsample(tally: Tally) -> Tally:
    """Trees are told by their number or else their species and dbh. If any cannot be, the files stay apart."""
    second = tally.companions.get("subsample")
    if second is None or "plot" not in second or "plot" not in tally or _measures(tally):
        return tally
    shared = [name for name in ("tree", "species", "dbh") if name in tally and name in second]
    ids = tally.ids
    if not {"tree", "dbh"} & set(shared) or not all(name in second for name in ids) or not _measures(second):
        return tally
    tree = group_ids(*shared_keys(tally, second, ids + shared))[0]
    own = np.arange(len(tree)) < len(tally)
    codes, first = group_ids(tree, cumcount(2 * tree + own))
    rows = first[codes[~own]]
    if (rows >= len(tally)).any() or (tally.count[rows] > second.count).any():
        return tally
    numbers = dict(tally.numbers)
    for name in second.numbers.keys() & {*_measures(second), "form_factor", "dbh", "form_class", "defect", "density"}:
        numbers[name] = tally.number(name).copy()
        numbers[name][rows] = fill_nan(second.numbers[name], numbers[name][rows])
    labels = dict(tally.labels)
    for name in second.labels.keys() & {"product", "division"}:
        own_text, text = tally.label(name), second.labels[name]
        cells = own_text.values[own_text.codes]
        cells[rows[text.codes > 0]] = text.values[text.codes[text.codes > 0]]
        labels[name] = CodedColumn.of(cells).labels()
    companions = {name: companion for name, companion in tally.companions.items() if name != "subsample"}
    return replace(tally, numbers=numbers, labels=labels, board_feet=second.board_feet, companions=companions)


def subsample_trees(
    sample: Sample, each: Floats | None, angle: Bools, table: Tally | None
) -> tuple[TreeList, VolumeSource]:
    """They were counted in the tally, so they add no basal area. They weigh as `each` tree of their plot does."""
    tally = sample.tally
    second = _with_filters(tally, tally.companions["subsample"])
    second = apply_filters(second, second.count != 0)
    kept = second.kept & (second.count != 0)
    source = find_source(second, kept, table)
    if source is None:
        raise second.missing_column_error("height", "form_height", "volume")
    if _measures(tally):
        tally.log.note("Volumes come from the subsample alone; every tree in this file is a count tree.")

    by_plot = "plot" in second and "plot" in tally
    ids = [
        name
        for name in ([*STRATIFIERS, "cluster", "plot"] if by_plot else STRATIFIERS)
        if name in tally and name in second
    ]
    found = _look_up(
        tally, second, ids, sample.place if by_plot else sample.strata.of_row, "plot" if by_plot else "stratum"
    )
    kept &= found >= 0
    if not tally.narrowed:
        second.refuse(found < 0, ids[-1] if ids else "", "The tally has no such place.", "Spell it as the tally does.")
    found = np.maximum(found, 0)

    weight = _plot_weights(sample, second, each, found, kept) if by_plot and each is not None else 1.0
    in_angle_count = bool(angle[sample.items].all()) or ("dbh" not in second and not source.is_volume)
    unit, stratum = (sample.unit_of_place[found], sample.stratum_of_place[found]) if by_plot else (None, found)
    count = counts(second, kept)
    trees = TreeList.blank(second, sample.design, unit, stratum, kept, np.full(len(second), in_angle_count), count)
    trees = replace(trees, species=second.label("species").codes_in(tally.label("species")))
    return per_hectare(trees, second, weight * count, source), source


def _with_filters(tally: Tally, second: Tally) -> Tally:
    """The subsample, with those of the tally's filters that it has columns for."""
    tables, least = TableOptions(tally.options), Diameters(tally.options).min_dbh
    wanted = tuple(test for test in tables.where if has_grouping(second, test.column))
    if wanted != tables.where:
        second.log.warn(
            "filter-skips-subsample",
            "The subsample lacks a column that --where names, so that filter was not applied to it.",
        )
    if least and "dbh" not in second:
        second.log.warn(
            "filter-skips-subsample",
            "The subsample has no dbh, so --min-dbh was not applied to it.",
            "Delete its small trees.",
        )
    if (tables.by or tables.per_plot) and not ("dbh" in tally and "dbh" in second):
        second.log.warn(
            "unmatched-subsample",
            "The measured trees cannot be told in the tally, so in groups and plots every tree takes its "
            "species' mean form height.",
            "Give both files the same plot and tree columns, or dbh.",
        )
    return replace(second, options=second.options.changed(where=wanted, min_dbh=least if "dbh" in second else None))


def _plot_weights(sample: Sample, second: Tally, each: Floats, place: Ints, kept: Bools) -> Floats:
    low, high = group_min_max(sample.place[sample.items], each[sample.items], sample.places)
    second.refuse(
        kept & np.isnan(low[place]), "plot", "The tally has no tree on this plot.", "Correct the plot or the tally."
    )
    if (low != high)[place[kept]].any():
        raise second.log.error("A subsample file cannot serve nested plots.", "Put the measures in the tally itself.")
    return low[place]


def _look_up(tally: Tally, second: Tally, ids: list[str], target: Ints, noun: str) -> Ints:
    """The `target` of the tally's rows whose `ids` are those of each of `second`'s rows, or -1."""
    keys = shared_keys(tally, second, ids)
    codes, first = group_ids(*keys or [np.zeros(len(tally) + len(second), int)])
    found = np.where(first < len(tally), target[np.minimum(first, len(tally) - 1)], -1)[codes]
    if (found[: len(tally)] != target).any():
        raise second.log.error(
            f"The subsample does not say which {noun} each tree is from.",
            "Give it the same visit, stand, stratum and cluster columns as the tally.",
        )
    return found[len(tally) :]
