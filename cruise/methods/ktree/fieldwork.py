"""How a crew would take k-tree plots in a simulated stand."""

import numpy as np

from cruise.arrays import Bools, Floats, Ints
from cruise.findings import option_error
from cruise.methods.ktree import KTree, KTreeCrew
from cruise.methods.ktree.rules import default_rule
from cruise.simulation.fieldwork import Columns, Fieldwork, told, tree_columns
from cruise.simulation.options import TOLD_OF_TREES, Measuring
from cruise.simulation.stands import KnownStand, Scenario


def _nearest(
    stand: KnownStand, points: Floats, wanted: int, sectors: int, skip: int, rng: np.random.Generator
) -> tuple[Ints, Floats]:
    """The nearest trees in each sector of each point, and their distances, indexed [point, sector, rank]."""
    trees, distances = np.zeros((len(points), sectors, wanted), int), np.zeros((len(points), sectors, wanted))
    turn = rng.random(len(points))  # where each point's first sector starts
    waiting = np.arange(len(points))
    reach = wanted * sectors * min(sectors, 2) + skip  # how many neighbours are searched
    while len(waiting):
        reach = min(reach, len(stand.dbh))
        distance, tree = map(
            np.asarray, stand.index.query(points[waiting], list(range(1 + skip, max(reach, 1 + skip) + 1)))
        )
        if np.isinf(distance).any():
            break
        offset = stand.offsets(points[waiting, None], tree)
        sector = (
            (np.arctan2(offset[..., 1], offset[..., 0]) / (2 * np.pi) + turn[waiting, None]) % 1 * sectors
        ).astype(int)
        done = np.ones(len(waiting), bool)
        for number in range(sectors):
            rank = np.cumsum(sector == number, axis=1)
            done &= rank[:, -1] >= wanted
            point, column = np.nonzero((sector == number) & (rank <= wanted))
            slot = waiting[point], number, rank[point, column] - 1
            trees[slot], distances[slot] = tree[point, column], distance[point, column]
        waiting = waiting[~done]
        if reach == len(stand.dbh):
            break
        reach *= 2
    if len(waiting):
        raise option_error("The stand has too few trees for such plots.", "Use a larger stand or a smaller --k.")
    return trees, distances


def _within(distance: Floats, limit: float) -> Bools:
    """The rows of a search that stops at `limit`: each tree within it, or else one for the vacant sector."""
    rows = distance <= limit
    rows[..., 0] = True
    return rows


def _blank(columns: Columns, rows: Bools) -> Columns:
    return {
        name: np.where(rows, np.nan, values) if values.dtype == float else np.where(rows, "", values.astype(object))
        for name, values in columns.items()
    }


def fieldwork(ground: Scenario) -> Fieldwork:
    options, rng = ground.options, ground.cruising
    stand = ground.stand()
    plot, crew = KTree(options), KTreeCrew(options)
    k, sectors = plot.k or 6, crew.sectors or 1
    from_trees = crew.origin == "tree"
    listed = k + 1 if plot.estimator in ("kleinn-vilcko", "all") else k
    limit = options.in_metric(KTree.max_distance, np.inf)

    def record(runs: int, plots: int) -> Columns:
        count = runs * plots
        points = stand.places[rng.integers(len(stand.dbh), size=count)] if from_trees else stand.points(count, rng)
        tree, distance = _nearest(stand, points, listed, sectors, int(from_trees), rng)
        place, sector, _ = rows = np.nonzero(_within(distance, limit))
        tree, distance = tree[rows], distance[rows]
        where: Columns = {"place": place}
        if sectors > 1:
            where["sector"] = sector + 1
        if from_trees:
            where["origin"] = np.full(len(place), "tree", object)
        trees = tree_columns(stand, place, tree, plots, Measuring(options), rng) | {"distance": distance.clip(0.01)}
        if plot.estimator in ("azimuth", "all") and not from_trees:
            east, north = stand.offsets(points[place], tree).T
            trees["azimuth"] = np.degrees(np.arctan2(east, north)).round() % 360
        return where | (_blank(trees, distance > limit) if plot.max_distance else trees)

    title = f"plots of {sectors}×{k} trees" if sectors > 1 else f"plots of {k} trees"
    note = None
    if plot.max_distance:
        note = "The saved tally may have short plots.", f"Read it with --k {k} --max-distance {plot.max_distance:g}."
    elif listed > k:
        note = "The saved tally lists one tree beyond the k-th.", f"Read it with --k {k}."
    rule = plot.estimator or default_rule(k)
    return Fieldwork(
        stand.name,
        title,
        rule,
        stand.truth(),
        record,
        {"k": k} | told(options, KTree.estimator, KTree.max_distance, *TOLD_OF_TREES),
        tally_note=note,
    )
