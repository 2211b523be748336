"""An orchard whose animals are clumped between trees and within them, and the picking of its leaves."""

import math

import numpy as np

from cruise.arrays import Ints
from cruise.findings import option_error
from cruise.methods.counts import Orchard, Pest
from cruise.simulation.fieldwork import Columns, Fieldwork
from cruise.simulation.options import Site
from cruise.simulation.stands import Scenario

_MOST_LEAVES = 20_000_000
_CLUMPED = (1.3, 2.0)  # Iδ between trees and within them


def infest(orchard: Orchard, pest: Pest, pattern: str, rng: np.random.Generator) -> Ints:
    """The animals on each leaf, indexed [tree, leaf]: Poisson about a mean that is gamma by tree and by leaf."""
    shape = (orchard.trees or 400, orchard.leaves or 1000)
    mean = pest.mean or 2.0
    if shape[0] * shape[1] > _MOST_LEAVES:
        raise option_error(f"The orchard would have over {_MOST_LEAVES:,} leaves.", "Give fewer --trees or --leaves.")
    if pattern != "clumped":
        if pest.index is not None or pest.index_between is not None:
            raise option_error("--index and --index-between describe a clumped orchard.", "Leave out --pattern.")
        sites = math.ceil(2 * mean)
        return rng.poisson(mean, shape) if pattern == "poisson" else rng.binomial(sites, mean / sites, shape)
    between = pest.index_between or min(_CLUMPED[0], pest.index or math.inf)
    within = _CLUMPED[1] if pest.index is None else pest.index / max(between, 1)
    if between < 1 or within < 1:
        raise option_error(
            "--index-between must be at least 1, and --index at least as large.",
            "For a regular orchard, give --pattern grid.",
        )
    expected = np.full(shape, mean)
    for excess, size in ((between - 1, (shape[0], 1)), (within - 1, shape)):
        expected *= rng.gamma(1 / excess, excess, size) if excess else 1
    return rng.poisson(expected)


def fieldwork(ground: Scenario) -> Fieldwork:
    options, rng = ground.options, ground.cruising
    pest, pattern = Pest(options), Site(options).pattern or "clumped"
    site = f"{pattern} orchard"
    picked = pest.leaves_per_tree
    orchard = infest(Orchard(options), pest, pattern, rng)
    trees, leaves = orchard.shape

    def at_random(runs: int, plots: int) -> Columns:
        place = np.arange(runs * plots)
        return {"place": place, "count": rng.choice(orchard.ravel(), len(place))}

    def by_tree(runs: int, plots: int) -> Columns:
        assert picked
        if plots > trees or picked > leaves:
            raise option_error("The sample is larger than the orchard.", "Raise --trees or --leaves.")
        chosen = np.concatenate([rng.choice(trees, plots, replace=False) for _ in range(runs)])
        found = np.concatenate([rng.choice(orchard[tree], picked, replace=False) for tree in chosen])
        place, leaf = np.indices((len(chosen), picked)).reshape(2, -1)
        return {"place": place, "leaf": leaf + 1, "count": found}

    truth = {"mean": float(orchard.mean())}
    if picked:
        return Fieldwork(
            site,
            f"trees of {picked} leaves",
            "two-stage",
            truth,
            by_tree,
            {"trees": trees, "leaves": leaves},
            rows_a_place=picked,
        )
    return Fieldwork(site, "leaves", "one-stage", truth, at_random, place_column="leaf")
