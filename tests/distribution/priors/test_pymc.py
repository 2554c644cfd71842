"""Compiling takes seconds, so most tests run their graphs in Python, and each back end runs one."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

pytest.importorskip("pymc")

import cloudpickle
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pytensor.graph.replace import vectorize_graph

import ppdist
import prior_cases as cases
from ppdist.pymc import Piecewise
from prior_cases import CONJUGATES, fit_of

BACK_ENDS = {
    "c": pytensor.compile.mode.Mode(linker="cvm", optimizer="fast_run"),
    "numba": "NUMBA",
    "jax": "JAX",
}
COMPILER = pytensor.config.cxx
FUNCTIONS = {"logpdf": pm.logp, "logcdf": pm.logcdf, "ppf": pm.icdf}


@pytest.fixture(autouse=True)
def in_python():
    """With no compiler, which PyTensor would otherwise call even to fold a constant."""
    # numpy warns of what the side of a switch that is not taken works out.
    with pytensor.config.change_flags(mode="FAST_COMPILE", cxx=""), np.errstate(all="ignore"):
        yield


def variable(name, **options):
    return Piecewise.dist(fit_of(name), **options)


def functions(name, gradients=False):
    x = pt.vector()
    graphs = {label: function(variable(name), x) for label, function in FUNCTIONS.items()}
    return {
        label: pytensor.function([x], pt.grad(graph.sum(), x) if gradients else graph)
        for label, graph in graphs.items()
    }


@pytest.mark.parametrize("name", ["normal", "touches zero", "poisson"])
def test_values_are_the_fits_own(name):
    cases.assert_agrees_with_the_fit(name, **functions(name))


def test_gradients_match_finite_differences():
    cases.assert_gradients_match_differences("gamma", **functions("gamma", gradients=True))


def test_a_graph_can_be_vectorised():
    x, many = pt.scalar(), np.array([[0.5, 2.0], [3.0, 40.0]])
    graph = vectorize_graph(pm.logp(variable("gamma"), x), {x: pt.constant(many)})
    assert_allclose(graph.eval(), fit_of("gamma").logpdf(many))


def test_shapes_and_dims_are_as_for_pymcs_own_distributions():
    with pm.Model(coords={"site": list("abc")}) as model:
        x = Piecewise("x", fit_of("normal"), dims="site")
        k = Piecewise("k", fit_of("poisson"), observed=[[1, 2], [0, 5]])
    assert (x.dtype, k.dtype, k.type.shape) == ("float64", "int64", (2, 2))
    assert model.initial_point()["x"].shape == (3,)
    assert "x ~ Piecewise(" in model.str_repr()
    assert_allclose(pm.logp(x, 0.5).eval(), [fit_of("normal").logpdf(0.5)] * 3)
    assert pm.logp(x, np.zeros((4, 1))).eval().shape == (4, 3)


def test_the_shape_follows_new_data():
    with pm.Model():
        data = pm.Data("data", [1.0, 2.0])
        y = Piecewise("y", fit_of("gamma"), observed=data, shape=data.shape)
        pm.set_data({"data": [1.0, 2.0, 3.0]})
    assert pm.draw(y).shape == (3,)


@pytest.mark.parametrize(
    "name", ["normal", "gamma", "beta", "bounded above", "periodic", "frozen", "offset"]
)
def test_the_transform_maps_the_line_onto_the_support_and_starts_at_the_median(name):
    dist = fit_of(name)
    with pm.Model() as model:
        x = Piecewise("x", dist)
    (start,) = model.initial_point().values()
    free = np.array([start, -50, 50])
    transform = model.rvs_to_transforms[x]
    start, *ends = (
        transform.backward(pt.constant(free), *x.owner.inputs).eval() if transform else free
    )
    assert start == pytest.approx(dist.median())
    assert_allclose(np.sort(ends).clip(-50, 50), np.clip(dist.support(), -50, 50), atol=1e-12)


def test_truncation_on_one_side_and_of_integers():
    normal, counts = fit_of("normal"), fit_of("poisson")
    far = pm.Truncated.dist(variable("normal"), lower=50)
    assert_allclose(pm.logp(far, 51.0).eval(), normal.logpdf(51.0) - normal.logsf(50.0))
    few = pm.Truncated.dist(variable("poisson"), 2, 4, shape=3)
    k = np.arange(2, 5)
    assert_allclose(np.exp(pm.logp(few, k).eval()), counts.pmf(k) / counts.pmf(k).sum())
    draws = pm.draw(few, 50, random_seed=0)
    assert draws.dtype == np.int64
    assert_array_equal(np.unique(draws), k)


def test_two_fits_in_one_model_stay_apart_through_pickling():
    with pm.Model() as model:
        pm.Mixture("x", [0.3, 0.7], [variable("gamma"), variable("offset")])
    model = cloudpickle.loads(cloudpickle.dumps(model))
    x = np.array([2.0, 3e4])
    expected = 0.3 * fit_of("gamma").pdf(x) + 0.7 * fit_of("offset").pdf(x)
    assert_allclose(np.exp(pm.logp(model["x"], x).eval()), expected)
    assert model.value_vars[0].name == "x_log__"


def test_prior_predictive_draws_follow_the_fits():
    gamma, die = fit_of("gamma"), fit_of("die")
    with pm.Model():
        Piecewise("x", gamma, shape=1000)
        Piecewise("k", die, shape=1000)
        pm.Truncated("cut", variable("gamma"), 1, 5, shape=1000)
        pm.Censored("clipped", variable("gamma"), 1, None, shape=1000)
        pm.Mixture("mixed", [0.3, 0.7], [variable("gamma"), variable("offset")], shape=1000)
        draws = pm.sample_prior_predictive(2, random_seed=0, return_inferencedata=False)
    draws = {name: values.ravel() for name, values in draws.items()}
    assert stats.kstest(draws["x"], gamma.cdf).pvalue > 0.01
    expected = 2000 * die.pmf(np.arange(1, 7))
    assert stats.chisquare(np.bincount(draws["k"])[1:], expected).pvalue > 0.01
    low, high = gamma.cdf([1.0, 5.0])
    assert stats.kstest(gamma.cdf(draws["cut"]), stats.uniform(low, high - low).cdf).pvalue > 0.01
    assert np.mean(draws["clipped"] == 1) == pytest.approx(low, abs=0.02)
    assert np.mean(draws["mixed"] < 1000) == pytest.approx(0.3, abs=0.03)


@pytest.mark.parametrize("back_end", BACK_ENDS)
def test_each_back_end_compiles_derived_distributions_their_gradients_and_draws(back_end):
    if back_end != "c":
        pytest.importorskip(back_end)
    # Of low degree, as the time to compile grows fast with the number of coefficients.
    gamma = ppdist.fit(np.random.default_rng(0).gamma(3, size=4000), pieces=8, degree=1)
    x = pt.vector()
    derived = [
        pm.Truncated.dist(Piecewise.dist(gamma), upper=x),  # so the bound has a gradient too
        pm.Censored.dist(Piecewise.dist(gamma), lower=1, upper=None),
        pm.Mixture.dist([0.3, 0.7], [Piecewise.dist(gamma), pm.Exponential.dist(1)]),
    ]
    logp = sum(pm.logp(each, x) for each in derived)
    outputs = [logp, pt.grad(logp.sum(), x), Piecewise.dist(gamma, shape=2000)]
    # Without a compiler, PyTensor would not fuse so long a formula for Numba either.
    with pytensor.config.change_flags(cxx="" if back_end == "jax" else COMPILER):
        run = pm.compile([x], outputs, mode=BACK_ENDS[back_end], random_seed=0)

    def expected(x):
        cut = gamma.logpdf(x) - gamma.logcdf(x)
        clipped = np.where(at == 1, gamma.logcdf(x), gamma.logpdf(x))
        return cut + clipped + np.log(0.3 * gamma.pdf(x) + 0.7 * np.exp(-x))

    at = np.array([1, 1.5, 4, 7])
    logps, gradients, draws = run(at)
    assert_allclose(logps, expected(at), rtol=1e-10)
    assert_allclose(gradients, (expected(at + 1e-5) - expected(at - 1e-5)) / 2e-5, rtol=1e-6)
    assert stats.kstest(draws, gamma.cdf).pvalue > 0.01


def test_nuts_finds_the_exact_posteriors():
    """Through JAX, which compiles soonest. The manual's page samples on the default back end."""
    pytest.importorskip("jax")
    with pm.Model():
        mean, rate, chance = (Piecewise(name, case.fit()) for name, case in CONJUGATES.items())
        pm.Normal("y", mean, 2, observed=cases.MEASUREMENTS)
        pm.Poisson("k", rate, observed=cases.COUNTS)
        pm.Binomial("s", cases.TRIALS, chance, observed=cases.SUCCESSES)
        trace = pm.sample(
            3000,
            tune=500,
            chains=1,
            cores=1,
            random_seed=0,
            progressbar=False,
            compute_convergence_checks=False,
            compile_kwargs={"mode": "JAX"},
        )
    assert not trace.sample_stats["diverging"].any()
    for name, case in CONJUGATES.items():
        assert max(case.errors(trace.posterior[name].values)) < 0.1
