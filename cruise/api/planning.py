"""How much to sample."""

from typing import Unpack

from cruise.api.calls import guarded, start
from cruise.api.keywords import AnyPlanKeywords, listing_keywords
from cruise.api.opening import open_table
from cruise.api.pipeline import run_on_figures, run_on_table
from cruise.methods import METHODS
from cruise.options.checking import check_method
from cruise.reading.source import Source
from cruise.report import Report

_ABOUT = "The sample is the smallest whose interval is expected to reach the margin, if the variation is as given."


@listing_keywords
def plan(method: str, source: Source | None = None, **options: Unpack[AnyPlanKeywords]) -> Report:
    """The plots, trees or leaves that reach a margin. `method` is 'volume' or 'counts', and `source` a pilot tally."""
    plans = {name: declared.plan for name, declared in METHODS.items() if declared.plan}
    check_method(method, plans)
    call = start(f"plan {method}", plans[method].command, source, options)
    if source is None:
        results = run_on_figures(call, METHODS[method], plans[method].from_figures)
    else:
        with guarded(call.log):
            table = open_table(source, call.options, call.log)
            results = run_on_table(
                table, METHODS[method], call.options, plans[method].from_pilot, command=plans[method].command
            )
    results.display.introduce("plan", _ABOUT)
    results.display.compared = False
    return call.report(results)
