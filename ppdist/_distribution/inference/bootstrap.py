"""A pointwise confidence band for the density, by the bootstrap.

A fit keeps the sample's counts in cells. New counts are drawn, with probabilities between the
sample's and the fit's, and fitted as a histogram. These refits scatter around the fit about as
the fit does around the truth.

A density estimate's variance is roughly proportional to its height, so its square root has even
noise. With f the fit and f* a refit, the band is

    (sqrt(f) -/+ t s)^2,   where s^2 is the mean of (sqrt(f*) - sqrt(f))^2,

and t is a quantile of Student's distribution. As s is measured from the fit and not from the
refits' own mean, it takes in their bias too. Percentiles of the refits would not, and would need
many times as many of them.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from ppdist._data.input.axis import FLOAT, Axis
from ppdist._data.input.options import Options
from ppdist._data.input.source import Source
from ppdist._data.tally import Tally
from ppdist._density import Atoms, Density, Tail
from ppdist._density.comb import comb_of
from ppdist._fitting.common_step import along_step
from ppdist._fitting.estimate import Estimate
from ppdist._fitting.pipeline import fit_tally
from ppdist._progress import ProgressBar
from ppdist._typing import Floats

from .band import no_band_error

# The number of bootstrap refits. A band's width is then known to about a tenth.
REFITS = 50
# The weight of the sample's own shares in the probabilities that are resampled. The fit has the
# rest. Resamples of the sample alone hold its noise as well as their own, and their refits find
# false peaks. Resamples of the fit alone would hide whatever it has missed.
SHARE_OF_SAMPLE = 0.5


class Refit(NamedTuple):
    """The fit of one resample less its atoms, at mass one, and the `share` not on atoms."""

    density: Density
    share: float


def refits_of(estimate: Estimate) -> list[Refit]:
    """Fits of resampled counts. They are seeded, so an estimate always gets the same.

    For integers on a step, they are fits of the sites along it.
    """
    if not estimate.provenance.counted:
        raise no_band_error(estimate)
    estimate, _ = along_step(estimate)
    edges, shares = _resampling_cells(estimate)
    on_atoms = estimate.density.atoms.total
    probabilities = np.append(shares, on_atoms)
    size = min(max(round(estimate.report.effective_size), 1), 2**62)  # within int64
    generator = np.random.default_rng(0)
    resamples = generator.multinomial(size, probabilities / probabilities.sum(), REFITS)
    refits = []
    with ProgressBar(None, "refits", REFITS) as advance:  # None shows it only if they are slow
        for counts in resamples[:, :-1].astype(float):
            if counts[1:-1].any():
                refits.append(Refit(_fit_counts(counts, edges, estimate), counts.sum() / size))
            else:
                refits.append(Refit(estimate.density, 0.0))
            advance(1)
    return refits


def height_band(
    estimate: Estimate, refits: list[Refit], x: Floats, confidence: float
) -> tuple[Floats, Floats]:
    """The lower and upper limits of the density at the offsets x, or of the probability of x."""
    density, comb = estimate.density, comb_of(estimate.density)
    if comb is None:
        return pointwise_band(density, refits, lambda f: f.pdf(x), confidence)
    sites = comb.step.sites_up_to(x)
    low, high = pointwise_band(comb.of_sites, refits, lambda f: f.pdf(sites), confidence)
    # None of n values was off the step, so the chance of that is at most -log(1 - confidence) / n.
    most_off_step = min(-np.log1p(-confidence) / estimate.provenance.real_size, 1)
    is_on_step, is_whole = sites == comb.step.sites_from(x), x == np.floor(x)
    high = high * np.where(is_on_step, 1, is_whole * most_off_step / (comb.step.size - 1))
    heights = density.pdf(x)
    return np.minimum(low * is_on_step, heights), np.maximum(high, heights)


def pointwise_band(
    density: Density, refits: list[Refit], height: Callable[[Density], Floats], confidence: float
) -> tuple[Floats, Floats]:
    """The lower and upper limits of `height(density)`, by the formula at the top of this file.

    `height` evaluates the fit or a refit, for example as its pdf at some points.
    """
    root = np.sqrt(height(density))
    squares = sum((np.sqrt(refit.share * height(refit.density)) - root) ** 2 for refit in refits)
    half_width = stdtrit(REFITS, (1 + confidence) / 2) * np.sqrt(squares / REFITS)
    return np.maximum(root - half_width, 0) ** 2, (root + half_width) ** 2


def _resampling_cells(estimate: Estimate) -> tuple[Floats, Floats]:
    """m edges, and the m + 1 probabilities to resample from, with the atoms left out.

    The probabilities are those below the first edge, between each two, and above the last.
    """
    density, edges, cumulative = estimate.density, estimate.edges, estimate.cumulative
    if density.discrete:  # integers with frequencies of their own need cells of their own
        own = density.breakpoints[:-1][np.diff(density.breakpoints) == 1]
        edges = np.union1d(edges, np.append(own, own + 1).clip(edges[0], edges[-1]))
    fitted = density.curve.evaluate(edges, cumulative=True)
    # Within a cell of the estimate, the sample is taken to be spread as the fit is.
    kept = np.searchsorted(edges, estimate.edges)
    observed = np.interp(fitted, fitted[kept], cumulative)
    observed[kept] = cumulative
    mixed = SHARE_OF_SAMPLE * observed + (1 - SHARE_OF_SAMPLE) * fitted
    # Only an open-ended bin has counts beyond the edges. A fit's tail joins the outer cell.
    mixed[[0, -1]] = cumulative[[0, -1]]
    off_atoms = 1 - density.atoms.total
    return edges, np.diff(mixed, prepend=0, append=off_atoms).clip(0)


def _fit_counts(counts: Floats, edges: Floats, estimate: Estimate) -> Density:
    """The default fit of one resample, within the same limits as the original fit.

    `counts` are those below the first edge, between each two `edges`, and above the last.
    """
    original, turn = estimate.density, estimate.domain.turn
    discrete, beyond = original.discrete, (counts[0], counts[-1])
    kept = counts[1:-1] > 0
    kept[[0, -1]] |= np.greater(beyond, 0)  # an open-ended bin starts at the outer edge
    tally = Tally(edges[:-1], edges[1:] - discrete, counts[None, 1:-1]).select(kept)
    if tally.size == 1 and tally.single[0] and not any(beyond):
        # All counts are on one integer. The pipeline would warn of constant data.
        ends = tally.lows[0] + np.array([0.0, 1.0])
        tails = Tail.absent(ends[0]), Tail.absent(ends[1])
        constant = np.array([[0.5]])  # the Legendre series of mass one
        return Density(ends, constant, discrete=True, tails=tails, atoms=Atoms())
    left, right = original.tails
    low, high = turn or (min(left.limit, edges[0]), max(right.limit, edges[-1]))
    options = Options(
        bounds=(low, high - discrete),
        periodic=turn is not None,
        resolution=0,
        atoms=None,
        progress=False,
    )
    axis = Axis(np.dtype(np.int64) if discrete else FLOAT)
    return fit_tally(tally, Source(axis, "histogram", beyond=beyond), options).density
