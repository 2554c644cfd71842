"""Each stage of a tie model, on tallies small enough to check by eye."""

import numpy as np
import pytest

from exact import tally_of
from ppdist._fitting.ties.atoms import atoms_for_smoothing, outstanding_atoms
from ppdist._fitting.ties.dispersion import discounted
from ppdist._fitting.ties.excess_kernel import explain
from ppdist._fitting.ties.lattice import Lattice, find_lattice, usual_gap
from ppdist._fitting.ties.rounding import Rounding, join_near_ties

WHOLE = Lattice(1.0, 0.0)


def test_variants_take_their_commonest_value():
    joined = join_near_ties(tally_of([0.1, 0.3, 0.1 + 0.2, 0.7], [5, 2, 9, 1]))
    assert (joined.lows.tolist(), joined.counts.tolist()) == ([0.1, 0.1 + 0.2, 0.7], [5, 11, 1])


@pytest.mark.parametrize(("error", "size"), [(1e-6, 10), (1e-2, 10), (0.07, 20)])
def test_only_errors_far_below_the_gaps_are_variants(error, size):
    assert join_near_ties(tally_of(np.r_[0:10, 0:10, np.arange(10) + error])).size == size


@pytest.mark.parametrize(
    ("values", "step"),
    [
        ([1.2, 1.3, 1.3, 1.5, 1.7, 1.8], 0.1),
        (np.r_[np.repeat(np.arange(20.0), 9), np.arange(20) + 0.37], 1),  # 10% strays
        (np.r_[np.repeat(np.arange(20.0), 3), np.arange(20) + 0.25], 0.25),  # 25% are not strays
        (np.round(np.arange(60, 80) * 2.54, 1), 2.54),
        (np.round(np.arange(60) * 1.609), 1.609),
        (np.r_[np.zeros(1000), np.sqrt(np.arange(1, 50))], None),
        (np.sqrt([2, 3, 5, 7]), None),
    ],
)
def test_the_step_is_that_of_most_values(values, step):
    lattice = find_lattice(tally_of(values))
    assert (lattice and lattice.step) == (step and pytest.approx(step, rel=2e-3))


def test_strays_go_to_their_nearest_place():
    tally = tally_of([*range(8), 7.4, 7.6], [9] * 8 + [1, 1])
    assert tally.moved_to(*find_lattice(tally).nearest_ends(tally)).counts.tolist() == [9] * 7 + [
        10,
        1,
    ]
    assert usual_gap(tally) == 1


def test_neighbours_explain_a_count_only_from_one_step_away():
    explained = explain(tally_of([0, 1, 2, 3, 4, 9], [30, 34, 95, 36, 33, 20]), step=1.0)
    assert (explained.larger_neighbour[2], explained.forecast[5]) == (36, 0)
    assert 36 <= explained.forecast[2] < 42


def test_the_peak_of_coarse_data_is_explained():
    assert explain(tally_of(range(5), [14, 1600, 6800, 1600, 14]), step=1.0).forecast[2] > 6800


@pytest.mark.parametrize(
    ("piles", "atoms"),
    [
        ({20: 200}, {20: 0.8}),  # only the excess over 40
        ({20: 80}, {}),
        ({39: 80}, {39: 1}),  # less will do at an end
        (dict.fromkeys(range(1, 38, 3), 200), {}),  # heaps among heaps
    ],
)
def test_an_atom_stands_out_alone(piles, atoms):
    counts = np.full(40, 40)
    counts[list(piles)] = list(piles.values())
    shares = outstanding_atoms(Rounding(tally_of(range(40), counts), WHOLE))
    assert shares == pytest.approx(atoms)


def test_a_short_list_is_uneven_and_the_longer_the_oftener_seen():
    def is_short_list(values, counts):
        return len(atoms_for_smoothing(Rounding(tally_of(values, counts)))) == len(counts)

    uneven = 3.0 ** np.arange(8)
    assert is_short_list(uneven, [20] * 8)
    assert not is_short_list(range(8), [20] * 8)
    assert not is_short_list(uneven, [3] * 8)
    assert not is_short_list(3.0 ** np.arange(12), [20] * 12)
    assert is_short_list(3.0 ** np.arange(12), [300] * 12)


def test_a_zero_is_an_atom_if_it_is_too_frequent_to_be_half_a_step():
    def atoms_of_counts(tally):
        return atoms_for_smoothing(Rounding(tally, WHOLE, 1.0, may_be_counts=True))

    falling = np.rint(1000 * 0.9 ** np.arange(60))
    assert atoms_of_counts(tally_of(range(60), falling)) == {0: 1}
    falling[0] /= 2
    assert not atoms_of_counts(tally_of(range(60), falling))


def discounted_at(tally, step):
    return discounted(tally, explain(tally, step))


@pytest.mark.parametrize("copies", [2, 10])
def test_copies_count_once(z, copies):
    tally = discounted_at(tally_of(np.repeat(z[:2000], copies)), 0.0)
    assert tally.masses.sum() == pytest.approx(2000 * copies)
    assert tally.dispersion == pytest.approx(copies, rel=0.3)


@pytest.mark.parametrize("digits", [0, 1, 2, 3, 4])
def test_rounding_is_not_discounted(z, digits):
    tally = tally_of(np.round(z, digits))
    assert discounted_at(tally, 10.0**-digits) is tally


def test_only_the_heaped_part_is_discounted(z):
    heaped = np.where((z > 0) & (np.arange(z.size) % 2 == 0), np.round(z, 2), z)
    tally = discounted_at(tally_of(heaped), 0.0)
    dispersions = tally.squares / tally.masses
    assert dispersions[tally.lows < -1] == pytest.approx(1)
    assert tally.select(np.abs(tally.lows - 0.6) < 0.2).dispersion > 5
