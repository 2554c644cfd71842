"""The ellipsoid method, which finds a point in a convex set from cuts that exclude other points.

An ellipsoid always contains the set. If its centre is not in the set, the oracle cuts the centre
off, and a smaller ellipsoid is put around what is left. `Bisection` makes a solver of this search.
"""

import numpy as np

from ._bisection import Bisection, Separator
from ._problem import Floats


class Ellipsoid(Bisection):
    """Bisection around Khachiyan's ellipsoid method, with deep cuts: ``solver="ellipsoid"``.

    Parameters
    ----------
    max_iterations : int
        The most oracle calls for one projection. Running out gives a `ConvergenceWarning`.
    """

    def _search(self, separate: Separator, box: Floats, radius: float) -> Floats | None:
        """A point that `separate` accepts, or None once what is left holds no ball of `radius`.

        The first ellipsoid contains the box |x[j]| <= box[j]. Each later one is the smallest that
        contains what a cut leaves of the one before.

        In n dimensions, with the cut's depth a as a share of the ellipsoid's extent along its
        normal, the centre moves by (1 + n a) / (n + 1) of that axis. The axis shrinks by
        n (1 - a) / (n + 1), and the others are scaled by n sqrt((1 - a^2) / (n^2 - 1)).
        """
        n = box.size
        # The ellipsoid is {centre + axes @ u: |u| <= 1}. The usual matrix, axes @ axes.T, is not
        # kept, as rounding could make it lose positive definiteness.
        centre, axes = np.zeros(n), np.diag(box * np.sqrt(n))
        while (cut := separate(centre)) is not None:
            direction = cut.normal @ axes
            extent = np.linalg.norm(direction)
            # What the cut leaves lies in a slab. Give up if that is thinner than the ball.
            if extent - cut.depth <= 2 * radius * np.linalg.norm(cut.normal):
                return None
            direction /= extent
            depth = cut.depth / extent
            along = n * (1 - depth) / (n + 1)
            # An interval has no other axis, and the general formula would divide by zero.
            across = n * np.sqrt((1 - depth**2) / (n**2 - 1)) if n > 1 else 0.0
            shift = axes @ direction
            centre = centre - (1 + n * depth) / (n + 1) * shift
            axes = across * axes + (along - across) * np.outer(shift, direction)
        return centre
