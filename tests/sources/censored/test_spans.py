"""Spans of cells, their likelihood and Turnbull's estimate, against brute force."""

import numpy as np
import pytest
from scipy.optimize import isotonic_regression

from ppdist._sources.censored.spans_kernel import information_on, likelihood_terms
from ppdist._sources.censored.turnbull import CensoredGrid, cdf_of, likeliest_masses

EDGES = np.linspace(-3, 3, 40)


def intervals(rng, reach, size=2000):
    """Around normal values. One in twenty is open below, and as many are open above."""
    middles, reaches = rng.normal(size=size), reach * rng.random((2, size))
    reaches[0, ::20] = reaches[1, 1::20] = np.inf
    return middles - reaches[0], middles + reaches[1], np.ones(size)


def covers(grid):
    """Whether each span has each cell, in an array of shape (spans, cells)."""
    cells = np.arange(grid.size)
    return 1.0 * ((grid.firsts[:, None] <= cells) & (cells < grid.stops[:, None]))


def test_fewer_spans_keep_the_count_the_mean_ends_and_the_short_spans(rng):
    grid = CensoredGrid.of(np.linspace(-4, 4, 400), [intervals(rng, reach=1, size=100_000)])
    fewer = grid.with_fewer_spans()
    assert fewer.counts.size < 0.4 * grid.counts.size

    def kept(grid):
        lengths = grid.stops - grid.firsts
        short, open_ended = lengths < 6, (grid.firsts == 0) | (grid.stops == grid.size)
        return np.array([lengths**0, grid.firsts, grid.stops, short, open_ended]) @ grid.counts

    assert np.array_equal(kept(fewer), kept(grid))


def test_ends_move_to_the_nearest_edge(rng):
    lowers, uppers, counts = intervals(rng, reach=0.5)
    expected = np.zeros((EDGES.size + 2, EDGES.size + 2))
    for lower, upper in zip(lowers, uppers, strict=True):
        first = 0 if np.isinf(lower) else 1 + np.abs(EDGES - lower).argmin()
        stop = 1 + (EDGES.size if np.isinf(upper) else np.abs(EDGES - upper).argmin())
        if first == stop:
            first = np.clip(np.sum((lower + upper) / 2 > EDGES), 1, EDGES.size - 1)
            stop = first + 1
        expected[first, stop] += 2
    grid = CensoredGrid.of(EDGES, [(lowers, uppers, counts)] * 2)
    assert np.array_equal([grid.firsts, grid.stops], expected.nonzero())
    assert np.array_equal(grid.counts, expected[expected > 0])


def test_the_likelihood_and_its_derivatives_are_sums_over_spans(rng):
    grid = CensoredGrid.of(EDGES, [intervals(rng, reach=1)])
    cdf, jacobian = cdf_of(rng.random(grid.size)), rng.normal(size=(grid.size + 1, 5))
    signs = np.eye(cdf.size)[grid.stops] - np.eye(cdf.size)[grid.firsts]
    gradients = signs / (signs @ cdf)[:, None]
    information = gradients.T * grid.counts @ gradients

    value, slopes, curvatures = likelihood_terms(*grid.spans, cdf)
    assert value == pytest.approx(grid.counts @ np.log(signs @ cdf))
    assert slopes == pytest.approx(grid.counts @ gradients)
    assert curvatures == pytest.approx(np.diag(information))
    expected = jacobian.T @ information @ jacobian
    assert information_on(jacobian, *grid.spans, cdf, 0.0) == pytest.approx(expected)


@pytest.mark.parametrize("reach", [0.1, 1, 4])
def test_turnbulls_estimate_is_where_plain_em_ends(rng, reach):
    grid = CensoredGrid.of(EDGES, [intervals(rng, reach)])
    matrix, masses = covers(grid), np.ones(grid.size)
    for _ in range(5000):
        masses *= grid.counts / (matrix @ masses) @ matrix / grid.counts.sum()
    # The sampling noise is at least 0.01.
    assert likeliest_masses(grid).cumsum() == pytest.approx(masses.cumsum(), abs=2e-3)


def test_turnbulls_estimate_of_current_status_is_the_isotonic_regression(rng):
    ended = rng.binomial(50, np.linspace(0.05, 0.95, EDGES.size))
    never = np.full(EDGES.size, np.inf)
    grid = CensoredGrid.of(EDGES, [(-never, EDGES, 1.0 * ended), (EDGES, never, 50.0 - ended)])
    expected = isotonic_regression(ended / 50).x
    assert likeliest_masses(grid).cumsum()[:-1] == pytest.approx(expected, abs=3e-3)
