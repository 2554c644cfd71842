"""Vaidya's volumetric cutting-plane method.

The feasible set lies in a polytope with rows a_i and slacks s_i. The oracle is asked at its
**volumetric centre**, which minimises the barrier (1/2) log det H, where H = sum a_i a_i' / s_i^2.
A row's **leverage** is a_i' H^-1 a_i / s_i^2, as in a regression. Leverages add up to the
dimension, and a row with little hardly shapes the polytope, so it can be dropped.
"""

import numpy as np

from ._bisection import Bisection, Separator
from ._problem import Floats, SolverError

# Vaidya's proof drops rows far later and cuts far less deeply. These values only set the speed:
# the test for an empty set holds for any.
SMALLEST_LEVERAGE = 0.02
CUT_SLACK = 0.1
ROUGHLY_CENTRED, EXACTLY_CENTRED = 0.1, 1e-5
NEWTON_STEPS = 200


class Vaidya(Bisection):
    """Bisection around Vaidya's volumetric-centre method: ``solver="vaidya"``.

    Parameters
    ----------
    max_iterations : int
        The most oracle calls for one projection. Running out gives a `ConvergenceWarning`.
    """

    def _search(self, separate: Separator, box: Floats, radius: float) -> Floats | None:
        polytope = _Polytope(box)
        while (cut := separate(polytope.centre)) is not None:
            if not cut.normal.any():
                return None
            polytope.cut(cut.normal)
            if polytope.largest_ball() < radius / 2:
                polytope.recentre(EXACTLY_CENTRED)
                if polytope.largest_ball() < radius / 2:
                    return None
        return polytope.centre


class _Polytope:
    """{x: normals @ (x - centre) <= slacks}, with normals of length one."""

    def __init__(self, box: Floats) -> None:
        self.centre = np.zeros(box.size)
        self.normals = np.vstack([np.eye(box.size), -np.eye(box.size)])
        self.slacks = np.concatenate([box, box])
        self.recentre(ROUGHLY_CENTRED)

    def recentre(self, accuracy: float) -> None:
        """Damped Newton steps on the volumetric barrier, in coordinates that whiten it."""
        for _ in range(NEWTON_STEPS):
            rows, triangle = np.linalg.qr(self.normals / self.slacks[:, None])
            self.whitening = np.linalg.inv(triangle)
            overlaps = rows @ rows.T
            self.leverages = overlaps.diagonal()
            gradient = self.leverages @ rows
            hessian = rows.T @ (3 * np.diag(self.leverages) - 2 * overlaps**2) @ rows
            step = -np.linalg.solve(hessian, gradient)
            if -gradient @ step < accuracy**2:
                return
            move = self.whitening @ step / max(1.0, 2 * (rows @ step).max())
            self.centre = self.centre + move
            self.slacks = self.slacks - self.normals @ move
        raise SolverError('Vaidya\'s method lost its centre; raise tol or use "cutting-plane"')

    def cut(self, normal: Floats) -> None:
        """Drop the row that matters least, if it hardly does, and cut just past the centre."""
        normal = normal / np.linalg.norm(normal)
        keep = self.leverages > min(self.leverages.min(), SMALLEST_LEVERAGE)
        slack = CUT_SLACK * np.linalg.norm(normal @ self.whitening)
        self.normals = np.vstack([self.normals[keep], normal])
        self.slacks = np.append(self.slacks[keep], slack)
        self.recentre(ROUGHLY_CENTRED)

    def largest_ball(self) -> float:
        """A bound on its radius. At the centre, this mean of the slacks is the same for every x."""
        return self.centre.size / float((self.leverages / self.slacks).sum())
