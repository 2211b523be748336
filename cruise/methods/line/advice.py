"""What the user is told of a tally of lines."""

import numpy as np

from cruise.tables.cautions import warn_of_skew
from cruise.tables.results import Results
from cruise.tallies.sample import Sample


def advise(results: Results, sample: Sample, records: list[str]) -> None:
    tally = sample.tally
    if records != ["count"]:
        unmeasured = sample.items & np.logical_and.reduce([np.isnan(tally.number(name)) for name in records])
        message = f"This tree has no {records[0]}; the estimate is low by its share."
        tally.warn("missing-measure", unmeasured, records[0], message)
    warn_of_skew(results, sample.unit_name)
