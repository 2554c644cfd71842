# mypy: disable-error-code="valid-type"
"""Two fits of one circle, cut open at different places, as one density without a cut."""

import cython
import numpy as np
from cython.cimports.libc.math import fabs
from cython.cimports.ppdist._density.approximation_kernel import Function, height_of
from cython.cimports.ppdist._density.curve_kernel import Curve
from cython.cimports.ppdist._density.fade import fade

# Adding this to a small number, and taking it off again, rounds it to a whole one.
ROUNDER = cython.declare(cython.double, 1.5 * 2.0**52)
# Veltkamp's factor, which cuts a float into two halves of 26 binary digits.
HALVER = cython.declare(cython.double, 2.0**27 + 1)


def wrapped_block(
    values: cython.const[cython.double][::1], low: cython.double, high: cython.double
) -> np.ndarray:
    """The values, moved into [low, high) by whole periods. NaN stays NaN.

    They must be within 2**26 periods. A number of turns times either half of the period is then
    exact, and so is the remainder (Cody and Waite).
    """
    wrapped = np.empty(values.shape[0])
    out: cython.double[::1] = wrapped
    period: cython.double = high - low
    frequency: cython.double = 1 / period
    upper: cython.double = HALVER * period - (HALVER * period - period)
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


@cython.final
@cython.cclass
class Opened:
    """A fit that starts at `cut`. `after` is its curve, and `before` the same a period earlier."""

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
    """w main + (1 - w) patch + floor, with w = 3 t^2 - 2 t^3.

    t is the distance from the main fit's cut as a share of `half_width`, and at most one.
    """

    main: Opened
    patch: Opened
    period: cython.double
    half_width: cython.double
    floor: cython.double

    def __init__(
        self, main: Opened, patch: Opened, period: float, half_width: float, floor: float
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
