"""Run several solvers on the projections of one fit, and tabulate their speed and accuracy.

A projection finds the polynomial nearest to one piece's data in the A_k distance. A solver's *gap*
is the distance that it reached, less the lower bound that it proved for the optimum.
"""

import time
from collections.abc import Iterable, Mapping
from typing import NamedTuple, Unpack

import numpy as np

from ppdist_solvers import CuttingPlane, Problem, Solution, Solver
from ppdist_solvers._border import SOLVERS, solver_from, solver_name, verify_and_repair

from ._data.input.options import SettingKeywords, ValueKeywords
from ._progress import ProgressBar
from ._sources import fit
from ._typing import ColumnLike


class SolverRow(NamedTuple):
    """One solver's total time and iterations, mean distance, and largest gap."""

    solver: str
    seconds: float
    iterations: int
    distance: float
    gap: float


class Comparison(tuple[SolverRow, ...]):
    """Rows that print as a table. ``pandas.DataFrame(comparison)`` works too."""

    # For each solver that failed, its row's index and the error.
    _failures: Mapping[int, str] = {}

    def __repr__(self) -> str:
        width = max(len(name) for name in ["solver", *(row.solver for row in self)])
        head = f"{'solver':{width}}  time (ms)  iterations  A_k distance       gap"
        lines = [
            f"{row.solver:{width}}  failed with {self._failures[index]}"
            if index in self._failures
            else f"{row.solver:{width}} {1000 * row.seconds:10.2f} {row.iterations:11,} "
            f"{row.distance:13.6f} {row.gap:9.1e}"
            for index, row in enumerate(self)
        ]
        return "\n".join([head, *lines])


class ComparisonKeywords(SettingKeywords, ValueKeywords, total=False):
    """The keywords of `fit` that a comparison leaves to its caller."""

    discrete: bool | None


def compare_solvers(
    data: ColumnLike,
    solvers: Iterable[str | Solver] = tuple(SOLVERS),
    *,
    pieces: int = 4,
    degree: int = 3,
    tol: float = 1e-4,
    **options: Unpack[ComparisonKeywords],
) -> Comparison:
    """Time, iterations, A_k distance and gap of each solver, on the same problems.

    The problems are the pieces of ``fit(data, pieces=pieces, degree=degree, **options)``, each
    solved from the constant to within `tol`.

    Parameters
    ----------
    data : array_like
        As in `fit`.
    solvers : iterable of str or Solver
        By default, all four.

    Returns
    -------
    Comparison
        A tuple with a named row ``(solver, seconds, iterations, distance, gap)`` for each solver.
        One that raises an error gets NaN, and the printed table shows the error.

    Examples
    --------
    >>> import numpy as np, ppdist
    >>> data = np.random.default_rng(0).normal(size=1000)
    >>> table = ppdist.compare_solvers(data, ["cutting-plane", "ellipsoid"], degree=2)
    >>> print(abs(table[0].distance - table[1].distance) < 1e-4)
    True
    """
    chosen = [
        solver_from(solver) for solver in ([solvers] if isinstance(solvers, str) else solvers)
    ]
    recorder = _Recorder()
    dist = fit(data, solver=recorder, pieces=pieces, degree=degree, **options)
    # The last problems that the fit solved are those of its final pieces.
    final = recorder.problems[len(recorder.problems) - len(dist.report.distances) :]
    if not final:
        raise ValueError("data has nothing but atoms, so there is nothing to project; pass more")
    problems = [Problem(p.edges, p.masses, p.degree, points=p.points, tol=tol) for p in final]
    rows: list[SolverRow] = []
    failures = {}
    with ProgressBar(options.get("progress"), "solvers", len(chosen)) as advance:
        for solver in chosen:
            try:
                rows.append(_measure(solver, problems))
            except Exception as error:  # a user's solver may raise anything
                failures[len(rows)] = f"{type(error).__name__}: {error}"
                rows.append(SolverRow(solver_name(solver), np.nan, 0, np.nan, np.nan))
            advance(1)
    table = Comparison(rows)
    table._failures = failures
    return table


class _Recorder:
    """A solver that keeps each problem that it is given, and solves it by cutting planes."""

    def __init__(self) -> None:
        self.problems: list[Problem] = []

    def solve(self, problem: Problem) -> Solution:
        self.problems.append(problem)
        return CuttingPlane().solve(problem)


def _measure(solver: Solver, problems: list[Problem]) -> SolverRow:
    """Solve all the problems, timing the solver alone."""
    solver.solve(Problem([-1, 0, 1], [0.4, 0.6], 1))  # a warm-up, so imports are not timed
    seconds, solutions = 0.0, []
    for problem in problems:
        start = time.perf_counter()
        solution = solver.solve(problem)
        seconds += time.perf_counter() - start
        solutions.append(verify_and_repair(solution, solver, problem))
    return SolverRow(
        solver_name(solver),
        seconds,
        sum(solution.iterations for solution in solutions),
        float(np.mean([solution.distance for solution in solutions])),
        max(solution.distance - solution.lower_bound for solution in solutions),
    )
