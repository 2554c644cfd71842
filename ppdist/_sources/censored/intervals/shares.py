"""What the sharing hands to the pipeline."""

from dataclasses import replace
from typing import NamedTuple

from ppdist._data.input.axis import Axis
from ppdist._data.input.censored import CensoredSample
from ppdist._data.input.options import Options
from ppdist._data.input.source import Source
from ppdist._data.tally import Tally
from ppdist._fitting.estimate import Estimate, Provenance
from ppdist._fitting.pipeline import fit_tally
from ppdist._sources.censored.shape import no_shape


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
