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

ABOUT_TRIALS = (
    "It cruises one stand many times, and reports the true value, the bias, the RMSE and how often the confidence "
    "interval contained the true value."
)


class Site(OptionGroup):
    map = input_file(Panel.STAND, "A stem map to use as the stand, with the columns x, y and dbh.", either="stand")
    pattern = choice(
        Panel.STAND,
        "The spatial pattern of the trees: poisson (random, the default), clumped or grid.",
        "poisson",
        "clumped",
        "grid",
        either="stand",
    )
    stems = number(
        Panel.STAND, "The stems per ha or acre in the simulated stand. Default: 500/ha.", 1e6, dimension="stems"
    )
    size = single(parse.size, "WxL", Panel.STAND, "The sides of the stand, in m or ft. Default: 500x500 m.")
    clump_size = number(Panel.STAND, "The mean number of trees in a clump. Default: 8.", 1e6)
    clump_spread = number(
        Panel.STAND,
        "The standard deviation of positions around a clump's centre, in m or ft. Default: 4 m.",
        1e5,
        dimension="length",
    )


class Runs(OptionGroup):
    runs = whole(Panel.TRIAL, "The number of cruises to simulate. Default: 1000.", most=1_000_000)
    write_tally = single(parse.tally_path, "PATH", Panel.TRIAL, "Save the tally of the first cruise as CSV.")


class Measuring(OptionGroup):
    measure_trees = whole(Panel.TRIAL, "Measure the height of only every Nth tree.")
    measure_plots = whole(Panel.TRIAL, "Measure heights on only every Nth plot.")
    measure = choice(
        Panel.TRIAL,
        "How the height trees are chosen: random, proportional (to basal area) or thickest. One tree in 5 is then "
        "measured, unless --measure-trees is given.",
        "random",
        "proportional",
        "thickest",
    )


PLOTS = DesignOptions.plots.with_help("The number of plots or lines in each cruise. Default: 30.", "N")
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
