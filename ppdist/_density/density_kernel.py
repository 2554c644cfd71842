# mypy: disable-error-code="valid-type, attr-defined"
"""Evaluate whole distributions, with their atoms: one at many points, or many at a few each.

In go a `Density`, the name of a function, and points or probabilities. Out come the function's
values, with scipy's conventions. `Density` documents each function. An `Evaluator` serves one
distribution and keeps what it has worked out. A `Stack` serves many, and keeps nothing, so that
it takes little memory. It makes an evaluator for each in turn, so both give the same numbers.

The curve's kernels work from the left, where small masses keep their relative accuracy. So `sf`,
`isf` and the expected excess come from the mirror image, the distribution of -X. On the integers
that is -X - 1, as [k, k + 1) flips. `unit` is 1 on the integers, and otherwise 0.

A `Decay` is a tail, whose `weight` is the mass that it would have without its limit. `tabled` says
whether quantiles can use a lookup table, which changes only their speed.
"""

from collections.abc import Sequence
from typing import Any

import cython
import numpy as np
from cython.cimports.cpython.exc import PyErr_CheckSignals
from cython.cimports.cpython.mem import PyMem_Calloc, PyMem_Free
from cython.cimports.libc.math import (
    INFINITY,
    NAN,
    expm1,
    fabs,
    floor,
    isfinite,
    isnan,
    log,
    nextafter,
    rint,
    sqrt,
)
from cython.cimports.ppdist._density.curve_kernel import Curve, CurveParts, Decay, curve_parts
from cython.cimports.ppdist._density.density_kernel import Function
from cython.cimports.ppdist._density.moments_kernel import (
    Moments,
    PartialMoment,
    add_curve_moments,
    add_moments,
    half_mean_difference,
)
from cython.cimports.ppdist._density.quantile_kernel import Inverse, count_below
from cython.cimports.ppdist_solvers._types import Index

# A mass under this is about to underflow, so its log comes from the tail's formula.
SMALLEST_PLAIN_MASS = cython.declare(cython.double, 1e-300)
# The interpreter's lock is released for at least this many points. Fewer take less time than
# handing it to another thread.
FEWEST_UNLOCKED = cython.declare(Index, 4096)

FUNCTIONS = {
    "pdf": Function.PDF,
    "logpdf": Function.LOGPDF,
    "cdf": Function.CDF,
    "logcdf": Function.LOGCDF,
    "sf": Function.SF,
    "logsf": Function.LOGSF,
    "nearest_jump": Function.NEAREST_JUMP,
    "quantiles": Function.QUANTILE,
    "ppf": Function.PPF,
    "isf": Function.ISF,
    "expected_excess": Function.EXCESS,
    "crps": Function.CRPS,
    "lower_shortfall": Function.LOWER_SHORTFALL,
    "upper_shortfall": Function.UPPER_SHORTFALL,
    "mean": Function.MEAN,
    "std": Function.STD,
}

# The numbers of a `Density`, as pointers into its own arrays.
Parts = cython.struct(
    curve=CurveParts,
    atom_values=cython.p_const_double,
    atom_masses=cython.p_const_double,
    atoms=Index,  # their number
)


@cython.cfunc
def _parts_of(density: Any, owners: list) -> Parts:
    """The density's parts. The arrays that they point into are added to `owners`."""
    breakpoints, coefficients = density.breakpoints, density.coefficients
    parts = cython.declare(Parts)
    parts.curve = curve_parts(breakpoints, coefficients, density.discrete, density.tails)
    parts.atom_values, parts.atom_masses = cython.NULL, cython.NULL
    parts.atoms = len(density.atoms.values)
    owners += breakpoints, coefficients
    if parts.atoms:
        owners.append(np.array(density.atoms, float))
        atoms: cython.const[cython.double][:, ::1] = owners[len(owners) - 1]
        parts.atom_values = cython.address(atoms[0, 0])
        parts.atom_masses = cython.address(atoms[1, 0])
    return parts


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _log_top_height(tail: Decay, unit: cython.double) -> cython.double:
    """The log density at a tail's start, or the log probability of its first integer."""
    return log(tail.weight) + (log(-expm1(-1 / tail.scale)) if unit else -log(tail.scale))


@cython.final
@cython.cclass
class Side:
    """A distribution, or its mirror image, as it accumulates from the left.

    The methods that write take at most 128 points. The five arrays each have an entry for each
    atom, and one more.
    """

    curve: Curve
    inverse: Inverse
    partial_moment: PartialMoment  # E[max(x - X, 0)] over the curve; None until it is needed
    low: cython.double  # the least possible value
    high: cython.double  # the greatest
    atoms: Index  # their number
    values: cython.p_double  # increasing, and then infinity; this pointer owns all five arrays
    cumulative: cython.p_double  # entry i is the mass of the first i atoms
    moments: cython.p_double  # E[max(x - X, 0)] over the atoms alone, with x at each atom
    cdfs: cython.p_double  # the whole cdf at each atom, and then infinity
    before_atoms: cython.p_double  # likewise, the cdf just before each atom

    def __dealloc__(self) -> None:
        PyMem_Free(self.values)

    @cython.cfunc
    def load(
        self, parts: cython.pointer[Parts], mirrored: cython.bint, points: Index
    ) -> cython.int:
        """Fill a new side, which will be evaluated at about that many points."""
        n: Index = parts.atoms
        self.atoms = n
        self.values = cython.cast(cython.p_double, PyMem_Calloc(5 * (n + 1), 8))
        if not self.values:
            raise MemoryError
        self.cumulative = self.values + n + 1
        self.moments = self.cumulative + n + 1
        self.cdfs = self.moments + n + 1
        self.before_atoms = self.cdfs + n + 1
        for i in range(n):
            source: Index = n - 1 - i if mirrored else i
            self.values[i] = -parts.atom_values[source] if mirrored else parts.atom_values[source]
            self.cumulative[i + 1] = self.cumulative[i] + parts.atom_masses[source]
            if i:
                gap = self.values[i] - self.values[i - 1]
                self.moments[i] = self.moments[i - 1] + self.cumulative[i] * gap

        total = max(1 - self.cumulative[n], 0.0) if parts.curve.pieces else 0.0
        self.curve = Curve.__new__(Curve)
        self.curve.load(cython.address(parts.curve), mirrored, total, points)
        self.inverse = Inverse(self.curve)
        self.low, self.high = self.curve.left.limit, self.curve.right.limit - self.curve.unit
        if n:
            self.low = min(self.low, self.values[0])
            self.high = max(self.high, self.values[n - 1])
        for i in range(n):
            self.cdfs[i] = self._mass_below(self.values[i], True)
            self.before_atoms[i] = self._mass_below(self.values[i], False)
        self.values[n] = self.cdfs[n] = self.before_atoms[n] = INFINITY
        return 0

    @cython.cfunc
    def prepare_partial_moment(self) -> cython.int:
        if self.partial_moment is None:
            moment = PartialMoment(self.curve)
            # Another thread may have made one meanwhile. Replacing that would free it while in use.
            if self.partial_moment is None:
                self.partial_moment = moment
        return 0

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def write_masses(
        self, x: cython.p_const_double, out: cython.p_double, size: Index, inclusive: cython.bint
    ) -> cython.void:
        """Write the mass below each x. An atom at x counts if `inclusive`."""
        self.curve._evaluate(x, out, size, True)
        if not self.atoms:
            return
        for i in range(size):
            if x[i] >= self.high if inclusive else x[i] > self.high:
                out[i] = 1
            elif x[i] == x[i]:  # not NaN
                passed = count_below(self.values, self.atoms, x[i], inclusive)
                out[i] = min(out[i] + self.cumulative[passed], 1.0)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _mass_below(self, x: cython.double, inclusive: cython.bint) -> cython.double:
        mass: cython.double = 0.0
        self.write_masses(cython.address(x), cython.address(mass), 1, inclusive)
        return mass

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def write_log_masses(
        self,
        mirror: "Side",
        x: cython.p_const_double,
        out: cython.p_double,
        size: Index,
        inclusive: cython.bint,
    ) -> cython.void:
        """Write the log of the mass below each x. `mirror` is this side's mirror image.

        It stays accurate where the mass underflows in the left tail, or rounds to one.
        """
        places = cython.declare(Index[128])
        flipped = cython.declare(cython.double[128])
        above = cython.declare(cython.double[128])
        tail: Decay = self.curve.left
        self.write_masses(x, out, size, inclusive)
        n_upper: Index = 0  # the points with at least half of the mass below them
        for i in range(size):
            places[n_upper], flipped[n_upper] = i, -x[i]
            n_upper += out[i] >= 0.5
        mirror.write_masses(flipped, above, n_upper, not inclusive)
        for j in range(n_upper):
            out[places[j]] = 1 - above[j]
        for i in range(size):
            if out[i] < SMALLEST_PLAIN_MASS and tail.limit < x[i] < tail.start:
                within_limit = -expm1(-(x[i] - tail.limit) / tail.scale)
                out[i] = log(tail.weight) - (tail.start - x[i]) / tail.scale + log(within_limit)
            else:
                out[i] = log(out[i])
        for j in range(n_upper):
            # Making up for the rounding of 1 - above is as accurate as log1p, and faster.
            rounded = 1 - above[j]
            out[places[j]] -= (rounded - 1 + above[j]) / rounded

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def write_quantiles(
        self, q: cython.p_const_double, out: cython.p_double, size: Index, tabled: cython.bint
    ) -> cython.void:
        """Write the least x with cdf(x) >= q, for 0 < q < 1."""
        if not self.atoms:
            self.inverse.write(q, out, size, tabled)
            return
        # The quantile is on the first atom whose cdf reaches q, or on the curve just before it.
        passed = cython.declare(Index[128])
        on_curve = cython.declare(cython.double[128])
        for i in range(size):
            passed[i] = count_below(self.cdfs, self.atoms, q[i], False)
            on_curve[i] = q[i] - self.cumulative[passed[i]]
        self.inverse.write(on_curve, out, size, tabled)
        for i in range(size):
            following = self.values[passed[i]]
            if passed[i] and out[i] < self.values[passed[i] - 1]:
                out[i] = self.values[passed[i] - 1]
            if out[i] > following or q[i] > self.before_atoms[passed[i]]:
                out[i] = following

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def deficit(self, x: cython.double) -> cython.double:
        """E[max(x - X, 0)], the lower partial moment."""
        if not isfinite(x):
            return 0.0 if x < 0 else x
        moment = self.partial_moment.at(x)
        passed = count_below(self.values, self.atoms, x, False)
        if not passed:
            return moment
        beyond_last = self.cumulative[passed] * (x - self.values[passed - 1])
        return moment + self.moments[passed - 1] + beyond_last

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def write_shortfalls(
        self,
        q: cython.p_const_double,
        out: cython.p_double,
        size: Index,
        tabled: cython.bint,
        mean: cython.double,
    ) -> cython.void:
        """Write the mean of the quantiles below each q, which is x - E[max(x - X, 0)] / q.

        Here x is the quantile at q. The formula takes the right share of an atom that lies there.
        """
        self.write_quantiles(q, out, size, tabled)
        for i in range(size):
            if not 0 <= q[i] <= 1:
                out[i] = NAN
            elif q[i] == 0:
                out[i] = self.low
            elif q[i] == 1 or out[i] == INFINITY:
                out[i] = mean
            else:
                out[i] = max(out[i] - self.deficit(out[i]) / q[i], self.low)


@cython.final
@cython.cclass
class Evaluator:
    """One distribution's functions. What each needs is worked out when it is first called."""

    parts: Parts
    owners: list  # the arrays that `parts` points into
    points: Index  # about how many points it will be evaluated at
    unit: cython.double
    forward: Side  # the distribution itself, or None until it is needed
    mirror: Side  # its mirror image, likewise
    sums: Moments  # about the median; they are set along with the mean
    mean: cython.double  # NaN until it is needed, as the next two are
    std: cython.double
    half_difference: cython.double  # E|X - X'| / 2, for independent X and X'

    def __init__(self, density: Any) -> None:
        self.owners = []
        self._load(_parts_of(density, self.owners), FEWEST_UNLOCKED)

    @cython.cfunc
    def _load(self, parts: Parts, points: Index) -> cython.int:
        self.parts, self.points, self.unit = parts, points, parts.curve.discrete
        self.mean = self.std = self.half_difference = NAN
        return 0

    @cython.cfunc
    def _side(self, mirrored: cython.bint) -> Side:
        """The forward side or the mirror, which is made if it is not there yet."""
        if (self.mirror if mirrored else self.forward) is None:
            side: Side = Side.__new__(Side)
            side.load(cython.address(self.parts), mirrored, self.points)
            # Another thread may have made one meanwhile. Replacing that would free it while in use.
            if mirrored and self.mirror is None:
                self.mirror = side
            elif not mirrored and self.forward is None:
                self.forward = side
        return self.mirror if mirrored else self.forward

    @cython.cfunc
    def _prepare(self, function: Function, size: Index) -> cython.int:
        """Make all that the function needs for `size` points, while the interpreter is locked.

        It returns whether the function's quantiles, if it needs any, can come from a table.
        """
        from_right: cython.bint = function in (Function.SF, Function.ISF, Function.EXCESS)
        side: Side = self._side(from_right or function == Function.UPPER_SHORTFALL)
        shortfall: cython.bint = function in (Function.LOWER_SHORTFALL, Function.UPPER_SHORTFALL)
        if function in (Function.LOGCDF, Function.LOGSF):
            self._side(True)
        if shortfall or function in (Function.EXCESS, Function.CRPS):
            side.prepare_partial_moment()
        needs_mean: cython.bint = function in (Function.MEAN, Function.STD, Function.CRPS)
        if (shortfall or needs_mean) and isnan(self.mean):
            self._side(False)
            self._find_moments()
        if function == Function.CRPS and isnan(self.half_difference):
            self._find_half_difference()
        if shortfall or function in (Function.QUANTILE, Function.PPF, Function.ISF):
            return side.inverse.prepare(size)
        return False

    @cython.cfunc
    def _find_moments(self) -> cython.int:
        """Set the mean and std, from moments about the median, where they do not cancel."""
        half: cython.double = 0.5
        sums: Moments = Moments(0, 0, 0, 0)
        self.forward.write_quantiles(cython.address(half), cython.address(sums.centre), 1, False)
        add_curve_moments(cython.address(sums), self.forward.curve)
        for i in range(self.parts.atoms):
            deviation = self.parts.atom_values[i] - sums.centre
            add_moments(cython.address(sums), self.parts.atom_masses[i], deviation, 0)
        # `sums.second` is kept in units of `sums.reach` squared, so that it cannot overflow.
        scaled_first = sums.first / sums.reach if sums.reach else 0.0
        self.std = sums.reach * sqrt(max(sums.second - scaled_first * scaled_first, 0.0))
        self.sums, self.mean = sums, sums.centre + sums.first
        return 0

    @cython.cfunc
    def _find_half_difference(self) -> cython.int:
        """Set E|X - X'| / 2, which is E[max(X - X', 0)]."""
        total = half_mean_difference(self.forward.curve)  # where both are on the curve
        for i in range(self.parts.atoms):
            value = self.parts.atom_values[i]
            self._side(True).prepare_partial_moment()
            # Either X is this atom, or X' is and X is on the curve.
            pairs = self.forward.deficit(value) + self.mirror.partial_moment.at(-value)
            total += self.parts.atom_masses[i] * pairs
        self.half_difference = total
        return 0

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _write_heights(
        self, x: cython.p_const_double, out: cython.p_double, size: Index
    ) -> cython.void:
        self.forward.curve._evaluate(x, out, size, False)
        if self.unit:
            for i in range(size):
                out[i] *= x[i] == floor(x[i])

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _write_log_heights(
        self, x: cython.p_const_double, out: cython.p_double, size: Index
    ) -> cython.void:
        """In a tail the log comes from a formula, since the height may underflow there."""
        left: Decay = self.forward.curve.left
        right: Decay = self.forward.curve.right
        left_top, right_top = _log_top_height(left, self.unit), _log_top_height(right, self.unit)
        self._write_heights(x, out, size)
        for i in range(size):
            # An integer's distance into a tail is that of the end of [k, k + 1) nearer the pieces.
            stop = x[i] + self.unit
            possible: cython.bint = not self.unit or x[i] == floor(x[i])
            if possible and left.limit <= x[i] < left.start:
                out[i] = left_top - (left.start - stop) / left.scale
            elif possible and right.start < stop <= right.limit:
                out[i] = right_top - (x[i] - right.start) / right.scale
            else:
                out[i] = log(out[i])

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _write_probabilities(
        self, function: Function, x: cython.p_const_double, out: cython.p_double, size: Index
    ) -> cython.void:
        """Write the cdf, the sf, or the log of either."""
        edges = cython.declare(cython.double[128])
        if self.unit:
            for i in range(size):
                edges[i] = floor(x[i]) + 1
            x = edges
        if function in (Function.SF, Function.LOGSF):
            for i in range(size):
                edges[i] = -x[i]
            x = edges
        if function == Function.CDF:
            self.forward.write_masses(x, out, size, True)
        elif function == Function.SF:
            self.mirror.write_masses(x, out, size, False)
        elif function == Function.LOGCDF:
            self.forward.write_log_masses(self.mirror, x, out, size, True)
        else:
            self.mirror.write_log_masses(self.forward, x, out, size, False)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _write_inverses(
        self,
        function: Function,
        q: cython.p_const_double,
        out: cython.p_double,
        size: Index,
        tabled: cython.bint,
    ) -> cython.void:
        """Write `ppf` or `isf`, with scipy's values at 0 and 1, and NaN outside those."""
        raised = cython.declare(cython.double[128])
        if function == Function.PPF:
            self.forward.write_quantiles(q, out, size, tabled)
            at_zero, at_one = self.forward.low - self.unit, self.forward.high
        else:
            # Where sf equals q on an interval, scipy wants its left end. That is the right end in
            # the mirror image, which the next float above q reaches.
            for i in range(size):
                raised[i] = nextafter(q[i], 1)
            self.mirror.write_quantiles(raised, out, size, tabled)
            for i in range(size):
                out[i] = self._flip(out[i])
            at_zero, at_one = self._flip(self.mirror.low), self._flip(self.mirror.high) - self.unit
        for i in range(size):
            if not 0 < q[i] < 1:
                out[i] = at_zero if q[i] == 0 else at_one if q[i] == 1 else NAN

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _flip(self, x: cython.double) -> cython.double:
        """The value that is x in the mirror image, and back. It is never -0.0."""
        return 0.0 - (x + self.unit)

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _crps(self, x: cython.double) -> cython.double:
        """E|X - x| - E|X - X'| / 2, where E|X - x| = 2 E[max(x - X, 0)] - (x - mean)."""
        if not isfinite(x):
            return fabs(x)
        past_mean = x - self.sums.centre - self.sums.first  # x - mean would add the mean's rounding
        return max(2 * self.forward.deficit(x) - past_mean - self.half_difference, 0.0)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _nearest_jump(self, x: cython.double) -> cython.double:
        """The integer or the atom that is nearest to x, or NaN if the cdf has no jumps."""
        if self.unit:
            return rint(x)
        if not self.parts.atoms:
            return NAN
        values = self.parts.atom_values
        passed = count_below(values, self.parts.atoms - 1, x, False)
        if passed and x - values[passed - 1] <= values[passed] - x:
            return values[passed - 1]
        return values[passed]

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _write_batch(
        self,
        function: Function,
        x: cython.p_const_double,
        out: cython.p_double,
        size: Index,
        tabled: cython.bint,
    ) -> cython.void:
        """Write the function at each of at most 128 points. `out` must not be `x`."""
        levels = cython.declare(cython.double[128])
        if function == Function.PDF:
            self._write_heights(x, out, size)
        elif function == Function.LOGPDF:
            self._write_log_heights(x, out, size)
        elif function in (Function.CDF, Function.SF, Function.LOGCDF, Function.LOGSF):
            self._write_probabilities(function, x, out, size)
        elif function == Function.QUANTILE:
            self.forward.write_quantiles(x, out, size, tabled)
        elif function in (Function.PPF, Function.ISF):
            self._write_inverses(function, x, out, size, tabled)
        elif function == Function.EXCESS:
            for i in range(size):
                out[i] = self.mirror.deficit(self._flip(x[i]))
        elif function == Function.CRPS:
            for i in range(size):
                out[i] = self._crps(x[i])
        elif function == Function.LOWER_SHORTFALL:
            self.forward.write_shortfalls(x, out, size, tabled, self.mean)
        elif function == Function.UPPER_SHORTFALL:
            for i in range(size):
                levels[i] = 1 - x[i] if x[i] >= 0 else NAN
            self.mirror.write_shortfalls(levels, out, size, tabled, self._flip(self.mean))
            for i in range(size):
                out[i] = self._flip(out[i])
        elif function == Function.NEAREST_JUMP:
            for i in range(size):
                out[i] = self._nearest_jump(x[i])
        else:
            for i in range(size):
                out[i] = self.mean if function == Function.MEAN else self.std

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _write_batches(
        self,
        function: Function,
        x: cython.p_const_double,
        out: cython.p_double,
        size: Index,
        tabled: cython.bint,
    ) -> cython.void:
        copy = cython.declare(cython.double[128])
        first: Index
        for first in range(0, size, 128):
            count: Index = min(128, size - first)
            points = x + first
            if x == out:
                for i in range(count):
                    copy[i] = points[i]
                points = copy
            self._write_batch(function, points, out + first, count, tabled)

    @cython.cfunc
    def _write(
        self, function: Function, x: cython.p_const_double, out: cython.p_double, size: Index
    ) -> cython.int:
        """Write the function at each of any number of points. `out` may be `x`."""
        tabled: cython.bint = self._prepare(function, size)
        if size < FEWEST_UNLOCKED:
            self._write_batches(function, x, out, size, tabled)
        else:
            with cython.nogil:
                self._write_batches(function, x, out, size, tabled)
        return 0

    def evaluate(self, name: str, x: Any, overwrite: bool = False) -> Any:
        """The function of that name, at a float or at a float64 array of any shape.

        With `overwrite`, x must be a contiguous array, and the result is written into it.
        """
        function: Function = FUNCTIONS[name]
        if isinstance(x, float):
            point: cython.double = x
            self._write(function, cython.address(point), cython.address(point), 1)
            return np.float64(point)
        x = np.asarray(x, float)
        result = x if overwrite else np.empty(x.shape)
        points: cython.const[cython.double][::1] = x.ravel()
        out: cython.double[::1] = result.ravel()
        self._write(function, cython.address(points[0]), cython.address(out[0]), out.shape[0])
        return result[()]


@cython.final
@cython.cclass
class Stack:
    """Many distributions, each to be evaluated at points of its own."""

    parts: cython.pointer[Parts]  # one for each; a missing one has no breakpoints
    size: Index
    owners: list  # the arrays that `parts` point into

    def __init__(self, densities: Sequence[Any]) -> None:
        """Each is a `Density`, or None if it is missing."""
        self.size, self.owners = len(densities), []
        memory = PyMem_Calloc(self.size + 1, cython.sizeof(Parts))
        if not memory:
            raise MemoryError
        self.parts = cython.cast(cython.pointer[Parts], memory)
        for i in range(self.size):
            if densities[i] is not None:
                self.parts[i] = _parts_of(densities[i], self.owners)

    def __dealloc__(self) -> None:
        PyMem_Free(self.parts)

    def overwrite(self, name: str, x: cython.double[:, ::1]) -> None:
        """Replace row i of x by distribution i's function of that name, or by NaN if it is missing.

        x must have a row for each distribution.
        """
        function: Function = FUNCTIONS[name]
        for i in range(self.size):
            row = cython.address(x[i, 0])
            if not self.parts[i].curve.breakpoints:
                for j in range(x.shape[1]):
                    row[j] = NAN
                continue
            evaluator: Evaluator = Evaluator.__new__(Evaluator)
            evaluator._load(self.parts[i], x.shape[1])
            evaluator._write(function, row, row, x.shape[1])
            PyErr_CheckSignals()
