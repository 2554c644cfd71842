"""The sums and searches for a step, against the same in numpy."""

import numpy as np
import pytest

from exact import tally_of
from ppdist._fitting.ties.lattice import count_cap
from ppdist._fitting.ties.lattice_kernel import (
    CommonValues,
    decimals_needed,
    errors_of,
    regression,
    sites_by_gaps,
)


@pytest.fixture
def tally(rng):
    """Tenths, with a pile and some strays."""
    return tally_of(np.r_[rng.gamma(3, 4, 900).round(1), [5.0] * 400, rng.gamma(3, 4, 40)])


def common_values(tally, capped=True, most=512):
    counts = np.sort(tally.counts)
    return CommonValues(tally, counts, count_cap(counts) if capped else np.inf, 0.85, most)


def slow_common(tally, capped=True, most=10**6):
    counts = np.minimum(tally.counts, np.sort(tally.counts)[-3]) if capped else tally.counts
    ordered = np.sort(counts)
    least = ordered[np.searchsorted(ordered.cumsum(), (1 - 0.85) * counts.sum(), "right")]
    common = np.flatnonzero(counts >= min(least, ordered[-3]))
    common = common[max(common.size - most, 0) // 2 :][:most]
    return tally.lows[common], counts[common]


@pytest.mark.parametrize("capped", [False, True])
@pytest.mark.parametrize("most", [50, 512])
def test_the_common_values_are_the_middle_of_those_that_hold_most(tally, capped, most):
    values, _ = slow_common(tally, capped, most)
    common = common_values(tally, capped, most)
    assert common.longest_row(np.inf).tolist() == values.tolist()
    assert common.sorted_gaps.tolist() == np.sort(np.diff(values)).tolist()


def test_three_values_are_common_however_rare_two_are():
    common = common_values(tally_of([0, 1, 3, 7], [1, 1000, 2, 3]), capped=False)
    assert common.sorted_gaps.tolist() == [2, 4]


@pytest.mark.parametrize("whole_tally", [False, True])
def test_values_near_a_lattice_are_counted(tally, whole_tally):
    values, counts = slow_common(tally)
    if whole_tally:
        values, counts = tally.lows, np.minimum(tally.counts, counts.max())
    errors = np.abs((values - 0.31) / 0.2 - np.rint((values - 0.31) / 0.2))
    assert errors_of(values, 0.2, 0.31).tolist() == errors.tolist()
    on = errors <= 0.1
    found = common_values(tally).count_on_lattice(0.2, 0.31, 0.1, whole_tally)
    assert found == (counts @ on, counts.sum(), on.sum(), errors[on].max())


def test_gaps_are_compared_with_a_guess(tally):
    (values, counts), common = slow_common(tally), common_values(tally)
    gaps = np.diff(values)
    like = np.flatnonzero(np.abs(gaps - 0.15) < 0.4 * 0.15)
    expected = gaps[like].mean(), np.ptp(gaps[like]), values[like[counts[like].argmax()]]
    assert common.gaps_like(0.15, 0.4) == pytest.approx(expected)
    assert common.gaps_like(0.15, 0.01) is None
    assert [common.has_uneven_gap(0.1, 0.002, widest) for widest in (1.98, 2.02)] == [False, True]
    rows = np.split(values, np.flatnonzero(gaps > 0.15) + 1)
    assert common.longest_row(0.15).tolist() == max(rows, key=len).tolist()


def test_a_line_is_fitted_to_the_sites_that_the_gaps_suggest():
    miles = np.array([0, 1, 2, 3, 4, 5, 6, 8, 9, 10, 11, 12, 13, 14.0])
    kilometres = 1e6 + (1.609 * miles).round()
    assert sites_by_gaps(kilometres, 0.6).tolist() == miles.tolist()
    assert regression(miles, kilometres) == pytest.approx(np.polyfit(miles, kilometres, 1), 1e-9)


@pytest.mark.parametrize("error", [1e-2, 1e-6, 1e-10])
def test_no_fewer_decimals_would_do(rng, error):
    for number in [*10 ** rng.uniform(-200, 200, 50), 0.09999999999999987, 2.54]:
        near = [abs(float(f"{number:.{k}e}") / number - 1) <= error for k in range(17)]
        assert decimals_needed(number, error) == near.index(True)
