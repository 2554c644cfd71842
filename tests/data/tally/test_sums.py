"""The kernels that sum over a tally, against the same in numpy."""

import numpy as np
import pytest

from exact import tally_of
from ppdist._data.tally import Tally
from ppdist._data.tally.tally_kernel import tally_of_sorted


@pytest.fixture
def tally(rng):
    """Single and wide buckets, far from zero."""
    lows, highs = (1e6 + np.sort(rng.lognormal(size=1200))).reshape(-1, 2).T
    highs = np.where(rng.random(600) < 0.5, lows, highs)
    return Tally(lows, highs, 1.0 * rng.geometric(0.2, (1, 600)))


def test_the_mass_below_an_edge_is_that_of_the_middles_below_it(tally):
    edges, middles = 1e6 + np.linspace(0.5, 4, 30), (tally.lows + tally.highs) / 2
    expected = [tally.counts[middles < edge].sum() for edge in edges[1:-1]]
    assert tally.mass_below(edges).tolist() == [0, *expected, tally.counts.sum()]


def test_moments_are_those_of_the_middles(tally):
    moments, shares = tally.moments(), tally.counts / tally.counts.sum()
    middles = (tally.lows + tally.highs) / 2
    assert moments.mean == pytest.approx(shares @ middles, abs=1e-8)
    deviations, widths = (middles - moments.mean) / moments.unit, tally.highs - tally.lows
    hidden = shares**1.5 * widths / moments.unit
    expected = [
        shares @ deviations**2,
        shares @ deviations**3,
        hidden.sum(),
        hidden @ (np.abs(deviations) + widths / moments.unit),
    ]
    assert moments[2:] == pytest.approx(expected)


def test_totals_and_ties_are_those_of_the_sums(tally, rng):
    weights = rng.lognormal(size=tally.size)
    weighted = tally.with_sums(tally.counts * weights ** np.arange(3)[:, None])
    assert (tally.total_mass, tally.dispersion) == (tally.counts.sum(), 1)
    assert weighted.total_count == tally.counts.sum()
    assert weighted.total_mass == pytest.approx(tally.counts @ weights)
    assert weighted.dispersion == pytest.approx(np.average(weights, weights=weighted.masses))
    assert tally.n_tied == np.count_nonzero((tally.lows == tally.highs) & (tally.counts > 1))
    assert (tally.all_single, tally.select(tally.single).all_single) == (False, True)


def test_sorted_values_are_counted_as_numpy_counts_them(rng):
    values = np.sort(rng.normal(size=500).round(1))
    distinct, counts = np.unique(values, return_counts=True)
    tally = tally_of_sorted(values)
    assert (tally.lows.tolist(), tally.counts.tolist()) == (distinct.tolist(), counts.tolist())
    assert not np.signbit(tally.lows[tally.lows == 0]).any()


@pytest.mark.parametrize("looked_at", [50, 1000])
def test_gaps_repeat_if_only_arithmetic_parts_them(rng, looked_at):
    steps = rng.integers(1, 300, 200)
    values = 0.1 * np.append(0, steps.cumsum())
    middle = steps[75:125] if looked_at == 50 else steps
    assert tally_of(values).repeated_gaps(looked_at) == middle.size - np.unique(middle).size


def test_a_mirrored_tally_is_that_of_the_negated_values(rng):
    values = rng.normal(size=300).round(1)
    mirrored, expected = tally_of(values).mirrored(), tally_of(-values)
    assert mirrored.ends.tolist() == expected.ends.tolist()
    assert mirrored.counts.tolist() == expected.counts.tolist()


@pytest.mark.parametrize("size", [3, 100])
def test_values_stop_short_of_a_limit_that_is_many_spacings_away(size):
    tally = tally_of(np.arange(size, dtype=float))
    assert not tally.stops_short_of(size + 4)
    assert tally.stops_short_of(size + 10)
    assert tally.widened_to(size + 4).highs.tolist() == [*range(size - 1), size + 4]
