"""What the solver does in the default fit, which starts it from least squares."""

import numpy as np
from scipy.stats import gmean

import ppdist
from measure import header, row
from ppdist.solvers import CuttingPlane, Problem
from table import GROUPS


class Watched:
    """The default solver, at a share of the tolerance that the fit asks for."""

    def __init__(self, share):
        self.share, self.kept = share, []

    def solve(self, problem):
        tol = max(problem.tol * self.share, 1e-5)
        shape = problem.edges, problem.masses, problem.degree
        solution = CuttingPlane().solve(
            Problem(*shape, points=problem.points, tol=tol, start=problem.start)
        )
        if problem.degree:  # a constant has nowhere to go
            self.kept.append(np.allclose(solution.coefficients, problem.start))
        return solution


if __name__ == "__main__":
    header("n", "Projections that keep their start", "L1 error if solved exactly / as it is")
    for size in (10**2, 10**3, 10**4):
        usual, exact, ratios = Watched(1), Watched(1e-3), []
        for truth in (truth for group in GROUPS.values() for truth in group.values()):
            samples = [truth.draw(size, seed) for seed in range(4)]
            errors = [
                sum(truth.error(ppdist.fit(x, solver=s)) for x in samples) for s in (exact, usual)
            ]
            ratios.append(errors[0] / errors[1])
        row(size, f"{np.mean(usual.kept):.0%}", float(gmean(ratios)))
