"""Random expressions over fits of every kind, against a simulation of the same expression."""

import copy
import operator
from functools import cache

import numpy as np
import pytest
from scipy import stats

import ppdist

DRAWS = 100_000
# By the Dvoretzky-Kiefer-Wolfowitz inequality, a right result misses this once in 10**7 tries.
ALLOWED_GAP = np.sqrt(np.log(2e7) / (2 * DRAWS))
BINARY = [operator.add, operator.sub, operator.mul, operator.truediv, np.maximum, np.minimum]


@cache
def leaves():
    rng = np.random.default_rng(0)
    lifetimes = rng.weibull(1.5, 400)
    counts, edges = np.histogram(rng.gamma(4, size=2000), 12)
    return [
        ppdist.fit(rng.normal(1, 2, 500)),
        ppdist.fit(rng.gamma(0.5, size=1000)),
        ppdist.fit(rng.standard_t(2, 500)),
        ppdist.fit(rng.uniform(1, 2, 300) + 5 * rng.integers(2, size=300)),
        ppdist.fit(np.where(rng.random(500) < 0.3, 0, rng.exponential(size=500))),
        ppdist.fit(rng.choice([0.25, 1.5, 4.0], 200)),
        ppdist.fit(rng.poisson(3, 500)),
        ppdist.fit(rng.integers(-3, 4, 500)),
        ppdist.fit(rng.normal(3, 1, 300), pieces=3, degree=9),
        ppdist.fit(rng.vonmises(3, 2, 400), bounds=(-np.pi, np.pi), periodic=True),
        ppdist.fit(stats.CensoredData.right_censored(np.minimum(lifetimes, 1), lifetimes > 1)),
        ppdist.fit_histogram(counts, edges),
        ppdist.fit_quantiles([0.05, 0.5, 0.95], [2, 3, 7]),
        ppdist.approximate(stats.beta(0.5, 2)),
    ]


def random_expression(rng, depth):
    """A distribution, and a function that simulates it with no use of the arithmetic."""
    if depth == 0:
        fit = copy.copy(leaves()[rng.integers(len(leaves()))])
        return fit, lambda size: fit.rvs(size=size, random_state=rng).astype(float)
    first, draw = random_expression(rng, depth - 1)
    kind = rng.integers(12)
    if kind < 5:
        second, draw_second = random_expression(rng, rng.integers(depth))
        operation = BINARY[rng.integers(len(BINARY))]
        if operation is operator.truediv and second.cdf(0) > second.cdf(-1e-200):
            operation = operator.add
        return operation(first, second), lambda size: operation(draw(size), draw_second(size))
    if kind == 5:
        second, draw_second = random_expression(rng, 0)
        return ppdist.mixture([first, second], [1, 3]), lambda size: np.where(
            rng.random(size) < 0.25, draw(size), draw_second(size)
        )
    if kind == 6:
        operation, number = BINARY[rng.integers(len(BINARY))], rng.choice([-2, 0.5, 3])
        return operation(first, number), lambda size: operation(draw(size), number)
    if kind == 7:
        functions = [
            operator.neg,
            abs,
            lambda x: x**2,
            lambda x: np.sqrt(abs(x)),
            lambda x: np.log(abs(x) + 0.5),
            lambda x: np.exp(np.minimum(x, 5)),
        ]
        function = functions[rng.integers(len(functions))]
        return function(first), lambda size: function(draw(size))
    if kind == 8:
        name, reduce = [("sum_of", np.sum), ("max_of", np.max), ("min_of", np.min)][rng.integers(3)]
        return getattr(first, name)(3), lambda size: reduce([draw(size) for _ in range(3)], axis=0)
    if kind == 9:
        count = stats.binom(3, 0.5)
        return first.sum_of(count), lambda size: (
            [draw(size) for _ in range(3)] * (np.arange(3)[:, None] < count.rvs(size, rng))
        ).sum(axis=0)
    # Limits just off the quantiles, so that rounding cannot put an atom on the other side of one.
    low, high = first.ppf([0.1, 0.8]) + np.array([-1e-6, 1e-6])
    if kind == 10:
        return first.clip(low, high), lambda size: draw(size).clip(low, high)

    def draw_within(size):
        values = draw(2 * size)
        return values[(low <= values) & (values <= high)][:size]

    return first.truncate(low, high), draw_within


@pytest.mark.parametrize("seed", range(40))
def test_a_random_expression_follows_its_simulation_and_survives_saving(seed):
    rng = np.random.default_rng(seed)
    result, draw = random_expression(rng, depth=1 + seed % 3)
    draws = np.sort(draw(DRAWS))
    # The two sides may round an atom differently, so each point is given that much room.
    points, shares = draws[::100], np.arange(0, DRAWS, 100) / DRAWS
    room = 1e-12 * (1 + np.abs(points))
    assert (result.cdf(points + room) >= shares - ALLOWED_GAP).all()
    assert (result.cdf(points - room) <= shares + ALLOWED_GAP).all()
    loaded = ppdist.from_dict(result.to_dict())
    assert np.array_equal(loaded.cdf(points), result.cdf(points))
