"""What the user of an angle count or a fixed plot is told."""

import numpy as np

from cruise.arrays import Floats, otherwise
from cruise.tables.cautions import warn_of_skew
from cruise.tables.results import Results
from cruise.tallies.tally import Tally
from cruise.trees.doubts import doubt_stand
from cruise.trees.height_advice import advise_on_count_trees
from cruise.trees.stand import Stand

_BOUNDARY_SLACK = 1.05


def advise(results: Results, stand: Stand) -> None:
    advise_on_count_trees(results, stand)
    warn_of_skew(results, stand.sample.unit_name)
    if "basal_area" in stand.whole:
        doubt_stand(stand.sample, stand.whole["basal_area"][: stand.design.strata])


def audit(tally: Tally) -> None:
    if "distance" in tally:
        _beyond_reach(tally)


def _beyond_reach(tally: Tally) -> None:
    """A tree is in an angle count within dbh/(2√BAF), and in a fixed plot within its radius."""

    def setting(name: str) -> Floats | float:
        column, option = tally.number(name), tally.option(name)
        if option and name != "baf" and np.isnan(column[tally.described()]).any():
            return otherwise(column, option)
        return option or column

    radius = np.fmax(setting("plot_radius"), np.sqrt(setting("plot_area") / np.pi))
    limit = np.where(np.isnan(radius), tally.number("dbh") / (2 * np.sqrt(setting("baf"))), radius)
    tally.warn(
        "beyond-limiting-distance",
        (tally.numbers["distance"] > limit * _BOUNDARY_SLACK) & (tally.number("count") != 0),
        "distance",
        lambda row: f"This tree is beyond its limiting distance of {tally.show(limit[row], 'length')}.",
        "Check the distance and dbh; if they hold, the tree is out.",
    )
