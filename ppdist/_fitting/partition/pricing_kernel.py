# mypy: disable-error-code="valid-type"
"""What it costs to describe a run of cells by one non-negative polynomial, at its best degree.

Costs are in units of deviance. For a run of n values, at degree d:

    deviance + (0.8 + 0.5 log n) + d (0.8 + 0.3 log n) + 10 local minima + 1.5 inflections

Judge a change to these constants by `benchmarks/accuracy.py`.
"""

import cython
from cython.cimports.libc.math import INFINITY, exp, log
from cython.cimports.ppdist._fitting.cells.cells_kernel import Cells
from cython.cimports.ppdist._fitting.partition.least_squares_kernel import LeastSquares
from cython.cimports.ppdist_solvers._polynomial_kernel import (
    horner,
    legendre_to_powers,
    lift,
    minimum,
    turning_points,
)
from cython.cimports.ppdist_solvers._types import Index, Series

# Each coefficient costs this, plus a share of the log of its piece's count, as in BIC. Small
# samples suffer more from too few coefficients, and large ones from too many.
COEFFICIENT = cython.declare(cython.double, 0.8)
LOG_SHARE_OF_CONSTANT = cython.declare(cython.double, 0.5)
LOG_SHARE_OF_OTHERS = cython.declare(cython.double, 0.3)
# Real densities seldom dip or change their curvature, and ripples do both.
DIP = cython.declare(cython.double, 10.0)
INFLECTION = cython.declare(cython.double, 1.5)
# A candidate stays this many values' worth above zero, so that no observed cell is impossible.
CLEARANCE = cython.declare(cython.double, 0.25)
# Degrees are averaged by exp(-cost / DEGREE_TEMPERATURE), if they cost at most this much more.
DEGREE_TEMPERATURE = cython.declare(cython.double, 2.5)
DEAREST_AVERAGED = cython.declare(cython.double, 7.5)


class Pricer:
    def __init__(self, cells: Cells, max_degree: Index) -> None:
        self.squares = LeastSquares(cells, max_degree)
        self.max_degree, self.cells = max_degree, cells.size

    def price(self, first: Index, stop: Index) -> cython.double:
        estimates = cython.declare(Series)
        trial = cython.declare(Series)
        if not self.max_degree:
            return self._price_of_constant(first, stop)
        self.squares.load(first, stop, self.max_degree)
        top: Index = self.squares.top
        log_count = log(self.squares.total + 1)
        self.piece_cost = COEFFICIENT + LOG_SHARE_OF_CONSTANT * log_count
        self.degree_cost = COEFFICIENT + LOG_SHARE_OF_OTHERS * log_count
        if top < 0:
            return self.piece_cost
        misfit: cython.double = self.squares.misfit
        for degree in range(top + 1):
            misfit -= self.squares.reduced[degree] * self.squares.reduced[degree]
            estimates[degree] = misfit + self.piece_cost + self.degree_cost * degree

        # Least squares ranks the degrees. Only those that may still win are priced in full.
        least: cython.double = INFINITY
        for _ in range(top + 1):
            chosen: Index = 0
            for degree in range(top + 1):
                if estimates[degree] < estimates[chosen]:
                    chosen = degree
            if estimates[chosen] >= least:
                break
            estimates[chosen] = INFINITY
            least = min(least, self._cost(chosen, trial, least))
        return least

    def _price_of_constant(self, first: Index, stop: Index) -> cython.double:
        """Less a term for each cell, which is the same however the cells are joined."""
        count: cython.double = 0.0
        weighted_count: cython.double = 0.0
        weighted_width: cython.double = 0.0
        edges = self.squares.edges
        for i in range(first, stop):
            count += self.squares.counts[i]
            weighted_count += self.squares.precisions[i] * self.squares.counts[i]
            weighted_width += self.squares.precisions[i] * (edges[i + 1] - edges[i])
        cost = COEFFICIENT + LOG_SHARE_OF_CONSTANT * log(count + 1)
        if count == 0:
            return cost
        width: cython.double = edges[stop] - edges[first]
        log_height = log(count) - log(width / (edges[self.cells] - edges[0]) + 1e-320)
        return cost + 2 * (count * (weighted_width / width) - weighted_count * log_height)

    def average_degrees(self, first: Index, stop: Index, out: cython.p_double) -> Index:
        """Write the average of the cheap candidates, which shrinks the high coefficients.

        Returns the degree.
        """
        trial = cython.declare(Series)
        out[0] = 0.5
        if not self.max_degree:
            return 0
        least = self.price(first, stop)
        total: cython.double = 0.0
        highest: Index = 0
        for j in range(self.max_degree + 1):
            out[j] = 0
        for degree in range(self.squares.top + 1):
            excess = self._cost(degree, trial, least + DEAREST_AVERAGED) - least
            if excess < DEAREST_AVERAGED:
                weight = exp(-max(excess, -DEAREST_AVERAGED) / DEGREE_TEMPERATURE)
                total, highest = total + weight, degree
                for j in range(degree + 1):
                    out[j] += weight * trial[j]
        for j in range(1, highest + 1):
            out[j] /= total
        out[0] = 0.5
        return highest

    def _cost(self, degree: Index, out: cython.p_double, to_beat: cython.double) -> cython.double:
        """Write the candidate of one degree, and price it, in full only if it beats `to_beat`."""
        powers = cython.declare(Series)
        turns = cython.declare(Series)
        if not self.squares.solve(degree, out):
            return INFINITY
        cost: cython.double = self.piece_cost + self.degree_cost * degree
        legendre_to_powers(out, degree, powers)
        count = turning_points(powers, degree, turns)
        turns[count] = 1
        previous = lowest = horner(powers, degree, -1)
        for i in range(count + 1):
            value = horner(powers, degree, turns[i])
            if i < count and value < previous:
                cost += DIP
            lowest, previous = min(lowest, value), value
        if lowest < 0 and self.squares.points:
            lowest = minimum(out, degree, self.squares.points, turns)
        # Priced while still negative, polynomials would pass for fits of heavy tails.
        lift(out, degree, lowest - CLEARANCE * 0.5 / max(self.squares.total, 1.0))

        cost += self.squares.deviance(out, degree)
        if degree > 2 and cost < to_beat:
            for j in range(degree):
                powers[j] = (j + 1) * powers[j + 1]
            cost += INFLECTION * turning_points(powers, degree - 1, turns)
        return cost
