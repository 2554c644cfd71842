import pickle
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

pytest.importorskip("numpyro")

import jax
import numpyro
from numpyro import distributions, infer
from numpyro.contrib.control_flow import scan
from numpyro.distributions.transforms import AffineTransform, biject_to
from numpyro.infer.autoguide import AutoNormal

import ppdist
import prior_cases as cases
from ppdist.numpyro import Piecewise
from prior_cases import CONJUGATES, fit_of


def key():
    return jax.random.PRNGKey(0)


@pytest.fixture(autouse=True)
def precision():
    """Float32 to begin with, whatever PyTensor's JAX back end has set."""
    before = jax.config.jax_enable_x64
    numpyro.enable_x64(False)
    yield
    jax.config.update("jax_enable_x64", before)


def functions(name):
    prior = Piecewise(fit_of(name), validate_args=False)
    return {"logpdf": prior.log_prob, "logcdf": prior.log_cdf, "ppf": prior.icdf}


@pytest.mark.parametrize("name", ["normal", "bounded above", "poisson"])
def test_values_are_the_fits_own(name):
    numpyro.enable_x64()
    cases.assert_agrees_with_the_fit(name, **functions(name))


@pytest.mark.parametrize("name", ["gamma", "touches zero"])
def test_gradients_under_jit_and_vmap_match_finite_differences(name):
    numpyro.enable_x64()
    gradients = {label: jax.jit(jax.vmap(jax.grad(f))) for label, f in functions(name).items()}
    cases.assert_gradients_match_differences(name, **gradients)


def test_the_inverse_cdf_has_the_right_second_derivative():
    numpyro.enable_x64()
    dist, q = fit_of("gamma"), np.array([0.01, 0.3, 0.9])
    expected = (1 / dist.pdf(dist.ppf(q + 1e-7)) - 1 / dist.pdf(dist.ppf(q - 1e-7))) / 2e-7
    second = jax.jit(jax.vmap(jax.grad(jax.grad(Piecewise(dist).icdf))))
    assert_allclose(second(q), expected, rtol=1e-5)


def test_float32_is_right_at_an_offset_and_has_finite_gradients():
    dist, x = fit_of("offset"), cases.points("offset")[:-2].astype(np.float32)
    prior = Piecewise(dist, validate_args=False)

    def all_three(x):
        return prior.log_prob(x), prior.cdf(x), prior.log_cdf(x)

    values, slopes = jax.jit(lambda x: jax.jvp(all_three, (x,), (jax.numpy.ones_like(x),)))(x)
    for ours, own in zip(values, [dist.logpdf, dist.cdf, dist.logcdf], strict=True):
        assert ours.dtype == np.float32
        assert_allclose(ours, own(x.astype(float)), rtol=3e-6, atol=1e-30)
    assert np.isfinite(slopes).all()
    assert_allclose(slopes[1], dist.pdf(x.astype(float)), rtol=1e-5, atol=1e-30)


def test_a_fit_too_fine_for_float32_is_refused_with_a_remedy_that_works(z):
    dist = ppdist.fit(1e7 + z)
    with pytest.raises(ValueError, match=r"float32 cannot hold.*numpyro\.enable_x64\(\)"):
        Piecewise(dist)
    numpyro.enable_x64()
    assert_allclose(Piecewise(dist).mean, dist.mean(), rtol=1e-15)


@pytest.mark.parametrize("name", ["normal", "gamma", "bounded above", "periodic", "frozen"])
def test_the_support_maps_the_line_onto_the_fits_own(name):
    transform = biject_to(Piecewise(fit_of(name)).support)
    ends = np.sort(transform(np.array([-50.0, 50.0])))
    assert_allclose(ends.clip(-50, 50), np.clip(fit_of(name).support(), -50, 50), atol=1e-5)


@pytest.mark.parametrize("name", ["frozen", "frozen integers"])
def test_moments_and_entropy_are_the_fits_own(name):
    dist, prior = fit_of(name), Piecewise(fit_of(name))
    expected = dist.mean(), dist.var(), dist.entropy()
    assert_allclose([prior.mean, prior.variance, prior.entropy()], expected, rtol=1e-6)


def test_predictive_draws_follow_the_fits_in_the_shape_of_their_plates():
    def model():
        with numpyro.plate("rows", 2, dim=-2), numpyro.plate("columns", 3):
            numpyro.sample("x", Piecewise(fit_of("gamma")))
        numpyro.sample("k", Piecewise(fit_of("die")))

    draws = infer.Predictive(model, num_samples=2000)(key())
    assert draws["x"].shape == (2000, 2, 3)
    assert stats.kstest(np.ravel(draws["x"]), fit_of("gamma").cdf).pvalue > 0.01
    expected = 2000 * fit_of("die").pmf(np.arange(1, 7))
    assert stats.chisquare(np.bincount(draws["k"])[1:], expected).pvalue > 0.01


def test_a_discrete_fit_is_a_likelihood_and_can_be_enumerated():
    counts = np.array([0, 3, 40])

    def model():
        numpyro.sample("k", Piecewise(fit_of("poisson")), obs=counts)

    total, _ = infer.util.log_density(model, (), {}, {})
    assert_allclose(total, fit_of("poisson").logpmf(counts).sum(), rtol=1e-6)
    assert Piecewise(fit_of("poisson")).is_discrete
    assert not Piecewise(fit_of("poisson")).has_enumerate_support
    assert_array_equal(Piecewise(fit_of("die")).enumerate_support(), np.arange(1, 7))
    assert_array_equal(Piecewise(fit_of("die")).support(np.array([0, 1, 6, 7])), [0, 1, 1, 0])


def test_it_can_be_transformed_expanded_pickled_and_passed_to_jit():
    dist, x = fit_of("gamma"), np.array([1.5, 4.0, 9.0])
    moved = distributions.TransformedDistribution(Piecewise(dist), AffineTransform(1.0, 2.0))
    moved = pickle.loads(pickle.dumps(moved.expand([2, 3])))
    values = jax.jit(lambda each: each.log_prob(x))(moved)
    assert_allclose(values, [dist.logpdf(x, 1, 2)] * 2, rtol=1e-6)


def test_it_can_be_a_step_of_scan():
    dist, x = fit_of("normal"), np.array([0.1, -1.0, 2.0])

    def model():
        scan(lambda _, value: (None, numpyro.sample("x", Piecewise(dist), obs=value)), None, x)

    total, _ = infer.util.log_density(model, (), {}, {})
    assert_allclose(total, dist.logpdf(x).sum(), rtol=1e-6)


def conjugate_models(fits):
    mean, rate, chance = (numpyro.sample(name, Piecewise(fits[name])) for name in CONJUGATES)
    numpyro.sample("y", distributions.Normal(mean, 2), obs=np.array(cases.MEASUREMENTS))
    numpyro.sample("k", distributions.Poisson(rate), obs=np.array(cases.COUNTS))
    numpyro.sample("s", distributions.Binomial(cases.TRIALS, chance), obs=cases.SUCCESSES)


@pytest.fixture(scope="module")
def model():
    return partial(conjugate_models, {name: case.fit() for name, case in CONJUGATES.items()})


def test_nuts_finds_the_exact_posteriors(model):
    mcmc = infer.MCMC(infer.NUTS(model), num_warmup=500, num_samples=8000, progress_bar=False)
    mcmc.run(key())
    assert not mcmc.get_extra_fields()["diverging"].any()
    for name, case in CONJUGATES.items():
        assert max(case.errors(mcmc.get_samples()[name])) < 0.1


def test_svi_finds_the_exact_medians(model):
    guide = AutoNormal(model)
    svi = infer.SVI(model, guide, numpyro.optim.Adam(0.003), infer.Trace_ELBO(num_particles=8))
    medians = guide.median(svi.run(key(), 3000, progress_bar=False).params)
    for name, case in CONJUGATES.items():
        assert abs(medians[name] - case.posterior.median()) < 0.15 * case.posterior.std()


@pytest.mark.parametrize(
    ("truth", "bounds", "other"),
    [
        (stats.gamma(3), None, lambda: distributions.Gamma(2.0)),
        (stats.expon(), None, lambda: distributions.LogNormal()),
        (stats.norm(), None, lambda: distributions.Normal()),
        (stats.beta(2, 3), (0, 1), lambda: distributions.Beta(2.0, 2.0)),
        (stats.uniform(2, 3), (2, 5), lambda: distributions.Uniform(2.0, 5.0)),
        (stats.pareto(3), (1, None), lambda: distributions.TruncatedNormal(low=1.0)),
        (stats.nbinom(3, 0.4), None, lambda: distributions.Poisson(2.0)),
        (stats.bernoulli(0.3), None, lambda: distributions.Bernoulli(0.5)),
        (stats.binom(4, 0.5), None, lambda: distributions.Binomial(4, 0.3)),
    ],
)
def test_a_fit_mixes_with_numpyros_own_on_the_same_support(truth, bounds, other):
    if bounds == (1, None) and not other().support(1.0):
        pytest.skip("this NumPyro's truncated support leaves out its bound, and so is another")
    data = truth.rvs(1000, random_state=0)
    dist, points = ppdist.fit(data, bounds=bounds), data[:5]
    shares = distributions.Categorical(probs=np.array([0.3, 0.7]))
    mixture = distributions.Mixture(shares, [Piecewise(dist), other()])
    own = dist.pmf(points) if hasattr(dist, "pmf") else dist.pdf(points)
    expected = 0.3 * own + 0.7 * np.exp(other().log_prob(points))
    assert_allclose(np.exp(mixture.log_prob(points)), expected, rtol=1e-4)


def test_a_value_on_the_bound_zero_has_its_density():
    dist = ppdist.fit(stats.expon.rvs(size=1000, random_state=0))
    prior = Piecewise(dist, validate_args=True)
    assert_allclose(prior.expand([2]).log_prob(np.zeros(2)), dist.logpdf(0.0), atol=1e-5)
    with pytest.warns(UserWarning, match="Out-of-support"):
        assert prior.log_prob(-1.0) == -np.inf
