# mypy: disable-error-code="valid-type"
"""Fit a cubic spline to the log density on one warp, at one penalty.

The warp is scaled to run from 0 to 1, and has even knots. Cell i is expected to hold m_i values,
the integral of exp(spline) over it. Newton's method maximises the Poisson likelihood less a penalty
on the coefficients' third differences (Eilers and Marx's P-splines):

    sum of precision_i (count_i log m_i - m_i)  -  stiffness / 2 * sum of (third difference)^2

A precision is a count over its variance, which is one unless the data are weighted. The spline also
covers an *overhang* past each end of the cells, where the count is zero.

The integrals are by the midpoint rule on panels, which are cells or equal parts of them. The
likelihood is of those very sums, so the spline gains nothing by a spike between two midpoints. Each
panel touches four coefficients, so every matrix is a band, and a Newton step takes linear time.
"""

from typing import Any

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY, ceil, exp, log, sqrt
from cython.cimports.ppdist._fitting.cells.cells_kernel import Cells
from cython.cimports.ppdist._fitting.guide.spline_kernel import Coefficients, Panel
from cython.cimports.ppdist._fitting.guide.warp import Warp, cubic_basis, warped
from cython.cimports.ppdist_solvers._memory import new_bytes, new_doubles
from cython.cimports.ppdist_solvers._types import Index

# The spline runs on past the outermost values by this share of their range on the warp, unless the
# warp has a wall before that.
OVERHANG = cython.declare(cython.double, 0.25)
# Each interval between knots has at least this many panels, and a cell with many values gets more.
# The midpoint rule's error is then far below the noise.
PANELS_PER_KNOT = cython.declare(cython.double, 2.0)
# In nats. The last Newton step is not checked against the objective. So it is left out if it raises
# some coefficient by more than this, to within this of the greatest one.
MOST_UNCHECKED_RISE = cython.declare(cython.double, 3.0)
# Newton's method stops after this many steps, even if it has not converged.
MOST_NEWTON_STEPS = cython.declare(Index, 25)
# A fit fails if a Newton step lowers the objective even when shortened to under this share.
SHORTEST_STEP = cython.declare(cython.double, 1e-9)
# The normal start has the log density -this * z^2, at z standard deviations from the mean. The
# sample's own normal would have 0.5.
START_CURVATURE = cython.declare(cython.double, 0.3)
# That start's density at the mean, in the same units. For a mass of one it would be 0.31.
START_PEAK = cython.declare(cython.double, 0.3)
# Past its outermost cells, a start from another fit falls by this many nats per standard deviation.
START_SLOPE_OUTSIDE = cython.declare(cython.double, 3.0)


class LogSpline:
    """A spline with `knots` B-spline coefficients, and so knots - 3 intervals.

    `load` a warp, call a `start_from` method, and then `fit` at falling penalties. Each fit starts
    from the coefficients of the last. spline_kernel.pxd describes the attributes. The chief ones
    are `places`, the cells' edges on the scaled warp; `weights`, their precisions; `expected`,
    their m_i; and `knot_step`, the distance between knots in the sample's standard deviations.
    """

    if not cython.compiled:  # the .pxd file declares these arrays, and mypy does not read it
        coefficients: Any
        information: Any
        factor: Any
        roughness: Any

    def __init__(self, cells: Cells, knots: Index, tolerance: cython.double = 0.1) -> None:
        """Newton's method stops when a step would gain less than `tolerance` / 2 nats."""
        self.source, self.edges, self.counts = cells, cells.edge, cells.count
        self.knots, self.cells, self.tolerance = knots, cells.size, tolerance
        size: Index = self.cells + 2  # two more cells, the overhangs, follow the real ones
        self.memory: list = []
        self.places, self.weights = new_doubles(self.memory, size), new_doubles(self.memory, size)
        self.expected = new_doubles(self.memory, size)
        self.log_expected = new_doubles(self.memory, size)
        self.residuals = new_doubles(self.memory, size)
        room: Index = self.cells + 4 + cython.cast(Index, 2 * PANELS_PER_KNOT * knots)
        panels = new_bytes(self.memory, room * cython.sizeof(Panel))
        self.panels = cython.cast(cython.pointer[Panel], panels)

        precisions = cells.precisions()
        for i in range(self.cells):
            self.weights[i] = precisions[i]
        self.weights[self.cells] = precisions[0]
        self.weights[self.cells + 1] = precisions[self.cells - 1]
        self.residuals[self.cells] = self.residuals[self.cells + 1] = -1

        # roughness = D'D, where D takes third differences.
        stencil = cython.declare(cython.double[4], [-1, 3, -3, 1])
        for row in range(knots - 3):
            for j in range(4):
                for k in range(4 - j):
                    self.roughness[row + j][k] += stencil[j] * stencil[j + k]

        self.total = self.saturated = 0.0
        for i in range(self.cells):
            count: cython.double = self.counts[i]
            self.total += count
            self.saturated += self.weights[i] * count * (log(count) - 1) if count > 0 else 0.0
        # About where the least and the greatest value lie.
        end: Index = self.cells
        self.first = self.edges[0] + (self.edges[1] - self.edges[0]) / 2 / max(self.counts[0], 1.0)
        width: cython.double = self.edges[end] - self.edges[end - 1]
        self.last = self.edges[end] - width / 2 / max(self.counts[end - 1], 1.0)

    def load(self, warp: cython.pointer[cython.const[Warp]]) -> cython.bint:
        """Map the cells onto the warp, and lay out the panels.

        Returns False if the warp cannot serve: its range is infinite, or it gives a cell no width.
        """
        first, last = warped(warp, self.first), warped(warp, self.last)
        self.low = max(first - OVERHANG * (last - first), warped(warp, warp.low_wall))
        self.high = min(last + OVERHANG * (last - first), warped(warp, warp.high_wall))
        length: cython.double = self.high - self.low
        if not 0 < length < INFINITY:
            return False
        for i in range(self.cells + 1):
            self.places[i] = min(max((warped(warp, self.edges[i]) - self.low) / length, 0.0), 1.0)

        mean: cython.double = 0.0
        square: cython.double = 0.0
        for i in range(self.cells):
            count: cython.double = self.counts[i]
            width: cython.double = self.places[i + 1] - self.places[i]
            if not width > 0:
                return False
            middle: cython.double = self.places[i] + width / 2
            mean += count * middle
            square += count * (middle * middle + width * width / 12)
        self.centre = mean / self.total
        spread = sqrt(square / self.total - self.centre * self.centre)
        self.knot_step = 1 / (self.knots - 3.0) / spread

        self.n_panels = 0
        self._add_panels(self.cells, 0, self.places[0])
        for i in range(self.cells):
            self._add_panels(i, self.places[i], self.places[i + 1])
        self._add_panels(self.cells + 1, self.places[self.cells], 1)
        return True

    def _add_panels(self, cell: Index, left: cython.double, right: cython.double) -> cython.void:
        """Divide a cell into equal panels: more, the wider it is or the more values it holds."""
        share: cython.double = self.counts[cell] / self.total if cell < self.cells else 0.0
        parts = ceil(PANELS_PER_KNOT * (self.knots - 3) * max(right - left, share / 2))
        width: cython.double = (right - left) / parts
        log_width = log(width)
        for part in range(cython.cast(Index, parts)):
            panel = self.panels + self.n_panels
            along: cython.double = (left + (part + 0.5) * width) * (self.knots - 3)
            panel.knot = min(cython.cast(Index, along), self.knots - 4)
            panel.cell, panel.log_width = cell, log_width
            cubic_basis(along - panel.knot, panel.basis)
            self.n_panels += 1

    def iqr_in_knots(self) -> cython.double:
        """The width of the cells that hold the sample's middle half, in intervals between knots."""
        below: cython.double = 0.0
        width: cython.double = 0.0
        for i in range(self.cells):
            # The cell starts below the third quartile, and ends above the first.
            if 4 * below < 3 * self.total < 12 * (below + self.counts[i]):
                width += self.places[i + 1] - self.places[i]
            below += self.counts[i]
        return width * (self.knots - 3)

    def start_from_normal(self) -> cython.void:
        """Start from a normal density, somewhat wider than the sample so no value is far out."""
        peak = log(START_PEAK * self.total * self.knot_step * (self.knots - 3))
        for j in range(self.knots):
            z: cython.double = (j - 1 - self.centre * (self.knots - 3)) * self.knot_step
            self.coefficients[j] = peak - START_CURVATURE * z * z

    def start_from(self, expected: cython.p_const_double) -> cython.void:
        """Start from another fit's `expected` count in each cell, perhaps on another warp.

        The log density is interpolated linearly between the cells' midpoints.
        """
        cell: Index = 0
        for j in range(self.knots):
            place: cython.double = (j - 1.0) / (self.knots - 3)
            while (
                cell < self.cells - 2 and self.places[cell + 1] + self.places[cell + 2] < 2 * place
            ):
                cell += 1
            near = cython.address(self.places[cell])
            left = log(expected[cell] / (near[1] - near[0]))
            right = log(expected[cell + 1] / (near[2] - near[1]))
            along = (2 * place - near[0] - near[1]) / (near[2] - near[0])
            outside = max(-along, along - 1, 0.0) * (near[2] - near[0]) / 2 * (self.knots - 3)
            self.coefficients[j] = left + min(max(along, 0.0), 1.0) * (right - left)
            self.coefficients[j] -= START_SLOPE_OUTSIDE * self.knot_step * outside

    def fit(self, penalty: cython.double) -> cython.double:
        """Move `coefficients` to the optimum, and return the log of the marginal likelihood.

        `penalty` multiplies half the integral of the squared third derivative, where the unit is
        the sample's standard deviation on the warp. The marginal likelihood is Laplace's
        approximation, with a flat prior on the quadratic that the penalty leaves free. It is
        relative to the saturated model's likelihood. A fit that fails returns -inf.
        """
        step = cython.declare(Coefficients)
        trial = cython.declare(Coefficients)
        gradient = cython.declare(Coefficients)
        stiffness: cython.double = penalty / self.knot_step**5
        objective = self._evaluate(self.coefficients, stiffness)
        decrement: cython.double = 0.0  # twice the gain that a full step predicts
        for steps in range(MOST_NEWTON_STEPS + 1):
            self._differentiate(stiffness, gradient)
            self._factorise()
            for j in range(self.knots):
                step[j] = gradient[j]
            self._solve(step)
            decrement = 0.0
            for j in range(self.knots):
                decrement += gradient[j] * step[j]
            if not decrement > self.tolerance or steps == MOST_NEWTON_STEPS:
                break
            length: cython.double = 1.0  # halved until the objective does not fall
            while True:
                for j in range(self.knots):
                    trial[j] = self.coefficients[j] + length * step[j]
                reached = self._evaluate(trial, stiffness)
                if reached >= objective:
                    break
                length /= 2
                if length < SHORTEST_STEP:
                    return -INFINITY
            objective = reached
            for j in range(self.knots):
                self.coefficients[j] = trial[j]
        # A last step that is this short is taken without evaluating the objective.
        if decrement <= self.tolerance and self._raises_no_peak(step):
            objective += decrement / 2
            for j in range(self.knots):
                self.coefficients[j] += step[j]

        # Twice the log of the prior's normalising constant, less what is the same for every fit.
        prior = (self.knots - 3) * log(stiffness) - 6 * log(self.knot_step)
        evidence: cython.double = objective + (prior - self.log_determinant) / 2
        return evidence if evidence < INFINITY else -INFINITY

    def _raises_no_peak(self, step: cython.p_double) -> cython.bint:
        """Whether a step raises no new peak, by the rule of MOST_UNCHECKED_RISE.

        Where next to nothing is expected, even a vast step looks short to Newton's method.
        """
        peak: cython.double = -INFINITY
        raised: cython.double = -INFINITY
        for j in range(1, self.knots - 1):
            peak = max(peak, self.coefficients[j])
            if step[j] > MOST_UNCHECKED_RISE:
                raised = max(raised, self.coefficients[j] + step[j])
        return raised < peak - MOST_UNCHECKED_RISE

    def _evaluate(self, coefficients: cython.p_double, stiffness: cython.double) -> cython.double:
        """Return the objective. Set `likelihood`, and each panel's and cell's expected count."""
        for i in range(self.cells + 2):
            self.expected[i] = 0
        for index in range(self.n_panels):
            panel = self.panels + index
            near = coefficients + panel.knot
            exponent: cython.double = panel.log_width
            for k in range(4):
                exponent += panel.basis[k] * near[k]
            panel.expected = exp(exponent) + 1e-300  # never zero, as it is divided by
            # A cell of one panel, as most are, needs no logarithm. Infinity marks the others.
            self.log_expected[panel.cell] = INFINITY if self.expected[panel.cell] else exponent
            self.expected[panel.cell] += panel.expected

        likelihood: cython.double = -self.saturated
        for i in range(self.cells, self.cells + 2):
            likelihood -= self.weights[i] * self.expected[i]
        for i in range(self.cells):
            logarithm: cython.double = self.log_expected[i]
            if logarithm == INFINITY:
                logarithm = log(self.expected[i])
            likelihood += self.weights[i] * (self.counts[i] * logarithm - self.expected[i])
        self.likelihood = likelihood
        roughness: cython.double = 0.0
        for j in range(self.knots - 3):
            roughness += _third_difference(coefficients + j) ** 2
        return likelihood - stiffness * roughness / 2

    def _differentiate(self, stiffness: cython.double, gradient: cython.p_double) -> cython.void:
        """Write the objective's `gradient`, the `information`, and minus its Hessian in `factor`.

        The Fisher information is that of counts in the panels, which keeps it banded. Where a cell
        has several, the step is then the EM algorithm's, which is a little short.
        """
        differences = cython.declare(Coefficients)
        for j in range(self.knots):
            gradient[j] = 0
            for k in range(4):
                self.information[j][k] = 0
        for i in range(self.cells):
            self.residuals[i] = self.counts[i] / self.expected[i] - 1
        # The panels between two knots are summed apart, where the sums can stay in registers.
        sums = cython.declare(cython.double[5][5])  # four rows of the band, then the gradient
        index: Index = 0
        while index < self.n_panels:
            knot: Index = self.panels[index].knot
            for j in range(4):
                for k in range(5):
                    sums[j][k] = 0
            while index < self.n_panels and self.panels[index].knot == knot:
                panel = self.panels + index
                weight: cython.double = self.weights[panel.cell] * panel.expected
                for j in range(4):
                    term: cython.double = weight * panel.basis[j]
                    sums[j][4] += term * self.residuals[panel.cell]
                    for k in range(4 - j):
                        sums[j][k] += term * panel.basis[j + k]
                index += 1
            for j in range(4):
                gradient[knot + j] += sums[j][4]
                for k in range(4 - j):
                    self.information[knot + j][k] += sums[j][k]

        for j in range(self.knots):
            for k in range(4):
                self.factor[j][k] = self.information[j][k] + stiffness * self.roughness[j][k]
        # The penalty's gradient is the differences' own differences, with zeros past their ends.
        for j in range(self.knots - 3):
            differences[j + 3] = stiffness * _third_difference(cython.address(self.coefficients[j]))
        for j in range(3):
            differences[j] = differences[self.knots + j] = 0
        for j in range(self.knots):
            gradient[j] += _third_difference(cython.address(differences[j]))

    def _factorise(self) -> cython.void:
        """Make `factor` into L D L', with 1 / D on the diagonal, and set `log_determinant`."""
        product: cython.double = 1.0
        self.log_determinant = 0
        for row in range(self.knots, self.knots + 3):  # spare rows save a test at the band's end
            for k in range(4):
                self.factor[row][k] = 0
        for row in range(self.knots):
            entries = cython.address(self.factor[row][0])
            product *= entries[0]
            entries[0] = 1 / entries[0]
            for j in range(1, 4):
                multiplier: cython.double = entries[j] * entries[0]
                for k in range(4 - j):
                    self.factor[row + j][k] -= multiplier * entries[j + k]
                entries[j] = multiplier
            if not 1e-100 < product < 1e100:  # take a log only before the product may overflow
                self.log_determinant += log(product)
                product = 1
        self.log_determinant += log(product)

    def _solve(self, vector: cython.p_double) -> cython.void:
        """Overwrite `vector` with the x that solves L D L' x = vector."""
        for row in range(self.knots, self.knots + 3):
            vector[row] = 0
        for row in range(self.knots):
            for k in range(1, 4):
                vector[row + k] -= self.factor[row][k] * vector[row]
        for row in range(self.knots - 1, -1, -1):
            value: cython.double = vector[row] * self.factor[row][0]
            for k in range(3, 0, -1):
                value -= self.factor[row][k] * vector[row + k]
            vector[row] = value

    def freedom(self) -> cython.double:
        """The last fit's degrees of freedom: the trace of inverse(factor) information, less one.

        Takahashi's recurrence gives the inverse within the band, which is all that the trace needs.
        """
        inverse = cython.declare(cython.double[4][4])  # rows and columns from `row` on
        for j in range(4):
            for k in range(4):
                inverse[j][k] = 0
        trace: cython.double = 0.0
        for row in range(self.knots - 1, -1, -1):
            for j in range(3, 0, -1):
                for k in range(3, 0, -1):
                    inverse[j][k] = inverse[j - 1][k - 1]
            inverse[0][0] = self.factor[row][0]
            for j in range(1, 4):
                entry: cython.double = 0.0
                for k in range(1, 4):
                    entry -= self.factor[row][k] * inverse[k][j]
                inverse[0][j] = inverse[j][0] = entry
                inverse[0][0] -= self.factor[row][j] * entry
                trace += 2 * entry * self.information[row][j]
            trace += inverse[0][0] * self.information[row][0]
        return trace - 1

    def fit_once(self, warp: cython.double[::1], penalty: cython.double) -> tuple | None:
        """For tests: the coefficients, log marginal likelihood, degrees of freedom and range."""
        if not self.load(cython.cast(cython.pointer[Warp], cython.address(warp[0]))):
            return None
        self.start_from_normal()
        evidence = self.fit(penalty)
        coefficients = np.array([self.coefficients[j] for j in range(self.knots)])
        return coefficients, evidence, self.freedom(), (self.low, self.high)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _third_difference(values: cython.p_double) -> cython.double:
    return values[3] - values[0] - 3 * (values[2] - values[1])
