# mypy: disable-error-code="valid-type"
"""`Turn.wrapped` for a block of values, to the last bit, and many times quicker."""

import cython
import numpy as np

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
