"""The options that trials share, and the columns of a stem map."""

from collections.abc import Sequence
from os import PathLike
from typing import TypedDict

from cruise.columns.schema import CROWN_DIAMETER, DBH, GIRTH, HEIGHT, SPECIES, TREE, Column, Schema
from cruise.options import parsers as parse
from cruise.options.common import (
    DesignOptions,
    ErrorOptions,
    File,
    LevelKeywords,
    NamedNumbers,
    NamedTexts,
    Reading,
    ReadingKeywords,
    SeedOptions,
    Size,
    Warnings,
)
from cruise.options.option import OptionGroup, OptionList, Panel, choice, input_file, number, single, whole
from cruise.trees.options import FormFactors, HeightOptions, SubsampleOptions, VolumeOptions

ABOUT_TRIALS = "Many cruises of one stand show the truth, the bias, the RMSE and how often the interval held the truth."


class Site(OptionGroup):
    map = input_file(Panel.STAND, "A stem map, with x, y and dbh.", either="stand")
    pattern = choice(Panel.STAND, "poisson (default), clumped or grid.", "poisson", "clumped", "grid", either="stand")
    stems = number(Panel.STAND, "Stems in a model stand, per ha or acre (500/ha).", 1e6, dimension="stems")
    size = single(parse.size, "WxL", Panel.STAND, "Sides of the stand, m or ft (500x500 m).")
    clump_size = number(Panel.STAND, "Mean number of trees in a clump (8).", 1e6)
    clump_spread = number(
        Panel.STAND, "Standard deviation about a clump's centre, m or ft (4 m).", 1e5, dimension="length"
    )


class Runs(OptionGroup):
    runs = whole(Panel.TRIAL, "Cruises to simulate (1000).", most=1_000_000)
    write_tally = single(parse.tally_path, "PATH", Panel.TRIAL, "Save the first cruise's tally as CSV.")


class Measuring(OptionGroup):
    measure_trees = whole(Panel.TRIAL, "Measure the height of every Nth tree only.")
    measure_plots = whole(Panel.TRIAL, "Measure heights on every Nth plot only.")
    measure = choice(
        Panel.TRIAL,
        "Which trees get a height, one in 5 unless told: random, proportional (to basal area) or thickest.",
        "random",
        "proportional",
        "thickest",
    )


PLOTS = DesignOptions.plots.with_help("Plots or lines in each cruise (30).", "N")
TRIAL_OPTIONS: OptionList = (
    PLOTS,
    ErrorOptions.confidence,
    ErrorOptions.t,
    ErrorOptions.interval,
    SeedOptions.seed,
    *Runs.every(),
    *Warnings.every(),
)
STAND_OPTIONS: OptionList = (*TRIAL_OPTIONS, *Site.every(), *Reading.every())
# These are passed on to the estimator.
FORWARDED_TREE_OPTIONS: OptionList = (
    VolumeOptions.form_factor,
    VolumeOptions.equation,
    SubsampleOptions.ratio_by.with_needs(),
    HeightOptions.height_curve,
)
MEASURING_OPTIONS: OptionList = (*Measuring.every(), *FORWARDED_TREE_OPTIONS)

STEM_MAP = Schema(
    "stem map",
    "tree",
    "",
    (
        Column("x", "Easting.", "length", zero="value", signed=True),
        Column("y", "Northing.", "length", zero="value", signed=True),
        *(TREE, SPECIES, DBH, GIRTH, HEIGHT, CROWN_DIAMETER),
    ),
)


class TrialKeywords(LevelKeywords, total=False):
    plots: NamedNumbers
    seed: int | None
    runs: int | None
    write_tally: str | PathLike[str] | None
    pattern: str | None
    interval: str | None


class StandKeywords(TrialKeywords, ReadingKeywords, total=False):
    map: File
    stems: float | None
    size: str | Sequence[float] | None
    clump_size: float | None
    clump_spread: Size


class MeasuringKeywords(TypedDict, total=False):
    measure_trees: int | None
    measure_plots: int | None
    measure: str | None
    height_curve: bool | None
    form_factor: FormFactors
    equation: NamedTexts
    ratio_by: str | None
