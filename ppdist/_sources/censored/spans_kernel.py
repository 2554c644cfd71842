# mypy: disable-error-code="valid-type"
"""Sums over interval-censored observations on a grid of cells.

counts[i] observations lie somewhere in **span** i: the cells j with firsts[i] <= j < stops[i]. Let
F[j] be the probability of the cells before j. The span's probability is then p = F[stop] -
F[first], and the log likelihood is the sum of count * log(p). Each function takes one pass over the
spans, of which there are far more than cells.
"""

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY, log
from cython.cimports.ppdist._density.quantile_kernel import count_below
from cython.cimports.ppdist_solvers._types import Index

# A span's probability is raised to at least this. A smaller one is lost in the difference of two
# values of F.
LEAST_PROBABILITY = cython.declare(cython.double, 1e-15)


def add_to_spans(
    edges: np.ndarray,
    lowers: cython.const[cython.double][::1],
    uppers: cython.const[cython.double][::1],
    counts: cython.const[cython.double][::1],
    totals: cython.double[:, ::1],
) -> None:
    """Add counts[i] to totals[first, stop], for the span of each interval (lowers[i], uppers[i]].

    Cell j is (edges[j - 1], edges[j]]. Finite ends move to the nearest edge. An interval that then
    has no width gets its middle's cell, or the one beside that if it is open-ended.
    """
    places: cython.const[cython.double][::1] = edges
    # An end goes to edge k if k of these are below it.
    middles: cython.double[::1] = edges[:-1] + np.diff(edges) / 2
    size: Index = places.shape[0]
    with cython.nogil:
        for i in range(counts.shape[0]):
            first: Index = 1 + count_below(cython.address(middles[0]), size - 1, lowers[i], False)
            stop: Index = 1 + count_below(cython.address(middles[0]), size - 1, uppers[i], False)
            first = 0 if lowers[i] == -INFINITY else first
            stop = size + 1 if uppers[i] == INFINITY else stop
            if stop <= first:
                middle: cython.double = lowers[i] + (uppers[i] - lowers[i]) / 2
                cell: Index = count_below(cython.address(places[0]), size, middle, False)
                first = min(max(cell, 1), size - 1)
                stop = first + 1
            totals[first, stop] += counts[i]


def likelihood_terms(
    firsts: cython.const[Index][::1],
    stops: cython.const[Index][::1],
    counts: cython.const[cython.double][::1],
    cdf: cython.const[cython.double][::1],
) -> tuple[float, np.ndarray, np.ndarray]:
    """The log likelihood where F is `cdf`, its slope in each F[j], and minus its curvature."""
    terms = np.zeros((cdf.shape[0], 2))
    sums: cython.double[:, ::1] = terms
    total: cython.double = 0.0
    with cython.nogil:
        for i in range(counts.shape[0]):
            probability = max(cdf[stops[i]] - cdf[firsts[i]], LEAST_PROBABILITY)
            total += counts[i] * log(probability)
            inverse: cython.double = 1 / probability
            slope: cython.double = counts[i] * inverse
            sums[stops[i], 0] += slope
            sums[stops[i], 1] += slope * inverse
            sums[firsts[i], 0] -= slope
            sums[firsts[i], 1] += slope * inverse
    return total, terms[:, 0], terms[:, 1]


def information_on(
    jacobian: np.ndarray,
    firsts: cython.const[Index][::1],
    stops: cython.const[Index][::1],
    counts: cython.const[cython.double][::1],
    cdf: cython.const[cython.double][::1],
    least_probability: cython.double,
) -> np.ndarray:
    """The information matrix of parameters in which F[j] has the gradient J[j] = `jacobian[j]`.

    It is the sum of w d d' over the spans, where d = J[stop] - J[first], and the weight w is
    count / max(p, `least_probability`)^2.
    """
    rows: cython.const[cython.double][:, ::1] = jacobian
    columns: Index = rows.shape[1]
    # For each j, the sum of w over the spans that start or stop there, and that of w J[stop] over
    # those that start there.
    degrees: cython.double[::1] = np.zeros(rows.shape[0])
    partners: cython.double[:, ::1] = np.zeros((rows.shape[0], columns))
    with cython.nogil:
        for i in range(counts.shape[0]):
            probability = max(cdf[stops[i]] - cdf[firsts[i]], least_probability)
            weight: cython.double = counts[i] / (probability * probability)
            degrees[firsts[i]] += weight
            degrees[stops[i]] += weight
            source: cython.p_const_double = cython.address(rows[stops[i], 0])
            target: cython.p_double = cython.address(partners[firsts[i], 0])
            for k in range(columns):
                target[k] += weight * source[k]
    half = jacobian.T @ (np.asarray(degrees)[:, None] * jacobian / 2 - partners)
    return half + half.T
