"""The five distances. Below, f and g are the two densities, and F and G their cdfs.

Each takes two *operands*, which are the two distributions on one axis. An operand's *knots* are
the edges of panels on which it is smooth. A fit's knots span all but a negligible part of its mass.

A *gap* here is |F - G| at some point. A fit has a bounded density and light tails, while a
distribution of scipy's may have poles and heavy tails. So each formula is arranged to integrate
over the fit where it can. An atom counts as a value of a mass function does.
"""

import warnings
from collections.abc import Callable
from typing import Literal

import numpy as np
from scipy import special, stats

from ppdist._density.quadrature import Integrand, integrate, warn_if_inaccurate
from ppdist._distribution.scipy_operands import NEGLIGIBLE_MASS, ScipyOperand
from ppdist._typing import Floats

from .operands import (
    NOWHERE,
    FitOperand,
    Operand,
    RecutOperand,
    have_one_period,
    on_one_axis,
)
from .rounding import join_atoms, on_common_step

# The search for the largest gap between two cdfs cuts each interval into this many equal parts.
SEARCH_PARTS = 32
# It has this many rounds, which give about ten digits. The first searches every panel, and each
# later one the intervals around the highest peaks so far.
SEARCH_ROUNDS = 4
# A peak is followed if its gap is at least this share of the largest. The first grid is never so
# coarse that it sees less than this share of a peak's true height.
LEAST_PEAK_SHARE = 0.9
# At most this many peaks are followed, the highest first.
MOST_PEAKS = 64
# The absolute rounding error of a cdf, which is a sum of many rounded terms.
CDF_ROUNDING = 1e-14


def distance(
    a: stats.rv_continuous | stats.rv_discrete | stats.distributions.rv_frozen,
    b: stats.rv_continuous | stats.rv_discrete | stats.distributions.rv_frozen,
    kind: Literal[
        "total-variation", "hellinger", "kolmogorov", "wasserstein", "kl"
    ] = "total-variation",
) -> float:
    """How far apart two distributions are, to about 1e-6, with their atoms and tails.

    It is the distance between the curves as they were fitted, and no test: two samples of one
    distribution are apart by their sampling noise.

    Where one of two fits has an atom that the other lacks, and their data have a step, every kind
    but ``"wasserstein"`` compares their masses on the coarser step. So rounded values that were
    fitted once as atoms and once as a curve are near each other. Where a curve was fitted to
    heaps at uneven gaps, as of prices, those gaps are the steps. Atoms that differ only by
    rounding in floating point, as in float32 and float64, are one value.

    Two periodic fits of one period are compared on the circle, whatever their bounds. But
    ``"kolmogorov"`` and ``"wasserstein"`` depend on where it is cut, so they need the same bounds.
    A von Mises distribution of that period is wrapped into the bounds. Beside anything else, a
    periodic fit is taken between its bounds, as on a line.

    Parameters
    ----------
    a, b : fit or frozen scipy distribution
        At least one is a fit. Both are continuous, or both discrete, or both fits of dates or of
        durations.
    kind : str
        - ``"total-variation"``: the most by which the probabilities of one event differ, from 0
          to 1. It is half of the L1 distance.
        - ``"hellinger"``: ``sqrt(1 - integral of sqrt(f g))``, from 0 to 1.
        - ``"kolmogorov"``: the largest gap between the cdfs.
        - ``"wasserstein"``: the area between the cdfs, in the data's unit. For times, that is the
          tick of the finer fit. It is infinite if scipy's distribution has no mean.
        - ``"kl"``: the Kullback-Leibler divergence of `a` from `b`, in nats. It is infinite if
          `a` has mass where `b` has none, as at an atom that `b` lacks.

    Returns
    -------
    float

    Examples
    --------
    >>> import numpy as np, ppdist
    >>> from scipy import stats
    >>> rng = np.random.default_rng(0)
    >>> before, after = (ppdist.fit(rng.normal(mean, 1, 20_000)) for mean in (0, 0.5))
    >>> print(f"{ppdist.distance(before, after, 'wasserstein'):.1f}")
    0.5
    >>> ppdist.distance(before, stats.norm(0, 1)) < 0.02
    True
    """
    if not isinstance(kind, str) or kind not in KINDS:
        raise ValueError(f"kind={kind!r} is unknown; pass one of {', '.join(map(repr, KINDS))}")
    # Far tails overflow and underflow on their way to zero.
    with np.errstate(all="ignore"):
        first, second = on_one_axis(a, b)
        if isinstance(first, FitOperand) and isinstance(second, FitOperand):
            _check_circles(first, second, kind)
            join_atoms(first, second)
            if kind in KINDS_ON_A_STEP and (binned := on_common_step(first, second)):
                return max(float(KINDS_ON_A_STEP[kind](*binned)), 0.0)
        # The symmetric kinds take the fit first.
        if kind != "kl" and not isinstance(first, FitOperand):
            first, second = second, first
        return max(float(KINDS[kind](first, second)), 0.0)


def _check_circles(a: FitOperand, b: FitOperand, kind: str) -> None:
    """Warn of two periods that differ, and refuse a kind that depends on a seam that differs."""
    if a.circle and b.circle and not have_one_period(a.circle, b.circle):
        warnings.warn(
            f"a has the period {a.circle.period:g} and b {b.circle.period:g}, so they are compared "
            "as on a line; fit both with the same bounds= to compare them on a circle",
            stacklevel=3,
        )
    if isinstance(b, RecutOperand) and b.has_moved_seam and kind in ("kolmogorov", "wasserstein"):
        raise ValueError(
            f"kind={kind!r} depends on where a circle is cut, and a and b have different bounds; "
            'fit both with the same bounds=, or pass "total-variation", "hellinger" or "kl"'
        )


def _total_variation(fit: Operand, other: Operand) -> float:
    """The integral of max(f - g, 0)."""
    return min(_over_the_fit(lambda f, g: np.maximum(f - g, 0), fit, other), 1)


def _hellinger(fit: Operand, other: Operand) -> float:
    """Its square is the integral of f - sqrt(f g), which keeps its precision as g nears f."""
    square = _over_the_fit(lambda f, g: np.sqrt(f) * (np.sqrt(f) - np.sqrt(g)), fit, other)
    return np.sqrt(np.clip(square, 0, 1))


def _over_the_fit(term: Callable[[Floats, Floats], Floats], fit: Operand, other: Operand) -> float:
    """The integral of term(f, g), plus its sum over the fit's atoms. It must be zero where f is."""
    edges = _knots(fit, other).clip(fit.knots[0], fit.knots[-1])
    curves = _integrate_heights(lambda x: term(fit.pdf(x), other.pdf(x)), edges, fit, other)
    return curves + term(fit.atoms.masses, _masses_at(fit.atoms.values, other)).sum()


def _integrate_heights(function: Integrand, edges: Floats, a: Operand, b: Operand) -> float:
    """The integral, over panels between knots, of a function of the two operands' heights.

    Where both are flat, one value gives a panel's sum. Two combs have too many panels to refine.
    """
    edges = np.unique(edges)
    a_low, a_high = a.flat_range if isinstance(a, FitOperand) else NOWHERE
    b_low, b_high = b.flat_range if isinstance(b, FitOperand) else NOWHERE
    low, high = max(a_low, b_low), min(a_high, b_high)
    if low >= high:
        return integrate(function, edges, a.discrete)
    flat = edges[(low <= edges) & (edges <= high)]
    sides = (side for side in (edges[edges <= low], edges[edges >= high]) if side.size > 1)
    beyond = sum(integrate(function, side, a.discrete) for side in sides)
    return float(function(flat[:-1]) @ np.diff(flat)) + beyond


def _kolmogorov(fit: Operand, other: Operand) -> float:
    """The largest |F - G|. Beyond the fit's knots F is constant, so the gap only shrinks there."""
    jumps = np.append(fit.atoms.values, other.atoms.values)
    # The gap may be largest just before an atom.
    knots = np.union1d(_knots(fit, other), np.nextafter(jumps, -np.inf))
    starts, stops = knots[:-1] - fit.discrete, knots[1:]
    best_points = np.empty(0)
    for _ in range(SEARCH_ROUNDS):
        points = np.append(np.linspace(starts, stops, SEARCH_PARTS + 1), best_points)
        points = np.unique(np.floor(points) if fit.discrete else points)
        gaps = np.abs(fit.cdf(points) - other.cdf(points))
        largest = np.nanmax(gaps)
        padded = np.pad(gaps, 1)
        peaks = np.flatnonzero((gaps >= padded[:-2]) & (gaps >= padded[2:]))
        high_peaks = peaks[gaps[peaks] >= LEAST_PEAK_SHARE * largest]
        best = high_peaks[np.argsort(-gaps[high_peaks])[:MOST_PEAKS]]
        best_points = points[best]
        starts, stops = points.take(best - 1, mode="clip"), points.take(best + 1, mode="clip")
    return largest


def _wasserstein(fit: Operand, other: Operand) -> float:
    """The integral of |F - G|.

    Beyond the last knot c, F is 1, so that part is E max(X - c, 0) for X drawn from `other`. The
    part before the first knot is its mirror image.
    """
    if isinstance(other, ScipyOperand) and not np.isfinite(other.mean()):
        return np.inf
    knots = _knots(fit, other)
    area = integrate(
        lambda x: np.abs(fit.cdf(x) - other.cdf(x)),
        knots,
        fit.discrete,
        unit=0,  # for relative accuracy, as the area is in the data's unit
        rounding=CDF_ROUNDING,
    )
    if isinstance(other, ScipyOperand):
        area += _over_the_tails(
            lambda x: np.abs(x - x.clip(knots[0], knots[-1])) * other.pdf(x), other, knots, area
        )
    return area


def _kullback_leibler(a: Operand, b: Operand) -> float:
    """The integral of f (log f - log g)."""
    if a.support[0] < b.support[0] or a.support[1] > b.support[1]:
        return np.inf

    knots = _knots(a, b)

    def term(x: Floats) -> Floats:
        heights, logs = a.pdf(x), b.logpdf(x)
        # Some of scipy's log densities underflow, far out in the tail of a fit.
        underflow = np.isinf(logs) & (heights * np.ptp(a.knots) < NEGLIGIBLE_MASS)
        return np.where((heights > 0) & ~underflow, heights * (np.log(heights) - logs), 0)

    if isinstance(a, FitOperand):
        atoms = special.rel_entr(a.atoms.masses, _masses_at(a.atoms.values, b)).sum()
        # By rounding, a curve may run a little past the atom that ends the support.
        edges = knots.clip(*a.knots[[0, -1]]).clip(a.support[0], a.support[1] + a.discrete)
        return atoms + _integrate_heights(term, edges, a, b)
    # So b is the fit. In its tails -log g grows like |x|, whose mean under f must be finite.
    if not np.isfinite(a.mean()):
        return np.inf
    # A steep pole holds mass nearer to itself than float64 can go. Then f integrates to under one.
    missed = abs(1 - integrate(a.pdf, knots, a.discrete) - _over_the_tails(a.pdf, a, knots))
    warn_if_inaccurate(missed)
    return integrate(term, knots, a.discrete) + _over_the_tails(term, a, knots)


def _over_the_tails(term: Integrand, dist: ScipyOperand, knots: Floats, unit: float = 1.0) -> float:
    """The integral of `term` before the first knot and after the last. `unit` is `integrate`'s."""
    tails = dist.tail_knots(knots[0], -1), dist.tail_knots(knots[-1], 1)
    return sum(integrate(term, edges, dist.discrete, unit) for edges in tails)


def _knots(a: Operand, b: Operand) -> Floats:
    return np.union1d(a.knots, b.knots)


def _masses_at(values: Floats, operand: Operand) -> Floats:
    """The mass of the operand's atom at each value, or zero where it has none."""
    masses = dict(zip(*operand.atoms, strict=True))
    return np.array([masses.get(value, 0.0) for value in values])


KINDS = {
    "total-variation": _total_variation,
    "hellinger": _hellinger,
    "kolmogorov": _kolmogorov,
    "wasserstein": _wasserstein,
    "kl": _kullback_leibler,
}


# The same distances between two mass functions p and q, given as the logs of their bins' masses.


def _total_variation_of_masses(log_p: Floats, log_q: Floats) -> float:
    return min(np.abs(np.exp(log_p) - np.exp(log_q)).sum() / 2, 1)


def _hellinger_of_masses(log_p: Floats, log_q: Floats) -> float:
    return min(np.sqrt(((np.exp(log_p / 2) - np.exp(log_q / 2)) ** 2).sum() / 2), 1)


def _kolmogorov_of_masses(log_p: Floats, log_q: Floats) -> float:
    return min(np.abs(np.cumsum(np.exp(log_p) - np.exp(log_q))).max(), 1)


def _kullback_leibler_of_masses(log_p: Floats, log_q: Floats) -> float:
    counted = log_p > np.log(NEGLIGIBLE_MASS)
    return np.exp(log_p[counted]) @ (log_p[counted] - log_q[counted])


# The kinds that compare two fits of rounded data by their masses on the data's step. Wasserstein's
# is not among them, as moving mass within a step changes it by under a step.
KINDS_ON_A_STEP = {
    "total-variation": _total_variation_of_masses,
    "hellinger": _hellinger_of_masses,
    "kolmogorov": _kolmogorov_of_masses,
    "kl": _kullback_leibler_of_masses,
}
