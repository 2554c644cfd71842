# mypy: disable-error-code="valid-type"
"""Find the widest run of cells across each break that one polynomial can smooth over."""

import cython
import numpy as np
from cython.cimports.ppdist._density.fade import fade
from cython.cimports.ppdist._partition.pricing_kernel import Pricer
from cython.cimports.ppdist_solvers._polynomial_kernel import horner, legendre_to_powers
from cython.cimports.ppdist_solvers._types import Index, Series

# A break is a real jump if every window across it costs this much more than its two halves.
WINDOW_ALLOWANCE = cython.declare(cython.double, 18.0)
# A window covers both neighbours, or this share of the last one tried, down to a limit.
WINDOW_SHRINKAGE = cython.declare(cython.double, 0.7)
SMALLEST_WINDOW_SHARE = cython.declare(cython.double, 0.1)
# Across a cell that is wide, as on coarsely rounded data, fading between two polynomials can give
# a mass that neither has. This is the chi-squared of that error that a window may cause...
LARGEST_DISTORTION = cython.declare(cython.double, 1.0)
# ...in the cells that take up this share of the fade, and hold this many values, or more.
WIDE_CELL = cython.declare(cython.double, 0.15)
HEAVY_CELL = cython.declare(cython.double, 50.0)
MIDPOINTS = cython.declare(Index, 12)

Curve = cython.struct(left=cython.double, width=cython.double, degree=Index, powers=Series)


def windows(pricer: Pricer, breaks: Index[::1]) -> np.ndarray:
    """A row (first cell, stop cell) for each inner break. Both are the break if it is a jump."""
    found: Index[:, ::1] = np.empty((breaks.shape[0] - 2, 2), np.intp)
    with cython.nogil:
        for i in range(found.shape[0]):
            before, at, after = breaks[i], breaks[i + 1], breaks[i + 2]
            found[i, 0], found[i, 1] = at, at
            share: cython.double = 1.0
            while share > SMALLEST_WINDOW_SHARE:
                first: Index = at - max(1, cython.cast(Index, share * (at - before) + 0.5))
                stop: Index = at + max(1, cython.cast(Index, share * (after - at) + 0.5))
                halves = pricer.price(first, at) + pricer.price(at, stop)
                if (
                    pricer.price(first, stop) < halves + WINDOW_ALLOWANCE
                    and _keeps_masses(pricer, before, at, first, stop)
                    and _keeps_masses(pricer, at, after, first, stop)
                ):
                    found[i, 0], found[i, 1] = first, stop
                    break
                share *= WINDOW_SHRINKAGE
    return np.asarray(found)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _keeps_masses(
    pricer: Pricer, piece_first: Index, piece_stop: Index, first: Index, stop: Index
) -> cython.bint:
    """Whether fading a piece into a window leaves each cell's mass between their own."""
    piece = cython.declare(Curve)
    window = cython.declare(Curve)
    edges = cython.address(pricer.squares.edges[0])
    end: cython.double = edges[first] if piece_stop < stop else edges[stop]
    length: cython.double = (edges[piece_stop] if piece_stop < stop else edges[piece_first]) - end
    distortion: cython.double = 0.0
    loaded: cython.bint = False
    cell: Index
    for cell in range(max(first, piece_first), min(stop, piece_stop)):
        width: cython.double = edges[cell + 1] - edges[cell]
        count: cython.double = pricer.squares.counts[cell]
        if pricer.squares.discrete or count < HEAVY_CELL or width < WIDE_CELL * abs(length):
            continue
        if not loaded:
            _load(pricer, piece_first, piece_stop, cython.address(piece))
            _load(pricer, first, stop, cython.address(window))
            loaded = True
        whole: cython.double = 0.0
        faded: cython.double = 0.0
        for node in range(MIDPOINTS):
            x: cython.double = edges[cell] + width * (node + 0.5) / MIDPOINTS
            s: cython.double = (x - end) / length
            change = _mass(cython.address(window), x, width) - _mass(
                cython.address(piece), x, width
            )
            whole += change / MIDPOINTS
            faded += fade(s) * change / MIDPOINTS
        error: cython.double = faded - min(max(faded, min(whole, 0.0)), max(whole, 0.0))
        distortion += error * error / count
    return distortion <= LARGEST_DISTORTION


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _load(pricer: Pricer, first: Index, stop: Index, out: cython.pointer[Curve]) -> cython.void:
    legendre = cython.declare(Series)
    out.degree = pricer.average_degrees(first, stop, legendre)
    out.left = pricer.squares.edges[first]
    out.width = pricer.squares.edges[stop] - out.left
    legendre_to_powers(legendre, out.degree, out.powers)
    for j in range(out.degree + 1):
        out.powers[j] *= 2 * pricer.squares.total


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _mass(curve: cython.pointer[Curve], x: cython.double, width: cython.double) -> cython.double:
    """The count that a cell of this width has at the density at x."""
    t = 2 * (x - curve.left) / curve.width - 1
    return horner(curve.powers, curve.degree, t) * (width / curve.width)
