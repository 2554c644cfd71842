import pickle

import numpy as np
import pandas as pd
import pytest
from astropy import units
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure
from scipy import special, stats

import ppdist
from checks import assert_same_fit, assert_valid, peaks
from summaries import LEVELS, SMOOTH, l1_error

THREE, FIVE, DECILES, HUB = LEVELS.values()


def fit_of(truth, levels, **options):
    return ppdist.fit_quantiles(levels, truth.ppf(levels), **options)


@pytest.mark.parametrize(("levels", "most"), [(FIVE, 0.01), (DECILES, 0.006), (HUB, 0.001)])
def test_smooth_distributions_are_recovered(levels, most):
    assert np.mean([l1_error(fit_of(d, levels).pdf, d) for d in SMOOTH.values()]) < most


@pytest.mark.parametrize("name", ["normal", "lognormal 1", "gamma 3", "Gumbel", "exponential"])
def test_tails_and_moments_follow_the_shape(name):
    truth = SMOOTH[name]
    dist = fit_of(truth, FIVE)
    assert dist.ppf(0.999) == pytest.approx(truth.ppf(0.999), rel=0.02)
    assert dist.std() == pytest.approx(truth.std(), rel=0.01)
    assert np.isfinite(dist.logpdf(1e4))


@st.composite
def rising_points(draw):
    levels = np.sort(draw(st.lists(st.integers(0, 10**6), min_size=3, max_size=25, unique=True)))
    gap = st.just(0) | st.floats(-8, 8).map(lambda power: 10**power)
    values = np.cumsum(draw(st.lists(gap, min_size=levels.size, max_size=levels.size)))
    values = (values - draw(st.sampled_from([0, -1e9, *values]))) * 10.0 ** draw(
        st.integers(-99, 99)
    )
    assume(values[0] < values[-1])
    room = st.none() | st.sampled_from([0, 1e-9, 0.1, 1e6]).map(np.ptp(values).__mul__)
    below, above = draw(room), draw(room)
    bounds = (
        None if below is None else values[0] - below,
        None if above is None else values[-1] + above,
    )
    return levels / 10**6, values, bounds


@settings(max_examples=80)
@given(rising_points())
def test_any_rising_points_give_a_valid_distribution_through_them(points):
    levels, values, (low, high) = points
    dist = ppdist.fit_quantiles(levels, values, (low, high))
    reached = [1 if value == high else levels[values == value].max() for value in values]
    assert dist.cdf(values) == pytest.approx(reached, abs=1e-9)
    assert low is None or dist.support()[0] >= low
    assert high is None or dist.support()[1] <= high
    assert_valid(dist)


@pytest.mark.parametrize("seed", range(5))
def test_the_density_has_no_jump_or_corner_between_the_points(seed):
    values = np.quantile(np.random.default_rng(seed).gumbel(size=300), HUB)
    dist = ppdist.fit_quantiles(HUB, values)
    assert dist.ppf(HUB) == pytest.approx(values, abs=1e-9)
    assert dist.pdf(dist.breakpoints - 1e-10) == pytest.approx(dist.pdf(dist.breakpoints + 1e-10))
    inner, steps = values[1:-1], 1e-5 * np.array([[-1], [0], [1]])
    before, after = np.diff(dist.logpdf(inner + steps), axis=0) / 1e-5
    assert np.abs(after - before).max() < 0.2 * np.abs(after).max()


def test_two_peaks_stay_two():
    x = np.linspace(-6, 8, 5000)
    cdf = 0.55 * stats.norm.cdf(x, -1) + 0.45 * stats.norm.cdf(x, 4, 0.7)
    for levels in DECILES, HUB:
        dist = ppdist.fit_quantiles(levels, np.interp(levels, cdf, x))
        assert peaks(dist, -6, 8) == pytest.approx([-1, 4], abs=0.15)
        assert dist.modes() == pytest.approx([-1, 4], abs=0.15)
        assert dist.hdr(0.8).shape == (2, 2)


def test_the_ripples_of_a_samples_quantiles_are_not_modes(z):
    assert ppdist.fit_quantiles(HUB, np.quantile(z[:2000], HUB)).modes().size == 1


def test_percentiles_of_the_far_tail_give_the_whole_of_a_latency():
    truth = stats.lognorm(1, scale=20)
    dist = fit_of(truth, [0.5, 0.9, 0.99, 0.999])
    assert dist.support() == (0, np.inf)
    assert l1_error(dist.pdf, truth) < 0.03
    assert dist.modes() == pytest.approx([20 / np.e], rel=0.1)


def test_thousands_of_quantiles_are_no_trouble():
    levels = np.linspace(0, 1, 5001)
    assert l1_error(fit_of(stats.t(4), levels).pdf, stats.t(4)) < 1e-4


def test_equal_values_make_an_atom():
    dist = ppdist.fit_quantiles(FIVE, [-1, 2, 2, 3, 5])
    assert dist.atoms == pytest.approx({2: 0.25})
    assert dist.cdf([2 - 1e-9, 2]) == pytest.approx([0.25, 0.5])


def test_a_forecast_that_starts_with_zeros_has_no_negative_mass():
    values = stats.nbinom(1, 0.3).ppf(HUB)
    dist = ppdist.fit_quantiles(HUB, values)
    assert dist.support() == (0, np.inf)
    assert dist.atoms[0] == pytest.approx(HUB[values == 0].max())
    assert dist.ppf(HUB) == pytest.approx(values, abs=1e-9)


def test_equal_values_alone_are_a_point_mass():
    with pytest.warns(UserWarning, match="point mass at 3"):
        dist = ppdist.fit_quantiles(THREE, [3, 3, 3])
    assert dist.atoms == {3: 1}
    assert "from 3 quantiles" in repr(dist)
    assert_valid(dist)


def test_zero_is_a_bound_of_positive_values_unless_another_is_given():
    truth = stats.norm(2)
    assert fit_of(truth, FIVE).cdf(0) == 0
    assert fit_of(truth, FIVE, bounds=(-np.inf, None)).cdf(0) == pytest.approx(
        truth.cdf(0), rel=0.01
    )


def test_one_zero_is_an_atom_and_leaves_no_negative_mass():
    values = [0, 1.3, 4.5, 10.5, 25.4]
    dist = ppdist.fit_quantiles(FIVE, values)
    assert (dist.support()[0], dist.atoms) == (0, pytest.approx({0: 0.05}))
    assert ppdist.fit_quantiles(FIVE, values, (-np.inf, None)).cdf(-1e-9) == pytest.approx(0.05)


def test_of_several_values_at_0_or_1_the_innermost_is_the_bound():
    assert ppdist.fit_quantiles([0, 0.2, 0.7, 1, 1], [0, 1, 2, 4, 8]).support() == (0, 4)
    dist = ppdist.fit_quantiles([1, 1, 0.7, 0.2, 0, 0, 0], [8, 4, 2, 1, 0.5, 0.25, -np.inf])
    assert dist.support() == (0.5, 4)
    assert dist.cdf([1, 2]) == pytest.approx([0.2, 0.7])


@pytest.mark.parametrize("gap", [1e-9, 0.01, 0.3])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_narrow_gap_before_the_last_is_nearly_a_tie(gap, sign):
    values = np.sort(sign * np.array([84, 93, 100, 100 + gap, 116]))
    dist = ppdist.fit_quantiles(FIVE, values)
    assert (sign * dist.mean(), dist.std()) == pytest.approx((99, 11.5), abs=1)


def test_a_few_slow_calls_make_a_tail_in_proportion():
    dist = ppdist.fit_quantiles([0.5, 0.75, 0.9, 0.95, 0.99], [10, 10.8, 11.6, 12.3, 570])
    assert dist.mean() < 50
    assert 1000 < dist.ppf(0.999) < 3000
    assert dist.pdf(np.linspace(12.3, 570)).min() > dist.pdf(570) / 2
    assert dist.pdf(570 - 1e-9) == pytest.approx(dist.pdf(570 + 1e-9))


def test_a_narrow_outer_gap_is_no_wall():
    levels = [0.01, 0.025, 0.05, 0.25, 0.5, 0.75, 0.95]
    dist = ppdist.fit_quantiles(levels, [20, 20.05, 20.6, 36, 54, 72, 93])
    assert dist.logpdf(15) > -10
    assert dist.pdf(20 - 1e-12) == pytest.approx(dist.pdf(20 + 1e-12))


@pytest.mark.parametrize("index", range(HUB.size - 1))
def test_closing_any_one_gap_changes_the_tails_little(z, index):
    values = np.quantile(z[:500], HUB)
    gaps = np.diff(values)
    gaps[index] /= 1000
    fits = [ppdist.fit_quantiles(HUB, v) for v in (values, values[0] + np.r_[0, gaps.cumsum()])]
    before, after = (np.diff(dist.ppf([0.001, 0.01, 0.99, 0.999]))[::2] for dist in fits)
    # The outermost gap is the best witness of the tail, so losing it may halve that.
    assert np.abs(np.log(after / before)).max() < (0.9 if index in (0, HUB.size - 2) else 0.4)


@pytest.mark.parametrize(
    ("bounds", "to_values"),
    [
        (None, lambda z: 3 * z - 1),
        (None, lambda z: np.exp(2 * z)),
        ((-np.inf, None), lambda z: z + 2),
        ((5, None), lambda z: 5 + np.exp(z)),
        ((None, 1), lambda z: 1 - np.exp(1 - z)),
        ((2, 7), lambda z: 2 + 5 * special.expit(z - 1)),
        ((None, 1), special.expit),
    ],
)
@pytest.mark.parametrize("given", [[0.05, 0.95], [0.5, 0.6]])
def test_two_quantiles_give_a_normal_on_the_natural_axis(bounds, to_values, given):
    if to_values(stats.norm.ppf(given[0])) > 0 and to_values(-9) < 0:
        bounds = (-np.inf, bounds and bounds[1])
    dist = ppdist.fit_quantiles(given, to_values(stats.norm.ppf(given)), bounds)
    scores = np.linspace(-4, 4)
    assert stats.norm.ppf(dist.cdf(to_values(scores))) == pytest.approx(scores, abs=1e-3)
    assert "from 2 quantiles" in repr(dist)
    assert_valid(dist)


def test_a_fit_has_few_pieces():
    assert fit_of(SMOOTH["gamma 3"], FIVE).n_pieces < 15
    assert fit_of(SMOOTH["gamma 3"], HUB).n_pieces < 35


def test_probabilities_of_0_and_1_are_bounds():
    dist = ppdist.fit_quantiles([0, *THREE, 1], [-2, 0, 1, 4, 8])
    bounded = ppdist.fit_quantiles(THREE, [0, 1, 4], bounds=(-2, 8))
    assert dist.support() == (-2, 8)
    assert dist.pdf(np.linspace(-2, 8)) == pytest.approx(bounded.pdf(np.linspace(-2, 8)))


@pytest.mark.parametrize("levels", [[0, 0.5, 1], [0, 0.25, 0.5, 0.75, 1], np.linspace(0, 1, 11)])
def test_even_quantiles_between_bounds_are_uniform(levels):
    dist = ppdist.fit_quantiles(levels, levels)
    assert dist.pdf(np.linspace(0.01, 0.99)) == pytest.approx(1, abs=0.02)


def test_a_quantile_on_a_bound_is_an_atom():
    dist = ppdist.fit_quantiles(THREE, np.float32([0, 0.2, 0.3]), bounds=(0, 0.3))
    assert dist.atoms == pytest.approx({0: 0.1, 0.3: 0.1})
    on_both = ppdist.fit_quantiles([0.1, 0.3, 0.8], [0, 0, 1], bounds=(0, 1))
    assert on_both.cdf([0, 0.25, 1]) == pytest.approx([0.3, 0.425, 1])


@pytest.mark.parametrize("levels", [THREE, [0.9995, 0.9999, 0.99999]])
def test_a_bound_that_cuts_off_most_of_a_tail_leaves_no_jump(levels):
    dist = ppdist.fit_quantiles(levels, [0.3, 3, 7], bounds=(0, None))
    inner = dist.breakpoints[1:-1]
    assert dist.pdf(inner - 1e-12) == pytest.approx(dist.pdf(inner), rel=1e-4)


def test_distant_bounds_change_nothing():
    free, bounded = (fit_of(stats.t(5), FIVE, bounds=b) for b in (None, (-1e3, 1e9)))
    assert ppdist.distance(free, bounded) < 1e-6


@pytest.mark.parametrize(("shift", "scale"), [(-1.7e9, 1), (0, 1e-200), (-1e200, 1e199)])
def test_the_origin_and_the_unit_do_not_matter(shift, scale):
    values, levels = np.array([-3, -1, 0, 2, 7]), np.linspace(0.001, 0.999)
    moved = ppdist.fit_quantiles(FIVE, shift + scale * values).ppf(levels)
    expected = ppdist.fit_quantiles(FIVE, values).ppf(levels)
    assert (moved - shift) / scale == pytest.approx(expected, abs=1e-5)


def test_points_may_be_a_series_in_any_order_and_repeated(z):
    series = pd.Series(z).quantile([0.5, 0.95, 0.05, 0.5, 0.75, 0.25])
    expected = ppdist.fit_quantiles(FIVE, np.quantile(z, FIVE))
    assert_same_fit(ppdist.fit_quantiles(series.index, series), expected)


@pytest.mark.parametrize("unit", ["D", "ns"])
def test_values_may_be_times(unit):
    dates = np.array(["2031-03-01", "2031-04-10", "2031-08-01"], f"M8[{unit}]")
    dist = ppdist.fit_quantiles(THREE, dates, bounds=("2031-01-01", None))
    assert dist.cdf(dates) == pytest.approx(THREE)
    assert dist.cdf("2031-01-01") == 0
    assert f"10% below {dates[0]}, 10% above {dates[2]}" in dist.summary()
    waits = ppdist.fit_quantiles(THREE, dates - np.datetime64("2031-02-27"))
    assert waits.cdf(np.array([0, 2], "m8[D]")) == pytest.approx([0, 0.1])


def test_values_may_have_a_unit():
    dist = ppdist.fit_quantiles(THREE, [1, 2, 4] * units.km, bounds=(500 * units.m, None))
    assert dist.cdf([500, 2000] * units.m) == pytest.approx([0, 0.5])


def test_the_summary_says_where_the_fit_came_from():
    dist = ppdist.fit_quantiles([0.05, 0.5, 0.9], [-1, 0, 2])
    assert "from 3 quantiles" in repr(dist)
    assert "passes through 3 given quantiles" in dist.summary()
    assert "15% of the mass is extrapolated" in dist.summary()
    assert "5% below -1, 10% above 2" in dist.summary()
    assert "none of the mass" in ppdist.fit_quantiles([0, 0.5, 1], [-1, 0, 2]).summary()


def test_it_works_as_any_other_fit_but_has_no_bands():
    dist = fit_of(stats.norm(), FIVE)
    assert ppdist.distance(dist, stats.norm()) < 1e-3
    assert dist.hdr(0.95) == pytest.approx(np.array([[-1.96, 1.96]]), abs=0.002)
    assert pickle.loads(pickle.dumps(dist)).summary() == dist.summary()
    for cdf in False, True:
        x, y = dist.plot(ax=Figure().subplots(), cdf=cdf).lines[0].get_data()
        assert y == pytest.approx((stats.norm.cdf if cdf else stats.norm.pdf)(x), abs=1e-3)
    for band in dist.cdf_band, dist.pdf_band, dist.quantile_interval:
        with pytest.raises(ValueError, match="no sample"):
            band(0.5)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((THREE, [1, 3, 2]), "cross.*3 for probability 0.5.*sort"),
        ((THREE, [3, 2, 1]), "cross.*exceedance"),
        (([10, 50, 90], [1, 2, 3]), "percentages, divide them by 100"),
        (([-4, 0, 300], THREE), "probabilities first"),
        ((THREE, [1, np.nan, 3]), "NaN.*probability 0.5; drop"),
        ((THREE, [1, 2, None]), "missing.*probability 0.9; drop"),
        (([0.1, np.nan, 0.9], [1, 2, 3]), "NaN.*index 1; drop"),
        ((THREE, [1, 2, np.inf]), "inf for probability 0.9"),
        (([0.1, 0.9], [0, 2]), "lies on a bound.*pass a third"),
        (([0.1, 0.9], [1, 2], (None, 2)), "lies on a bound.*pass a third"),
        (([0.5, 1], [1, 2]), "lies on a bound.*pass a third"),
        (([], []), "at least two"),
        (([0, 0.5, 1], [-np.inf, 0, np.inf]), "at least two"),
        ((THREE, [1, 2]), "one value for each"),
        (([0.1, 0.3, 0.1 + 0.2, 0.9], [1, 2, 3, 4]), "repeats 0.3"),
        (([1e-200, 0.5, 0.9], [1, 2, 3]), "below the limit"),
        ((THREE, [1, 2, 3], (0, 2.5)), "3, outside bounds"),
    ],
)
def test_bad_quantiles_are_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        ppdist.fit_quantiles(*arguments)


def test_probabilities_in_percent_are_converted():
    dist = ppdist.fit_quantiles([0.1, 50, 90] * units.percent, [1, 2, 3])
    assert dist.cdf([1, 2, 3]) == pytest.approx([0.001, 0.5, 0.9])
