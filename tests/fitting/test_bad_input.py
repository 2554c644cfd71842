import warnings

import numpy as np
import pandas as pd
import polars as pl
import pytest

import ppdist
from ppdist.families import GaussianMixture, PoissonMixture

GOOD = [0.5, 1.25, 3.0]

with warnings.catch_warnings(action="ignore", category=DeprecationWarning):  # from numpy 2.5
    UNITLESS_DURATIONS = np.array([1, 2], "m8")


@pytest.mark.parametrize(
    ("data", "error", "message"),
    [
        ([], ValueError, "empty"),
        (np.ma.masked_all(3), ValueError, "empty"),
        ([1.0, np.nan, np.nan], ValueError, r"2 NaN.*index 1.*nan_policy"),
        ([1.0, -np.inf], ValueError, "1 infinite"),
        ([1.0, 1.7e308], ValueError, "rescale"),
        ([1e-320, 2e-320, 5e-320], ValueError, "rescale"),
        (["1,5", "2,0"], TypeError, r"text \('1,5' at index 0"),
        ([1.5, 2.5, "n/a"], TypeError, "'n/a' at index 2"),
        (pd.Series(["1.5", "?"]), TypeError, r"'\?' at index 1"),
        (pl.Series(["a", "b"], dtype=pl.Categorical), TypeError, "'a' at index 0"),
        (pd.Series(["low", "high"], dtype="category"), TypeError, "categorical.*'low'"),
        ("data.csv", TypeError, "'data.csv'"),
        ([1j, 2.0], TypeError, "complex"),
        ({"a": 1.0}, TypeError, "mapping"),
        ([np.datetime64("2020-01-01"), None, 2.5], TypeError, "2.5 at index 2"),
        (np.ones((5, 2)), ValueError, r"shape \(5, 2\).*one column"),
        (pd.DataFrame({"a": GOOD, "b": GOOD}), ValueError, "one column"),
        ([[1.0], [2.0, 3.0]], ValueError, "unequal"),
        ([0, 2**70], ValueError, "64 bits"),
        (UNITLESS_DURATIONS, TypeError, "without a unit"),
        ([3, 2**63 + 5], ValueError, "discrete=False"),
        ([0, 2**62], ValueError, "discrete=False"),
    ],
)
def test_bad_data_are_refused_by_name(data, error, message):
    with pytest.raises(error, match=message):
        ppdist.fit(data)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"degree": 500}, "0 to 12"),
        ({"degree": 1.0}, "0 to 12"),
        ({"pieces": 0}, "at least 1"),
        ({"bounds": (3, 1)}, "low < high"),
        ({"bounds": (0, np.nan)}, "NaN"),
        ({"bounds": 1}, "pair"),
        ({"bounds": (1, 2)}, r"2 values outside.*first is 0\.5"),
        ({"solver": "simplex"}, "'cutting-plane', 'sdp'"),
        ({"solver": ppdist.solvers.SDP}, r"SDP\(\)"),
        ({"nan_policy": "propagate"}, '"omit"'),
        ({"discrete": True}, "whole numbers.*0.5"),
        ({"discrete": "yes"}, "True, False or None"),
        ({"resolution": -1}, "positive"),
        ({"atoms": "all"}, "list of values"),
        ({"atoms": [7]}, "atoms has 7"),
        ({"workers": 0}, "workers=0"),
        ({"start": "samples"}, "pieces="),
        ({"family": "gaussian"}, "ppdist.families"),
        ({"family": GaussianMixture(), "pieces": 3}, "either"),
        ({"family": PoissonMixture()}, "integers"),
        ({"weights": [1, -1, 1]}, "-1.0 at index 1"),
        ({"weights": [1, np.nan, 1]}, "nan at index 1"),
        ({"weights": [0, 0, 0]}, "weight of zero"),
        ({"weights": [1, 1]}, "2 entries and data 3"),
        ({"counts": [1, 0.5, 1]}, "weights="),
    ],
)
def test_bad_options_are_refused_with_their_limit(options, message):
    with pytest.raises(ValueError, match=message):
        ppdist.fit(GOOD, **options)


def test_options_for_measurements_are_refused_on_integers():
    with pytest.raises(ValueError, match="discrete=False"):
        ppdist.fit([1, 2, 3], resolution=1)


@pytest.mark.parametrize("size", [100, 100_000])
def test_the_callers_arrays_are_never_changed(rng, size):
    data, weights = rng.normal(size=size), rng.random(size)
    data[3] = np.nan
    before = data.copy(), weights.copy()
    ppdist.fit(data, nan_policy="omit")
    ppdist.fit(data, weights=weights, nan_policy="omit")
    np.testing.assert_array_equal((data, weights), before)
