"""What the user of an angle count or a fixed plot is told."""

from cruise.tables.cautions import warn_of_skew
from cruise.tables.results import Results
from cruise.trees.doubts import doubt_stand
from cruise.trees.height_advice import advise_on_count_trees
from cruise.trees.stand import StandEstimate


def advise(results: Results, stand: StandEstimate) -> None:
    advise_on_count_trees(results, stand)
    warn_of_skew(results, stand.sample.unit_name)
    if "basal_area" in stand.whole:
        doubt_stand(stand.sample, stand.whole["basal_area"][: stand.design.strata])
