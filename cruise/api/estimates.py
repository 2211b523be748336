"""The commands that estimate from one tally. `source` is a path, '-' for standard input, or a data frame."""

from typing import Unpack

from cruise import methods
from cruise.api.keywords import listing_keywords
from cruise.api.pipeline import estimate
from cruise.reading.source import Source
from cruise.report import Report


@listing_keywords
def volume(source: Source, **options: Unpack[methods.volume.VolumeKeywords]) -> Report:
    """Volume, basal area and stems from angle counts or fixed plots. Raises CruiseError on bad input."""
    return estimate(methods.volume.METHOD, source, options)


@listing_keywords
def ktree(source: Source, **options: Unpack[methods.ktree.KTreeKeywords]) -> Report:
    """Stems, basal area and volume from k-tree plots, with a test of the stand's pattern."""
    return estimate(methods.ktree.METHOD, source, options)


@listing_keywords
def line(source: Source, **options: Unpack[methods.line.LineKeywords]) -> Report:
    """Standing volume, or cover, along sample lines."""
    return estimate(methods.line.METHOD, source, options)


@listing_keywords
def deadwood(source: Source, **options: Unpack[methods.deadwood.DeadwoodKeywords]) -> Report:
    """Volume and mass of down wood by line intersect, and the load of fine fuels."""
    return estimate(methods.deadwood.METHOD, source, options)


@listing_keywords
def counts(source: Source, **options: Unpack[methods.counts.CountsKeywords]) -> Report:
    """Pests per leaf: the mean and its error, Morisita's Iδ, fitted distributions and the sample needed."""
    return estimate(methods.counts.METHOD, source, options)


@listing_keywords
def crowns(source: Source | None = None, **options: Unpack[methods.crowns.CrownsKeywords]) -> Report:
    """Stem density from crowns seen from above; with no `source`, from the cover and the mean crown alone."""
    return estimate(methods.crowns.METHOD, source, options)


@listing_keywords
def growth(source: Source, **options: Unpack[methods.growth.GrowthKeywords]) -> Report:
    """The change on plots that were measured twice: net and gross, survivors, ingrowth, mortality and cut."""
    return estimate(methods.growth.METHOD, source, options)


@listing_keywords
def marked(source: Source, **options: Unpack[methods.marked.MarkedKeywords]) -> Report:
    """The totals of a sale in which every tree was tallied: all measured, sample trees, 3P or full callipering."""
    return estimate(methods.marked.METHOD, source, options)
