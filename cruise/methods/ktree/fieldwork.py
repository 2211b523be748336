"""Simulated fieldwork for k-tree plots."""

import numpy as np

from cruise.arrays import Bools, Floats, Ints
from cruise.findings import option_error
from cruise.methods.ktree import KTree, KTreeTrialOptions
from cruise.methods.ktree.rules import default_rule
from cruise.simulation.fieldwork import Columns, Fieldwork, forwarded_options, tree_columns
from cruise.simulation.options import FORWARDED_TREE_OPTIONS, Measuring
from cruise.simulation.stands import KnownStand, Scenario


def _nearest_trees(
    stand: KnownStand, points: Floats, wanted: int, sectors: int, skip: int, rng: np.random.Generator
) -> tuple[Ints, Floats]:
    """Return the nearest trees in each sector of each point, and their distances, indexed [point, sector, rank]."""
    trees, distances = np.zeros((len(points), sectors, wanted), int), np.zeros((len(points), sectors, wanted))
    rotation = rng.random(len(points))  # where each point's first sector starts, as a fraction of the circle
    pending = np.arange(len(points))
    neighbours = wanted * sectors * min(sectors, 2) + skip
    while len(pending):
        neighbours = min(neighbours, len(stand.dbh))
        ranks = list(range(1 + skip, max(neighbours, 1 + skip) + 1))
        distance, tree = map(np.asarray, stand.index.query(points[pending], ranks))
        if np.isinf(distance).any():
            break
        offset = stand.offsets(points[pending, None], tree)
        direction = np.arctan2(offset[..., 1], offset[..., 0]) / (2 * np.pi)
        sector = ((direction + rotation[pending, None]) % 1 * sectors).astype(int)
        done = np.ones(len(pending), bool)
        for number in range(sectors):
            rank = np.cumsum(sector == number, axis=1)
            done &= rank[:, -1] >= wanted
            point, column = np.nonzero((sector == number) & (rank <= wanted))
            slot = pending[point], number, rank[point, column] - 1
            trees[slot], distances[slot] = tree[point, column], distance[point, column]
        pending = pending[~done]
        if neighbours == len(stand.dbh):
            break
        neighbours *= 2
    if len(pending):
        raise option_error("The stand has too few trees for such plots.", "Use a larger stand or a smaller --k.")
    return trees, distances


def _blank_out(columns: Columns, rows: Bools) -> Columns:
    return {
        name: np.where(rows, np.nan, values) if values.dtype == float else np.where(rows, "", values.astype(object))
        for name, values in columns.items()
    }


def fieldwork(scenario: Scenario) -> Fieldwork:
    options, rng = scenario.options, scenario.cruise_rng
    stand = scenario.stand()
    design, crew = KTree(options), KTreeTrialOptions(options)
    k, sectors = design.k or 6, design.sectors or 1
    from_trees = crew.origin == "tree"
    listed = k + 1 if design.estimator in ("kleinn-vilcko", "all") else k
    limit = options.in_metric(KTree.max_distance, np.inf)

    def record(runs: int, plots: int) -> Columns:
        count = runs * plots
        points = (
            stand.positions[rng.integers(len(stand.dbh), size=count)] if from_trees else stand.random_points(count, rng)
        )
        tree, distance = _nearest_trees(stand, points, listed, sectors, int(from_trees), rng)
        recorded = distance <= limit
        recorded[..., 0] = True  # a vacant sector still gets a row
        plot, sector, _ = rows = np.nonzero(recorded)
        tree, distance = tree[rows], distance[rows]
        ids: Columns = {"sample_plot": plot}
        if sectors > 1:
            ids["sector"] = sector + 1
        if from_trees:
            ids["origin"] = np.full(len(plot), "tree", object)
        trees = tree_columns(stand, plot, tree, plots, Measuring(options), rng) | {"distance": distance.clip(0.01)}
        if design.estimator in ("azimuth", "all") and not from_trees:
            east, north = stand.offsets(points[plot], tree).T
            trees["azimuth"] = np.degrees(np.arctan2(east, north)).round() % 360
        return ids | (_blank_out(trees, distance > limit) if design.max_distance else trees)

    title = f"plots of {sectors}×{k} trees" if sectors > 1 else f"plots of {k} trees"
    note = None
    if design.max_distance:
        note = (
            "Some plots of the saved tally may have fewer than k trees.",
            f"Read it with --k {k} --max-distance {design.max_distance:g}.",
        )
    elif listed > k:
        note = "The saved tally lists one tree beyond the k-th.", f"Read it with --k {k}."
    rule = design.estimator or default_rule(k)
    settings = {"k": k} | forwarded_options(options, KTree.estimator, KTree.max_distance, *FORWARDED_TREE_OPTIONS)
    return Fieldwork(stand.name, title, rule, stand.truth(), record, settings, tally_note=note)
