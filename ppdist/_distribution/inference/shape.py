"""The shape of a fit of integers: what is left when its comb is taken away.

Where integers keep their own frequencies, the mass function has a peak at every heap. That is right
for prediction, but hides the distribution's form. The shape is a continuous fit of the same
distribution, in which heaps are discounted and spread over their neighbours, as those of rounded
measurements are. It is made from the fit alone, so a file of any release has one.
"""

from typing import NamedTuple

import numpy as np

from ppdist._data.input.axis import Axis
from ppdist._data.input.options import Options
from ppdist._data.input.source import Source
from ppdist._data.tally import Tally
from ppdist._density import Density
from ppdist._density.comb import Step
from ppdist._fitting.common_step import along_step
from ppdist._fitting.estimate import Estimate
from ppdist._fitting.methods import ShapeMethod
from ppdist._fitting.pipeline import fit_tally
from ppdist._typing import Floats

# A fit is smoothed if at least this many integers with a piece of their own are likelier than both
# their neighbours. Fewer such peaks hide nothing.
FEWEST_SPIKES = 3
# The shape is fitted to at most this many quantiles of the fit. More only cost time.
MOST_QUANTILES = 1 << 16


class Shape(NamedTuple):
    """An estimate of the sites along `step`. It is continuous if it was `smoothed`."""

    estimate: Estimate
    step: Step
    smoothed: bool = False
    sampled: Floats = np.empty(0)  # the distinct sites that a smoothed shape was fitted to

    def probabilities(self, sites: Floats) -> Floats:
        """The shape's probability of each whole site, atoms included."""
        density = self.estimate.density
        return density.cdf(sites + 0.5) - density.cdf(sites - 0.5)


def shape_of(estimate: Estimate) -> Shape:
    """The shape of any fit. One that has no step and is not rough is its own shape."""
    of_sites, step = along_step(estimate)
    density = of_sites.density
    if density.discrete and estimate.provenance.counted and _spikes(density) >= FEWEST_SPIKES:
        sample = _sample_at_quantiles(of_sites)
        smooth = _fit_as_measurements(sample, of_sites)
        if len(smooth.density.coefficients):  # a short list of values has no shape but itself
            return Shape(smooth, step, smoothed=True, sampled=sample.lows)
    return Shape(of_sites, step)


def _spikes(density: Density) -> int:
    """The number of integers that are a piece by themselves, and likelier than both neighbours."""
    own = density.breakpoints[:-1][np.diff(density.breakpoints) == 1]
    neighbours = np.maximum(density.pdf(own - 1), density.pdf(own + 1))
    return int(np.count_nonzero(density.pdf(own) > neighbours))


def _sample_at_quantiles(estimate: Estimate) -> Tally:
    """A sample of the fit's effective size, at evenly spaced quantiles.

    Where integers keep their own frequencies, it is nearly the fit's own sample.
    """
    size = min(max(round(estimate.report.effective_size), 2), MOST_QUANTILES)
    quantiles = estimate.density.quantiles((np.arange(size) + 0.5) / size)
    values, counts = np.unique(quantiles, return_counts=True)
    return Tally(values, values, counts[None])


def _fit_as_measurements(sample: Tally, estimate: Estimate) -> Estimate:
    """The continuous fit of some integers, within the support of the discrete `estimate`."""
    density, turn = estimate.density, estimate.domain.turn
    low, high = density.support if turn is None else (turn.low, turn.high - 1)
    options = Options(bounds=(low - 0.5, high + 0.5), periodic=turn is not None, progress=False)
    source = Source(Axis(), "values", dtype_kind="i")
    return fit_tally(sample, source, options, ShapeMethod(options))
