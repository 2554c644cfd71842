"""The paper's merging, against its slow twin, which sends every pair whole to the solver."""

import numpy as np
import pytest
from numpy.polynomial import Legendre

import ppdist
from cases import PAPER
from ppdist._data.input import read_sample
from ppdist._data.tally import count_by_sorting
from ppdist._fitting.assembly.projecting import Projector
from ppdist._fitting.cells import single_value_cells
from ppdist._fitting.partition import Partition, merge_pairs
from ppdist._fitting.partition.paper import Bracketer, held_out
from ppdist._fitting.partition.paper_kernel import Errors, largest, merge_all_but
from ppdist.solvers import CuttingPlane, Solution, ak_norm

NOISE_SHARE = 0.1
SAMPLES = {
    "smooth": lambda rng, n: read_sample(PAPER["gamma mixture"].draw(n)),
    "heavy tails": lambda rng, n: read_sample(rng.standard_cauchy(n)),
    "weighted": lambda rng, n: read_sample(rng.normal(size=n), weights=rng.lognormal(size=n)),
    "integers": lambda rng, n: read_sample(rng.geometric(1 / n, n)),
    "subnormal": lambda rng, n: read_sample(np.r_[1e-310 * rng.random(n // 2), rng.random(n // 2)]),
}


class Unreporting:
    """A solver that gives no lower bound."""

    def solve(self, problem):
        return Solution(CuttingPlane().solve(problem).coefficients, 0.0)


def cells_of(sample):
    discrete = sample.axis.discrete
    return single_value_cells(
        count_by_sorting(sample), discrete, sample.low, sample.high + discrete
    )


def project_by(solver):
    return Projector(solver, lambda _: None).projections


def solved_whole(cells, firsts, stops, degree, noise_share):
    """For each run: its error, a lower bound on the least, and the gap allowed, all as counts."""
    runs = np.column_stack([firsts, stops, np.minimum(degree, stops - firsts - 1)])
    flat = np.zeros((len(runs), degree + 1))
    flat[:, 0] = 0.5
    partition = Partition(cells, len(runs), runs, flat)
    return np.array(project_by(CuttingPlane())(partition, noise_share)[1:]) * partition.counts


def plain_rounds(cells, pieces, degree):
    """For each round: its breaks, and the pairs that it holds out. The last has none to hold."""
    breaks = np.arange(cells.edges.size)
    while (excess := breaks.size - 1 - pieces) > 0:
        errors = solved_whole(cells, breaks[:-2:2], breaks[2::2], degree, NOISE_SHARE)[0]
        merged = min(max(errors.size - pieces // 2, 1), excess)
        order = errors.astype(np.float32).argsort(kind="stable")
        yield breaks, np.sort(order[merged:])
        breaks = np.delete(breaks, 2 * order[:merged] + 1)
    yield breaks, np.empty(0, int)


@pytest.mark.parametrize("pieces", [2, 9, 80])
@pytest.mark.parametrize("name", SAMPLES)
def test_a_histogram_has_the_same_breaks(rng, name, pieces):
    cells = cells_of(SAMPLES[name](rng, 6000))
    *_, (breaks, _) = plain_rounds(cells, pieces, 0)
    merged = merge_pairs(cells, pieces, 0, project_by(CuttingPlane()), NOISE_SHARE)
    np.testing.assert_array_equal(merged.breakpoints, np.unique(cells.edges[breaks]))


@pytest.mark.parametrize("size", [300, 9000])
@pytest.mark.parametrize(
    ("name", "degree", "solver"),
    [(name, degree, CuttingPlane()) for name in SAMPLES for degree in (1, 3)]
    + [("smooth", 1, Unreporting())],
)
def test_no_merged_pair_is_worse_than_a_held_one_by_more_than_the_tolerance(
    rng, name, degree, solver, size
):
    cells = cells_of(SAMPLES[name](rng, size))
    bracketer = Bracketer(cells, degree, project_by(solver), NOISE_SHARE)
    for breaks, expected in plain_rounds(cells, 12, degree):
        if expected.size:
            held = held_out(bracketer, breaks, expected.size)
            errors, least, gaps = solved_whole(cells, breaks[:-2:2], breaks[2::2], degree, 0.01)
            assert np.unique(held).size == expected.size
            assert np.delete(least, held).max() <= (errors + gaps * NOISE_SHARE / 0.01)[held].min()


@pytest.mark.parametrize("degree", [1, 4])
def test_long_pieces_are_projected_to_the_tolerance_and_reported_truly(degree):
    data = PAPER["gamma mixture"].draw(40_000)
    cells = cells_of(read_sample(data))
    dist = ppdist.fit(data, pieces=1, degree=degree, start="samples")
    _, least, gap = solved_whole(cells, *np.array([[0], [cells.counts.size]]), degree, 0.01)
    distance = ppdist.ak_distance(dist, data, degree + 1)
    assert dist.report.distances == pytest.approx([distance])
    assert dist.report.lower_bounds[0] <= distance <= (least + 11 * gap) / data.size


@pytest.mark.parametrize("degree", [0, 1, 2, 7])
@pytest.mark.parametrize("name", ["smooth", "heavy tails", "weighted", "subnormal"])
def test_errors_are_ak_norms_and_bounds_are_above_them(rng, name, degree):
    cells = cells_of(SAMPLES[name](rng, 5000))
    errors = Errors(cells.edges, cells.counts)
    for size in np.geomspace(10, 9000, 25).astype(int):
        first = rng.integers(cells.counts.size - size)
        edges, counts = cells.edges[first : first + size + 1], cells.counts[first : first + size]
        legendre = np.append(0.5, rng.normal(0, 0.02, degree))
        integral = Legendre(legendre).integ()(2 * ((edges - edges[0]) / np.ptp(edges)) - 1)
        differences = counts.sum() * np.diff(integral) - counts
        in_a_segment = np.convolve(np.abs(differences), np.ones(32)).max()
        runs = np.array([[first, first + size, degree]] * 2)
        exact, bound = errors.of_polynomials(runs, np.array([legendre] * 2), np.uint8([1, 0]))
        assert exact == pytest.approx(ak_norm(differences, degree + 1))
        assert exact - 1e-9 <= bound <= exact + (degree + 1) * in_a_segment


@pytest.mark.parametrize("size", [7, 8, 301])
@pytest.mark.parametrize("number", [1, 3, 40])
def test_a_round_holds_out_the_last_of_the_largest_and_merges_the_rest(rng, size, number):
    errors = rng.integers(1, 6, (size - 1) // 2).astype(np.float32)
    order = errors.argsort(kind="stable")[::-1]
    np.testing.assert_array_equal(largest(errors, number), order[:number])
    breaks = 3 * np.arange(size)
    expected = np.delete(breaks, 2 * order[number:] + 1)
    np.testing.assert_array_equal(
        breaks[: merge_all_but(breaks, np.sort(order[:number]))], expected
    )


@pytest.mark.parametrize("degree", [0, 1])
def test_the_unit_does_not_move_the_breaks(z, degree):
    first, second = (
        ppdist.fit(x, pieces=10, degree=degree, start="samples") for x in (z, 0.37 * z)
    )
    assert second.breakpoints == pytest.approx(0.37 * first.breakpoints)
