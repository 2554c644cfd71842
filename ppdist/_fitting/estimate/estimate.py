"""All that a fitted distribution holds, and all that is saved.

An `Estimate` is the fitted density and what is kept of its sample. Of a plain sample that is the
empirical cdf at the cells' edges. Of censored data it is a `NonparametricCdf`. Confidence bands
and the summary's check of the fit are computed from these. All positions are offsets.
"""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from ppdist._data.input.axis import Axis
from ppdist._density import Density
from ppdist._fitting.domain import Domain, Line
from ppdist._typing import Floats

from .provenance import Derivation, Provenance, Report

# Which observations were censored. "intervals" also stands for any mixture of kinds.
Censoring = Literal["right", "left", "intervals"]


class NonparametricCdf(NamedTuple):
    """The unsmoothed cdf of censored data: the Kaplan-Meier estimate, or for intervals Turnbull's.

    The three arrays are of one length. `shares` is the cdf at each of the increasing `edges`, atoms
    included. `noise` is scaled so that max |shares - true cdf| / noise has about Kolmogorov's
    distribution. So it takes the place that 1 / sqrt(n) has for a sample without censoring.
    """

    censoring: Censoring
    edges: Floats
    shares: Floats
    noise: Floats


def kaplan_meier_survival(events: Floats, at_risk: Floats) -> Floats:
    """The survival just after each of some increasing times: the running product of 1 - d / Y.

    d is the number of `events` at each time, and Y the number `at_risk` just before it.
    """
    return np.cumprod(1 - events / at_risk, dtype=float)


class Entry(NamedTuple):
    """The start of a study with delayed entry. The fit is conditional on surviving to `first`."""

    first: float
    # The time up to which very few were at risk. It is `first` if enough were from the outset.
    few_until: float


@dataclass(frozen=True, eq=False)
class Estimate:
    """A fitted density, with what later questions need to know of its sample."""

    density: Density
    axis: Axis
    resolution: float  # the rounding step, or 0
    edges: Floats  # of the cells, increasing
    # The share of the sample below each edge, atoms left out. Censored data have no such counts, so
    # for them it is an estimate.
    cumulative: Floats
    report: Report
    domain: Domain
    provenance: Provenance
    nonparametric: NonparametricCdf | None = None  # of censored data only
    entry: Entry | None = None  # with delayed entry only
    derivation: Derivation | None = None  # only if it was made by arithmetic
    # The objects that arithmetic made it from, which are not saved. Two distributions that share
    # one are not independent. If there are none, the estimate itself is its only source.
    sources: frozenset[object] = frozenset()

    @classmethod
    def derived(
        cls,
        density: Density,
        axis: Axis,
        derivation: Derivation,
        sources: frozenset[object] = frozenset(),
    ) -> "Estimate":
        """Of a distribution that has no sample, and so no cells, rounding or solver."""
        report = Report(
            sample_size=0,
            effective_size=0.0,
            solver="none",
            iterations=0,
            distances=(),
            lower_bounds=(),
        )
        return cls(
            density,
            axis,
            resolution=0.0,
            edges=np.empty(0),
            cumulative=np.empty(0),
            report=report,
            domain=Line(),
            provenance=Provenance("derived", real_size=0.0),
            derivation=derivation,
            sources=sources,
        )
