"""What the repr and the summary say of a fit that was made from a histogram or from quantiles."""

import numpy as np

from ppdist._distribution.inference.agreement import Discrepancy
from ppdist._fitting.estimate import Estimate

from .notation import Notation, percent


def size_of_quantiles(estimate: Estimate) -> str:
    """What stands in the repr for the sample's size."""
    size, quantiles = estimate.report.sample_size, estimate.provenance.quantiles
    return (
        f"from {quantiles:,} quantiles of n={size:,}" if quantiles else f"from {size:,} quantiles"
    )


def sample_of_quantiles(estimate: Estimate) -> str:
    """The summary's line on the sample."""
    size, quantiles = estimate.report.sample_size, estimate.provenance.quantiles
    if quantiles:
        return f"{size:,} values, known by {quantiles:,} quantiles; the fit is within their noise"
    how = "within half a step of" if estimate.resolution else "through"
    return f"none: the fit passes {how} {size:,} given quantiles"


def has_counted_bins(estimate: Estimate) -> bool:
    """Whether each cell holds a plain count of a histogram, whose noise is then known."""
    provenance = estimate.provenance
    return provenance.form == "histogram" and not (provenance.weighted or estimate.resolution)


def check_of_bins(worst: Discrepancy) -> str:
    """The summary's words on the bin that the fit misses most."""
    return (
        f"The worst bin is off by {worst.seen:.1f} standard errors; noise allows {worst.noise:.1f}"
    )


def extrapolation(estimate: Estimate) -> str:
    """The summary's line on the mass whose place the data do not show, or nothing."""
    below, above = estimate.provenance.extrapolated
    if estimate.provenance.form == "quantiles":
        if not below + above:
            return "none of the mass is extrapolated past the outer quantiles"
        lower, upper, *outer = estimate.density.quantiles(np.array([0.25, 0.75, below, 1 - above]))
        # The edges hold the given quantiles exactly, as a date in nanoseconds would show.
        outer = [estimate.edges[np.abs(estimate.edges - place).argmin()] for place in outer]
        write = Notation(estimate.axis, upper - lower).exact
        where, (first, last) = "past the outer quantiles", map(write, outer)
    elif below + above:
        where, first, last = "into open-ended bins", "the first edge", "the last edge"
    else:
        return ""
    sides = ((below, f"below {first}"), (above, f"above {last}"))
    shares = ", ".join(f"{percent(share)} {side}" for share, side in sides if share)
    return (
        f"{percent(below + above)} of the mass is extrapolated {where} ({shares}); "
        "the mean, the std and any quantile out there rest on it"
    )
