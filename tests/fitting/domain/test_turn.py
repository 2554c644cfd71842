"""Tallies on a circle, against brute force."""

import numpy as np
import pytest

from ppdist._data.tally import Tally
from ppdist._fitting.domain.circle_kernel import mass_around
from ppdist._fitting.domain.turn import Turn, wrapped_tally

PERIOD = 10.0


def buckets(rng, low, high):
    """Sixty buckets between the two, of which every third is a single value. No gap is chance."""
    lows, highs = np.sort(rng.uniform(low, high, 120)).reshape(-1, 2).T
    highs[::3] = lows[::3]
    return Tally(lows, highs, rng.integers(10**6, 10**7, (1, 60)))


def share_between(tally, starts, stops):
    """The share of the mass on each arc, with every bucket spread over a thousand points."""
    points = np.linspace(tally.lows, tally.highs, 1000)
    inside = (points - starts[:, None, None]) % PERIOD < (stops - starts)[:, None, None]
    return inside.mean(axis=1) @ tally.masses / tally.total_mass


def test_the_mass_around_a_place_is_that_of_its_arcs(rng):
    tally, places, radii = buckets(rng, 3, 13), np.linspace(2, 13, 40), np.array([0.3, 1.25])
    expected = sum(share_between(tally, places - radius, places + radius) for radius in radii)
    assert mass_around(places, tally, PERIOD, radii) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize(("low", "high"), [(3, 13), (-26, -17), (-2, 12), (-4, 15)])
def test_wrapping_a_tally_keeps_the_mass_of_every_arc(rng, low, high):
    tally, stops = buckets(rng, low, high), np.linspace(0.1, 9.9, 40)
    wrapped = wrapped_tally(tally, Turn(0.0, PERIOD), discrete=False)
    assert (np.diff(np.r_[0, wrapped.ends, PERIOD]) >= 0).all()
    assert wrapped.total_mass == pytest.approx(tally.total_mass)
    expected = share_between(tally, 0 * stops, stops)
    assert share_between(wrapped, 0 * stops, stops) == pytest.approx(expected, abs=1e-4)
