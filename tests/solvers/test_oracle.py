import numpy as np
import pytest

from ppdist_solvers import Problem, SeparationOracle, ak_norm
from ppdist_solvers._ak_norm_kernel import by_dynamic_programme, by_merging_runs
from reference import brute_force_ak, domain_values, integrals


def random_problem(rng, degree, points=None):
    edges = np.r_[-1, np.sort(rng.uniform(-1, 1, 9)), 1]
    return Problem(edges, rng.dirichlet(np.ones(10)), degree, points=points)


@pytest.mark.parametrize("algorithm", [by_dynamic_programme, by_merging_runs])
def test_ak_norm_matches_brute_force(algorithm):
    rng = np.random.default_rng(0)
    for _ in range(1000):
        # Small integers bring ties and zeros.
        masses, k = rng.integers(-3, 4, rng.integers(1, 12)).tolist(), rng.integers(1, 7)
        assert algorithm(np.cumsum([0.0, *masses]), k) == brute_force_ak(masses, k)


@pytest.mark.parametrize("k", [1, 2, 7, 60, 500])
def test_the_heap_equals_the_dynamic_programme(k):
    masses = np.random.default_rng(k).standard_cauchy(3000)
    expected = by_dynamic_programme(np.r_[0, masses.cumsum()], k)
    assert by_merging_runs(np.r_[0, masses.cumsum()], k) == pytest.approx(expected, rel=1e-12)
    assert ak_norm(masses, k) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("degree", range(7))
def test_distance_matches_brute_force_and_its_cut_is_valid(degree):
    rng = np.random.default_rng(degree)
    for _ in range(20):
        problem = random_problem(rng, degree)
        here, there = rng.normal(size=(2, degree + 1))
        value, gradient = SeparationOracle(problem).distance(here)
        cells = np.diff(integrals(problem.edges, degree), axis=0)
        assert value == pytest.approx(brute_force_ak(cells @ here - problem.masses, degree + 1))
        elsewhere = brute_force_ak(cells @ there - problem.masses, degree + 1)
        assert value + gradient @ (there - here) <= elsewhere + 1e-12


@pytest.mark.parametrize("points", [None, 13, 200])
@pytest.mark.parametrize("degree", range(13))
def test_minimum_matches_a_search_of_the_domain(degree, points):
    rng = np.random.default_rng(degree)
    oracle = SeparationOracle(random_problem(rng, degree, points))
    rows = domain_values(degree, points)
    for coefficients in rng.normal(size=(50, degree + 1)):
        value, gradient = oracle.minimum(coefficients)
        assert -1e-9 <= (rows @ coefficients).min() - value <= (1e-9 if points else 1e-4)
        assert gradient @ coefficients == pytest.approx(value, abs=1e-9)


@pytest.mark.parametrize("degree", range(1, 13))
def test_bounds_hold_every_distribution_on_the_integers(degree):
    for points in [*range(degree + 1, 150), 500, 3000]:
        # Coefficients are linear in the probabilities, so point masses give the extremes.
        extremes = np.abs(np.linalg.pinv(domain_values(degree, points) * 2 / points)).max(axis=1)
        oracle = SeparationOracle(Problem([-1, 1], [1], degree, points=points))
        assert (extremes[1:] <= oracle.bounds[1:]).all()
