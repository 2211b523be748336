"""Pests per leaf, after Morisita and Ono: the mean and its error, Iδ, fitted distributions and sample size."""

from typing import TYPE_CHECKING, TypedDict

from cruise.deferred import deferred
from cruise.methods.counts.columns import SCHEMA
from cruise.methods.counts.quantities import QUANTITIES
from cruise.methods.declaration import Fit, Method, Plan, Trial
from cruise.options import parsers as parse
from cruise.options.design import Layout
from cruise.options.kinds import NamedNumbers
from cruise.options.option import Command, OptionGroup, Panel, number, single, whole
from cruise.options.tables import (
    ESTIMATE_OPTIONS,
    PLAN_OPTIONS,
    ErrorOptions,
    EstimateKeywords,
    PlanKeywords,
    TableOptions,
)
from cruise.simulation.options import ABOUT_TRIALS, PLOTS, TRIAL_OPTIONS, Site, TrialKeywords

if TYPE_CHECKING:
    from cruise.tallies.clues import Clues


def _risk(value: object) -> float:
    return parse.number(0, 49)(value.strip(" %") if isinstance(value, str) else value)


class Orchard(OptionGroup):
    trees = whole(Panel.DESIGN, "Trees in the whole orchard.")
    leaves = whole(Panel.DESIGN, "Leaves on a whole tree.")


class Pest(OptionGroup):
    index = number(Panel.PLAN, "Morisita's Iδ over all leaves.", 1e6, zero=True)
    index_between = number(Panel.PLAN, "Iδ between trees.", 1e6, zero=True)
    mean = number(Panel.PLAN, "Mean count on a leaf.", 1e6)
    leaves_per_tree = whole(Panel.PLAN, "Leaves picked from each tree.", most=100_000)


class Decision(OptionGroup):
    safe = number(Panel.PLAN, "A mean on a leaf that needs no treatment.", 1e6)
    harmful = number(Panel.PLAN, "A mean that does; with --safe, gives a card that decides.", 1e6)
    risk = single(_risk, "PERCENT", Panel.PLAN, "Chance of each wrong decision (10).", per_cent=True)


class _OrchardKeywords(TypedDict, total=False):
    trees: int | None
    leaves: int | None


class _PestKeywords(_OrchardKeywords, total=False):
    index: float | None
    index_between: float | None
    mean: float | None
    leaves_per_tree: int | None


class CountsKeywords(_OrchardKeywords, EstimateKeywords, total=False):
    plots: NamedNumbers


class CountsPlanKeywords(_PestKeywords, PlanKeywords, total=False):
    plots: NamedNumbers
    safe: float | None
    harmful: float | None
    risk: float | None


class CountsTrialKeywords(_PestKeywords, TrialKeywords, total=False):
    pass


def _recognise(clues: "Clues") -> Fit:
    if clues.has("leaf", "frequency"):
        return Fit.SURE
    return Fit.POSSIBLE if clues.has("count") and not clues.has_landmark("plot", "line") else Fit.NONE


_MARGIN = ErrorOptions.margin.worded("The wanted ±% (20).")

METHOD = Method(
    SCHEMA,
    Command(
        summary="Pests per leaf: Iδ, fitted distributions, error and sample size.",
        example="mites.csv --margin 20",
        text="A row is a leaf with its count, or a class with count and frequency; a bare column of numbers will do. "
        "Add a tree column where leaves were picked tree by tree, and stage or pest "
        "where a numbered leaf has a row for each.",
        options=(
            *Orchard.every(),
            *ESTIMATE_OPTIONS,
            Layout.plots.worded("Leaves examined, where clean ones have no row."),
            TableOptions.by.worded("Estimate each date, treatment, stage or the like; repeatable."),
            TableOptions.per_plot.worded("List each tree's mean."),
            _MARGIN,
        ),
        everyday=("trees", "leaves", "plots"),
    ),
    QUANTITIES,
    about="Morisita's index Iδ is 1 for animals spread at random, higher when clumped and lower when regular "
    "(Morisita and Ono).",
    recognise=_recognise,
    estimate=deferred(f"{__name__}.estimate", "estimate"),
    plan=Plan(
        Command(
            summary="How many leaves and trees to pick, or a card that says when to treat.",
            example="--index 1.45 --mean 1.2 --margin 20",
            text="Plan from a pilot tally, as for cruise counts, or from --index and --mean alone. "
            "For leaves within trees add --index-between, with --leaves-per-tree or --trees. "
            "--safe and --harmful give the card, from a pilot or from --index alone.",
            options=(*Orchard.every(), Layout.plots, *Pest.every(), *Decision.every(), *PLAN_OPTIONS, _MARGIN),
            argument="[FILE]",
            everyday=("index_between", "leaves_per_tree", "trees", "safe", "harmful", "risk"),
        ),
        deferred(f"{__name__}.plan", "from_figures"),
        deferred(f"{__name__}.plan", "from_pilot"),
    ),
    trial=Trial(
        Command(
            summary="Leaves from an orchard.",
            example="--mean 2 --index 3 --index-between 1.5 --plots 10 --leaves-per-tree 20",
            text=ABOUT_TRIALS,
            options=(
                Orchard.trees.worded("Trees in the orchard (400)."),
                Orchard.leaves.worded("Leaves on a tree (1000)."),
                *TRIAL_OPTIONS,
                *Pest.every(),
                PLOTS.worded("Leaves to pick, or with --leaves-per-tree, trees (30)."),
                Pest.mean.worded("Mean count on a leaf (2)."),
                Pest.index.worded("Iδ over all leaves; the pattern sets it unless told."),
                Site.pattern.worded("clumped (default), poisson or grid (regular)."),
            ),
            argument="",
        ),
        deferred(f"{__name__}.fieldwork", "fieldwork"),
    ),
)
