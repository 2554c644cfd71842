"""What the sharing hands to the pipeline."""

from dataclasses import replace
from typing import NamedTuple

from .._estimate import Censoring, Estimate
from .._input.axis import Axis
from .._input.options import Options
from .._pipeline import fit_tally
from .._tally import Tally
from .observations import Observations, no_shape


class Shares(NamedTuple):
    """`beyond` counts the observations that lie only somewhere outside the two `horizons`."""

    tally: Tally
    beyond: tuple[float, float]
    horizons: tuple[float, float]

    def fitted(self, options: Options, observations: Observations) -> Estimate:
        if self.tally.masses.sum() < 0.5:
            low, high = self.horizons
            raise no_shape(f"no observation need lie between the limits {low:g} and {high:g}")
        estimate = fit_tally(self.tally, Axis(), options, "f", self.beyond, self.horizons)
        size, effective = observations.size, estimate.report.effective_size
        return replace(
            estimate,
            report=replace(estimate.report, sample_size=size, effective_size=min(effective, size)),
            censoring=Censoring(observations.lowers.size / size, float(sum(self.beyond)) / size),
        )
