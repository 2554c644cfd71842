"""The Dvoretzky-Kiefer-Wolfowitz band around the sample's cdf, which is known at cell edges."""

import numbers
from typing import Any

import numpy as np

from .._record import Record


def require_confidence(confidence: float) -> None:
    if not (isinstance(confidence, numbers.Real) and 0 < confidence < 1):
        raise ValueError(f"confidence={confidence!r} must be between 0 and 1, such as 0.95")


def require_uncensored(record: Record) -> None:
    if record.censoring is not None:
        raise ValueError(
            "a fit of censored data has no bands or intervals: they assume that every value was "
            "seen, and would be too narrow; for right censoring, use "
            "scipy.stats.ecdf(data).cdf.confidence_interval(), and otherwise refit resampled rows"
        )


def cdf_band(record: Record, x: Any, confidence: float) -> tuple[Any, Any]:
    require_confidence(confidence)
    require_uncensored(record)
    margin = np.sqrt(np.log(2 / (1 - confidence)) / (2 * record.report.effective_size))
    density = record.density
    edge = np.floor(x) + 1 if density.discrete else x
    shares = np.concatenate([[0], record.cumulative, [1 - density.atoms.masses.sum()]])
    low = shares[np.searchsorted(record.edges, edge, "right")]
    high = shares[np.searchsorted(record.edges, edge, "left" if density.discrete else "right") + 1]
    atoms = np.where(np.isnan(x), np.nan, density.atoms.mass_up_to(x))
    return np.clip(low + atoms - margin, 0, 1), np.clip(high + atoms + margin, 0, 1)


def quantile_interval(record: Record, q: Any, confidence: float) -> tuple[Any, Any]:
    if not np.all((q >= 0) & (q <= 1)):
        raise ValueError(f"q={q} must hold probabilities, from 0 to 1")
    edges = record.edges
    # Both sides of the band are step functions, which rise at these places only.
    places = np.union1d(
        edges, edges - 1 if record.density.discrete else record.density.atoms.values
    )
    places = np.append(-np.inf, places)
    low, high = cdf_band(record, places, confidence)
    places = np.append(places, np.inf)
    return places[np.searchsorted(high, q)], places[np.searchsorted(low, q)]


def mass_interval(record: Record, start: Any, stop: Any, confidence: float) -> tuple[Any, Any]:
    if np.any(start > stop):
        raise ValueError("low is above high; pass the lower end of the range first")
    before_low, before_high = cdf_band(record, start, confidence)
    low, high = cdf_band(record, stop, confidence)
    return np.clip(low - before_high, 0, 1), np.clip(high - before_low, 0, 1)
