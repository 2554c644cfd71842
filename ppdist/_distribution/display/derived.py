"""What the repr and the summary say of a distribution that arithmetic made from others."""

import numpy as np

from ppdist._density import Density
from ppdist._density.integrals import least_unsettled_moment
from ppdist._fitting.estimate import Derivation

from .notation import percent

# What cannot be trusted, by the least moment that rests on the far tails.
UNSETTLED = {1: "the mean and the std rest", 2: "the std rests"}


def warnings_in_brief(density: Density, derivation: Derivation) -> list[str]:
    """The phrases that end the repr."""
    phrases = []
    if moment := least_unsettled_moment(density):
        phrases.append(f"{UNSETTLED[moment]} on the far tail")
    if derivation.smoothing:
        phrases.append(f"smoothed (cdf within {derivation.smoothing:.0e})")
    return phrases


def lines_on_origin(derivation: Derivation) -> dict[str, str]:
    """The lines that begin the summary, by their headings."""
    lines = {"sample": f"none: it was derived, and the last step was: {derivation.operation}"}
    if derivation.extrapolated:
        lines["beyond"] = (
            f"up to {percent(derivation.extrapolated)} of an original fit's mass was extrapolated; "
            "the mean, the std and the outer quantiles rest on it"
        )
    return lines


def lines_on_accuracy(density: Density, derivation: Derivation) -> dict[str, str]:
    """The summary's warnings, by their headings."""
    lines = {}
    if moment := least_unsettled_moment(density):
        doubt = "" if np.isfinite(density.support).all() else ", and may not exist"
        lines["moments"] = f"{UNSETTLED[moment]} on the far tail{doubt}; use quantiles, or truncate"
    if derivation.smoothing:
        lines["smoothed"] = (
            "detail too fine to hold was smoothed, so single heights or probabilities may be far "
            f"off; no step moved a cdf by more than about {derivation.smoothing:.0e}"
        )
    return lines
