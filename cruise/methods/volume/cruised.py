"""A tally of plots, expanded to amounts per hectare."""

from dataclasses import dataclass

from cruise.methods.volume import Variance
from cruise.stats.jackknife import Design
from cruise.tables.results import Results
from cruise.tallies.sample import build_sample
from cruise.tallies.tally import Tally
from cruise.trees.doubts import doubt_equal_plots, doubt_sizes
from cruise.trees.expansion import Expansion
from cruise.trees.plots import finite_design, plot_factors, settle_plots
from cruise.trees.rows import counts
from cruise.trees.tallied import expand


@dataclass(frozen=True)
class ExpandedPlots:
    """`design` is that of the errors. `trees` is the number tallied, or None where rows are whole plots."""

    expansion: Expansion
    design: Design
    trees: float | None


def expand_plots(results: Results, tally: Tally) -> ExpandedPlots:
    sample = build_sample(settle_plots(tally))
    tally = sample.tally
    factors = plot_factors(sample)
    doubt_sizes(sample)
    doubt_equal_plots(sample)
    count = counts(tally, sample.items)
    # Rows that each hold a whole plot's volume say nothing of stems.
    lumped = len(sample.first_row) == len(tally) and not tally.index.keys() & {"dbh", "species", "count", "height"}
    expansion = expand(results, sample, factors, count, stems=not lumped or bool(factors.angle.any()))
    if not expansion.amounts:
        raise tally.missing_column_error("dbh", "count", "volume")
    design = finite_design(sample, factors) if Variance(tally.options).fpc else sample.design
    return ExpandedPlots(expansion, design, None if lumped else float(count[sample.kept].sum()))
