"""Every kind of object that commit 210c572 could pickle, with the answers that it then gave."""

import pickle
from pathlib import Path

import numpy as np
import pytest

import ppdist

X = np.array([-1, 0.3, 2.0])


@pytest.fixture(scope="module")
def released():
    return pickle.loads((Path(__file__).with_name("version2") / "every_object.pickle").read_bytes())


@pytest.mark.parametrize("name", ["fit", "weighted", "discounted", "periodic", "censored"])
def test_a_fit_answers_and_prints_as_it_did(released, name):
    objects, answers = released
    assert objects[name].cdf(X) == pytest.approx(answers[name]["cdf"], abs=1e-14)
    assert repr(objects[name]) == answers[name]["repr"]


def test_what_a_fit_returned_opens(released):
    objects, answers = released
    assert objects["frozen"].cdf(X + 3) == pytest.approx(answers["fit"]["cdf"])
    assert objects["report"] == objects["fit"].report
    assert repr(objects["summary"]).startswith("sample    200 values\n")


def test_a_sketch_goes_on(released):
    z = np.random.default_rng(0).normal(size=400)
    sketch = ppdist.Sketch().merge(released[0]["sketch"]).update(z[200:])
    assert sketch.fit().cdf(X) == pytest.approx(ppdist.fit(z).cdf(X))


def test_estimators_answer_as_they_did(released):
    objects, answers = released
    assert objects["density"].score_samples(X[:, None]) == pytest.approx(answers["scores"])
    transformed = objects["transformer"].transform(np.c_[X, np.rint(X)])
    assert transformed == pytest.approx(np.array(answers["transformed"]))


def test_results_of_solvers_and_public_functions_open(released):
    objects, _ = released
    assert isinstance(objects["projection"], ppdist.Projection)
    assert objects["comparison"][0].solver == "cutting-plane"
    assert all(function is getattr(ppdist, function.__name__) for function in objects["functions"])
