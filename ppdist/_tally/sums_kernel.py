# mypy: disable-error-code="valid-type"
"""Sums over all of a tally's buckets, each in one pass and without temporary arrays."""

import cython
import numpy as np
from cython.cimports.libc.math import fabs, sqrt
from cython.cimports.ppdist_solvers._types import Index


def masses_below(
    lows: cython.const[cython.double][:],
    highs: cython.const[cython.double][:],
    masses: cython.const[cython.double][:],
    edges: cython.const[cython.double][:],
) -> np.ndarray:
    """The mass of the buckets whose middles are below each edge. The outer edges hold all."""
    result = np.zeros(edges.shape[0])
    below: cython.double[::1] = result
    last: Index = edges.shape[0] - 1
    bucket: Index = 0
    total: cython.double = 0.0
    with cython.nogil:
        for edge in range(1, last + 1):
            while bucket < lows.shape[0] and (
                edge == last or lows[bucket] + (highs[bucket] - lows[bucket]) / 2 < edges[edge]
            ):
                total += masses[bucket]
                bucket += 1
            below[edge] = total
    return result


def central_moments(
    lows: cython.const[cython.double][:],
    highs: cython.const[cython.double][:],
    masses: cython.const[cython.double][:],
) -> tuple:
    """The fields of `Moments`, with each bucket's mass at its middle."""
    size: Index = lows.shape[0]
    median: cython.double = lows[size // 2]  # sums from here keep their digits
    total: cython.double = 0.0
    shift: cython.double = 0.0
    second: cython.double = 0.0
    third: cython.double = 0.0
    hidden_first: cython.double = 0.0
    hidden_second: cython.double = 0.0
    with cython.nogil:
        for i in range(size):
            total += masses[i]
        per_mass: cython.double = 1 / total
        for i in range(size):
            shift += masses[i] * per_mass * (lows[i] - median + (highs[i] - lows[i]) / 2)
        mean: cython.double = median + shift
        unit: cython.double = max(highs[size - 1] - mean, mean - lows[0])
        for i in range(size):
            share: cython.double = masses[i] * per_mass
            width: cython.double = highs[i] - lows[i]
            deviation: cython.double = (lows[i] - mean + width / 2) / unit
            second += share * deviation * deviation
            third += share * deviation * deviation * deviation
            if width:
                hidden: cython.double = share * sqrt(share) * (width / unit)
                hidden_first += hidden
                hidden_second += hidden * (fabs(deviation) + width / unit)
    return mean, unit, second, third, hidden_first, hidden_second
