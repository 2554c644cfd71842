"""The fast code that explains ties, finds atoms and spreads heaps, against its slow twins."""

import numpy as np
import pytest
from scipy.ndimage import binary_opening

from exact import tally_of
from ppdist._fitting.ties.dispersion import discounted, spread_heaps
from ppdist._fitting.ties.excess_kernel import above_the_heaps, explain
from ppdist._fitting.ties.gaps_kernel import squared_residuals


@pytest.fixture(params=range(6))
def tally(request):
    """Tenths with heaps, piles, strays and a far cluster. Every other one has wide buckets."""
    rng = np.random.default_rng(request.param)
    x = rng.gamma(3, 4, 1500)
    piles = rng.choice(x[:50], 4).round(1).repeat(rng.integers(10, 300, 4))
    far = 1000 + rng.geometric(0.5, 40)
    single = tally_of(np.r_[x[:1200].round(1), x[1200:1470].round(), x[1470:], piles, far])
    apart = np.append(True, rng.random(single.size - 1) < (0.8 if request.param % 2 else 1))
    return single.grouped(np.flatnonzero(apart))


def test_neighbours_explain_what_the_slow_twin_says(tally):
    gaps = tally.gaps
    pitch = np.minimum(np.r_[gaps, np.inf], np.r_[np.inf, gaps]).clip(0.1)
    counts = np.maximum(tally.counts * pitch / (pitch + tally.highs - tally.lows), 1)
    regular = binary_opening(np.abs(np.diff(np.log(gaps))) < np.log(1.55), [1, 1])
    linked = binary_opening(gaps < 0.15, [1, 1, 1]) | np.r_[regular, False] | np.r_[False, regular]
    before, after = np.r_[0, 0, counts[:-1] * linked], np.r_[counts[1:] * linked, 0, 0]

    def continued(near, far):
        return near * np.maximum(near / np.where(far > 0, far + np.sqrt(far), np.inf), 1)

    forecast = np.maximum(continued(before[1:], before[:-1]), continued(after[:-1], after[1:]))
    expected = counts, forecast, np.maximum(before[1:], after[:-1])
    np.testing.assert_allclose(explain(tally, 0.1), expected)


def test_values_above_the_heaps_are_those_of_the_slow_twin(tally):
    counts, forecast, _ = explain(tally, 0.1)
    excess, width = (counts - forecast).clip(0), max(8, int(0.15 * tally.size))
    bulk = tally.highs[tally.size * 4 // 5] - tally.lows[tally.size // 5]
    clusters = np.append(0, tally.gaps > 2 * bulk).cumsum()
    expected = {}
    for i in np.flatnonzero(tally.single & (counts >= 4)):
        leniency = 0.72 if i in (0, tally.size - 1) else 1
        cluster = np.flatnonzero(clusters == clusters[i])
        around = cluster[np.abs(cluster - i).argsort()[: 2 * width + 1]]
        heaps = np.sort(np.r_[0, 0, 0, 0, excess[around]])[-4]
        if counts[i] > leniency * 2 * forecast[i] and excess[i] > leniency * 3.5 * max(heaps, 1):
            expected[i] = range(cluster[0], cluster[-1] + 1)
    assert expected
    assert dict(above_the_heaps(tally, counts, forecast, 1)) == expected


def test_each_dispersion_is_the_mean_of_the_copies_around_it(tally):
    counts, explained = tally.counts, explain(tally, 0.1)
    forecast = explained.forecast
    unexplained = (1 - (1.05 * forecast + 0.5 * forecast**0.5) / counts).clip(0) * tally.single
    unexplained[[0, 1, -2, -1]] *= forecast[[0, 1, -2, -1]] == 0
    copies = np.where(tally.single, counts * unexplained**2 * (3 - 2 * unexplained), 1.7)
    around = [slice(max(i - 8, 0), i + 9) for i in range(tally.size)]
    means = np.array([np.average(copies[near], weights=counts[near]) for near in around])
    result = discounted(tally, explained, hidden=1.7)
    np.testing.assert_allclose(result.masses / result.counts, means.clip(1, counts.sum() / 150))


def test_heaps_are_spread_as_the_slow_twin_spreads_them(tally, rng):
    shares, room, weights = rng.random((3, tally.size))
    tally = tally.with_sums(tally.counts * weights ** np.arange(3)[:, None])
    stops = tally.counts.cumsum()
    starts, expected = stops - tally.counts, tally.sums * (1 - shares)
    for i in range(tally.size):
        reach = min(0.75 * shares[i] * tally.counts[i], 0.3 * min(starts[i], stops[-1] - stops[i]))
        taken = room * ((stops > starts[i] - reach) & (starts < stops[i] + reach))
        expected += np.outer(tally.sums[:, i] * shares[i], taken / taken.sum())
    np.testing.assert_allclose(spread_heaps(tally, shares, room), expected, atol=1e-9)


@pytest.mark.parametrize("group_size", [1, 3, 4])
def test_groups_have_the_residuals_that_the_slow_twin_says(tally, group_size):
    firsts = np.arange(1, tally.size, group_size)
    edges = (tally.lows[firsts] + tally.highs[firsts - 1]) / 2
    counts, middles = np.add.reduceat(tally.counts, firsts)[:-1], (edges[1:] + edges[:-1]) / 2
    logs, expected = np.log(counts / np.diff(edges)), []
    mostly_empty = np.array(
        [
            np.diff([left, *tally.ends[2 * first : 2 * (first + group_size)], right])[::2].max()
            > 0.65 * (right - left)
            for first, left, right in zip(firsts, edges, edges[1:], strict=False)
        ]
    )
    for i in range(1, counts.size - 1):
        if mostly_empty[i - 1 : i + 2].any():
            continue
        share = np.interp(middles[i], middles[[i - 1, i + 1]], [0, 1])
        contrast, near = np.array([share - 1, 1, -share]), slice(i - 1, i + 2)
        expected.append((contrast @ logs[near]) ** 2 / (contrast**2 / counts[near]).sum())
    np.testing.assert_allclose(squared_residuals(tally, group_size), expected, 1e-6, 1e-9)
