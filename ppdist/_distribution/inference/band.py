"""The Dvoretzky-Kiefer-Wolfowitz band around the sample's cdf, which is known at cell edges.

With probability `confidence`, the true cdf is everywhere within

    sqrt(log(2 / (1 - confidence)) / (2 n))

of the sample's. As the band holds everywhere at once, so do all the intervals that are read off it.

Under one-sided censoring, Hall and Wellner's band around Kaplan and Meier's steps takes its place.
That one is only asymptotic. The estimate keeps the steps, and the band's width in their `noise`.
"""

import numbers
from typing import Any

import numpy as np
from scipy.special import kolmogi

from ppdist._fitting.estimate import Estimate, Steps


def require_confidence(confidence: float) -> None:
    if not (isinstance(confidence, numbers.Real) and 0 < confidence < 1):
        raise ValueError(f"confidence={confidence!r} must be between 0 and 1, such as 0.95")


def has_cdf_band(estimate: Estimate) -> bool:
    steps = estimate.steps
    return estimate.provenance.counted if steps is None else steps.censoring != "intervals"


def no_band(estimate: Estimate) -> ValueError:
    """Why a fit that has no counts of a sample lacks the band that was asked for."""
    if estimate.provenance.form == "quantiles":
        return ValueError(
            "a fit of quantiles has no bands or intervals, as there is no sample whose noise they "
            "could show; fit the values or their histogram, if you have them"
        )
    if estimate.steps is None:
        return ValueError(
            "this fit of censored data has no bands or intervals, as the release that saved it "
            "did not keep what they need; fit the data again"
        )
    if has_cdf_band(estimate):
        return ValueError(
            "a fit of censored data, or with entry, has no band around its density; "
            "use cdf_band or mass_interval, or refit resampled rows"
        )
    return ValueError(
        "a fit of interval-censored data has no bands or intervals, nor has one with limits on "
        "both sides; refit resampled rows instead"
    )


def cdf_band(estimate: Estimate, x: Any, confidence: float) -> tuple[Any, Any]:
    """The band's two sides at x. Within a cell, each takes the further of the two edges' values."""
    require_confidence(confidence)
    if not has_cdf_band(estimate):
        raise no_band(estimate)
    if estimate.steps is not None:
        return _around_steps(estimate.steps, x, confidence)
    margin = np.sqrt(np.log(2 / (1 - confidence)) / (2 * estimate.report.effective_size))
    density = estimate.density
    edge = np.floor(x) + 1 if density.discrete else x
    shares = np.concatenate([[0], estimate.cumulative, [1 - density.atoms.total]])
    low = shares[np.searchsorted(estimate.edges, edge, "right")]
    high = shares[
        np.searchsorted(estimate.edges, edge, "left" if density.discrete else "right") + 1
    ]
    atoms = np.where(np.isnan(x), np.nan, density.atoms.mass_up_to(x))
    return np.clip(low + atoms - margin, 0, 1), np.clip(high + atoms + margin, 0, 1)


def _around_steps(steps: Steps, x: Any, confidence: float) -> tuple[Any, Any]:
    """Past the follow-up it knows only that a cdf never falls, and stays between 0 and 1."""
    margins = kolmogi(1 - confidence) * steps.noise
    lows = np.maximum.accumulate(np.append(0, steps.shares - margins))
    highs = np.minimum.accumulate(np.append(steps.shares + margins, 1)[::-1])[::-1]
    unknown = np.where(np.isnan(x), np.nan, 0)
    low = lows[np.searchsorted(steps.edges, x, "right")]
    return low + unknown, highs[np.searchsorted(steps.edges, x)] + unknown


def quantile_interval(estimate: Estimate, q: Any, confidence: float) -> tuple[Any, Any]:
    """The places where the band's upper side, and then its lower side, first reach q."""
    if not np.all((q >= 0) & (q <= 1)):
        raise ValueError(f"q={q} must hold probabilities, from 0 to 1")
    edges = estimate.edges
    # Both sides of the band are step functions, which rise at these places only.
    places = np.union1d(
        edges, edges - 1 if estimate.density.discrete else estimate.density.atoms.values
    )
    if estimate.steps is not None:
        places = np.union1d(estimate.steps.edges, np.nextafter(estimate.steps.edges, np.inf))
    places = np.append(-np.inf, places)
    low, high = cdf_band(estimate, places, confidence)
    places = np.append(places, np.inf)
    return places[np.searchsorted(high, q)], places[np.searchsorted(low, q)]


def mass_interval(estimate: Estimate, start: Any, stop: Any, confidence: float) -> tuple[Any, Any]:
    """The least and the greatest F(stop) - F(start) of any cdf F within the band."""
    if np.any(start > stop):
        raise ValueError("low is above high; pass the lower end of the range first")
    before_low, before_high = cdf_band(estimate, start, confidence)
    low, high = cdf_band(estimate, stop, confidence)
    return np.clip(low - before_high, 0, 1), np.clip(high - before_low, 0, 1)
