# mypy: disable-error-code="valid-type"
"""Evaluate a tally's running count, or a piecewise linear function, at many times.

Each takes one walk through the times and the function's own knots. The walk starts again wherever
the times fall, so they should be sorted, or be a few sorted runs.
"""

from collections.abc import Callable

import cython
import numpy as np
from cython.cimports.ppdist._data.tally.tally_kernel import Tally
from cython.cimports.ppdist_solvers._memory import new_indices
from cython.cimports.ppdist_solvers._types import Index


def count_before(
    tally: Tally,
    times: np.ndarray,
    inclusive: cython.bint = False,
    survival: Callable[[np.ndarray], np.ndarray] | None = None,
) -> np.ndarray:
    """The tally's count below each time, or if `inclusive` at or below it.

    A wide bucket's count is spread over its range: evenly, or in proportion to the fall of a
    `survival` curve if one is given.
    """
    places: cython.const[cython.double][::1] = np.ascontiguousarray(times, float)
    size: Index = places.shape[0]
    result = np.zeros(size)
    if not tally.size:
        return result
    counts: cython.double[::1] = result
    # For each time that is inside a wide bucket, its own index and the bucket's.
    memory: list = []
    inside, buckets = new_indices(memory, size), new_indices(memory, size)
    n_inside: Index = 0
    bucket: Index = 0
    passed: cython.double = 0.0
    for i in range(size):
        time: cython.double = places[i]
        if i and time < places[i - 1]:
            bucket, passed = 0, 0.0
        while bucket < tally.size and (
            tally.high[bucket] <= time if inclusive else tally.high[bucket] < time
        ):
            passed += tally.count[bucket]
            bucket += 1
        counts[i], inside[n_inside], buckets[n_inside] = passed, i, bucket
        n_inside += bucket < tally.size and tally.low[bucket] < time
    if not n_inside:
        return result

    # Rows of the bucket's low, the time, and the bucket's high.
    triples = np.empty((3, n_inside))
    even: cython.double[:, ::1] = triples
    for k in range(n_inside):
        even[0, k], even[2, k] = tally.low[buckets[k]], tally.high[buckets[k]]
        even[1, k] = places[inside[k]]
    curved: cython.double[:, ::1] = triples if survival is None else survival(triples)
    for k in range(n_inside):
        share: cython.double = (even[1, k] - even[0, k]) / (even[2, k] - even[0, k])
        if curved[0, k] != curved[2, k]:
            share = (curved[1, k] - curved[0, k]) / (curved[2, k] - curved[0, k])
        counts[inside[k]] += tally.count[buckets[k]] * share
    return result


def interpolate(
    xs: cython.const[cython.double][::1],
    ys: cython.const[cython.double][::1],
    slopes: cython.const[cython.double][::1],
    points: cython.const[cython.double][::1],
) -> np.ndarray:
    """As `np.interp`, but from the nearer end of a segment, whose other may be very far off.

    There are two `xs` or more, and a slope between each two. The outer segments go on for ever.
    """
    result = np.empty(points.shape[0])
    values: cython.double[::1] = result
    segment: Index = 0
    for i in range(points.shape[0]):
        x: cython.double = points[i]
        if x < xs[segment]:
            segment = 0
        while segment + 1 < slopes.shape[0] and xs[segment + 1] <= x:
            segment += 1
        nearer: Index = segment + (xs[segment + 1] - x < x - xs[segment])
        values[i] = ys[nearer] + slopes[segment] * (x - xs[nearer])
    return result
