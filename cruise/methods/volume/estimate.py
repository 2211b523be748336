"""Volume, basal area and stems from angle counts and fixed plots (Bitterlich; Song).

In an angle count each tree stands for BAF m²/ha, and on a fixed plot for 1/area stems. The mean over plots is the
basal area G, and volume = G · R̄, where R̄ is the mean form height of the measured trees (Song, eq. 9).
"""

from dataclasses import replace
from functools import partial

from cruise.methods.volume import QUANTITIES
from cruise.methods.volume.advice import advise
from cruise.methods.volume.cruised import expand_plots
from cruise.methods.volume.description import describe
from cruise.methods.volume.variance import FORMULAS, choose_variance
from cruise.tables.results import Results
from cruise.tallies.tally import Tally
from cruise.trees.expansion import mean_tree
from cruise.trees.stand import StandEstimate


def estimate(tally: Tally) -> Results:
    results = Results.of(tally, QUANTITIES)
    cruised = expand_plots(results, tally)
    stand = StandEstimate(cruised.expansion, cruised.design)
    variance = choose_variance(stand)
    work_out(results, stand, variance)
    advise(results, stand)
    describe(results, cruised, stand, variance)
    return results


def work_out(results: Results, stand: StandEstimate, variance: str) -> None:
    measures = replace(stand.measures(), derive=mean_tree)
    if variance in FORMULAS:
        formula = partial(FORMULAS[variance], stand.expansion, stand.design)
        measures = replace(measures, variances=lambda group, means: formula(group.rows, means), other_method=variance)
    stand.tabulate(results, measures)
