# mypy: disable-error-code="valid-type"
"""Evaluate pieces that fade into the windows across their breaks."""

import cython
import numpy as np
from cython.cimports.ppdist._density.fade import fade
from cython.cimports.ppdist_solvers._polynomial_kernel import (
    average_over,
    from_averages,
    horner,
    legendre_to_powers,
)
from cython.cimports.ppdist_solvers._types import Index, Series

Polynomial = cython.struct(left=cython.double, width=cython.double, powers=Series)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _load(
    out: cython.pointer[Polynomial],
    span: cython.p_double,
    legendre: cython.p_double,
    degree: Index,
    discrete: cython.bint,
) -> cython.void:
    out.left, out.width = span[0], span[1] - span[0]
    legendre_to_powers(legendre, degree, out.powers)
    if discrete:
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


def add_blended(
    spans: cython.double[:, ::1],
    coefficients: cython.double[:, ::1],
    n_pieces: Index,
    discrete: cython.bint,
    breakpoints: cython.double[::1],
    shares: cython.double[::1],
    rates: cython.double[:, ::1],
) -> None:
    """Add one partition's mass rates at `shares` of the way along each interval of `breakpoints`.

    `spans` and `coefficients` have a row for each piece and then for each window. `breakpoints`
    includes the ends of them all.
    """
    own = cython.declare(Polynomial)
    window = cython.declare(Polynomial)
    degree: Index = coefficients.shape[1] - 1
    stop: Index = 0
    with cython.nogil:
        for piece in range(n_pieces):
            first: Index = stop
            while breakpoints[stop] < spans[piece, 1]:
                stop += 1
            span = cython.address(spans[piece, 0])
            _load(
                cython.address(own), span, cython.address(coefficients[piece, 0]), degree, discrete
            )
            for i in range(first, stop):
                left: cython.double = breakpoints[i]
                width: cython.double = breakpoints[i + 1] - left
                for node in range(shares.shape[0]):
                    rates[i, node] += _mass_rate(
                        cython.address(own), degree, left, width, shares[node]
                    )

            for side in range(2):
                row: Index = n_pieces + piece + side - 1
                if row < n_pieces or row >= spans.shape[0] or spans[row, 0] == spans[row, 1]:
                    continue
                span = cython.address(spans[row, 0])
                _load(
                    cython.address(window),
                    span,
                    cython.address(coefficients[row, 0]),
                    degree,
                    discrete,
                )
                # The fade is 0 at the window's end and 1 at the break.
                end: cython.double = spans[row, 1 - side]
                length: cython.double = spans[piece, side] - end
                for i in range(first, stop):
                    left, width = breakpoints[i], breakpoints[i + 1] - breakpoints[i]
                    if not span[0] <= left < span[1]:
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
