"""A simulated orchard, with animals clumped between and within trees, and the sampling of its leaves."""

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


def _simulate_counts(orchard: Orchard, pest: Pest, pattern: str, rng: np.random.Generator) -> Ints:
    """Return the count on each [tree, leaf]. Clumped counts are Poisson, with gamma effects of tree and leaf."""
    shape = (orchard.trees or 400, orchard.leaves or 1000)
    mean = pest.mean or 2.0
    if shape[0] * shape[1] > _MOST_LEAVES:
        raise option_error(f"The orchard would have over {_MOST_LEAVES:,} leaves.", "Reduce --trees or --leaves.")
    if pattern != "clumped":
        if pest.index is not None or pest.index_between is not None:
            raise option_error("--index and --index-between apply only to a clumped pattern.", "Leave out --pattern.")
        trials = math.ceil(2 * mean)
        return rng.poisson(mean, shape) if pattern == "poisson" else rng.binomial(trials, mean / trials, shape)
    between = pest.index_between or min(_CLUMPED[0], pest.index or math.inf)
    within = _CLUMPED[1] if pest.index is None else pest.index / max(between, 1)
    if between < 1 or within < 1:
        raise option_error(
            "--index-between must be at least 1, and --index at least as large.",
            "For a regular orchard, use --pattern grid.",
        )
    expected = np.full(shape, mean)
    for excess, size in ((between - 1, (shape[0], 1)), (within - 1, shape)):
        expected *= rng.gamma(1 / excess, excess, size) if excess else 1
    return rng.poisson(expected)


def fieldwork(scenario: Scenario) -> Fieldwork:
    options, rng = scenario.options, scenario.cruise_rng
    pest, pattern = Pest(options), Site(options).pattern or "clumped"
    site = f"{pattern} orchard"
    per_tree = pest.leaves_per_tree
    orchard = _simulate_counts(Orchard(options), pest, pattern, rng)
    trees, leaves = orchard.shape

    def at_random(runs: int, plots: int) -> Columns:
        return {"sample_plot": np.arange(runs * plots), "count": rng.choice(orchard.ravel(), runs * plots)}

    def by_tree(runs: int, plots: int) -> Columns:
        assert per_tree
        if plots > trees or per_tree > leaves:
            raise option_error("The sample is larger than the orchard.", "Increase --trees or --leaves.")
        chosen = np.concatenate([rng.choice(trees, plots, replace=False) for _ in range(runs)])
        found = np.concatenate([rng.choice(orchard[tree], per_tree, replace=False) for tree in chosen])
        unit, leaf = np.indices((len(chosen), per_tree)).reshape(2, -1)
        return {"sample_plot": unit, "leaf": leaf + 1, "count": found}

    truth = {"mean": float(orchard.mean())}
    if per_tree:
        sizes = {"trees": trees, "leaves": leaves}
        return Fieldwork(
            site, f"trees of {per_tree} leaves", "two-stage", truth, by_tree, sizes, rows_per_plot=per_tree
        )
    return Fieldwork(site, "leaves", "one-stage", truth, at_random, plot_column="leaf")
