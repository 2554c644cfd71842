"""Each step from polynomials to a density, on pieces that are written down."""

import numpy as np
import pytest
from scipy import stats

from exact import cells_of, tally_of
from ppdist._data.tally import Tally
from ppdist._density import Atoms, Density, Pieces, Tail
from ppdist._fitting.assembly.bending import bent
from ppdist._fitting.assembly.frequencies import with_own_frequencies
from ppdist._fitting.assembly.mixing import blend
from ppdist._fitting.assembly.roughness_kernel import intervals_of, likelihood_gains
from ppdist._fitting.assembly.tails import with_tails
from ppdist._fitting.assembly.tilt_kernel import Tilt
from ppdist._fitting.cells import End, Layout
from ppdist._fitting.partition import Partition
from ppdist._fitting.ties import cdf_tolerance_of

# So many values that the floor under each piece does not show.
MANY = 1e12


def flat_pieces(width, discrete=False, degree=0):
    """The uniform density from 0 to `width`, in four pieces."""
    coefficients = np.zeros((4, degree + 1))
    coefficients[:, 0] = 1 / 8
    return Pieces(np.linspace(0, width, 5), coefficients, discrete)


def flat_density(width, discrete=False):
    pieces, tails = flat_pieces(width, discrete, 7), (Tail.absent(0.0), Tail.absent(float(width)))
    return Density(pieces.breakpoints, pieces.coefficients, discrete, tails, Atoms())


def constants(counts, pieces, windows=()):
    """A partition of unit cells, given the first and the stop cell of each piece and window."""
    runs = np.array([(*span, 0) for span in (*pieces, *windows)], np.intp)
    cells = cells_of(range(len(counts) + 1), counts)
    return Partition(cells, len(pieces), runs, np.full((len(runs), 1), 0.5))


def blended(partitions, weights, x):
    pieces = blend(partitions, [partition.starts for partition in partitions], weights)
    return pieces.curve.evaluate(np.array(x, float), False)


def test_an_empty_piece_keeps_a_quarter_of_a_value():
    histogram = constants([30, 0, 70], [(0, 1), (1, 2), (2, 3)])
    expected = np.array([30.25, 0.25, 70.25]) / 100.75
    assert blended([histogram], [1.0], [0.5, 1.5, 2.5]) == pytest.approx(expected)


def test_partitions_are_averaged_by_their_weights():
    counts = MANY * np.array([0.1, 0.3, 0.6])
    partitions = [constants(counts, [(0, cut), (cut, 3)]) for cut in (1, 2)]
    expected = 0.25 * np.array([0.1, 0.45, 0.45]) + 0.75 * np.array([0.2, 0.2, 0.6])
    assert blended(partitions, [0.25, 0.75], [0.5, 1.5, 2.5]) == pytest.approx(expected)


def test_pieces_fade_into_a_window_and_keep_a_jump_that_has_none():
    counts, pieces = MANY * np.array([0.1, 0.1, 0.4, 0.4]), [(0, 2), (2, 4)]
    x = np.linspace(0.01, 3.99, 40)
    steps, nearness = np.where(x < 2, 0.1, 0.4), (1 - np.abs(x - 2)).clip(0)
    faded = steps + (3 * nearness**2 - 2 * nearness**3) * (0.25 - steps)
    assert blended([constants(counts, pieces, [(1, 3)])], [1.0], x) == pytest.approx(faded)
    assert blended([constants(counts, pieces, [(2, 2)])], [1.0], x) == pytest.approx(steps)


def tailed(right, atoms=None, estimated=True):
    """A hundred values spread over [0, 100], with a bound at 0."""
    layout = Layout(cells_of([0, 100], [100]), (End(0.0, 0.1), right))
    return with_tails(flat_pieces(100), layout, atoms or Atoms(), estimated)


def test_a_level_density_gets_the_short_tail_of_a_hard_end():
    density, beyond = tailed(End(np.inf, 0.2)), np.array([0, 0.1, 1, 5])
    assert density.pdf(100 + beyond) == pytest.approx(np.exp(-beyond) / 101)
    assert (density.support, density.pdf(50.0)) == ((0, np.inf), pytest.approx(1 / 101))


def test_a_tail_takes_the_margins_place_and_falls_as_the_curve_did():
    line = Pieces(np.array([0.0, 10]), np.array([[0.5, -0.5]]), False)  # (10 - x) / 50
    layout = Layout(cells_of([0, 9, 10], [100, 0]), (End(0.0, 0.1), End(np.inf, 0.5)))
    density = with_tails(line, layout, Atoms(), estimated=True)
    assert density.breakpoints.tolist() == [0, 9]
    # It halves over half of the margin.
    assert density.pdf(np.array([8, 9.5, 10])) / density.pdf(9.0) == pytest.approx([2, 0.5, 0.25])


def test_what_a_bound_cuts_off_a_tail_is_not_piled_up_before_it():
    density = tailed(End(100.3, 0.2))
    assert density.support == (0, 100.3)
    assert density.pdf(100.2) / density.pdf(50.0) == pytest.approx(np.exp(-0.2))


def test_only_an_open_ended_bin_gets_a_tail_that_is_not_estimated():
    assert tailed(End(np.inf, 1.0), estimated=False).support == (0, 100)
    assert tailed(End(np.inf, 1.0, beyond=25.0), estimated=False).sf(100.0) == pytest.approx(0.2)


def test_pieces_and_tails_share_what_the_atoms_leave():
    density = tailed(End(np.inf, 0.2), Atoms(np.array([7.0]), np.array([0.4])))
    assert (density.pdf(50.0), density.sf(100.0)) == pytest.approx([0.6 / 101, 0.6 / 101])


def test_a_tilt_turns_a_uniform_density_into_a_truncated_normal():
    truth, x = stats.truncnorm(-1, 1.5, loc=4, scale=4), np.linspace(0, 10, 11)
    tilt = Tilt(flat_pieces(10).curve, truth.mean(), truth.std())
    own = (5 - truth.mean()) / truth.std(), 100 / 12 / truth.var()
    assert (tilt.mean, tilt.variance) == pytest.approx(own)
    tilt.aim(0, 1, 1e-9)
    assert [tilt.factor(place) / 10 for place in x] == pytest.approx(truth.pdf(x))


def test_a_tilt_turns_equally_likely_integers_into_geometric_ones():
    truth, k = stats.boltzmann(0.1, 20), np.arange(20)
    tilt = Tilt(flat_pieces(20, discrete=True).curve, truth.mean(), truth.std())
    tilt.aim(0, 1, 1e-9)
    assert [tilt.factor(place) / 20 for place in k] == pytest.approx(truth.pmf(k))


def bent_towards(truth):
    """The uniform density, bent to 2,500 evenly spaced quantiles; and its distance from them."""
    values = truth.ppf((np.arange(2500) + 0.5) / 2500)
    density, sharpness = bent(flat_density(1), cdf_tolerance_of(tally_of(values), 2500), 2500)
    return density, sharpness, stats.kstest(values, density.cdf).statistic


def test_a_bend_goes_no_further_than_the_cdf_tolerance_needs():
    density, sharpness, distance = bent_towards(stats.beta(1.5, 1.5))  # 0.058 from the uniform
    tolerance = 1.63 / 50
    assert 0.75 * tolerance < distance < tolerance
    heights = density.pdf(np.linspace(0, 1, 2001))
    assert sharpness == pytest.approx(max(heights.max(), 1 / heights.min()), rel=0.02)
    assert 2 * density.coefficients[:, 0].sum() == pytest.approx(1)


def test_a_density_within_the_cdf_tolerance_is_not_bent():
    density, sharpness, _ = bent_towards(stats.beta(1.1, 1.1))  # 0.013 from the uniform
    assert sharpness == pytest.approx(1)
    assert density.pdf(np.linspace(0, 1, 101)) == pytest.approx(1)


def test_intervals_are_the_buckets_and_the_gaps_between_them():
    tally = Tally(
        np.array([2, 3, 9.0]), np.array([2, 5, 9.0]), np.array([[1, 4, 2], [2, 4, 4], [4, 8, 8.0]])
    )
    lengths, smooth, weights, counts, expected = intervals_of(flat_density(20, True).curve, tally)
    assert lengths.tolist() == [1, 0, 3, 3, 1]
    assert smooth == pytest.approx(lengths / 20)
    assert (weights.tolist(), counts.tolist()) == ([2] * 5, [1, 0, 2, 0, 2])
    assert expected == pytest.approx([0.25, 0, 0.25, 0.25, 0.25])


@pytest.mark.parametrize("spread", [3, 40])
def test_the_gain_of_a_shape_is_that_of_scipys_negative_binomial(rng, spread):
    counts, means = 1.0 * rng.geometric(0.02, 50), 50 + rng.uniform(-spread, spread, 50)
    counts[::5], counts[1] = 0, 3000
    lengths, shapes = np.where(counts, 1.0, np.arange(50)), np.array([[0.01], [1], [3000]])
    logs = stats.nbinom.logpmf(counts, shapes, shapes / (shapes + means))
    expected = np.add.reduceat(
        (logs - stats.poisson.logpmf(counts, means)) * lengths, [0, 20], axis=1
    )
    found = likelihood_gains(counts, means, lengths, [0, 20, 50], shapes.ravel())
    assert found == pytest.approx(expected.T, rel=1e-8)


def test_counts_that_are_only_noisy_stay_smooth(rng):
    density = flat_density(40, discrete=True)
    assert with_own_frequencies(density, tally_of(range(40), rng.poisson(100, 40))) is density


def test_rough_counts_get_their_own_frequencies():
    counts = np.tile([9000, 1000], 20)
    density = with_own_frequencies(flat_density(40, discrete=True), tally_of(range(40), counts))
    assert density.pdf(np.arange(40.0)) == pytest.approx(counts / counts.sum(), rel=0.003)


def test_an_integer_not_yet_seen_stays_possible_among_rough_ones():
    seen = np.arange(0, 40, 3)
    density = with_own_frequencies(flat_density(40, discrete=True), tally_of(seen, [100] * 14))
    unseen = np.delete(density.pdf(np.arange(40.0)), seen)
    assert unseen.min() > 0
    assert 1400 * unseen.sum() < 5
