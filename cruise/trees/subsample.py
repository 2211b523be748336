"""The measured trees of a subsample file: merged into the tally if all can be matched, or else kept separate."""

from dataclasses import replace

import numpy as np

from cruise.arrays import Bools, Floats, Ints, cumcount, factorize, fill_nan, group_ids, group_min_max
from cruise.options.common import Diameters, TableOptions
from cruise.reading.text import CodedColumn
from cruise.sampling.sample import Sample
from cruise.tally.filters import apply_filters
from cruise.tally.groups import STRATIFIERS, has_grouping
from cruise.tally.model import MERCHANTABLE_MEASURES, Tally
from cruise.trees.columns import CONDITION_COLUMNS, SALE_COLUMNS
from cruise.trees.options import VolumeOptions
from cruise.trees.tree_list import TreeList, counts, per_hectare
from cruise.trees.volume import PRODUCT_MODELS
from cruise.trees.volume.choice import find_source
from cruise.trees.volume.rule import has_equations
from cruise.trees.volume.source import VolumeSource


def _volume_columns(tally: Tally) -> set[str]:
    """Return the tally's columns that give a tree its volume. Merchantable heights do so only where they are used."""
    equations = " ".join(VolumeOptions(tally.options).equation.values()).lower()
    used = has_equations(tally) or any(word in equations for word in (*PRODUCT_MODELS, *MERCHANTABLE_MEASURES))
    return tally.numbers.keys() & {"height", "form_height", "volume", *(MERCHANTABLE_MEASURES if used else ())}


def _shared_keys(tally: Tally, subsample: Tally, names: list[str]) -> list[Ints]:
    """Return codes for each column that cover the rows of both files, and are equal where the cells are."""
    return [
        np.concatenate([tally.labels[name].codes, subsample.labels[name].codes_in(tally.labels[name])]) + 1
        if name in tally.labels
        else factorize(np.concatenate([tally.numbers[name], subsample.numbers[name]]).round(6))[0] + 1
        for name in names
    ]


def merge_subsample(tally: Tally) -> Tally:
    """Merge the subsample into the tally, by tree number or else species and dbh, unless a tree has no match."""
    subsample = tally.companions.get("subsample")
    if subsample is None or "plot" not in subsample or "plot" not in tally or _volume_columns(tally):
        return tally
    shared = [name for name in ("tree", "species", "dbh") if name in tally and name in subsample]
    ids, volume_columns = tally.ids, _volume_columns(replace(subsample, companions=tally.companions))
    if not {"tree", "dbh"} & set(shared) or not all(name in subsample for name in ids) or not volume_columns:
        return tally
    tree = group_ids(*_shared_keys(tally, subsample, ids + shared))[0]
    own = np.arange(len(tree)) < len(tally)
    codes, first = group_ids(tree, cumcount(2 * tree + own))
    rows = first[codes[~own]]
    if (rows >= len(tally)).any() or (tally.count[rows] > subsample.count).any():
        return tally
    numbers = dict(tally.numbers)
    of_trees = {column.name for column in (*SALE_COLUMNS, *CONDITION_COLUMNS)}
    for name in subsample.numbers.keys() & {*volume_columns, "form_factor", "dbh", *of_trees}:
        numbers[name] = tally.number(name).copy()
        numbers[name][rows] = fill_nan(subsample.numbers[name], numbers[name][rows])
    labels = dict(tally.labels)
    for name in subsample.labels.keys() & of_trees:
        own_text, text = tally.label(name), subsample.labels[name]
        cells = own_text.values[own_text.codes]
        cells[rows[text.codes > 0]] = text.values[text.codes[text.codes > 0]]
        labels[name] = CodedColumn.of(cells).labels()
    companions = {name: companion for name, companion in tally.companions.items() if name != "subsample"}
    return replace(tally, numbers=numbers, labels=labels, board_feet=subsample.board_feet, companions=companions)


def subsample_trees(
    sample: Sample, each: Floats | None, angle: Bools, table: Tally | None
) -> tuple[TreeList, VolumeSource]:
    """Return the subsample's trees and volume source. The trees take their plot's factor, but add no basal area."""
    tally = sample.tally
    if has_equations(tally):
        message = "A product's equation can be used only if it is known which trees in the tally were measured."
        remedy = "Put the measurements in the tally itself, or use the same plot and tree columns in both files."
        raise tally.companions["subsample"].log.error(message, remedy)
    subsample = _with_filters(tally, tally.companions["subsample"])
    subsample = apply_filters(subsample, subsample.count != 0)
    kept = subsample.kept & (subsample.count != 0)
    source = find_source(subsample, kept, table)
    if source is None:
        raise subsample.missing_column_error("height", "form_height", "volume")
    if _volume_columns(tally):
        tally.log.note("Volumes come only from the subsample, so every tree in this file is a count tree.")

    by_plot = "plot" in subsample and "plot" in tally
    ids = [*STRATIFIERS, "cluster", "plot"] if by_plot else [*STRATIFIERS]
    ids = [name for name in ids if name in tally and name in subsample]
    target, noun = (sample.plot, "plot") if by_plot else (sample.strata.of_row, "stratum")
    found = _look_up(tally, subsample, ids, target, noun)
    kept &= found >= 0
    if not tally.narrowed:
        column = ids[-1] if ids else ""
        subsample.refuse(found < 0, column, "This value does not occur in the tally.", "Spell it as in the tally.")
    found = np.maximum(found, 0)

    weight = _plot_weights(sample, subsample, each, found, kept) if by_plot and each is not None else 1.0
    in_angle_count = bool(angle[sample.items].all()) or ("dbh" not in subsample and not source.is_volume)
    unit, stratum = (sample.unit_of_plot[found], sample.stratum_of_plot[found]) if by_plot else (None, found)
    count, angle = counts(subsample, kept), np.full(len(subsample), in_angle_count)
    trees = TreeList.blank(subsample, sample.design, unit, stratum, kept, angle, count)
    trees = replace(trees, species=subsample.label("species").codes_in(tally.label("species")))
    return per_hectare(trees, subsample, weight * count, source), source


def _with_filters(tally: Tally, subsample: Tally) -> Tally:
    """Return the subsample with those of the tally's filters that it has columns for."""
    tables, least = TableOptions(tally.options), Diameters(tally.options).min_dbh
    wanted = tuple(test for test in tables.where if has_grouping(subsample, test.column))
    if wanted != tables.where:
        message = "The subsample lacks a column that --where refers to, so that filter was not applied to it."
        subsample.log.warn("filter-skips-subsample", message)
    if least and "dbh" not in subsample:
        message = "The subsample has no dbh, so --min-dbh was not applied to it."
        subsample.log.warn("filter-skips-subsample", message, "Delete the small trees from the subsample.")
    if (tables.by or tables.per_plot) and not ("dbh" in tally and "dbh" in subsample):
        subsample.log.warn(
            "unmatched-subsample",
            "The measured trees cannot be identified in the tally, so the figures for groups and plots use the mean "
            "form height of each species.",
            "Use the same plot and tree columns in both files, or record dbh in both.",
        )
    options = subsample.options.changed(where=wanted, min_dbh=least if "dbh" in subsample else None)
    return replace(subsample, options=options)


def _plot_weights(sample: Sample, subsample: Tally, each: Floats, plot: Ints, kept: Bools) -> Floats:
    low, high = group_min_max(sample.plot[sample.items], each[sample.items], sample.plots)
    on_empty_plot = kept & np.isnan(low[plot])
    subsample.refuse(on_empty_plot, "plot", "The tally has no tree on this plot.", "Correct the plot or the tally.")
    if (low != high)[plot[kept]].any():
        message = "A subsample file cannot be used with nested plots."
        raise subsample.log.error(message, "Put the measurements in the tally itself.")
    return low[plot]


def _look_up(tally: Tally, subsample: Tally, ids: list[str], target: Ints, noun: str) -> Ints:
    """Return, for each subsample row, the `target` of the tally rows with the same `ids`, or -1."""
    keys = _shared_keys(tally, subsample, ids)
    codes, first = group_ids(*keys or [np.zeros(len(tally) + len(subsample), int)])
    found = np.where(first < len(tally), target[np.minimum(first, len(tally) - 1)], -1)[codes]
    if (found[: len(tally)] != target).any():
        raise subsample.log.error(
            f"The subsample does not say which {noun} each tree is from.",
            "Add the same visit, stand, stratum and cluster columns that the tally has.",
        )
    return found[len(tally) :]
