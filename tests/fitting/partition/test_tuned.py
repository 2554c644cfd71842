"""Merging, costs and windows, on counts that are free of noise or few enough for brute force."""

from itertools import combinations, pairwise

import numpy as np
import pytest
from numpy.polynomial import Legendre
from scipy import special, stats

from exact import cells_of, precisions_of
from ppdist._fitting.cells import Cells
from ppdist._fitting.partition import Partition, tuned_merger, with_windows
from ppdist._fitting.partition.tuned_kernel import Merger
from ppdist_solvers._border import DEGREE, FIRST, STOP

STAIRS = stats.rv_histogram(([2, 5, 1], [0, 0.2, 0.5, 1]), density=False)


def expected_cells(truth, size):
    """A thousand cells on [0, 1], each with exactly its expected count."""
    edges = np.arange(1001) / 1000
    return cells_of(edges, size * np.diff(truth.cdf(edges)))


def breaks_of(partition):
    return np.append(0, partition.runs[: partition.n_pieces, STOP])


def histogram_breaks(cells, break_cost):
    return breaks_of(Merger(cells, 0, break_cost).partition()).tolist()


def histogram_cost(cells, breaks, break_cost):
    """The Poisson deviance, and a penalty for each height and each break."""
    cost = break_cost * (len(breaks) - 2)
    for first, stop in pairwise(breaks):
        counts, widths = cells.counts[first:stop], np.diff(cells.edges[first : stop + 1])
        cost += 2 * special.kl_div(counts, counts.sum() * widths / widths.sum()).sum()
        cost += 0.8 + 0.5 * np.log(counts.sum() + 1)
    return cost


def test_two_cells_are_joined_just_when_the_break_costs_more_than_it_gains():
    cells = cells_of([0, 1, 3], [70, 60])
    gain = histogram_cost(cells, [0, 2], 0) - histogram_cost(cells, [0, 1, 2], 0)
    assert histogram_breaks(cells, gain - 1e-6) == [0, 1, 2]
    assert histogram_breaks(cells, gain + 1e-6) == [0, 2]


def test_merging_nearly_always_finds_the_cheapest_histogram(rng):
    every = [[0, *inner, 6] for size in range(6) for inner in combinations(range(1, 6), size)]
    excesses = []
    for _ in range(20):
        edges = np.r_[0, rng.uniform(0.5, 2, 6).cumsum()]
        cells = cells_of(edges, rng.poisson(np.diff(edges) * rng.choice([20, 40, 90], 6)))
        least = min(histogram_cost(cells, breaks, 6) for breaks in every)
        excesses.append(histogram_cost(cells, histogram_breaks(cells, 6), 6) - least)
    assert np.count_nonzero(excesses) <= 1


def test_a_staircase_breaks_at_its_steps():
    cells = expected_cells(STAIRS, 10**6)
    flat = tuned_merger(cells, 4).partition()
    for partition in (flat, tuned_merger(cells, 0).partition()):
        assert partition.breakpoints.tolist() == [0, 0.2, 0.5, 1]
        assert partition.counts == pytest.approx([250_000, 625_000, 125_000])


@pytest.mark.parametrize(("a", "b"), [(1, 1), (2, 1), (2, 2), (2, 3)])
def test_a_polynomial_is_one_piece_with_its_own_coefficients(a, b):
    truth, x = stats.beta(a, b), np.linspace(0, 1, 21)
    partition = tuned_merger(expected_cells(truth, 10**6), 6).partition()
    assert partition.n_pieces == 1
    assert 2 * Legendre(partition.starts[0], [0, 1])(x) == pytest.approx(truth.pdf(x), abs=1e-4)
    # The next degree gains nothing, but is cheap enough to be averaged in.
    assert partition.runs[0, DEGREE] - (a + b - 2) in (0, 1)


def test_a_slope_is_believed_only_as_far_as_the_sample_shows_it():
    class Sloping:
        def cdf(self, x):
            return 0.9 * x + 0.1 * x**2  # its first Legendre coefficient is 0.05

    few, many = (tuned_merger(expected_cells(Sloping(), n), 1).partition() for n in (100, 10**5))
    assert 0 < few.starts[0, 1] < 0.025
    assert many.starts[0, 1] == pytest.approx(0.05)


def test_a_jump_gets_no_window():
    partition = with_windows(tuned_merger(expected_cells(STAIRS, 10**6), 2).partition())
    windows = partition.runs[partition.n_pieces :]
    assert (
        windows[:, FIRST].tolist() == windows[:, STOP].tolist() == partition.runs[:2, STOP].tolist()
    )


def test_every_break_in_a_smooth_density_gets_a_window_across_it():
    partition = with_windows(
        tuned_merger(expected_cells(stats.norm(0.5, 0.15), 20_000), 2).partition()
    )
    windows, breaks = partition.runs[partition.n_pieces :], breaks_of(partition)
    assert len(windows) == partition.n_pieces - 1 > 0
    assert ((breaks[:-2] <= windows[:, FIRST]) & (windows[:, FIRST] < breaks[1:-1])).all()
    assert ((breaks[1:-1] < windows[:, STOP]) & (windows[:, STOP] <= breaks[2:])).all()


@pytest.mark.parametrize("variance", [None, 4])
def test_the_log_likelihood_on_other_cells_is_poissons(variance):
    # A ramp that holds 30 values on [0, 1], and then a plateau that holds 70 on [1, 3].
    runs, starts = np.array([[0, 2, 1], [2, 3, 0]], np.intp), np.array([[0.5, 0.5], [0.5, 0]])
    partition = Partition(cells_of([0, 0.5, 1, 3], [10, 20, 70]), 2, runs, starts)
    edges, counts = np.array([0, 0.3, 0.8, 1.5, 3]), np.array([4.0, 15, 31, 50])
    means = np.diff(30 * edges.clip(0, 1) ** 2 + 35 * (edges - 1).clip(0))
    expected = (stats.poisson.logpmf(counts, means) + special.gammaln(counts + 1)).sum()

    # The cells' own edges are on another axis, and must not be used.
    cells = cells_of(np.exp(edges), counts)
    if variance:
        cells = Cells(cells.edges, np.array([counts, variance * counts, counts]), False)
    assert partition.log_likelihood(edges, cells) == pytest.approx(expected / (variance or 1))


@pytest.mark.parametrize("size", [1, 2, 5, 40])
def test_each_cell_counts_by_its_precision(rng, size):
    edges, counts = np.arange(size + 1.0), rng.exponential(5, size) * (np.arange(size) % 15 < 7)
    cells = Cells(edges, np.array([counts, counts * rng.lognormal(0, 3, size), counts]), False)
    level = Partition(cells, 1, np.array([[0, size, 0]], np.intp), np.array([[0.5]]))
    expected = precisions_of(cells) @ (counts * np.log(counts.mean()) - counts.mean())
    assert level.log_likelihood(edges, cells) == pytest.approx(expected)


@pytest.mark.parametrize("degree", [0, 2])
def test_pieces_of_very_many_cells_grow_to_their_full_length(degree):
    edges = np.arange(20_001) / 20_000
    cells = cells_of(edges, 10**8 * np.diff(STAIRS.cdf(edges)))
    assert Merger(cells, degree, 8).partition().breakpoints.tolist() == [0, 0.2, 0.5, 1]


def test_merging_ends_even_if_costs_are_not_numbers():
    cells = cells_of([0, 1, 2, 3, 4, -9, 6, 7], [5] * 7)  # as rounding can leave a vast circle
    assert Merger(cells, 0, 8).partition().counts.sum() == 35
