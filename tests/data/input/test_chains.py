import dask.array
import numpy as np
import pandas as pd
import pytest
from astropy import units
from scipy import stats

import ppdist
from checks import assert_same_fit

# Each chain has a level of its own, so a wrong boundary between chains changes the effective size.
DRAWS = np.random.default_rng(0).normal(size=(3, 100)).repeat(3, axis=1) + np.c_[[0, 0.5, 1]]
WEIGHTS = np.random.default_rng(1).lognormal(size=DRAWS.shape)


class Labelled:
    """All that is read of an `xarray.DataArray`."""

    dims = shape = ()

    def __init__(self, values, *dims):
        self.values, self.shape, self.dims = values, values.shape, dims

    def __array__(self, dtype=None, copy=None):
        return self.values


def fit(data, **options):
    return ppdist.fit(data, dependent=True, **options)


@pytest.mark.parametrize(
    "data",
    [
        DRAWS.tolist(),
        list(DRAWS),
        iter(DRAWS),
        tuple(map(pd.Series, DRAWS)),
        np.asfortranarray(DRAWS),
        pd.DataFrame(DRAWS),
        Labelled(DRAWS, "chain", "draw"),
        Labelled(DRAWS.T, "draw", "chain"),
        Labelled(DRAWS.T, "step", "chain"),
        Labelled(DRAWS.T[:, None], "draw", "team", "chain"),
        Labelled(DRAWS, "dim_0", "dim_1"),
    ],
)
def test_any_container_of_chains_gives_the_same_fit(data):
    assert_same_fit(fit(data), fit(DRAWS))


@pytest.mark.parametrize(
    "data", [DRAWS[0, :, None], DRAWS[:1], DRAWS[0, :, None].tolist(), pd.DataFrame(DRAWS[0])]
)
def test_one_row_or_one_column_is_one_series(data):
    assert_same_fit(fit(data), fit(DRAWS[0]))


def test_named_dimensions_may_have_more_chains_than_draws():
    assert fit(Labelled(DRAWS.T, "chain", "draw")).to_dict()["chains"] == 300


def test_weights_follow_the_datas_dimensions_or_their_own():
    expected, data = fit(DRAWS, weights=WEIGHTS), Labelled(DRAWS.T, "draw", "chain")
    assert_same_fit(fit(data, weights=WEIGHTS.T), expected)
    assert_same_fit(fit(data, weights=Labelled(WEIGHTS, "chain", "draw")), expected)
    assert_same_fit(fit(DRAWS, weights=WEIGHTS.tolist()), expected)


def test_counts_are_draws_in_a_row():
    assert_same_fit(fit(DRAWS[:, ::3], counts=np.full((3, 100), 3)), fit(DRAWS))


def test_missing_and_masked_draws_are_left_out_of_their_chains():
    padded = np.array([np.insert(row, [5, 6 + i, 300], np.nan) for i, row in enumerate(DRAWS)])
    padded = np.vstack([padded[:1], np.full(303, np.nan), padded[1:]])
    masked, expected = np.ma.masked_invalid(padded), fit(DRAWS)
    assert_same_fit(fit(padded, nan_policy="omit"), expected)
    assert_same_fit(fit(masked.tolist(), nan_policy="omit"), expected)
    assert_same_fit(fit(masked), expected)
    assert_same_fit(fit(list(masked)), expected)
    for data in (padded, masked.tolist()):
        with pytest.raises(ValueError, match="312 NaN or missing"):
            fit(data)


def test_chains_keep_their_unit_and_their_time_type():
    expected = fit(DRAWS)
    mixed = [DRAWS[0] * units.m, *(DRAWS[1:] * 100 * units.cm)]
    for data in (DRAWS * units.m, mixed):
        assert fit(data).cdf(50 * units.cm) == pytest.approx(expected.cdf(0.5))
    times = fit(np.datetime64("2020-01-01", "us") + (DRAWS * 1e9).astype("m8[us]"))
    assert times.report.effective_size == pytest.approx(expected.report.effective_size)
    assert times.ppf(0.5).dtype.kind == "M"


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (DRAWS.T, {}, "probably transposed"),
        (DRAWS.T.tolist(), {}, "probably transposed"),
        (DRAWS[None], {}, "select one parameter"),
        (Labelled(DRAWS.T, "draw", "team"), {}, "select one element along 'team'"),
        ([[1.0, 2.0, 3.0], [1.0, 2.0]], {}, "pad the shorter ones"),
        (DRAWS, {"weights": WEIGHTS.T}, "in the same shape"),
        (DRAWS, {"counts": np.ones(300)}, "in the same shape"),
        (np.empty((0, 5)), {}, "data is empty"),
        ([[], []], {}, "data is empty"),
        (stats.CensoredData(DRAWS[0], right=[3.0]), {}, "do not keep the order"),
        (DRAWS[0], {"entry": -9}, "do not keep the order"),
        (dask.array.from_array(DRAWS), {}, r"pass data.compute\(\)"),
        (ppdist.Sketch().update(DRAWS[0]), {}, "lost the order"),
    ],
)
def test_input_without_a_clear_order_is_refused(data, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        fit(data, **options)


def test_sketches_and_histograms_refuse_the_option():
    with pytest.raises(TypeError, match="lost the order"):
        ppdist.Sketch().update(DRAWS[0]).fit(dependent=True)
    with pytest.raises(TypeError, match="lost the order"):
        ppdist.fit_histogram(np.histogram(DRAWS), dependent=True)


def test_the_option_is_true_or_false():
    with pytest.raises(ValueError, match="must be True or False"):
        ppdist.fit(DRAWS, dependent="yes")


def test_the_error_for_two_dimensions_names_the_option():
    with pytest.raises(ValueError, match="pass dependent=True"):
        ppdist.fit(DRAWS)
