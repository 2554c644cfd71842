# mypy: disable-error-code="valid-type"
"""An increasing spline through any increasing points, of Delbourgo and Gregory's rational kind.

Each segment is a ratio of two quadratics. With both axes scaled to run from 0 to 1, and with slopes
a and b at its two ends, it is

    y = (x^2 + a x (1 - x)) / (x^2 + (a + b) x (1 - x) + (1 - x)^2).

That rises for all positive slopes, so unlike a cubic it can have two continuous derivatives however
uneven the points are. Across a wide gap its slope falls with the square of the distance from either
end, which keeps a density's mass near the clusters on both sides.
"""

import cython
import numpy as np
from cython.cimports.libc.math import exp, fabs, log, sqrt
from cython.cimports.ppdist_solvers._types import Index

# Each sweep at least halves the jumps of the second derivative. The first has none after any.
SLOPE_SWEEPS = cython.declare(Index, 20)
# In nats. Neighbouring segments whose mean slopes differ by more meet at an angle.
GREATEST_SLOPE_CHANGE = cython.declare(cython.double, 60.0)


@cython.final
@cython.cclass
class RationalSpline:
    """Through two or more points that rise strictly on both axes, and straight beyond them.

    The slope at each very end is at most its segment's mean, so that no end turns up. If the
    segment is steeper than that at its other end, it has a b = 1, which makes its slope monotone.
    """

    x: cython.const[cython.double][::1]
    y: cython.const[cython.double][::1]
    first: cython.double[::1]  # each segment's a
    last: cython.double[::1]  # and its b

    def __init__(self, x: np.ndarray, y: np.ndarray) -> None:
        segments: Index = x.size - 1
        self.x, self.y, self.first, self.last = x, y, np.ones(segments), np.ones(segments)
        for _ in range(SLOPE_SWEEPS):
            for knot in range(1, segments):
                self._smooth(knot)
            self.first[0] = 1 / max(self.last[0], 1.0)
            self.last[segments - 1] = 1 / max(self.first[segments - 1], 1.0)

    @cython.cfunc
    @cython.exceptval(check=False)
    def _smooth(self, knot: Index) -> cython.void:
        """Set the slope at a knot so that the second derivatives on its two sides agree.

        With s that slope over the geometric mean of the two segments' mean slopes, they agree if
        a s^2 + b s - c = 0, where only b depends on the slopes at the neighbouring knots.
        """
        before, after = self.x[knot] - self.x[knot - 1], self.x[knot + 1] - self.x[knot]
        rises = (self.y[knot + 1] - self.y[knot]) / (self.y[knot] - self.y[knot - 1])
        change: cython.double = log(rises) + log(before) - log(after)
        root = exp(max(min(change, GREATEST_SLOPE_CHANGE), -GREATEST_SLOPE_CHANGE) / 2)
        left, right = after / (before + after), before / (before + after)
        a, c = left * root + right / root, left / root + right * root
        b: cython.double = left * self.first[knot - 1] + right * self.last[knot] - 1
        larger: cython.double = (fabs(b) + sqrt(b * b + 4 * a * c)) / 2
        slope: cython.double = c / larger if b > 0 else larger / a
        self.last[knot - 1], self.first[knot] = slope * root, slope / root

    def evaluate(self, x: cython.const[cython.double][::1]) -> tuple:
        """The value and the slope at each x."""
        values: cython.double[::1] = np.empty(x.shape[0])
        slopes: cython.double[::1] = np.empty(x.shape[0])
        for k in range(x.shape[0]):
            i = _segment(self.x, x[k])
            inside: cython.double = min(max(x[k], self.x[i]), self.x[i + 1])
            width, rise = self.x[i + 1] - self.x[i], self.y[i + 1] - self.y[i]
            done, rest = (inside - self.x[i]) / width, (self.x[i + 1] - inside) / width
            a, b = self.first[i], self.last[i]
            below, above = done * (done + a * rest), rest * (rest + b * done)
            steepness: cython.double = a * rest * rest + 2 * done * rest + b * done * done
            slopes[k] = steepness / (below + above) / (below + above) * rise / width
            values[k] = _between(self.y[i], self.y[i + 1], below, above)
            if x[k] != inside:
                values[k] += slopes[k] * (x[k] - inside)
        return np.asarray(values), np.asarray(slopes)

    def inverse(self, y: cython.const[cython.double][::1]) -> np.ndarray:
        x: cython.double[::1] = np.empty(y.shape[0])
        for k in range(y.shape[0]):
            i = _segment(self.y, y[k])
            inside: cython.double = min(max(y[k], self.y[i]), self.y[i + 1])
            width, rise = self.x[i + 1] - self.x[i], self.y[i + 1] - self.y[i]
            below, above = (inside - self.y[i]) / rise, (self.y[i + 1] - inside) / rise
            # The odds r = x / (1 - x) solve above r^2 + (a above - b below) r - below = 0.
            linear = self.first[i] * above - self.last[i] * below
            larger: cython.double = (fabs(linear) + sqrt(linear * linear + 4 * below * above)) / 2
            if linear > 0:
                x[k] = _between(self.x[i], self.x[i + 1], below, larger)
            else:
                x[k] = _between(self.x[i], self.x[i + 1], larger, above)
            end_slope = self.first[i] if y[k] < inside else self.last[i]
            x[k] += (y[k] - inside) / rise / end_slope * width
        return np.asarray(x)


@cython.cfunc
@cython.exceptval(check=False)
def _segment(knots: cython.const[cython.double][::1], place: cython.double) -> Index:
    """The segment that holds a place, or the nearer of the outer ones."""
    low: Index = 0
    high: Index = knots.shape[0] - 2
    while low < high:
        middle: Index = (low + high + 1) // 2
        if knots[middle] <= place:
            low = middle
        else:
            high = middle - 1
    return low


@cython.cfunc
@cython.exceptval(check=False)
def _between(
    low: cython.double, high: cython.double, below: cython.double, above: cython.double
) -> cython.double:
    """The place that parts an interval as below : above, from the nearer end to keep its digits."""
    if below < above:
        return low + (high - low) * (below / (below + above))
    return high - (high - low) * (above / (below + above))
