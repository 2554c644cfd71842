"""Atoms are exact, and integers stay whole, exact and within the stated limits."""

import itertools
import operator
from collections import Counter
from fractions import Fraction

import numpy as np
import pytest
from scipy import stats

import ppdist
from ppdist import approximate, mixture

FIRST, SECOND = {-2: 0.1, 0: 0.2, 3: 0.3, 10: 0.4}, {-1: 0.25, 3: 0.25, 7: 0.5}


def table(masses):
    return mixture(masses, list(masses.values()))


def by_brute_force(function, *tables):
    masses = Counter()
    for pairs in itertools.product(*(each.items() for each in tables)):
        values, chances = zip(*pairs, strict=True)
        masses[function(*values)] += np.prod(chances)
    return dict(masses)


@pytest.mark.parametrize(
    "function",
    [
        operator.add,
        operator.sub,
        operator.mul,
        np.maximum,
        np.minimum,
        lambda a, b: abs(a - b) ** 3,
        lambda a, b: (-3 * a + 2.0) ** 2 - b,
    ],
)
def test_a_whole_result_is_discrete_and_exact(function):
    result = function(table(FIRST), table(SECOND))
    expected = by_brute_force(function, FIRST, SECOND)
    assert isinstance(result, ppdist.PiecewiseDiscrete)
    assert result.pmf(list(expected)) == pytest.approx(list(expected.values()), abs=1e-15)
    assert result.support() == (min(expected), max(expected))


@pytest.mark.parametrize(
    "function",
    [operator.truediv, lambda a, b: a / 10 + b, lambda a, b: np.maximum(a, b - 0.5)],
)
def test_other_results_of_integers_are_exact_atoms(function):
    result = function(table(FIRST), table(SECOND))
    assert result.n_pieces == 0
    assert result.atoms == pytest.approx(by_brute_force(function, FIRST, SECOND), abs=1e-15)


def test_decimal_atoms_add_as_decimals():
    tenths = {Fraction(1, 10): 0.5, Fraction(2, 10): 0.25, Fraction(7, 10): 0.25}
    expected = by_brute_force(lambda *values: float(sum(values)), *[tenths] * 6)
    assert table(tenths).sum_of(6).atoms == pytest.approx(expected)


def test_clipping_makes_atoms_and_they_move_curves():
    payment = np.maximum(approximate(stats.expon()) - 1, 0).clip(high=2)
    assert payment.atoms == pytest.approx({0: 1 - np.exp(-1), 2: np.exp(-3)}, abs=1e-8)
    assert payment.mean() == pytest.approx(np.exp(-1) - np.exp(-3), abs=1e-8)
    x = np.array([0.3, 1.5, 2.5])
    moved = payment + table({0: 0.5, 0.75: 0.5})
    assert moved.cdf(x) == pytest.approx((payment.cdf(x) + payment.cdf(x - 0.75)) / 2, abs=1e-7)
    assert sorted(moved.atoms) == [0, 0.75, 2, 2.75]


def test_an_atom_at_zero_absorbs_a_product():
    rain = mixture([0, stats.expon()], [0.7, 0.3])
    assert (rain * stats.norm()).atoms == {0: pytest.approx(0.7)}
    assert (rain * stats.poisson(1)).atoms == {0: pytest.approx(1 - 0.3 * (1 - np.exp(-1)))}


def test_extremes_of_copies_share_out_an_atom():
    rain, x = mixture([0, stats.expon()], [0.7, 0.3]), np.array([0, 0.5, 8])
    assert rain.max_of(5).atoms == {0: pytest.approx(0.7**5)}
    assert rain.max_of(5).cdf(x) == pytest.approx((1 - 0.3 * np.exp(-x)) ** 5, abs=1e-7)
    assert rain.min_of(2).sf(x) == pytest.approx((0.3 * np.exp(-x)) ** 2, rel=1e-4)


def test_limits_are_included_and_keep_integers_whole_if_they_can():
    assert table(FIRST).truncate(0, 3).pmf([0, 3]) == pytest.approx([0.4, 0.6])
    assert table(FIRST).clip(-1, 3).pmf([-1, 0, 3]) == pytest.approx([0.1, 0.2, 0.7])
    assert table(FIRST).clip(high=2.5).atoms == pytest.approx({-2: 0.1, 0: 0.2, 2.5: 0.7})
    assert np.minimum(table(FIRST), np.inf).pmf(10) == pytest.approx(0.4)


def test_a_fits_own_tail_can_be_truncated_however_far_out(rng):
    fit = ppdist.fit(rng.exponential(size=1000))
    x = np.array([60.1, 61, 70])
    assert fit.truncate(low=60).sf(x) == pytest.approx(fit.sf(x) / fit.sf(60), rel=1e-7)


def test_integers_past_2_to_the_53_stay_exact():
    big = 2**60 + table(FIRST)
    assert big.pmf(2**60 + 3) == pytest.approx(0.3)
    assert (big + table(SECOND)).pmf(2**60 + 17) == pytest.approx(0.2)
    assert (big - (table(SECOND) + 2**60)).pmf(11) == pytest.approx(0.1)
    assert (-3 * big).pmf(-3 * 2**60 + 6) == pytest.approx(0.1)
    assert big.sum_of(9).support() == (9 * 2**60 - 18, 9 * 2**60 + 90)
    assert big.clip(low=2**60 + 1).pmf(2**60 + 1) == pytest.approx(0.3)
    assert np.maximum(big, 0).pmf(2**60) == pytest.approx(0.2)
    assert (big + stats.uniform()).cdf(2**60 + 1) == pytest.approx(0.3)
    assert ((10**9 + table(FIRST)) ** 2).pmf((10**9 + 3) ** 2) == pytest.approx(0.3)
    with pytest.raises(ValueError, match="64 bits"):
        big * 16


def test_rough_integer_fits_add_as_their_probabilities_convolve(rng):
    weights = rng.gamma(0.3, size=3000)
    first, second = (ppdist.fit(rng.choice(3000, 40_000, p=weights / weights.sum())) for _ in "ab")
    assert first.n_pieces > 1000
    integers = np.arange(-500, 4000)
    expected = np.convolve(first.pmf(integers), second.pmf(integers))
    total = first + second
    np.testing.assert_allclose(total.pmf(np.arange(-1000, 7999)), expected, atol=1e-8)
    assert "rough" not in repr(total)


def test_detail_too_fine_to_hold_is_smoothed_and_the_result_says_so():
    comb = approximate(stats.randint(0, 100_000)) + stats.uniform(0, 0.01)
    x = np.linspace(0.5, 99_999.5, 100_000)
    error = np.abs(comb.cdf(x) - (x + 0.5) / 100_000).max()
    stated = comb.to_dict()["derivation"]["smoothing"]
    assert error < stated < 1e-4
    assert "smoothed" in repr(comb)
    assert "smoothed" in (comb + 1).summary()


def test_a_multiple_of_very_many_integers_keeps_its_cdf():
    doubled = -2 * approximate(stats.randint(0, 10**9))
    assert doubled.cdf([-15 * 10**8, -2]) == pytest.approx([0.25, 1], abs=1e-8)
    assert "smoothed" in repr(doubled)


@pytest.mark.parametrize(
    ("attempt", "complaint"),
    [
        (lambda wide: wide * stats.randint(0, 10**6), "pairs of possible values"),
        (lambda wide: approximate(stats.expon()).sum_of(wide), "likely values"),
        (lambda wide: wide**5, "2\\*\\*53"),
        (lambda wide: np.exp(wide), "too large"),
        (lambda wide: approximate(stats.expon()) * 1e-300, "too small"),
    ],
)
def test_work_past_a_limit_is_refused(attempt, complaint):
    with pytest.raises(ValueError, match=complaint):
        attempt(approximate(stats.randint(0, 10**6)))


def test_a_smoothed_sum_of_rough_wide_integers_keeps_its_mean_and_variance(rng):
    first, second = (
        approximate(
            stats.rv_discrete(values=(np.unique(values), np.full(values.size, 1 / values.size)))
        )
        for values in (
            rng.choice(10**9, 30_000, replace=False),
            rng.choice(10**8, 20_000, replace=False),
        )
    )
    total = first + second
    assert total.mean() == pytest.approx(first.mean() + second.mean(), abs=1e-6 * total.std())
    assert total.var() == pytest.approx(first.var() + second.var(), rel=1e-6)
    points = total.ppf([0.01, 0.3, 0.9])
    expected = first.cdf(points[:, None] - second.ppf((np.arange(20_000) + 0.5) / 20_000)).mean(
        axis=1
    )
    assert np.abs(total.cdf(points) - expected).max() < total.to_dict()["derivation"]["smoothing"]


def test_zero_and_one_times_very_many_integers_are_exact():
    wide = approximate(stats.randint(0, 10**9))
    assert (0 * wide).support() == (0, 0)
    assert (-1 * wide).pmf([-7, 0, 1]) == pytest.approx([1e-9, 1e-9, 0], rel=1e-6, abs=1e-20)
    assert "smoothed" not in repr(1 * wide)
