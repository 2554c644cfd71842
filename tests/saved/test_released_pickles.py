"""Every kind of object that a release could pickle, with the answers that it then gave.

Commit 210c572 wrote version2/every_object.pickle, and commit cd9565a wrote the one in version3.
"""

import io
import pickle
from pathlib import Path

import numpy as np
import pytest

import ppdist

X = np.array([-1, 0.3, 2.0])
FITS = ["fit", "weighted", "discounted", "periodic", "censored"]
FITS_OF = {"version2": FITS, "version3": [*FITS, "histogram", "quantiles", "integers"]}
# What pickles of priors and of unbound methods name. The files above hold neither.
OTHER_PICKLED_NAMES = [
    ("ppdist._priors.prior", "Prior"),
    ("ppdist._priors.placement", "Placement"),
    ("ppdist._streams.sketch", "Sketch.update"),
    ("ppdist._distribution.classes", "PiecewiseContinuous.cdf"),
    ("ppdist._distribution.fitted", "Fitted.hdr"),
    ("ppdist._distribution.scipy_contract", "ScipyContract.mean"),
    ("ppdist_solvers._problem", "Problem"),
]


def read(version):
    return pickle.loads((Path(__file__).with_name(version) / "every_object.pickle").read_bytes())


@pytest.fixture(scope="module", params=FITS_OF)
def released(request):
    return read(request.param)


@pytest.mark.parametrize(
    ("version", "name"), [(version, name) for version in FITS_OF for name in FITS_OF[version]]
)
def test_a_fit_answers_and_prints_as_it_did(version, name):
    objects, answers = read(version)
    assert objects[name].cdf(X) == pytest.approx(answers[name]["cdf"], abs=1e-14)
    assert repr(objects[name]) == answers[name]["repr"]


@pytest.mark.parametrize(("module", "name"), OTHER_PICKLED_NAMES)
def test_a_name_is_found_where_pickles_look_for_it(module, name):
    unpickler = pickle.Unpickler(io.BytesIO(pickle.dumps(None, protocol=4)))
    unpickler.load()  # dotted names need protocol 4
    assert unpickler.find_class(module, name).__qualname__ == name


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
