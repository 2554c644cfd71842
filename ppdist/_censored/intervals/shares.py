"""What the sharing hands to the pipeline."""

from dataclasses import replace
from typing import NamedTuple

from ..._estimate import Estimate, Provenance
from ..._input.axis import Axis
from ..._input.censored import CensoredSample
from ..._input.options import Options
from ..._input.source import Source
from ..._pipeline import fit_tally
from ..._tally import Tally
from ..shape import no_shape


class Shares(NamedTuple):
    """`beyond` counts the observations that lie only somewhere outside the two `horizons`."""

    tally: Tally
    beyond: tuple[float, float]
    horizons: tuple[float, float]

    def fitted(self, options: Options, data: CensoredSample) -> Estimate:
        if self.tally.total_mass < 0.5:
            low, high = self.horizons
            raise no_shape(f"no observation need lie between the limits {low:g} and {high:g}")
        source = Source(Axis(), "censored", beyond=self.beyond, horizons=self.horizons)
        estimate = fit_tally(self.tally, source, options)
        size, effective = data.size, estimate.report.effective_size
        return replace(
            estimate,
            report=replace(estimate.report, sample_size=size, effective_size=min(effective, size)),
            provenance=Provenance(
                "censored",
                min(effective, size),
                censored=data.n_censored / size,
                extrapolated=(float(self.beyond[0]) / size, float(self.beyond[1]) / size),
            ),
        )
