"""The finest cells of a tally: their edges, the empty cells, and the margins."""

import numpy as np
import pytest

from exact import tally_of
from ppdist._data.tally import Tally
from ppdist._fitting.cells import End, lay_out, lay_out_on_range, single_value_cells
from ppdist._fitting.cells.layout import finest_cells

OPEN = End(-np.inf, 0.0), End(np.inf, 0.0)
HUNDRED = tally_of(range(100))
# Values a unit apart, shrunk by 100 / (100 + 5) as the sample is small.
SPACING = 100 / 105


def finest(tally, step=0.0, discrete=False, low=-np.inf, high=np.inf):
    return finest_cells(tally, step, discrete, low, high)


def test_edges_fall_midway_between_values_and_within_the_limits():
    tally = tally_of([0, 1, 3, 7], [1, 2, 3, 1])
    assert finest(tally).edges.tolist() == [-0.5, 0.5, 2, 5, 9]
    assert finest(tally).counts.tolist() == [1, 2, 3, 1]
    assert finest(tally, low=0, high=8).edges.tolist() == [0, 0.5, 2, 5, 8]


def test_each_integer_goes_to_the_cell_of_the_nearest_value():
    values, k = np.array([0, 1, 4, 9]), np.arange(10)
    edges = finest(tally_of(values), step=1.0, discrete=True).edges
    nearest = np.abs(k[:, None] - values).argmin(axis=1)
    assert (np.searchsorted(edges, k, "right") - 1).tolist() == nearest.tolist()
    assert (edges % 1 == 0).all()


@pytest.mark.parametrize(("gap", "empty"), [(40, []), (80, [[19.5, 98.5]])])
def test_only_a_gap_far_too_wide_for_chance_is_an_empty_cell(gap, empty):
    cells = finest(tally_of(np.r_[0:20, 19 + gap + np.arange(20)]))
    spans = np.column_stack([cells.edges[:-1], cells.edges[1:]])
    assert spans[cells.counts == 0].tolist() == empty
    assert cells.total == 40


def test_weighted_counts_add_up_to_the_effective_size(rng):
    values, weights = np.arange(50.0), rng.exponential(size=50)
    cells = finest(Tally(values, values, np.array([np.ones(50), weights, weights**2])))
    assert cells.counts == pytest.approx(weights * weights.sum() / (weights @ weights))


def test_an_open_end_gets_an_empty_margin():
    cells, ends = lay_out(HUNDRED, 0.0, False, OPEN)
    margin = 1.5 * SPACING
    assert cells.edges[[0, 1, -2, -1]] == pytest.approx([-0.5 - margin, -0.5, 99.5, 99.5 + margin])
    assert cells.counts.tolist() == [0, *[1] * 100, 0]
    assert [end.spacing for end in ends] == pytest.approx([SPACING, SPACING])


@pytest.mark.parametrize(
    ("limit", "given", "reached"),
    [(-3, False, True), (-4, False, False), (-11, True, True), (-13, True, False)],
)
def test_the_outer_cell_extends_to_a_limit_that_is_close(limit, given, reached):
    cells, _ = lay_out(HUNDRED, 0.0, False, (End(limit, 0.0, given=given), OPEN[1]))
    expected = (limit, 1) if reached else (-0.5 - 1.5 * SPACING, 0)
    assert (cells.edges[0], cells.counts[0]) == pytest.approx(expected)


def test_an_open_ended_bin_leaves_no_room_for_a_margin():
    cells, ends = lay_out(HUNDRED, 0.0, False, (OPEN[0], End(np.inf, 0.0, beyond=7.0)))
    assert (cells.edges[-1], cells.counts[-1], ends[1].beyond) == (99.5, 1, 7)


def test_only_an_integer_end_that_was_seen_often_is_closed():
    _, ends = lay_out(tally_of(range(1, 7), [30, 30, 30, 9, 3, 1]), 1.0, True, OPEN)
    assert [end.limit for end in ends] == [1, np.inf]


@pytest.mark.parametrize(("step", "expected"), [(0.0, [0, 99]), (1.0, [-0.5, 99.5])])
def test_the_papers_cells_cover_the_range_and_its_rounding(step, expected):
    cells, _ = lay_out_on_range(HUNDRED, step, False, OPEN)
    assert cells.edges[[0, -1]].tolist() == expected
    assert cells.counts.tolist() == [1] * 100


def test_the_outermost_cells_are_joined_for_as_long_as_that_thins_them():
    values = np.r_[0, 0.01, 0.02, 1:97, 99, 99.1]  # the last gap but one is the widest
    cells, _ = lay_out(tally_of(values), 0.0, False, OPEN)
    assert cells.counts.tolist() == [0, 4, *[1] * 94, 3, 0]
    assert cells.edges[[2, -3]].tolist() == [1.5, 95.5]


@pytest.mark.parametrize("discrete", [False, True])
def test_a_mirror_image_gets_the_same_empty_cells(rng, discrete):
    values = (30 * rng.normal(size=300)).round() + 5000 * rng.integers(0, 6, 300)
    cells, mirrored = (finest(tally_of(x), 1.0, discrete) for x in (values, -values))
    empty = np.flatnonzero(cells.counts == 0)
    assert empty.size >= 5
    assert mirrored.counts.tolist() == cells.counts[::-1].tolist()
    assert discrete - mirrored.edges[::-1][empty] == pytest.approx(cells.edges[empty], abs=1)


@pytest.mark.parametrize(
    ("discrete", "ends", "edges", "counts"),
    [
        (False, (0, 5), [0, 0, 1, 1, 5, 5], [2, 0, 3, 0, 4]),
        (False, (-1, 7), [-1, 0, 0, 1, 1, 5, 5, 7], [0, 2, 0, 3, 0, 4, 0]),
        (True, (0, 6), [0, 1, 2, 5, 6], [2, 3, 0, 4]),
    ],
)
def test_the_paper_starts_from_each_value_and_each_interval_between(discrete, ends, edges, counts):
    cells = single_value_cells(tally_of([0, 1, 5], [2, 3, 4]), discrete, *ends)
    assert (cells.edges.tolist(), cells.counts.tolist()) == (edges, counts)
