"""What the repr and the summary say of a fit that was made from a histogram or from quantiles."""

from .._estimate import Estimate
from .notation import percent


def size_of_quantiles(estimate: Estimate) -> str:
    """What stands in the repr for the sample's size."""
    return f"from {estimate.report.sample_size:,} quantiles"


def sample_of_quantiles(estimate: Estimate) -> str:
    """The summary's line on the sample."""
    return f"none: the fit passes through {estimate.report.sample_size:,} given quantiles"


def extrapolation(estimate: Estimate) -> str:
    """The summary's line on the mass whose place the data do not show, or nothing."""
    if not (share := sum(estimate.provenance.extrapolated)):
        return ""
    return (
        f"{percent(share)} of the mass is extrapolated into open-ended bins; "
        "the mean and std rest on it"
    )
