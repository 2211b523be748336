"""The keyword types of functions that cover several methods, and the listing of keywords in help()."""

import inspect
from collections.abc import Callable
from typing import TypeVar, get_args

from cruise.api.commands import catalog
from cruise.methods import counts, crowns, deadwood, growth, ktree, line, marked, volume
from cruise.report import Report

Function = TypeVar("Function", bound=Callable[..., Report])


class AnyPlanKeywords(volume.VolumePlanKeywords, counts.CountsPlanKeywords, total=False):
    pass


class AnyTrialKeywords(
    volume.VolumeTrialKeywords,
    ktree.KTreeTrialKeywords,
    line.LineTrialKeywords,
    deadwood.DeadwoodTrialKeywords,
    counts.CountsTrialKeywords,
    crowns.CrownsTrialKeywords,
    growth.GrowthTrialKeywords,
    marked.MarkedTrialKeywords,
    total=False,
):
    pass


class SurveyKeywords(
    volume.VolumeKeywords,
    ktree.KTreeKeywords,
    line.LineKeywords,
    deadwood.DeadwoodKeywords,
    counts.CountsKeywords,
    crowns.CrownsKeywords,
    growth.GrowthKeywords,
    marked.MarkedKeywords,
    total=False,
):
    method: str | None
    jobs: int | None


class BatchKeywords(SurveyKeywords, total=False):
    combine: bool | None


_HELP = {name: option.help for name, option in catalog().items()}


def document_keywords(function: Function) -> Function:
    """Expand `**options: Unpack[...]` in the signature and docstring, as help() and notebooks do not read types."""
    signature = inspect.signature(function)
    *fixed, options = signature.parameters.values()
    (keywords,) = get_args(options.annotation)
    names = [name for name in _HELP if name in keywords.__annotations__]
    expanded = [inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None) for name in names]
    function.__signature__ = signature.replace(parameters=[*fixed, *expanded])  # type: ignore[attr-defined]
    lines = "".join(f"\n    {name}: {_HELP[name]}" for name in names)
    function.__doc__ = f"{inspect.getdoc(function)}\n\nOptions:{lines}"
    return function
