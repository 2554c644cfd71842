import pickle

import joblib
import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import stats
from sklearn.utils import estimator_checks

from ppdist.sklearn import PiecewiseTransformer

TRUTHS = stats.lognorm(1.5), stats.t(2), stats.uniform(-3, 1)


def table(rows, seed=0):
    rng = np.random.default_rng(seed)
    return np.column_stack([truth.rvs(rows, random_state=rng) for truth in TRUTHS])


def test_it_passes_scikit_learns_checks():
    estimator_checks.check_estimator(PiecewiseTransformer(), on_skip=None)


@pytest.mark.parametrize("output", ["uniform", "normal"])
def test_unseen_rows_go_to_their_true_places_and_back(output):
    transformer, unseen = PiecewiseTransformer(output).fit(table(5000)), table(500, seed=1)
    scores = transformer.transform(unseen)
    places = stats.norm.cdf(scores) if output == "normal" else scores
    for truth, column, values in zip(TRUTHS, places.T, unseen.T, strict=True):
        assert column == pytest.approx(truth.cdf(values), abs=0.02)
    assert transformer.inverse_transform(scores) == pytest.approx(unseen, rel=1e-6)


@pytest.mark.parametrize("output", ["uniform", "normal"])
def test_far_values_stay_finite_and_near_ones_in_order(z, output):
    transformer = PiecewiseTransformer(output).fit(z[:, None])
    X = np.array([-1e300, z.min() - 0.2, z.min() - 0.1, z.max() + 0.1, z.max() + 0.2, 1e300])
    scores = transformer.transform(X[:, None])[:, 0]
    assert np.abs(scores).max() < 5.2
    assert (np.diff(scores) > 0).all()
    assert np.isfinite(transformer.inverse_transform([[-1e9], [0], [1], [1e9]])).all()


def test_atoms_and_integers_go_to_the_middle_of_their_jumps(z, rng):
    X = np.column_stack([np.maximum(z, 0), rng.poisson(0.3, z.size), np.full(z.size, 0.7)])
    transformer = PiecewiseTransformer().fit(X)
    counts = stats.poisson(0.3)
    expected = [[0.25, counts.pmf(0) / 2, 0.5], [0.841, counts.cdf(1) - counts.pmf(1) / 2, 0.5]]
    scores = transformer.transform([[0, 0, 0.7], [1, 1, 0.7]])
    assert scores == pytest.approx(np.array(expected), abs=0.01)
    back = transformer.inverse_transform(transformer.transform(X))
    assert (back[z <= 0] == X[z <= 0]).all()


def test_missing_values_are_left_out_and_pass_through(z):
    missing = np.arange(2000) % 7 == 0
    X = np.column_stack([z[:2000], np.rint(3 * z[:2000]), np.minimum(z[:2000], 1)])
    expected = PiecewiseTransformer("normal").fit_transform(X[~missing])
    X[missing] = -999
    for holed in (np.ma.masked_equal(X, -999), np.where(X == -999, np.nan, X)):
        transformer = PiecewiseTransformer("normal")
        scores = transformer.fit_transform(holed)
        assert scores[~missing].tolist() == expected.tolist()
        assert np.isnan(scores[missing]).all()
        assert np.isnan(transformer.inverse_transform(scores)[missing]).all()


def test_a_column_without_values_warns_and_gives_nan(z):
    with pytest.warns(UserWarning, match="column x1 has no values"):
        scores = PiecewiseTransformer().fit_transform(np.c_[z[:99], np.full(99, np.nan)])
    assert np.isnan(scores).tolist() == [[False, True]] * 99


def test_frames_keep_their_names():
    frame = pd.DataFrame(table(200), columns=["a", "b", "c"], index=range(5, 205))
    transformer = PiecewiseTransformer().set_output(transform="pandas")
    scores = transformer.fit_transform(frame)
    assert scores.columns.tolist() == ["a", "b", "c"]
    assert scores.index.equals(frame.index)
    assert transformer.inverse_transform(scores) == pytest.approx(frame.to_numpy())
    with pytest.raises(ValueError, match="feature names should match"):
        transformer.transform(frame[["b", "a", "c"]])


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
def test_columns_of_times_go_there_and_back(z, frame):
    times = np.datetime64("2024-06-01", "ms") + np.rint(1e9 * z[:2000]).astype("m8[ms]")
    times[0] = "NaT"
    transformer = PiecewiseTransformer("normal")
    scores = transformer.fit_transform(frame({"when": times, "size": np.exp(z[:2000])}))
    assert np.isnan(scores[0, 0])
    assert np.abs(scores[1:] - z[1:2000, None]).mean() < 0.05
    back = transformer.inverse_transform(scores)[:, 0].astype(times.dtype)
    np.testing.assert_array_equal(back, times)
    alone = transformer.fit_transform(times[:, None])
    np.testing.assert_array_equal(transformer.inverse_transform(alone)[:, 0], times)


def test_jobs_and_pickling_change_nothing():
    X = table(500)
    with joblib.parallel_config("threading"):
        parallel = pickle.loads(pickle.dumps(PiecewiseTransformer(n_jobs=2).fit(X)))
    assert parallel.transform(X).tolist() == PiecewiseTransformer().fit_transform(X).tolist()


def test_misuse_is_refused():
    with pytest.raises(ValueError, match='pass "uniform" or "normal"'):
        PiecewiseTransformer("gaussian").fit(table(9))
    with pytest.raises(ValueError, match=r"2 features, but .* expecting 3"):
        PiecewiseTransformer().fit(table(9)).inverse_transform([[0.5, 0.5]])
