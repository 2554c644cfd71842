"""Make a density of polynomial pieces from one of scipy's distributions.

It is tabulated from its own cdf and survival function, to within whatever noise they show. Where
scipy has only a generic cdf, which is slow and loses the tails, the density is integrated instead.
"""

import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import stats

from ppdist._density import Density, subdivided
from ppdist._density.arithmetic import LEAST_NOISE, Cdf, measured_noise, tabulate
from ppdist._density.quadrature import Integrand, panel_integrals
from ppdist._distribution.scipy_operands import Frozen, ScipyOperand, listed_places
from ppdist._typing import Floats

# A tail is followed until its density, times the distance from the median, is under this.
NEGLIGIBLE_MASS = 1e-18
# To integrate a density, each panel between two knots is cut into this many.
PARTS_OF_A_PANEL = 8
# The tabulation starts from about this many knots.
FIRST_KNOTS = 12
# The relative rounding of a point within scipy's formulas.
POINT_ROUNDING = 2 * np.finfo(float).eps
# The rounding error of one minus a cdf, which is what scipy's generic survival function is.
COMPLEMENT_NOISE = 1e-15
# If a family has only that generic survival function, the density of an endless right tail is
# integrated, from the first knot with less than this much mass above it.
INTEGRATED_TAIL = 0.02
# One point of scipy's formulas counts as this much `Cdf.work`, as some take a millisecond. So a
# cdf that no pieces can follow is given up on. A table of values is fast, and counts as no work.
POINT_WORK = 1000


@dataclass
class _Counter:
    """Adds up the work of some functions."""

    work_of_a_point: float
    work: float = 0.0

    def counted(self, function: Integrand) -> Integrand:
        def counting(points: Floats) -> Floats:
            self.work += self.work_of_a_point * points.size
            return function(points)

        return counting


def density_of(dist: Any, frozen: Frozen) -> Density:
    """The density of `dist`, which `frozen` describes."""
    # scipy's formulas are tried very far out, where some overflow, or warn that they may.
    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        operand = ScipyOperand(dist, frozen, 0.0)
        knots = _all_knots(operand)
        lacks_sf = _is_generic(frozen.family, "_sf")
        if _is_generic(frozen.family, "_cdf"):
            below, above = _integrated(operand, knots)
        else:
            below, above = _own_formulas(dist, operand.discrete)
            if lacks_sf and np.isinf(operand.support[1]):
                below, above = _with_integrated_tail(below, operand, knots)
        listed = listed_places(frozen)
        counter = _Counter(0 if listed.size else POINT_WORK)
        cdf = Cdf(
            counter.counted(below),
            counter.counted(above),
            operand.support,
            knots,
            np.append(listed, listed + operand.discrete),
            operand.discrete,
            blur=None if operand.discrete else lambda z: POINT_ROUNDING * np.abs(z),
            noise=COMPLEMENT_NOISE if np.isfinite(operand.support[1]) and lacks_sf else LEAST_NOISE,
            work=lambda: counter.work,
        )
        few = np.append(knots[:: max(knots.size // FIRST_KNOTS, 1)], knots[-1])
        return tabulate(replace(cdf, knots=few, noise=measured_noise(cdf)))


def _is_generic(family: Any, method: str) -> bool:
    """Whether the family inherits this method from `rv_continuous` or `rv_discrete`."""
    generic = (getattr(base, method) for base in (stats.rv_continuous, stats.rv_discrete))
    return getattr(type(family), method, None) in generic


def _all_knots(operand: ScipyOperand) -> Floats:
    """The operand's knots, and more in each endless tail, for as long as it has any mass."""
    if operand.discrete:  # there may be only one so far, which gives the tail no length to go by
        operand.knots = np.append(operand.knots, operand.knots[-1] + 1)
    knots, middle = operand.knots, np.median(operand.knots)
    for end, outwards in ((0, -1), (-1, 1)):
        if np.isinf(operand.support[end]):
            further = operand.tail_knots(knots[end], outwards)[::outwards]
            distances = np.abs(further - middle) + operand.discrete
            negligible = operand.pdf(further) * distances < NEGLIGIBLE_MASS
            knots = np.union1d(knots, further[: np.append(negligible, True).argmax() + 1])
    return knots


def _own_formulas(dist: Any, discrete: bool) -> tuple[Integrand, Integrand]:
    """The masses below each point and from it up, by the distribution's cdf and its complement."""
    survival = dist.sf if hasattr(dist, "sf") else dist.ccdf
    return (lambda z: dist.cdf(z - discrete)), (lambda z: survival(z - discrete))


def _with_integrated_tail(
    own_below: Integrand, operand: ScipyOperand, knots: Floats
) -> tuple[Integrand, Integrand]:
    """The masses below each point and from it up: by the cdf, but integrated in the right tail."""
    seam = next((knot for knot in knots if 1 - own_below(knot) < INTEGRATED_TAIL), knots[-1])
    if seam == knots[-1] or not operand.pdf(knots[knots >= seam]).any():
        return own_below, lambda z: 1 - own_below(z)
    _, share_above = _integrated(operand, knots[knots >= seam])
    tail_mass = 1 - own_below(seam)

    def both(z: Floats) -> tuple[Floats, Floats]:
        in_tail = z > seam
        below, above = np.empty(z.size), np.empty(z.size)
        below[~in_tail], above[in_tail] = (
            own_below(z[~in_tail]),
            tail_mass * share_above(z[in_tail]),
        )
        below[in_tail], above[~in_tail] = 1 - above[in_tail], 1 - below[~in_tail]
        return below, above

    return (lambda z: both(z)[0]), (lambda z: both(z)[1])


def _integrated(operand: ScipyOperand, knots: Floats) -> tuple[Integrand, Integrand]:
    """The masses below each point and from it up, as shares of the integral over the knots."""
    edges = subdivided(knots, np.full(knots.size - 1, PARTS_OF_A_PANEL))
    edges = np.unique(np.floor(edges) if operand.discrete else edges)

    def integrals(starts: Floats, stops: Floats) -> Floats:
        return panel_integrals(operand.pdf, starts, stops, operand.discrete)

    masses = integrals(edges[:-1], edges[1:])
    before, after = np.append(0, masses.cumsum()), np.append(masses[::-1].cumsum()[::-1], 0)

    def below(z: Floats) -> Floats:
        z = z.clip(edges[0], edges[-1])
        previous = edges.searchsorted(z, "right") - 1
        return (before[previous] + integrals(edges[previous], z)) / before[-1]

    def above(z: Floats) -> Floats:
        z = z.clip(edges[0], edges[-1])
        following = edges.searchsorted(z)
        return (after[following] + integrals(z, edges[following])) / before[-1]

    return below, above
