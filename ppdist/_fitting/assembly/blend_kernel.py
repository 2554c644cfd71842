# mypy: disable-error-code="valid-type"
"""Evaluate pieces that fade into the windows across their breaks."""

import cython
import numpy as np
from cython.cimports.ppdist._density.fade import fade
from cython.cimports.ppdist._fitting.partition.partition_kernel import Partition
from cython.cimports.ppdist_solvers._polynomial_kernel import (
    average_over,
    from_averages,
    horner,
    legendre_to_powers,
)
from cython.cimports.ppdist_solvers._types import Index, Series

# A projection can be exactly zero at an observed value, and an empty stretch has no mass at all.
# This much of one sample, spread evenly, keeps the log density finite.
SPREAD_OVER_PIECE = cython.declare(cython.double, 0.25)

Polynomial = cython.struct(left=cython.double, width=cython.double, powers=Series)


@cython.cfunc
@cython.exceptval(check=False)
def _load(
    out: cython.pointer[Polynomial],
    partition: Partition,
    row: Index,
    coefficients: cython.double[:, ::1],
) -> cython.void:
    degree: Index = coefficients.shape[1] - 1
    out.left = partition.cells.edge[partition.run[row].first]
    out.width = partition.cells.edge[partition.run[row].stop] - out.left
    legendre_to_powers(cython.address(coefficients[row, 0]), degree, out.powers)
    if partition.cells.discrete:
        average_over(out.powers, degree, 2 / out.width)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _mass_rate(
    polynomial: cython.pointer[Polynomial],
    degree: Index,
    left: cython.double,
    width: cython.double,
    share: cython.double,
) -> cython.double:
    """The mass per unit of an interval's own t, at some share of the way along it."""
    ratio = width / polynomial.width
    along = (left - polynomial.left) / polynomial.width + share * ratio
    return horner(polynomial.powers, degree, 2 * along - 1) * ratio


def ends_of_runs(partitions: list) -> np.ndarray:
    """Every place where a piece or a window of some partition starts or stops, in order."""
    ends = set()
    partition: Partition
    for partition in partitions:
        for i in range(partition.n_runs):
            ends.add(partition.cells.edge[partition.run[i].first])
            ends.add(partition.cells.edge[partition.run[i].stop])
    return np.array(sorted(ends))


def floored(
    partition: Partition, polynomials: cython.double[:, ::1], weight: cython.double
) -> np.ndarray:
    """Scale each polynomial to its count, times `weight`. The floors add at most one sample."""
    result = np.empty((partition.n_runs, polynomials.shape[1]))
    scaled: cython.double[:, ::1] = result
    floor: cython.double = min(SPREAD_OVER_PIECE, 1.0 / partition.n_pieces) / 2
    for i in range(partition.n_runs):
        for j in range(polynomials.shape[1]):
            scaled[i, j] = weight * (polynomials[i, j] * partition.count[i] + (0 if j else floor))
    return result


def add_blended(
    partition: Partition,
    coefficients: cython.double[:, ::1],
    breakpoints: cython.double[::1],
    shares: cython.double[::1],
    rates: cython.double[:, ::1],
) -> None:
    """Add one partition's mass rates at `shares` of the way along each interval of `breakpoints`.

    `coefficients` has a row for each run, and `breakpoints` includes the ends of them all.
    """
    own = cython.declare(Polynomial)
    window = cython.declare(Polynomial)
    edges, runs = partition.cells.edge, partition.run
    degree: Index = coefficients.shape[1] - 1
    stop: Index = 0
    for piece in range(partition.n_pieces):
        first: Index = stop
        while breakpoints[stop] < edges[runs[piece].stop]:
            stop += 1
        _load(cython.address(own), partition, piece, coefficients)
        for i in range(first, stop):
            left: cython.double = breakpoints[i]
            width: cython.double = breakpoints[i + 1] - left
            for node in range(shares.shape[0]):
                rates[i, node] += _mass_rate(cython.address(own), degree, left, width, shares[node])

        for side in range(2):
            row: Index = partition.n_pieces + piece + side - 1
            if not partition.n_pieces <= row < partition.n_runs:
                continue
            low, high = edges[runs[row].first], edges[runs[row].stop]
            if low == high:
                continue
            _load(cython.address(window), partition, row, coefficients)
            # The fade is 0 at the window's end and 1 at the break.
            end: cython.double = low if side else high
            length: cython.double = edges[runs[piece].stop if side else runs[piece].first] - end
            for i in range(first, stop):
                left, width = breakpoints[i], breakpoints[i + 1] - breakpoints[i]
                if not low <= left < high:
                    continue
                for node in range(shares.shape[0]):
                    share: cython.double = shares[node]
                    s = (left - end + share * width) / length
                    change = _mass_rate(cython.address(window), degree, left, width, share)
                    change -= _mass_rate(cython.address(own), degree, left, width, share)
                    rates[i, node] += fade(s) * change


def from_values(
    rates: cython.double[:, ::1],
    to_legendre: cython.double[:, :],
    breakpoints: cython.double[::1],
    discrete: cython.bint,
) -> np.ndarray:
    """The Legendre series through each row of rates. On the integers, those are unit averages."""
    powers = cython.declare(Series)
    degree: Index = rates.shape[1] - 1
    result = np.zeros((rates.shape[0], degree + 1))
    series: cython.double[:, ::1] = result
    for i in range(rates.shape[0]):
        for j in range(degree + 1):
            for node in range(degree + 1):
                series[i, j] += to_legendre[j, node] * rates[i, node]
        if discrete:
            row = cython.address(series[i, 0])
            legendre_to_powers(row, degree, powers)
            from_averages(powers, degree, 2 / (breakpoints[i + 1] - breakpoints[i]), row)
    return result
