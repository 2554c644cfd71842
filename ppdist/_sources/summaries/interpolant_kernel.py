# mypy: disable-error-code="valid-type"
"""An increasing spline through any increasing points, and the density that two of them make.

The spline is Delbourgo and Gregory's rational quadratic. With both axes of a segment scaled to run
from 0 to 1, and with slopes a and b at its two ends, it is

    R(x; a, b) = (x^2 + a x (1 - x)) / (x^2 + (a + b) x (1 - x) + (1 - x)^2).

That rises for all positive slopes, so unlike a cubic it can have two continuous derivatives however
uneven the points are. Across a wide gap its slope falls with the square of the distance from either
end, which keeps a density's mass near the clusters on both sides.

If a b > 1, the slope of R dips between the ends, and can all but vanish. So such a segment is mixed
with a straight line, which has the share s of its rise:

    y = s x + (1 - s) R(x; (a - s) / (1 - s), (b - s) / (1 - s)).

For a < 1 < b, s = (a b - 1) / (a + b - 2) is the least share that makes the slope monotone. Where
both slopes are free a dip is mostly real, as between two peaks, and s is kept small.
"""

import cython
import numpy as np
from cython.cimports.libc.math import exp, fabs, isnan, log, sqrt
from cython.cimports.ppdist._density.approximation_kernel import Function
from cython.cimports.ppdist._density.quantile_kernel import count_below
from cython.cimports.ppdist_solvers._types import Index

# The free slopes are found in this many Gauss-Seidel sweeps. Each at least halves the jumps of the
# second derivative. The first derivative is continuous after any number.
SLOPE_SWEEPS = cython.declare(Index, 20)
# The log of an end slope, a or b, stays within about this of zero, so that products stay finite.
# Segments whose mean slopes differ by more than twice as much meet at an angle.
GREATEST_LOG_SLOPE = cython.declare(cython.double, 30.0)
# The straight line's share s is at most this. The rest of the rise serves to meet the end slopes.
GREATEST_STRAIGHT_SHARE = cython.declare(cython.double, 0.9)
# In a segment with two free slopes, s is at most this. A free slope is also at least this share of
# the lesser mean slope beside its knot. So no part of a gap is all but impossible.
FLOOR_SHARE = cython.declare(cython.double, 0.03)
# Beside an imposed slope, a free one is sought up to this many times the greater mean slope.
STEEPEST_SOUGHT = cython.declare(cython.double, 100.0)
# It is found by this many bisections of its log.
BISECTIONS = cython.declare(Index, 24)


@cython.cfunc
@cython.exceptval(check=False)
def _straight_share(a: cython.double, b: cython.double, most: cython.double) -> cython.double:
    """The s of a segment with these end slopes, up to `most`."""
    return min((a * b - 1) / (a + b - 2), most) if a * b > 1 and a + b > 2 else 0.0


@cython.cfunc
@cython.exceptval(check=False)
def _steepening(near: cython.double, far: cython.double, most: cython.double) -> cython.double:
    """Half the rate at which a segment's slope rises, going inwards from the end with slope `near`.

    `far` is the slope at its other end, and `most` the limit on its s.
    """
    straight = _straight_share(near, far, most)
    near, far = (near - straight) / (1 - straight), (far - straight) / (1 - straight)
    return (1 - straight) * (1 + near - near * (near + far))


@cython.final
@cython.cclass
class RationalSpline:
    """The spline through two or more knots (x, y), which rise strictly on both axes.

    `slopes` has two rows: the slope just below each knot, and just above it. NaN leaves one free.
    Where both are free, the second derivative is continuous. A slope that alone is free, as at the
    first knot, is at most its segment's mean, and has a b = 1 if the other end is steeper.
    """

    x: cython.const[cython.double][::1]
    y: cython.const[cython.double][::1]
    first: cython.double[::1]  # each segment's a
    last: cython.double[::1]  # each segment's b
    straight: cython.double[::1]  # each segment's s
    most_straight: cython.double[::1]  # the limit on each segment's s

    def __init__(
        self, x: np.ndarray, y: np.ndarray, slopes: cython.const[cython.double][:, :]
    ) -> None:
        segments: Index = x.size - 1
        self.x, self.y = x, y
        self.first, self.last, self.straight, self.most_straight = np.ones((4, segments))
        self._impose(slopes)
        for _ in range(SLOPE_SWEEPS):
            for knot in range(segments + 1):
                free_below: cython.bint = knot > 0 and isnan(slopes[0, knot])
                free_above: cython.bint = knot < segments and isnan(slopes[1, knot])
                if free_below and free_above:
                    self._smooth(knot)
                elif free_below:
                    self.last[knot - 1] = 1 / max(self.first[knot - 1], 1.0)
                elif free_above:
                    self.first[knot] = 1 / max(self.last[knot], 1.0)
        for i in range(segments):
            self.straight[i] = _straight_share(self.first[i], self.last[i], self.most_straight[i])

    @cython.cfunc
    @cython.exceptval(check=False)
    def _impose(self, slopes: cython.const[cython.double][:, :]) -> cython.void:
        """Set each a and b that `slopes` gives, and each segment's limit on s."""
        flattest, steepest = exp(-GREATEST_LOG_SLOPE), exp(GREATEST_LOG_SLOPE)
        for i in range(self.first.shape[0]):
            width, rise = self.x[i + 1] - self.x[i], self.y[i + 1] - self.y[i]
            self.most_straight[i] = FLOOR_SHARE
            if not isnan(slopes[1, i]):
                self.first[i] = min(max(slopes[1, i] * width / rise, flattest), steepest)
                self.most_straight[i] = GREATEST_STRAIGHT_SHARE
            if not isnan(slopes[0, i + 1]):
                self.last[i] = min(max(slopes[0, i + 1] * width / rise, flattest), steepest)
                self.most_straight[i] = GREATEST_STRAIGHT_SHARE

    @cython.cfunc
    @cython.exceptval(check=False)
    def _smooth(self, knot: Index) -> cython.void:
        """Set the slope at a knot so that the second derivatives on its two sides agree.

        Let u be that slope over the geometric mean of the two segments' mean slopes. Without
        straight shares they agree if p u^2 + q u - r = 0. Beside an imposed slope that share can be
        large, and u is found by bisection.
        """
        before, after = self.x[knot] - self.x[knot - 1], self.x[knot + 1] - self.x[knot]
        rises = (self.y[knot + 1] - self.y[knot]) / (self.y[knot] - self.y[knot - 1])
        change: cython.double = log(rises) + log(before) - log(after)
        root = exp(max(min(change / 2, GREATEST_LOG_SLOPE), -GREATEST_LOG_SLOPE))
        left, right = after / (before + after), before / (before + after)
        far_left, far_right = self.first[knot - 1], self.last[knot]
        most_left, most_right = self.most_straight[knot - 1], self.most_straight[knot]
        low: cython.double = FLOOR_SHARE * min(root, 1 / root)
        u: cython.double = 1.0
        if max(most_left, most_right) == FLOOR_SHARE:
            p, r = left * root + right / root, left / root + right * root
            q: cython.double = left * far_left + right * far_right - 1
            larger: cython.double = (fabs(q) + sqrt(q * q + 4 * p * r)) / 2
            u = max(r / larger if q > 0 else larger / p, low)
        else:
            high: cython.double = STEEPEST_SOUGHT * max(root, 1 / root)
            for _ in range(BISECTIONS):
                u = sqrt(low * high)
                on_left = left / root * _steepening(u * root, far_left, most_left)
                if on_left + right * root * _steepening(u / root, far_right, most_right) > 0:
                    low = u
                else:
                    high = u
        self.last[knot - 1], self.first[knot] = u * root, u / root

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def segment(self, x: cython.double) -> Index:
        """The segment that holds x, or the nearer of the outer ones."""
        return count_below(cython.address(self.x[1]), self.x.shape[0] - 2, x, True)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def value(self, i: Index, x: cython.double, slope: cython.p_double) -> cython.double:
        """The value of segment i at x, or at its nearer end. Its slope there goes to `slope`."""
        x = min(max(x, self.x[i]), self.x[i + 1])
        width, rise = self.x[i + 1] - self.x[i], self.y[i + 1] - self.y[i]
        done, rest = (x - self.x[i]) / width, (self.x[i + 1] - x) / width
        straight = self.straight[i]
        curved: cython.double = 1 - straight
        a: cython.double = max(self.first[i] - straight, 0.0) / curved
        b: cython.double = max(self.last[i] - straight, 0.0) / curved
        below, above = done * (done + a * rest), rest * (rest + b * done)
        total = below + above
        steepness: cython.double = (a * rest * rest + 2 * done * rest + b * done * done) / total
        slope[0] = (straight + curved * steepness / total) * rise / width
        # From the nearer end, to keep its digits.
        if below < above:
            return self.y[i] + rise * (straight * done + curved * below / total)
        return self.y[i + 1] - rise * (straight * rest + curved * above / total)

    def evaluate(self, x: cython.double) -> tuple:
        """The value and the slope at x."""
        slope: cython.double = 0.0
        value = self.value(self.segment(x), x, cython.address(slope))
        return value, slope


@cython.final
@cython.cclass
class Interpolant(Function):
    """The density whose cdf has the log odds `origin` + outer(inner(x)).

    In each segment of `inner` it is divided by that segment's entry of `masses`. So it has a mass
    of about one in each, and pieces follow it as closely in a light segment as in a heavy one.
    """

    inner: RationalSpline
    outer: RationalSpline
    origin: cython.double
    masses: cython.const[cython.double][::1]

    def __init__(
        self, inner: RationalSpline, outer: RationalSpline, origin: float, masses: np.ndarray
    ) -> None:
        self.inner, self.outer, self.origin, self.masses = inner, outer, origin, masses

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def height(self, x: cython.double) -> cython.double:
        inner_slope: cython.double = 0.0
        outer_slope: cython.double = 0.0
        i = self.inner.segment(x)
        y = self.inner.value(i, x, cython.address(inner_slope))
        log_odds = self.outer.value(self.outer.segment(y), y, cython.address(outer_slope))
        odds = exp(-fabs(self.origin + log_odds))
        logistic: cython.double = odds / ((1 + odds) * (1 + odds))
        return logistic / self.masses[i] * outer_slope * inner_slope
