"""The library's functions that estimate or plan. `source` is a path, '-' for standard input, or a data frame."""

from typing import Unpack

from cruise import methods
from cruise.api.calls import guarded, start_call
from cruise.api.keywords import AnyPlanKeywords, document_keywords
from cruise.api.opening import open_table
from cruise.api.pipeline import estimate, run_on_figures, run_on_table
from cruise.methods import METHODS
from cruise.options.option import check_method
from cruise.reading.source import Source
from cruise.report import Report

_ABOUT = "The sample size is the smallest that is expected to reach the margin of error, if the variation is as stated."


@document_keywords
def volume(source: Source, **options: Unpack[methods.volume.VolumeKeywords]) -> Report:
    """Volume, basal area and stems from angle counts or fixed plots. Raises CruiseError on bad input."""
    return estimate(methods.volume.METHOD, source, options)


@document_keywords
def ktree(source: Source, **options: Unpack[methods.ktree.KTreeKeywords]) -> Report:
    """Stems, basal area and volume from k-tree plots, with a test of the stand's pattern."""
    return estimate(methods.ktree.METHOD, source, options)


@document_keywords
def line(source: Source, **options: Unpack[methods.line.LineKeywords]) -> Report:
    """Standing volume, or cover, along sample lines."""
    return estimate(methods.line.METHOD, source, options)


@document_keywords
def deadwood(source: Source, **options: Unpack[methods.deadwood.DeadwoodKeywords]) -> Report:
    """Volume and mass of down wood by line intersect, and the load of fine fuels."""
    return estimate(methods.deadwood.METHOD, source, options)


@document_keywords
def counts(source: Source, **options: Unpack[methods.counts.CountsKeywords]) -> Report:
    """Pests per leaf: the mean and its error, Morisita's Iδ, fitted distributions and the sample needed."""
    return estimate(methods.counts.METHOD, source, options)


@document_keywords
def crowns(source: Source | None = None, **options: Unpack[methods.crowns.CrownsKeywords]) -> Report:
    """Stem density from crowns seen from above; with no `source`, from the cover and the mean crown alone."""
    return estimate(methods.crowns.METHOD, source, options)


@document_keywords
def growth(source: Source, **options: Unpack[methods.growth.GrowthKeywords]) -> Report:
    """The change on plots that were measured twice: net and gross, survivors, ingrowth, mortality and cut."""
    return estimate(methods.growth.METHOD, source, options)


@document_keywords
def marked(source: Source, **options: Unpack[methods.marked.MarkedKeywords]) -> Report:
    """The totals of a sale in which every tree was tallied: all measured, sample trees, 3P or full callipering."""
    return estimate(methods.marked.METHOD, source, options)


@document_keywords
def plan(method: str, source: Source | None = None, **options: Unpack[AnyPlanKeywords]) -> Report:
    """The plots, trees or leaves that reach a margin. `method` is 'volume' or 'counts', and `source` a pilot tally."""
    plans = {name: declared.plan for name, declared in METHODS.items() if declared.plan}
    check_method(method, plans)
    planner = plans[method]
    call = start_call(f"plan {method}", planner.command, source, options)
    if source is None:
        results = run_on_figures(call, METHODS[method], planner.from_figures)
    else:
        with guarded(call.log):
            table = open_table(source, call.options, call.log)
            results = run_on_table(table, METHODS[method], call.options, planner.from_pilot, command=planner.command)
    results.display.introduce("plan", _ABOUT)
    results.display.compared = False
    return call.report(results)
