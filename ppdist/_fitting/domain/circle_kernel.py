# mypy: disable-error-code="valid-type"
"""A circle's compiled arithmetic: wrap values and buckets, weigh arcs, and fade two fits.

A fit of a circle that was cut open has loose ends at its cut. `Fade` replaces them by another fit,
which was cut elsewhere.
"""

import cython
import numpy as np
from cython.cimports.libc.math import fabs, rint
from cython.cimports.ppdist._data.tally.tally_kernel import Tally
from cython.cimports.ppdist._density.approximation_kernel import Function, height_of
from cython.cimports.ppdist._density.curve_kernel import Curve
from cython.cimports.ppdist._density.fade import fade
from cython.cimports.ppdist_solvers._types import Index

# Adding this to x and subtracting it again rounds x to the nearest whole number, if |x| < 2^51.
ROUNDER = cython.declare(cython.double, 1.5 * 2.0**52)
# Veltkamp's factor, which splits a float into two halves of 26 binary digits.
SPLITTER = cython.declare(cython.double, 2.0**27 + 1)
# Numerical tolerance: a bucket that passes the seam by less than this share of the period is taken
# to end there.
NEGLIGIBLE_OVERHANG = cython.declare(cython.double, 1e-12)


def wrapped_block(
    values: cython.const[cython.double][::1], low: cython.double, high: cython.double
) -> np.ndarray:
    """The values, moved into [low, high) by whole periods. NaN stays NaN.

    This equals `Turn.wrapped` to the last bit, and is many times quicker.

    The values must be within 2**26 periods of `low`. The period is split into two halves of its
    digits. A number of turns times either half is then exact, and so is the remainder (Cody and
    Waite's argument reduction).
    """
    wrapped = np.empty(values.shape[0])
    out: cython.double[::1] = wrapped
    period: cython.double = high - low
    frequency: cython.double = 1 / period
    upper: cython.double = SPLITTER * period - (SPLITTER * period - period)
    lower: cython.double = period - upper
    with cython.nogil:
        for i in range(values.shape[0]):
            value: cython.double = values[i]
            turns: cython.double = ((value - low) * frequency + ROUNDER) - ROUNDER
            rest: cython.double = ((value - low) - turns * upper) - turns * lower
            moved: cython.double = low + (rest + (period if rest < 0 else 0.0))
            moved = low if moved >= high else moved  # by rounding, from just below `low`
            inside: cython.double = value if value < high else moved
            out[i] = inside if value >= low else moved
    return wrapped


def moved_buckets(
    tally: Tally,
    starts: cython.const[cython.double][::1],
    low: cython.double,
    high: cython.double,
    discrete: cython.bint,
) -> tuple:
    """The buckets moved to their wrapped `starts` in [low, high), as yet unsorted, and their laps.

    A bucket's *lap* is the number of periods by which it was moved. Its overhang past `high` takes
    a share of its sums by length, and becomes a bucket at the start of the next lap. Those come
    first.
    """
    period: cython.double = high - low
    # The rows are the lows, the highs, the laps and then the sums. Overhangs fill the columns
    # backwards from the middle, and the buckets themselves forwards.
    table = np.empty((3 + tally.rows, 2 * tally.size))
    out: cython.double[:, ::1] = table
    first: Index = tally.size
    for i in range(tally.size - 1, -1, -1):
        own: Index = tally.size + i
        width: cython.double = min(tally.high[i] + discrete - tally.low[i], period)
        out[0, own], out[1, own] = starts[i], min(starts[i] + width, high) - discrete
        out[2, own] = rint((tally.low[i] - starts[i]) / period)
        for row in range(tally.rows):
            out[3 + row, own] = tally.count[row * tally.size + i]
        overhang: cython.double = starts[i] + width - high
        if overhang > NEGLIGIBLE_OVERHANG * period:
            first -= 1
            out[0, first], out[1, first] = low, low + overhang - discrete
            out[2, first] = out[2, own] + 1
            for row in range(3, 3 + tally.rows):
                out[row, first] = out[row, own] * (overhang / width)
                out[row, own] -= out[row, first]
    table = table[:, first:]
    return Tally(table[0], table[1], table[3:], tally.weight_unit), table[2]


def mass_around(
    places: cython.const[cython.double][::1], tally: Tally, period: cython.double, radii: np.ndarray
) -> np.ndarray:
    """For each place, the shares of the tally's mass within each of the `radii` of it, added up.

    The tally lies within one turn, and repeats with the period. The places are sorted, and none is
    over half a period before its first bucket. A wide bucket is taken to be evenly filled.
    """
    result = np.zeros(places.shape[0])
    totals: cython.double[::1] = result
    reach: cython.double
    # An arc's mass is the mass below its upper end, less that below its lower end.
    for reach in [*radii, *-radii]:
        factor: cython.double = (1.0 if reach > 0 else -1.0) / tally.total_mass
        # The walk starts a turn early. It has passed the mass `below`, and has come to `bucket` of
        # the turn that lies `shift` from the tally's own.
        shift: cython.double = -period
        below: cython.double = 0.0
        bucket: Index = 0
        for i in range(places.shape[0]):
            while tally.high[bucket] + shift <= places[i] + reach:
                below += tally.mass[bucket]
                bucket += 1
                if bucket == tally.size:
                    bucket, shift = 0, shift + period
            totals[i] += factor * below
            inside: cython.double = places[i] + reach - (tally.low[bucket] + shift)
            if inside > 0:
                width: cython.double = tally.high[bucket] - tally.low[bucket]
                totals[i] += factor * tally.mass[bucket] * (inside / width)
    return result


@cython.final
@cython.cclass
class CutFit:
    """A fit of the line from `cut` to `cut` + period, as a function on the caller's turn.

    `after` is its curve, which serves from `cut` on. `before` is that curve a period earlier.
    """

    cut: cython.double
    before: Curve
    after: Curve

    def __init__(self, cut: float, before: Curve, after: Curve) -> None:
        self.cut, self.before, self.after = cut, before, after

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def height(self, x: cython.double) -> cython.double:
        return height_of(self.before, x) if x < self.cut else height_of(self.after, x)


@cython.final
@cython.cclass
class Fade(Function):
    """The density w main + (1 - w) patch + floor, with w = 3 t^2 - 2 t^3.

    t is the distance round the circle from the main fit's cut, over `half_width`, and at most one.
    So the patch has all the weight at that cut. `floor` keeps the density positive.
    """

    main: CutFit
    patch: CutFit
    period: cython.double
    half_width: cython.double
    floor: cython.double

    def __init__(
        self, main: CutFit, patch: CutFit, period: float, half_width: float, floor: float
    ) -> None:
        self.main, self.patch = main, patch
        self.period, self.half_width, self.floor = period, half_width, floor

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def height(self, x: cython.double) -> cython.double:
        distance: cython.double = fabs(x - self.main.cut)
        t: cython.double = min(distance, self.period - distance) / self.half_width
        if t >= 1:
            return self.main.height(x) + self.floor
        weight: cython.double = fade(t)
        return weight * self.main.height(x) + (1 - weight) * self.patch.height(x) + self.floor
