"""Arithmetic on scipy's distributions, against the known distribution of each result."""

import copy

import numpy as np
import pytest
from scipy import special, stats

import ppdist
from ppdist import approximate

TAIL_LEVELS = np.geomspace(1e-6, 0.5, 300)


def assert_follows(result, truth):
    """The cdf is within 1e-6, and the mass of each tail within 0.1% as far out as 1e-6."""
    lower, upper = truth.ppf(TAIL_LEVELS), truth.isf(TAIL_LEVELS)
    points = np.concatenate([lower, upper, truth.ppf(np.linspace(0.001, 0.999, 999))])
    np.testing.assert_allclose(result.cdf(points), truth.cdf(points), rtol=0, atol=1e-6)
    np.testing.assert_allclose(result.cdf(lower), truth.cdf(lower), rtol=1e-3)
    np.testing.assert_allclose(result.sf(upper), truth.sf(upper), rtol=1e-3)
    assert hasattr(result, "pmf") == hasattr(truth, "pmf")
    assert ppdist.from_dict(result.to_dict()).cdf(points[0]) == result.cdf(points[0])


def normal(mean=0.0, std=1.0):
    return approximate(stats.norm(mean, std))


def gamma(shape):
    return approximate(stats.gamma(shape))


def poisson(mean):
    return approximate(stats.poisson(mean))


def uniform():
    return approximate(stats.uniform())


CASES = {
    "gammas with poles": (lambda: gamma(0.5) + gamma(0.3), stats.gamma(0.8)),
    "uniforms": (lambda: uniform() + uniform(), stats.triang(0.5, 0, 2)),
    "cauchys": (lambda: approximate(stats.cauchy()) - stats.cauchy(1, 2), stats.cauchy(-1, 3)),
    "widths 1e8 apart": (lambda: normal(0, 1e4) + normal(5, 1e-4), stats.norm(5, 1e4)),
    "offsets that cancel": (lambda: normal(1e9) - normal(1e9), stats.norm(0, 2**0.5)),
    "offsets that add": (lambda: normal(1e9) + normal(1e9), stats.norm(2e9, 2**0.5)),
    "lognormals": (
        lambda: np.exp(normal(0, 1.2)) * stats.lognorm(1.6),
        stats.lognorm(2),
    ),
    "ratio of normals": (lambda: normal() / normal(), stats.cauchy()),
    "ratio of gammas": (lambda: gamma(2) / gamma(3), stats.betaprime(2, 3)),
    "signed product": (lambda: normal() * np.sqrt(2 * gamma(1)), stats.laplace()),
    "reciprocal": (lambda: 1 / gamma(3), stats.invgamma(3)),
    "square": (lambda: normal() ** 2, stats.chi2(1)),
    "log of a pole": (lambda: np.log(gamma(0.5)), stats.loggamma(0.5)),
    "absolute value": (lambda: abs(normal(1)), stats.foldnorm(1)),
    "greatest of ten": (lambda: uniform().max_of(10), stats.beta(10, 1)),
    "least of a million": (lambda: gamma(1).min_of(10**6), stats.expon(0, 1e-6)),
    "least of two": (lambda: np.minimum(gamma(1), stats.expon(0, 0.5)), stats.expon(0, 1 / 3)),
    "a thousand copies": (lambda: gamma(2).sum_of(1000), stats.gamma(2000)),
    "a geometric number": (lambda: gamma(1).sum_of(stats.geom(0.2)), stats.expon(0, 5)),
    "truncation": (lambda: normal().truncate(3, 5), stats.truncnorm(3, 5)),
    "mixture": (lambda: ppdist.mixture([gamma(1), -gamma(1)]), stats.laplace()),
    "sum of counts": (lambda: poisson(3) + stats.poisson(40), stats.poisson(43)),
    "difference of counts": (
        lambda: approximate(stats.binom(80, 0.5)) - stats.binom(20, 0.5),
        stats.binom(100, 0.5, -20),
    ),
    "wide counts": (lambda: approximate(stats.geom(1e-5)).sum_of(3) - 3, stats.nbinom(3, 1e-5)),
    "thinned counts": (
        lambda: approximate(stats.bernoulli(0.25)).sum_of(stats.poisson(20)),
        stats.poisson(5),
    ),
    "integers and a curve": (lambda: uniform() + stats.randint(0, 500), stats.uniform(0, 500)),
}


@pytest.mark.parametrize("name", CASES)
def test_a_result_follows_its_closed_form(name):
    make, truth = CASES[name]
    assert_follows(make(), truth)


@pytest.mark.parametrize(
    "truth",
    [
        stats.t(1.5),
        stats.beta(0.5, 0.5, -1, 3),
        stats.moyal(),  # whose survival function is its own
        stats.kappa4(0.1, 0.0),  # and one whose is scipy's generic one
        stats.betabinom(40, 2, 3),  # which has no cdf of its own
        stats.poisson(1e-9),
        stats.rv_histogram(([3, 0, 1, 5], [0, 1, 2, 4, 9]), density=False)(),
    ],
    ids=lambda truth: truth.dist.name,
)
def test_a_distribution_of_scipys_is_approximated(truth):
    assert_follows(approximate(truth), truth)


@pytest.mark.skipif(not hasattr(stats, "Mixture"), reason="scipy has no newer kind yet")
def test_the_newer_kind_goes_on_the_right_or_through_approximate():
    assert_follows(normal() + stats.Normal(mu=2, sigma=1), stats.norm(2, 2**0.5))
    assert_follows(approximate(stats.exp(stats.Normal())), stats.lognorm(1))


def test_a_poisson_number_of_gammas_is_the_mixture_of_their_sums():
    total, counts = gamma(2).sum_of(stats.poisson(8)), np.arange(1, 80)
    x = np.linspace(0, 70, 200)
    above = stats.poisson(8).pmf(counts) @ special.gammaincc(2 * counts[:, None], x)
    assert above[-1] < 1e-6
    np.testing.assert_allclose(total.sf(x), above, rtol=1e-4)
    assert total.atoms == {0: pytest.approx(np.exp(-8), rel=1e-12)}


def test_a_narrow_blur_of_a_hard_edge_keeps_its_tail():
    x = np.linspace(-4, 4, 50)
    blurred = uniform() + normal(0, 1e-8)
    below = 1e-8 * (x * stats.norm.cdf(x) + stats.norm.pdf(x))
    np.testing.assert_allclose(blurred.cdf(1e-8 * x), below, rtol=1e-3)


def test_a_long_chain_of_sums_grows_in_neither_pieces_nor_error():
    term = gamma(2)
    total, pieces = term, []
    for _ in range(99):
        total = total + copy.copy(term)
        pieces.append(total.n_pieces)
    assert max(pieces) <= 30
    assert_follows(total, stats.gamma(200))
