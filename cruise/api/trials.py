"""The simulate command: try a design on a stand whose true values are known."""

from collections.abc import Callable
from typing import Unpack

import numpy as np

from cruise.api.calls import Call, guarded, note_unused_options, start_call
from cruise.api.keywords import AnyTrialKeywords, document_keywords
from cruise.api.opening import make_tally, open_table
from cruise.methods import METHODS
from cruise.options.common import SeedOptions
from cruise.options.option import check_method
from cruise.reading.source import source_name
from cruise.rendering.files import write_atomically
from cruise.rendering.formats import csv_text
from cruise.report import Report
from cruise.sampling.results import Results
from cruise.simulation.options import STEM_MAP, Runs, Site
from cruise.simulation.stands import Scenario
from cruise.simulation.trial import TRIAL_QUANTITIES, run_trial

_ABOUT = (
    "A stand whose true values are known was cruised many times, with the same estimators that are used for real "
    "tallies."
)


@document_keywords
def simulate(
    method: str, *, progress: Callable[[int, int], None] | None = None, **options: Unpack[AnyTrialKeywords]
) -> Report:
    """Bias, RMSE and coverage of a design over many seeded cruises. `progress` is called with those done and in all."""
    trials = {name: declared.trial for name, declared in METHODS.items() if declared.trial}
    check_method(method, trials)
    declared, call = METHODS[method], start_call(f"simulate {method}", trials[method].command, None, options)
    with guarded(call.log):
        scenario = _scenario(call)
        work = trials[method].fieldwork(scenario)
        quantities = {**declared.quantities, **TRIAL_QUANTITIES}
        results = Results(quantities, scenario.options, scenario.options.system, call.log)
        results.display.introduce("simulate", _ABOUT)
        results.display.source = work.site
        first_tally = run_trial(results, declared.schema, declared.estimate, work, progress)
    note_unused_options(trials[method].command, call.options, call.log)
    path = Runs(call.options).write_tally
    if path:
        write_atomically(path, csv_text(first_tally).encode(), call.inputs())
        if work.tally_note:
            call.log.note(*work.tally_note)
    return call.report(results, written=[path] if path else [])


def _scenario(call: Call) -> Scenario:
    stand_rng, cruise_rng = np.random.default_rng(SeedOptions(call.options).seed).spawn(2)
    source = Site(call.options).map
    if source is None:
        return Scenario(call.options.in_system(call.options.system), call.log, stand_rng, cruise_rng)
    table = open_table(source, call.options, call.log.about(source_name(source)))
    stem_map = make_tally(table, STEM_MAP, call.options)
    return Scenario(stem_map.options.changed(units=stem_map.system), call.log, stand_rng, cruise_rng, stem_map)
