"""Assertions that several test modules share."""

import numpy as np
import pytest
from scipy import signal

import ppdist


def assert_valid(dist):
    """Non-negative, of mass one, with a monotone cdf that ppf inverts; and it can be saved."""
    levels = np.linspace(0, 1, 203)[1:-1]
    x = dist.ppf(levels)
    discrete = hasattr(dist, "pmf")
    assert np.isfinite(x).all()
    assert (np.diff(x) >= 0).all()
    assert (dist.cdf(x) >= levels - 1e-9).all() or (
        dist.cdf(np.nextafter(x, np.inf)) >= levels - 1e-9
    ).all()
    before = x - 1 if discrete else np.nextafter(x, -np.inf)
    assert (dist.cdf(before) <= levels + 1e-9).all()

    places = np.sort(np.concatenate([x, dist.breakpoints]))
    if dist.n_pieces:  # atoms alone have no density
        heights = dist.pmf(places) if discrete else dist.pdf(places)
        assert ((heights >= 0) & np.isfinite(heights)).all()
    assert (np.diff(dist.cdf(places)) >= -1e-14).all()
    assert dist.cdf(places) + dist.sf(places) == pytest.approx(1, abs=1e-9)
    assert (dist.cdf(-np.inf), dist.cdf(np.inf)) == (0, 1)
    assert_same_fit(ppdist.from_dict(dist.to_dict()), dist)


def assert_same_fit(first, second):
    assert first.to_dict() == second.to_dict()


def peaks(dist, low, high):
    """Where the density has a peak that is at least 2% of its height."""
    x = np.linspace(low, high, 2001)
    heights = dist.pdf(x)
    return x[signal.find_peaks(np.pad(heights, 1), prominence=0.02 * heights.max())[0] - 1]


def assert_within_sampling_error(dist, data, places):
    """Within the 95% point of the Kolmogorov statistic."""
    observed = np.searchsorted(np.sort(data), places, "right") / len(data)
    assert np.abs(dist.cdf(places) - observed).max() < 1.36 / np.sqrt(len(data))
