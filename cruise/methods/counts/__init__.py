"""Pests per leaf, after Morisita and Ono."""

import math
from dataclasses import replace
from typing import TYPE_CHECKING, TypedDict

from cruise.columns.schema import STRATIFYING_COLUMNS, TREE, Column, Schema
from cruise.deferred import deferred
from cruise.methods.declaration import Fit, Method, Plan, Trial
from cruise.options import parsers as parse
from cruise.options.common import (
    ESTIMATE_OPTIONS,
    PLAN_OPTIONS,
    DesignOptions,
    ErrorOptions,
    EstimateKeywords,
    NamedNumbers,
    PlanKeywords,
    TableOptions,
)
from cruise.options.option import Command, OptionGroup, Panel, number, single, whole
from cruise.quantities import Quantity
from cruise.simulation.options import ABOUT_TRIALS, PLOTS, TRIAL_OPTIONS, Site, TrialKeywords

if TYPE_CHECKING:
    from cruise.columns.clues import Clues

_SYNONYMS = {
    "leaf": "Blatt, feuille, hoja, folha, lehti, list, 葉, 叶, 叶片",
    "animals": "ácaros, acariens, punkit, pršice, ダニ数, 螨数, Anzahl Milben, mites per leaf, number of mites, "
    "counts, tally, mites, aphids, insects, pests, eggs, larvae, individuals, Anzahl, Milben, nombre, "
    "conteo, cantidad, contagem, quantidade, lukumäärä, lkm, število, 虫数, 個体数, 个体数, 数量",
    "stage": "life stage, instar, Stadium, Entwicklungsstadium, stade, estadio, estágio, kehitysaste, stadij, "
    "razvojni stadij, 発育段階, 齢, 虫态, 龄期",
    "pest": "pest species, taxon, Schädling, ravageur, plaga, praga, tuholainen, škodljivec, 害虫",
    # A point or a quadrat may lie within a tree, so those synonyms of plot are left out here.
    "plot": "plt, Parzelle, Probefläche, placette, parcelle, parcela, koeala, ploskev, プロット, 調査区, 样地",
    "frequency": "effectif, Blätter, feuilles, hojas, folhas, 叶片数, "
    "freq, leaves, no of leaves, number of leaves, Häufigkeit, fréquence, frecuencia, frequência, "
    "frekvenssi, frekvenca, 頻度, 度数, 葉数, 频数, 叶数",
}
LEAF_TOTAL_HEADERS = "leaves, Blätter, feuilles, hojas, folhas, lehdet, lehtiä, listov, 調査葉数, 调查叶数"


SCHEMA = Schema(
    "counts",
    item="leaf",
    plot_id="tree",
    columns=(
        *STRATIFYING_COLUMNS,
        replace(TREE, help="The tree that the leaf came from. Leave it blank if the trees were not recorded."),
        Column("leaf", "The leaf's number.", item=True, names=_SYNONYMS["leaf"]),
        Column(
            "count",
            "The number of animals on the leaf.",
            "",
            item=True,
            names=_SYNONYMS["animals"],
            weak="x, value, var1",
            zero="value",
            whole=True,
            most=1e9,
        ),
        Column(
            "frequency",
            "The number of leaves that have this count.",
            "",
            item=True,
            names=_SYNONYMS["frequency"],
            weak="f, fx",
            hints="n",
            zero="value",
            whole=True,
        ),
        Column(
            "plot",
            "The plot, if tree numbers start again in each one.",
            names=_SYNONYMS["plot"],
            optional=True,
            moves_figures=True,
        ),
        Column(
            "stage",
            "The life stage that this row counts, if a leaf has several rows.",
            names=_SYNONYMS["stage"],
            optional=True,
            moves_figures=True,
        ),
        Column(
            "pest",
            "The pest that this row counts, if a leaf has several rows.",
            names=_SYNONYMS["pest"],
            optional=True,
            moves_figures=True,
        ),
        Column("species", "The host species, or the pest if the cell is blank for uninfested leaves.", optional=True),
    ),
    sheet=("tree", "leaf", "count", "date"),
    number="leaf",
    skipped_checks=("repeated-tree-numbers", "doubtful-counts", "empty-row"),
    lone_column="count",
    revisited=True,
)


QUANTITIES = {
    "mean": Quantity("Mean", "per leaf"),
    "variance": Quantity("Variance"),
    "dispersion": Quantity("Variance / mean"),
    "morisita": Quantity("Morisita's Iδ", short="Iδ"),
    "morisita_chi2": Quantity("Iδ test, χ²"),
    "morisita_f": Quantity("Iδ test, F"),
    "morisita_p": Quantity("Iδ test, p"),
    "morisita_standardised": Quantity("Iδ standardised"),
    "morisita_error_pct": Quantity("Morisita's error ε", "%"),
    "morisita_between": Quantity("Iδ between trees"),
    "morisita_within": Quantity("Iδ within trees"),
    "population_morisita": Quantity("Population Iδ"),
    "population_morisita_between": Quantity("Population Iδ between"),
    "population_morisita_within": Quantity("Population Iδ within"),
    "population_morisita_error_pct": Quantity("Population error ε", "%"),
    "k_moments": Quantity("k by moments"),
    "k_zeros": Quantity("k by zeros"),
    "k_ml": Quantity("k by likelihood", short="k"),
    "poisson_chi2": Quantity("Poisson fit, χ²"),
    "poisson_df": Quantity("Poisson fit, df"),
    "poisson_p": Quantity("Poisson fit, p"),
    "negbin_chi2": Quantity("Negative binomial fit, χ²"),
    "negbin_df": Quantity("Negative binomial fit, df"),
    "negbin_p": Quantity("Negative binomial fit, p"),
    "required_leaves": Quantity("Leaves needed", "leaves/tree", advice=True),
    "taylor_a": Quantity("Taylor's a"),
    "taylor_b": Quantity("Taylor's b", least=-math.inf),
    "iwao_alpha": Quantity("Iwao's α", least=-math.inf),
    "iwao_beta": Quantity("Iwao's β", least=-math.inf),
    "k_common": Quantity("Common k"),
    "decision": Quantity("Decision", least=-1, advice=True),
    "decision_slope": Quantity("Slope of the decision limits", "per leaf"),
    "decision_low": Quantity("Intercept of the lower limit"),
    "decision_high": Quantity("Intercept of the upper limit"),
    "leaves_if_safe": Quantity("Expected leaves, if safe", "leaves", advice=True),
    "leaves_if_between": Quantity("Expected leaves, if between", "leaves", advice=True),
    "leaves_if_harmful": Quantity("Expected leaves, if harmful", "leaves", advice=True),
}


def _parse_risk(value: object) -> float:
    return parse.number(0, 49)(value.strip(" %") if isinstance(value, str) else value)


class Orchard(OptionGroup):
    trees = whole(Panel.DESIGN, "The number of trees in the whole orchard.")
    leaves = whole(Panel.DESIGN, "The number of leaves on a whole tree.")


class Pest(OptionGroup):
    index = number(Panel.PLAN, "Morisita's Iδ over all leaves.", 1e6, zero=True)
    index_between = number(Panel.PLAN, "Iδ between trees.", 1e6, zero=True)
    mean = number(Panel.PLAN, "The mean number of animals per leaf.", 1e6)
    leaves_per_tree = whole(Panel.PLAN, "The number of leaves picked from each tree.", most=100_000)


class Decision(OptionGroup):
    safe = number(Panel.PLAN, "A mean per leaf that needs no treatment.", 1e6)
    harmful = number(
        Panel.PLAN,
        "A mean per leaf that needs treatment. With --safe, it gives a decision card for sequential sampling.",
        1e6,
    )
    risk = single(
        _parse_risk,
        "PERCENT",
        Panel.PLAN,
        "The accepted risk of each wrong decision, in per cent. Default: 10.",
        per_cent=True,
    )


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
    safe: float | None
    harmful: float | None
    risk: float | None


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


_MARGIN = ErrorOptions.margin.with_help("The margin of error (±%) to aim for. Default: 20.")

METHOD = Method(
    SCHEMA,
    Command(
        summary="Estimate pests per leaf, their clumping (Iδ) and the sample size.",
        example="mites.csv --margin 20",
        text="Each row is a leaf with its count, or a count with its frequency. A single column of numbers is enough. "
        "Add a tree column if the leaves were picked tree by tree, and a stage or pest column if each numbered "
        "leaf has several rows.",
        options=(
            *Orchard.every(),
            *ESTIMATE_OPTIONS,
            DesignOptions.plots.with_help("The number of leaves examined, if uninfested leaves have no row."),
            TableOptions.by.with_help("Estimate each date, treatment, stage or other group separately. Repeatable."),
            TableOptions.per_plot.with_help("List each tree's mean."),
            *Decision.every(),
            Decision.harmful.with_help(
                "A mean per leaf that needs treatment. With --safe, it decides whether to treat."
            ),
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
            summary="Work out how many leaves and trees to sample, or make a decision card.",
            example="--index 1.45 --mean 1.2 --margin 20",
            text="Plan from a pilot tally like those of cruise counts, or from --index and --mean. If leaves are "
            "picked tree by tree, add --index-between, and either --leaves-per-tree or --trees. With --safe and "
            "--harmful you get a card that says when to treat, from a pilot or from --index alone.",
            options=(*Orchard.every(), DesignOptions.plots, *Pest.every(), *Decision.every(), *PLAN_OPTIONS, _MARGIN),
            argument="[FILE]",
            everyday=("index_between", "leaves_per_tree", "trees", "safe", "harmful", "risk"),
        ),
        deferred(f"{__name__}.plan", "from_figures"),
        deferred(f"{__name__}.plan", "from_pilot"),
    ),
    trial=Trial(
        Command(
            summary="Simulate leaf counts in an orchard.",
            example="--mean 2 --index 3 --index-between 1.5 --plots 10 --leaves-per-tree 20",
            text=ABOUT_TRIALS,
            options=(
                Orchard.trees.with_help("The number of trees in the orchard. Default: 400."),
                Orchard.leaves.with_help("The number of leaves on a tree. Default: 1000."),
                *TRIAL_OPTIONS,
                *Pest.every(),
                PLOTS.with_help(
                    "The number of leaves to pick, or of trees if --leaves-per-tree is given. Default: 30."
                ),
                Pest.mean.with_help("The mean number of animals per leaf. Default: 2."),
                Pest.index.with_help("Iδ over all leaves. By default it follows from --pattern."),
                Site.pattern.with_help(
                    "How the animals are spread: clumped (the default), poisson (random) or grid (regular)."
                ),
            ),
            argument="",
        ),
        deferred(f"{__name__}.fieldwork", "fieldwork"),
    ),
)
