import numpy as np
import pandas as pd
import pytest

from cruise.arrays import cumcount, factorize


@pytest.mark.parametrize(
    "values",
    [
        pytest.param(np.array([7, -2, 7, 3, -2]), id="whole numbers"),
        pytest.param(np.array([0.5, np.nan, 0.5, np.nan, 1]), id="blanks are one value"),
        pytest.param(np.array(["oak", "", "ash", "oak"], object), id="words"),
        pytest.param(np.random.default_rng(1).integers(-50, 50, 400), id="a few hundred"),
        pytest.param(np.zeros(0, int), id="nothing"),
    ],
)
def test_values_are_numbered_as_pandas_numbers_them(values):
    for ours, theirs in zip(factorize(values), pd.factorize(values, use_na_sentinel=False), strict=True):
        np.testing.assert_array_equal(ours, theirs)


def test_turns():
    assert cumcount(np.array([4, 1, 4, 4, 1, 0])).tolist() == [0, 0, 1, 2, 1, 0]


@pytest.mark.parametrize("most", [50, 10**15], ids=["small codes", "large keys"])
def test_many_whole_numbers_are_numbered_as_pandas_numbers_them(most):
    values = np.random.default_rng(1).integers(most, size=3000).repeat(3)[np.random.default_rng(2).permutation(9000)]
    for ours, theirs in zip(factorize(values), pd.factorize(values), strict=True):
        np.testing.assert_array_equal(ours, theirs)
