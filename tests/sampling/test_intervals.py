import numpy as np
import pandas as pd
import pytest
from helpers import row

import cruise

SKEWED = [0, 0, 0, 1, 1, 1, 2, 3, 4, 12]


def plots(counts, **columns):
    return pd.DataFrame({"plot": range(1, len(counts) + 1), "count": counts, **columns})


def test_the_long_side_is_stretched_and_the_margin_is_not():
    even, skew = (row(cruise.volume(plots(SKEWED), baf=1, interval=kind), "basal_area") for kind in (None, "skew"))
    assert (even.upper, skew.upper) == pytest.approx((4.99464, 8.39537), rel=1e-5)
    assert (skew.lower, skew.se, skew.margin_pct) == (even.lower, even.se, even.margin_pct)


def test_a_mirrored_sample_has_the_mirrored_interval():
    found = row(cruise.volume(plots(20 - np.array(SKEWED)), baf=1, interval="skew"), "basal_area")
    assert (found.lower, found.upper) == pytest.approx((20 - 8.39537, 17.6 + 2.59464), rel=1e-5)


def test_strata_of_two_add_no_skew():
    tally = plots([1, 9, 2, 4], stratum=list("AABB"), area=[1, 1, 2, 2])
    assert cruise.volume(tally, baf=1, interval="skew").results == cruise.volume(tally, baf=1).results
