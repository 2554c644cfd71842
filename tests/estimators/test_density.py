import importlib
import inspect
import sys

import numpy as np
import pytest
from scipy import stats
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils import get_tags

import ppdist
from ppdist.sklearn import PiecewiseDensity


def test_its_parameters_are_the_options_of_fit():
    parameters = inspect.signature(ppdist.fit).parameters
    of_the_data = "data", "axis", "counts", "weights", "entry"
    options = {k: v.default for k, v in parameters.items() if k not in of_the_data}
    assert clone(PiecewiseDensity()).get_params() == options


def test_scores_and_samples_as_kernel_density_does(z):
    X = z[:, None]
    model = PiecewiseDensity().fit(X, sample_weight=np.exp(z / 2))
    assert model.score_samples([[0], [1]]) == pytest.approx(stats.norm(0.5).logpdf([0, 1]), abs=0.1)
    assert model.score(X) == pytest.approx(model.score_samples(X).sum())
    draws = model.sample(5000, random_state=0)
    assert draws.shape == (5000, 1)
    assert draws.mean() == pytest.approx(0.5, abs=0.06)


def test_works_in_a_pipeline_under_a_grid_search(z):
    pipeline = make_pipeline(StandardScaler(), PiecewiseDensity())
    search = GridSearchCV(pipeline, {"piecewisedensity__degree": [0, 4]}, cv=3).fit(z[:, None])
    assert search.best_params_ == {"piecewisedensity__degree": 4}


def test_atoms_and_integers_score_their_mass(z):
    model = PiecewiseDensity().fit(np.maximum(z, 0)[:, None])
    assert model.score_samples([[0]]) == pytest.approx(np.log(0.5), abs=0.03)
    model = PiecewiseDensity().fit((z > 0).astype(int)[:, None])
    assert model.score_samples([[0]]) == pytest.approx(np.log(0.5), abs=0.03)


def test_masked_rows_are_left_out(z):
    hidden = np.where(np.arange(z.size) % 10, z, np.where(z > 0, -999, np.nan))
    X = np.ma.masked_where(~(hidden > -999), hidden)[:, None]
    weights = np.exp(z / 2)
    model = PiecewiseDensity().fit(X, sample_weight=weights)
    kept = ~X.mask[:, 0]
    expected = ppdist.fit(z[kept], weights=weights[kept]).logpdf(z[kept])
    assert model.score_samples(X)[kept].tolist() == expected.tolist()
    assert np.isnan(model.score_samples(X)[~kept]).all()
    assert model.score(X) == pytest.approx(expected.sum())


def test_a_scalar_weight_stands_for_every_row(z):
    X = z[:1000, None]
    weighted = PiecewiseDensity().fit(X, sample_weight=2.5)
    assert weighted.score(X) == pytest.approx(PiecewiseDensity().fit(X).score(X), abs=2)
    with pytest.raises(ValueError, match="not negative"):
        PiecewiseDensity().fit(X, sample_weight=-1)


def test_it_is_tagged_as_taking_nan_if_it_omits_it():
    assert get_tags(PiecewiseDensity(nan_policy="omit")).input_tags.allow_nan
    assert not get_tags(PiecewiseDensity()).input_tags.allow_nan


def test_misuse_is_refused():
    with pytest.raises(NotFittedError):
        PiecewiseDensity().score_samples([[0]])
    with pytest.raises(ValueError, match="2 features"):
        PiecewiseDensity().fit(np.ones((5, 2)))


def test_a_missing_extra_names_its_install_line(monkeypatch):
    monkeypatch.setitem(sys.modules, "sklearn", None)
    monkeypatch.delitem(sys.modules, "ppdist.sklearn")
    with pytest.raises(ImportError, match=r'pip install "ppdist\[sklearn\]"'):
        importlib.import_module("ppdist.sklearn")


def test_dependent_rows_are_one_series():
    X = np.random.default_rng(0).normal(size=(500, 1)).repeat(10, axis=0)
    size = PiecewiseDensity(dependent=True).fit(X).distribution_.report.effective_size
    assert size == pytest.approx(500, rel=0.3)
