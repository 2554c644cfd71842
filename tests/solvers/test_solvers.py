"""One table of problems, against every solver and both domains."""

from functools import cache

import numpy as np
import pytest
from scipy import stats

from ppdist_solvers import (
    SDP,
    ConvergenceWarning,
    CuttingPlane,
    Ellipsoid,
    Problem,
    SolverError,
    Vaidya,
    ak_norm,
)
from reference import domain_values, integrals, linprog_optimum

SHAPES = {
    "skewed": stats.beta(2, 5).cdf,
    "u-shaped": stats.beta(0.4, 0.5).cdf,
    "spiked": lambda x: 0.6 * x + 0.4 * stats.beta(300, 200).cdf(x),
    "touches-zero": lambda x: np.interp(x, [0, 0.2, 0.7, 1], [0, 0.5, 0.5, 1]),
}
# Each shape meets every degree on the reals, and a few of them on each integer domain.
TABLE = [(shape, degree, None) for shape in SHAPES for degree in range(9)] + [
    (shape, degree, points)
    for first, shape in enumerate(SHAPES)
    for points in (2, 12, 10**9)
    for degree in range(first, 9, 4)
]
SOLVERS = [CuttingPlane(), SDP(), Ellipsoid(), Vaidya()]


@cache
def case(shape, degree, points):
    rng = np.random.default_rng([degree, points or 0])
    edges = np.r_[0, np.sort(rng.random(23)), 1]
    if points:
        edges = np.arange(points + 1) if points < 24 else np.round(edges * points)
        edges = edges / points
    masses = rng.multinomial(2000, np.diff(SHAPES[shape](edges))) / 2000
    problem = Problem(2 * edges - 1, masses, degree, points=points, tol=1e-4)
    return problem, linprog_optimum(problem)


def assert_optimal(solution, problem, optimum):
    coefficients, degree = solution.coefficients, problem.degree
    fitted = np.diff(integrals(problem.edges, degree) @ coefficients)
    assert fitted.sum() == pytest.approx(1)
    assert solution.distance == pytest.approx(
        ak_norm(fitted - problem.masses, degree + 1), abs=1e-9
    )
    assert abs(solution.distance - optimum) <= 2 * problem.tol
    assert (domain_values(degree, problem.points) @ coefficients).min() >= -1e-11
    # The reference's grid lets its polynomial dip a little, which lowers its optimum by 1e-6.
    assert solution.distance - problem.tol <= solution.lower_bound <= optimum + 2e-6


@pytest.mark.parametrize("solver", SOLVERS, ids=lambda solver: type(solver).__name__)
@pytest.mark.parametrize(("shape", "degree", "points"), TABLE)
def test_reaches_the_optimum_of_an_independent_lp(solver, shape, degree, points):
    problem, optimum = case(shape, degree, points)
    assert_optimal(solver.solve(problem), problem, optimum)


@pytest.mark.parametrize("points", [None, 13, 40])
@pytest.mark.parametrize("shape", SHAPES)
def test_cutting_plane_handles_the_highest_degree(shape, points):
    problem, optimum = case(shape, 12, points)
    assert_optimal(CuttingPlane().solve(problem), problem, optimum)


def test_sdp_takes_another_back_end():
    problem, optimum = case("touches-zero", 4, None)
    assert_optimal(SDP(backend="CLARABEL").solve(problem), problem, optimum)


@pytest.mark.parametrize(("shape", "points"), [("touches-zero", None), ("spiked", 12)])
def test_sdp_proves_the_bound_of_an_inaccurate_answer(shape, points):
    problem, optimum = case(shape, 4, points)
    never_satisfied = {"eps_abs": 0, "eps_rel": 1e-300, "max_iters": 2000}
    assert_optimal(SDP(options=never_satisfied).solve(problem), problem, optimum)


def test_a_failed_back_end_is_not_advised():
    with pytest.raises(SolverError, match=r'CLARABEL.*backend="SCS"'):
        SDP("CLARABEL", {"max_iter": 0}).solve(case("spiked", 5, None)[0])


@pytest.mark.parametrize("solver", SOLVERS, ids=lambda solver: type(solver).__name__)
def test_may_be_negative_between_two_integers(solver):
    # (k - 2)(k - 3) is zero at 2 and 3, and negative between them.
    k = np.arange(6)
    masses = (k - 2) * (k - 3) / 16
    solution = solver.solve(Problem(np.linspace(-1, 1, 7), masses, 2, points=6))
    assert solution.distance <= 1e-4


@pytest.mark.parametrize("kind", [CuttingPlane, SDP, Ellipsoid, Vaidya])
def test_missing_the_tolerance_warns_and_keeps_a_true_bound(kind):
    problem, optimum = case("spiked", 5, None)
    with pytest.warns(ConvergenceWarning, match="max_iterations"):
        solution = kind(max_iterations=2).solve(problem)
    assert solution.lower_bound <= optimum <= solution.distance


@pytest.mark.parametrize(
    "solver", [SDP(options={"max_iters": 2}), SDP(backend="no-such-back-end")], ids=repr
)
def test_a_failed_sdp_is_an_error(solver):
    with pytest.raises(SolverError, match="back end"):
        solver.solve(case("spiked", 5, None)[0])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"edges": [0, 0.5, 1]}, "from -1 to 1"),
        ({"edges": [-1, np.nan, 1]}, "from -1 to 1"),
        ({"edges": [-1, 1]}, "one more edge"),
        ({"masses": [1, 1]}, "sum to one"),
        ({"masses": [-1, 2]}, "non-negative"),
        ({"degree": 13}, "0 to 12"),
        ({"points": 0}, "positive integer"),
        ({"tol": 0}, "positive"),
        ({"start": [0.5, np.inf]}, "finite"),
    ],
)
def test_a_bad_problem_never_reaches_a_kernel(change, message):
    with pytest.raises(ValueError, match=message):
        Problem(**{"edges": [-1, 0, 1], "masses": [0.5, 0.5], "degree": 1, **change})


def test_cutting_plane_closes_the_gap_on_lopsided_problems():
    rng = np.random.default_rng(0)
    for _ in range(3000):
        cells, degree = rng.integers(2, 30), rng.integers(1, 13)
        edges = np.r_[0, np.exp(4 * rng.normal(size=cells)).cumsum()]
        masses = rng.dirichlet(np.full(cells, 0.3))
        start = 3 * rng.normal(size=degree + 1)
        problem = Problem(2 * (edges / edges[-1]) - 1, masses, degree, tol=1e-5, start=start)
        solution = CuttingPlane().solve(problem)
        assert solution.distance - solution.lower_bound <= problem.tol
