"""Vaidya's volumetric cutting-plane method.

It looks for a point in a convex *feasible set*, given an *oracle* that either accepts a point or
returns a *cut*, a half-space that holds the set but not the point. `Bisection` makes a solver of
this search.

The feasible set lies in a polytope with rows a_i and slacks s_i. The oracle is asked at its
**volumetric centre**, which minimises the barrier (1/2) log det H, where H = sum a_i a_i' / s_i^2.
A row's **leverage** is a_i' H^-1 a_i / s_i^2, as in a regression. Leverages add up to the
dimension, and a row with little hardly shapes the polytope, so it can be dropped.
"""

import numpy as np

from ._bisection import Bisection, Separator
from ._problem import Floats, SolverError

# At each cut, the row of least leverage is dropped if its leverage <= this.
# Vaidya's proof drops rows far later. This value and the next only set the speed: the test for an
# empty set holds for any.
SMALLEST_LEVERAGE = 0.02
# A new row a gets the slack CUT_SLACK * sqrt(a' H^-1 a), so that the centre stays just inside it.
# Vaidya's proof cuts far less deeply.
CUT_SLACK = 0.1
# After a cut, centring stops once the Newton decrement < this.
ROUGH_DECREMENT = 0.1
# Before the set is declared empty, centring goes on until the Newton decrement < this, since the
# bound of `largest_ball` holds at the centre.
FINE_DECREMENT = 1e-5
# Centring that takes more than this many Newton steps is a `SolverError`.
MOST_NEWTON_STEPS = 200


class Vaidya(Bisection):
    """Bisection around Vaidya's volumetric-centre method: ``solver="vaidya"``.

    Parameters
    ----------
    max_iterations : int
        The most oracle calls for one projection. Running out gives a `ConvergenceWarning`.
    """

    def _search(self, separate: Separator, box: Floats, radius: float) -> Floats | None:
        """A point that `separate` accepts, or None once the polytope holds no ball of `radius`.

        The first polytope is the box |x[j]| <= box[j].
        """
        polytope = _Polytope(box)
        while (cut := separate(polytope.centre)) is not None:
            if not cut.normal.any():
                return None
            polytope.cut(cut.normal)
            if polytope.largest_ball() < radius / 2:
                polytope.recentre(FINE_DECREMENT)
                if polytope.largest_ball() < radius / 2:
                    return None
        return polytope.centre


class _Polytope:
    """{x: normals @ (x - centre) <= slacks}, with normals of length one."""

    def __init__(self, box: Floats) -> None:
        self.centre = np.zeros(box.size)
        self.normals = np.vstack([np.eye(box.size), -np.eye(box.size)])
        self.slacks = np.concatenate([box, box])
        self.recentre(ROUGH_DECREMENT)

    def recentre(self, decrement: float) -> None:
        """Take damped Newton steps on the barrier until the Newton decrement is below `decrement`.

        They are worked out in coordinates where H is the identity. `whitening` maps those back.
        """
        for _ in range(MOST_NEWTON_STEPS):
            rows, triangle = np.linalg.qr(self.normals / self.slacks[:, None])
            self.whitening = np.linalg.inv(triangle)
            overlaps = rows @ rows.T
            self.leverages = overlaps.diagonal()
            gradient = self.leverages @ rows
            hessian = rows.T @ (3 * np.diag(self.leverages) - 2 * overlaps**2) @ rows
            step = -np.linalg.solve(hessian, gradient)
            if -gradient @ step < decrement**2:
                return
            # The damping leaves every slack at least half of what it was.
            move = self.whitening @ step / max(1.0, 2 * (rows @ step).max())
            self.centre = self.centre + move
            self.slacks = self.slacks - self.normals @ move
        raise SolverError('Vaidya\'s method lost its centre; raise tol or use "cutting-plane"')

    def cut(self, normal: Floats) -> None:
        """Drop the row of least leverage if that is small, add one with `normal`, and recentre."""
        normal = normal / np.linalg.norm(normal)
        keep = self.leverages > min(self.leverages.min(), SMALLEST_LEVERAGE)
        slack = CUT_SLACK * np.linalg.norm(normal @ self.whitening)
        self.normals = np.vstack([self.normals[keep], normal])
        self.slacks = np.append(self.slacks[keep], slack)
        self.recentre(ROUGH_DECREMENT)

    def largest_ball(self) -> float:
        """An upper bound on the radius of any ball in the polytope.

        It is the mean of the slacks, weighted by leverage / slack. With the weights of the
        volumetric centre, that mean is the same at every x, so no x has all its slacks above it.
        """
        return self.centre.size / float((self.leverages / self.slacks).sum())
