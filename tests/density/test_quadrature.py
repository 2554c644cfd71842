"""Quadrature on panels, against closed forms and sums taken term by term."""

import math
from itertools import pairwise

import numpy as np
import pytest
from scipy.integrate import IntegrationWarning

from ppdist._density.quadrature import composite_rule, gauss_rule, integrate, panel_integrals

# Panels that hold no integer, one, a few, and more than are summed term by term.
EDGES = {
    "whole": np.array([-3000.0, -7, -7, 0, 1, 30, 5000]),
    "fractional": np.array([-3000.5, -7.2, -6.9, -6.1, -0.5, 0.5, 3.2, 30, 30.7, 5000.01]),
}


def integers_in(start, stop):
    candidates = range(math.floor(start) - 1, math.floor(stop) + 2)
    return np.array([k for k in candidates if start <= k < stop], float)


def bell_on_integers(k):
    """As scipy's mass functions are, it is zero between the integers."""
    return np.exp(-((k / 2000 - 0.3) ** 2)) * (k % 1 == 0)


@pytest.mark.parametrize("n_nodes", [2, 8, 24])
def test_a_gauss_rule_is_exact_below_twice_its_nodes(n_nodes):
    points, weights = gauss_rule(n_nodes)
    orders = np.arange(2 * n_nodes)
    assert points ** orders[:, None] @ weights == pytest.approx(1 / (orders + 1), rel=1e-12)


@pytest.mark.parametrize("edges", EDGES.values(), ids=EDGES)
@pytest.mark.parametrize("order", [0, 1, 6, 11])
def test_a_composite_rule_integrates_and_sums_powers_exactly(edges, order):
    low, high = edges[[0, -1]]
    points, weights = composite_rule(edges, False, 6)
    integral = (high ** (order + 1) - low ** (order + 1)) / (order + 1)
    assert weights @ points**order == pytest.approx(integral, rel=1e-12)
    points, weights = composite_rule(edges, True, 6)
    total = (integers_in(low, high) ** order).sum()
    assert weights @ points**order == pytest.approx(total, rel=1e-12)


def test_a_composite_rule_lists_the_integers_of_short_panels():
    points, weights = composite_rule(np.array([-1.5, 0.5, 0.9, 40.2]), True, 6, longest_summed=40)
    assert points.tolist() == list(range(-1, 41))
    assert (weights == 1).all()


@pytest.mark.parametrize("edges", EDGES.values(), ids=EDGES)
def test_a_panel_sums_the_integers_from_its_start_up_to_its_stop(edges):
    sums = [bell_on_integers(integers_in(*panel)).sum() for panel in pairwise(edges)]
    found = panel_integrals(bell_on_integers, edges[:-1], edges[1:], True)
    assert found == pytest.approx(sums, rel=1e-7)
    assert found[1:-1] == pytest.approx(sums[1:-1], rel=1e-14)


def test_halving_finds_a_jump_among_integers_between_any_edges(rng):
    def jumping(k):
        return bell_on_integers(k) * np.where(k < 777, 1, 3)

    for _ in range(30):
        edges = np.sort(rng.uniform(-6000, 6000, rng.integers(2, 9)))
        total = jumping(integers_in(edges[0], edges[-1])).sum()
        assert integrate(jumping, edges, True) == pytest.approx(total, rel=1e-9)


def test_halving_finds_a_kink_and_a_mild_pole():
    edges = np.array([0.0, 1])
    assert integrate(lambda x: np.abs(x - 0.3), edges, False) == pytest.approx(0.29, abs=1e-11)
    assert integrate(np.log, edges, False) == pytest.approx(-1, abs=1e-11)


def test_an_integral_that_diverges_gives_a_warning():
    with pytest.warns(IntegrationWarning, match="did not converge"):
        integrate(lambda x: 1 / x, np.array([0.0, 1]), False)
