"""A simultaneous confidence band for the cdf, and the intervals that follow from it.

By the Dvoretzky-Kiefer-Wolfowitz inequality, with probability `confidence` the true cdf is
everywhere within

    sqrt(log(2 / (1 - confidence)) / (2 n))

of the sample's, which an estimate keeps at the edges of its cells. As the band holds everywhere at
once, so do all the intervals for quantiles and masses that are read off it.

Under one-sided censoring, Hall and Wellner's band around the Kaplan-Meier estimate takes its place.
That band is only asymptotic. The estimate's `NonparametricCdf` has its centre and its width.
"""

import numbers
from typing import Any, Literal

import numpy as np
from scipy.special import kolmogi

from ppdist._fitting.estimate import Estimate, NonparametricCdf


def require_confidence(confidence: float) -> None:
    if not (isinstance(confidence, numbers.Real) and 0 < confidence < 1):
        raise ValueError(f"confidence={confidence!r} must be between 0 and 1, such as 0.95")


def has_cdf_band(estimate: Estimate) -> bool:
    """True for values, histograms and one-sided censoring, but not for quantiles or intervals."""
    if estimate.nonparametric is None:
        return estimate.provenance.counted
    return estimate.nonparametric.censoring != "intervals"


def no_band_error(estimate: Estimate) -> ValueError:
    """The error that says why a distribution without the counts of a sample lacks some band."""
    if estimate.derivation is not None:
        return ValueError(
            "a derived distribution has no bands or intervals, as there is no sample whose noise "
            "they could show; take them from the fits that it was made from, or repeat the "
            "arithmetic on fits of resampled data"
        )
    if estimate.provenance.form == "quantiles":
        return ValueError(
            "a fit of quantiles has no bands or intervals, as it keeps no sample whose noise they "
            "could show; fit the values or their histogram, if you have them"
        )
    if estimate.nonparametric is None:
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
    """The band's lower and upper side at the offsets x.

    Within a cell, the lower side rests on the sample's cdf at the left edge, and the upper side on
    that at the right edge.
    """
    require_confidence(confidence)
    if not has_cdf_band(estimate):
        raise no_band_error(estimate)
    if estimate.nonparametric is not None:
        places = np.floor(x) if estimate.density.discrete else x
        return _hall_wellner_band(estimate.nonparametric, places, confidence)
    half_width = np.sqrt(np.log(2 / (1 - confidence)) / (2 * estimate.report.effective_size))
    density = estimate.density
    edge = np.floor(x) + 1 if density.discrete else x  # the integer k covers [k, k + 1)
    shares = np.concatenate([[0], estimate.cumulative, [1 - density.atoms.total]])
    low = shares[np.searchsorted(estimate.edges, edge, "right")]
    side: Literal["left", "right"] = "left" if density.discrete else "right"
    high = shares[np.searchsorted(estimate.edges, edge, side) + 1]
    atoms = np.where(np.isnan(x), np.nan, density.atoms.mass_up_to(x))
    return np.clip(low + atoms - half_width, 0, 1), np.clip(high + atoms + half_width, 0, 1)


def _hall_wellner_band(
    nonparametric: NonparametricCdf, x: Any, confidence: float
) -> tuple[Any, Any]:
    """The two sides at x: shares -/+ noise * the quantile of Kolmogorov's distribution.

    Each side is then tightened, as a cdf never falls and stays between 0 and 1. Past the follow-up
    that is all that is known.
    """
    half_widths = kolmogi(1 - confidence) * nonparametric.noise
    lows = np.maximum.accumulate(np.append(0, nonparametric.shares - half_widths))
    highs = np.minimum.accumulate(np.append(nonparametric.shares + half_widths, 1)[::-1])[::-1]
    nan_or_zero = np.where(np.isnan(x), np.nan, 0)
    low = lows[np.searchsorted(nonparametric.edges, x, "right")]
    return low + nan_or_zero, highs[np.searchsorted(nonparametric.edges, x)] + nan_or_zero


def quantile_interval(estimate: Estimate, q: Any, confidence: float) -> tuple[Any, Any]:
    """The places where the band's upper side, and then its lower side, first reach q."""
    if not np.all((q >= 0) & (q <= 1)):
        raise ValueError(f"q={q} must hold probabilities, from 0 to 1")
    edges = estimate.edges
    # Both sides of the band are piecewise constant, and rise at these places only.
    places = np.union1d(
        edges, edges - 1 if estimate.density.discrete else estimate.density.atoms.values
    )
    if estimate.nonparametric is not None:
        edges = estimate.nonparametric.edges
        just_after = edges + 1 if estimate.density.discrete else np.nextafter(edges, np.inf)
        places = np.union1d(edges, just_after)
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
