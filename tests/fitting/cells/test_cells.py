"""Quantiles of cells, and coarser groupings of them."""

import numpy as np
import pytest

from exact import cells_of

EVEN = cells_of(range(1001), np.ones(1000))


def test_a_quantile_inverts_the_cumulative_count(rng):
    edges, counts = np.sort(rng.normal(size=31)), rng.integers(1, 9, 30)
    below = np.linspace(0, counts.sum(), 41)
    expected = np.interp(below, np.r_[0, counts.cumsum()], edges)
    assert list(map(cells_of(edges, counts).quantile, below)) == pytest.approx(expected)


@pytest.mark.parametrize("phase", [0, 0.5, 0.9])
def test_coarser_cells_hold_the_values_that_lie_in_them(z, phase):
    values = np.sort(z)
    edges = np.r_[-9, (values[1:] + values[:-1]) / 2, 9]
    coarse = cells_of(edges, np.ones(z.size)).coarsened(200, phase)
    assert np.isin(coarse.edges, edges).all()
    assert coarse.counts.tolist() == np.histogram(z, coarse.edges)[0].tolist()
    assert (coarse.total, np.median(coarse.counts[coarse.counts > 150])) == (z.size, 200)


def test_coarser_cells_halve_towards_both_ends():
    counts = EVEN.coarsened(32, phase=0.5).counts.tolist()
    assert counts[:8] == [1, 1, 2, 4, 8, 16, 20, 32]  # 20 is left over, counting from the median
    assert counts == counts[::-1]


def test_the_phase_slides_the_inner_edges():
    early, late = (EVEN.coarsened(40, phase).edges for phase in (0.2, 0.7))
    assert not set(early[10:-10]) & set(late[10:-10])


@pytest.mark.parametrize("phase", [0, 0.5, 0.9])
def test_an_edge_lands_on_a_jump_of_the_density(phase):
    edges = np.r_[0:437, 437 + 10 * np.arange(564)]
    assert 437 in cells_of(edges, np.ones(1000)).coarsened(100, phase).edges


def test_an_empty_cell_survives_any_grouping():
    cells = cells_of(range(102), np.arange(101) != 37)
    assert cells.of_equal_count(4).edges.tolist() == [0, 25, 37, 38, 51, 76, 101]
    assert {37, 38} <= set(cells.coarsened(20, phase=0.5).edges)


def test_a_sliver_is_joined_to_a_neighbour():
    cells = cells_of([0, 1e-9, 1, 1 + 1e-9, 2], [1, 2, 4, 8]).without_slivers(1e-6)
    assert (cells.edges.tolist(), cells.counts.tolist()) == ([0, 1 + 1e-9, 2], [7, 8])


def test_empty_cells_part_the_clusters():
    cells = cells_of(range(10), [0, 1, 2, 0, 0, 3, 0, 4, 5])
    assert cells.clusters() == [(1, 3), (5, 6), (7, 9)]
    last = cells.between(7, 9)
    assert (last.edges.tolist(), last.total, last.low, last.high) == ([7, 8, 9], 9, 7, 9)
