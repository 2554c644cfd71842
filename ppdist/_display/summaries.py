"""What the repr and the summary say of a fit that was made from a histogram."""

from .._estimate import Estimate
from .notation import percent


def extrapolation(estimate: Estimate) -> str:
    """The summary's line on the mass whose place the data do not show, or nothing."""
    if not (share := sum(estimate.provenance.extrapolated)):
        return ""
    return (
        f"{percent(share)} of the mass is extrapolated into open-ended bins; "
        "the mean and std rest on it"
    )
