"""Each way in which a subclass of scipy's distributions can go wrong, for both classes."""

import copy
import pickle
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from itertools import pairwise
from multiprocessing import get_context
from operator import methodcaller

import numpy as np
import pytest
from scipy import integrate, special, stats

import ppdist

RNG = np.random.default_rng(0)
DATA = {"continuous": RNG.gumbel(size=3000), "discrete": RNG.poisson(30, 3000) - 5}


@pytest.fixture(params=DATA)
def data(request):
    return DATA[request.param]


@pytest.fixture
def dist(data):
    return ppdist.fit(data, bounds=(-np.inf, None))


def base_of(dist):
    return stats.rv_discrete if hasattr(dist, "pmf") else stats.rv_continuous


def methods_of(dist):
    height = "pmf" if hasattr(dist, "pmf") else "pdf"
    return [height, f"log{height}", "cdf", "logcdf", "sf", "logsf"]


def test_is_a_subclass_with_its_own_docstring_and_no_shapes(dist):
    assert isinstance(dist, base_of(dist))
    assert dist.__doc__ == type(dist).__doc__
    assert (dist._shape_info(), dist.numargs, dist.shapes) == ([], 0, None)
    assert not any(hasattr(dist, name) for name in ("pk", "xk", "values"))


def test_the_discrete_class_points_from_pdf_to_pmf():
    with pytest.raises(AttributeError, match=r"pmf.*discrete=False"):
        ppdist.fit([1, 2, 3]).pdf(2)


def test_freezing_keeps_the_fit_and_the_seed(data):
    frozen = ppdist.fit(data, random_state=5)(loc=1)
    plain = ppdist.fit(data, random_state=5)
    assert frozen.cdf(data + 1) == pytest.approx(plain.cdf(data))
    assert frozen.rvs(20) == pytest.approx(plain.rvs(20) + 1)
    assert frozen.mean() == pytest.approx(plain.mean() + 1)
    assert frozen.expect() == pytest.approx(plain.mean() + 1)


def test_a_lone_positional_argument_is_the_size(dist):
    assert dist.rvs(1000).shape == (1000,)
    assert dist.rvs((2, 3)).shape == dist.rvs(loc=np.zeros((2, 3), int)).shape == (2, 3)
    assert dist.rvs(0).shape == (0,)
    assert dist.rvs(loc=1000) > 900 < dist(1000).rvs()
    assert dist.rvs(1000, size=4).min() > 900
    assert isinstance(dist.rvs(), int if hasattr(dist, "pmf") else float)
    assert dist.rvs(3).dtype.kind == ("i" if hasattr(dist, "pmf") else "f")


@pytest.mark.parametrize("shift", [{}, {"loc": 2}, {"loc": np.array([[0], [3]])}])
def test_the_fast_path_equals_scipys(dist, data, shift):
    x = np.r_[data[:50], 0.5, np.nan, -np.inf, np.inf, -300, 300]
    q = np.array([0, 1e-12, 0.3, 1 - 1e-9, 1, np.nan, -1, 2])
    for name, points in [*((name, x) for name in methods_of(dist)), ("ppf", q), ("isf", q)]:
        slow = getattr(base_of(dist), name)
        np.testing.assert_allclose(
            getattr(dist, name)(points, **shift), slow(dist, points, **shift)
        )
        assert type(getattr(dist, name)(points[2])) is type(slow(dist, points[2]))


@pytest.mark.parametrize("scale", [2.5, 0, -1])
def test_scale_works_as_in_scipy(scale):
    dist, x = ppdist.fit(DATA["continuous"]), np.linspace(0.1, 0.9, 5)
    for name in [*methods_of(dist), "ppf", "isf"]:
        with np.errstate(divide="ignore", invalid="ignore"):
            expected = getattr(stats.rv_continuous, name)(dist, x, 1, scale)
        np.testing.assert_allclose(getattr(dist, name)(x, 1, scale), expected)
    np.testing.assert_allclose(dist.std(1, scale), stats.rv_continuous.std(dist, 1, scale))


def test_loc_does_not_overflow_small_integers(dist):
    assert dist.cdf(np.array([1], np.uint8), loc=2) == dist.cdf(-1)


def test_private_methods_take_whatever_scipy_passes(dist):
    x = np.array([[0.5, np.nan, 20.0], [25.7, 2.0, -3.0]], np.float32).T[::-1]
    for name in methods_of(dist):
        np.testing.assert_array_equal(getattr(dist, f"_{name}")(x), getattr(dist, name)(x.tolist()))
    assert np.isnan(dist._cdf(x)[1, 0])
    assert dist._ppf(np.array([[0.5]], np.float32)) == dist.median()


def test_moments_entropy_and_expect_match_brute_force(dist):
    if hasattr(dist, "pmf"):
        x = np.arange(-3000.0, 3000)
        weights, heights = 1, dist.pmf(x)
    else:
        edges = np.r_[np.linspace(-60, -5, 200), dist.breakpoints, np.linspace(15, 300, 200)]
        edges = np.unique([np.linspace(a, b, 30) for a, b in pairwise(np.sort(edges))])
        nodes, unit = special.roots_legendre(10)
        x = edges[:-1, None] + np.diff(edges)[:, None] * (nodes + 1) / 2
        weights, heights = np.diff(edges)[:, None] * unit / 2, dist.pdf(x)

    def mean_of(values):
        return (weights * heights * values).sum()

    mean = mean_of(x)
    second, third, fourth = (mean_of((x - mean) ** order) for order in (2, 3, 4))
    expected = mean, second, third / second**1.5, fourth / second**2 - 3
    assert dist.stats(moments="mvsk") == pytest.approx(expected, rel=1e-9)
    assert dist.moment(6) == pytest.approx(mean_of(x**6), rel=1e-9)
    assert dist.entropy() == pytest.approx((weights * special.entr(heights)).sum(), rel=1e-8)
    assert dist.expect(np.cos) == pytest.approx(mean_of(np.cos(x)), abs=1e-9)
    inside = dist.cdf(25) - dist.cdf(np.nextafter(2, 0))
    assert dist.expect(lambda x: 1.0, lb=2, ub=25) == pytest.approx(inside)
    assert dist.expect(lambda x: 3.0, lb=2, ub=25, conditional=True) == pytest.approx(3)


def test_long_runs_of_integers_are_summed_across_gaps(rng):
    dist = ppdist.fit(
        np.r_[rng.binomial(50, 0.5, 500), rng.triangular(1e6, 1e6, 2e6, 5000)].astype(int)
    )
    k = np.arange(6e6)
    pmf = dist.pmf(k)
    assert dist.entropy() == pytest.approx(special.entr(pmf).sum(), rel=1e-8)
    assert dist.expect(np.sqrt) == pytest.approx(pmf @ np.sqrt(k), rel=1e-8)
    assert dist.var() == pytest.approx(pmf @ (k - pmf @ k) ** 2, rel=1e-8)


def test_the_variance_survives_an_offset(dist, data):
    assert ppdist.fit(data + 1_700_000_000).var() == pytest.approx(dist.var(), rel=1e-3)


@pytest.mark.skipif(not hasattr(stats, "make_distribution"), reason="new in scipy 1.15")
def test_make_distribution_keeps_the_moments_at_an_offset(z):
    data = 1.7e9 + 10 * np.minimum(z, 1)
    variable = stats.make_distribution(ppdist.fit(data))()
    assert variable.variance() == pytest.approx(data.var(), rel=0.02)
    assert variable.skewness() == pytest.approx(stats.skew(data), abs=0.05)
    assert variable.moment(4, "central") == pytest.approx(stats.moment(data, 4), rel=0.1)
    assert variable.moment(2) == pytest.approx(np.mean(data**2), rel=1e-9)


def test_stats_takes_its_moments_as_a_frozen_distribution_does(dist):
    assert dist.stats("mvsk") == dist().stats("mvsk")
    assert dist.stats("m", loc=2) == pytest.approx(dist.mean() + 2)


def test_atoms_are_found_again_at_any_loc_and_scale(z, rng):
    dist = ppdist.fit(z.clip(-0.3, 0.7))
    floor, cap = np.mean(z <= -0.3), np.mean(z >= 0.7)
    loc, scale = np.r_[10, rng.normal(size=300) * 100], np.r_[3, rng.lognormal(0, 3, 300)]
    lowest, highest = dist.ppf([[0.1], [0.9]], loc, scale)
    assert dist.cdf(lowest, loc, scale) == pytest.approx(floor)
    assert dist.cdf(np.nextafter(lowest, -np.inf), loc, scale) == pytest.approx(0)
    assert dist.sf(highest, loc, scale) == pytest.approx(0)
    assert dist.sf(np.nextafter(highest, -np.inf), loc, scale) == pytest.approx(cap)
    for frozen in map(dist, loc[:8], scale[:8]):
        low, high = frozen.ppf([0.1, 0.9])
        assert frozen.expect(lambda x: 1.0, lb=low, ub=high) == pytest.approx(1)
    np.testing.assert_equal(dist.cdf([-np.inf, np.nan, np.inf], 10, 3), [0, np.nan, 1])


def test_integers_are_found_again_at_a_fractional_loc(rng):
    die, loc = ppdist.fit(rng.integers(1, 7, 6000)), rng.normal(size=300)
    fours = die.ppf(0.6, loc)
    assert die.pmf(fours, loc) == pytest.approx(1 / 6, abs=0.02)
    assert die.cdf(fours, loc) == pytest.approx(4 / 6, abs=0.02)
    np.testing.assert_equal(die.cdf([-np.inf, np.nan, np.inf], 0.1), [0, np.nan, 1])


def test_an_atom_among_huge_integers_is_found_again(z):
    data = 2**60 + np.minimum(1e6 * z, 700_001).astype(int)
    dist = ppdist.fit(data, discrete=False)
    assert dist.cdf(dist.ppf(0.9)) == dist.cdf(data.max()) == 1


@pytest.mark.parametrize("power", [1, 2, 4])
@pytest.mark.parametrize("pole", [-1.3, 0.1, 0.9])
def test_expect_warns_of_a_pole(z, pole, power):
    with pytest.warns(integrate.IntegrationWarning), np.errstate(divide="ignore"):
        ppdist.fit(z).expect(lambda x: abs(x - pole) ** -power)


def test_expect_warns_of_a_function_that_outgrows_the_tail(dist):
    far = float(dist.isf(1e-30))
    decay = dist.logsf(far) - dist.logsf(far + 1)
    with pytest.warns(integrate.IntegrationWarning, match="diverge"):
        dist.expect(lambda x: np.exp(1.01 * decay * x))
    assert dist.expect(lambda x: np.exp(1.01 * decay * x), ub=far) > 1
    assert dist.expect(lambda x: np.exp(0.5 * decay * x)) > 1


def test_expect_is_quiet_where_an_integral_cancels_or_jumps():
    uniform = ppdist.fit(np.linspace(-1, 1, 101), pieces=1, degree=0, resolution=0)
    assert uniform.expect() == pytest.approx(0, abs=1e-12)
    assert uniform.expect(np.floor) == pytest.approx(-0.5)
    assert uniform.expect(lambda x: abs(x - 1) ** -0.5) == pytest.approx(2**0.5)


def test_expect_takes_quads_options_in_the_callers_units():
    uniform = ppdist.fit(np.linspace(0, 1, 101), pieces=1, degree=0, resolution=0)(10, 2)
    spike = uniform.expect(lambda x: abs(x - 10.7) < 1e-4, points=[10.6999, 10.7001])
    assert spike == pytest.approx(1e-4)
    wave = uniform.expect(lambda x: np.exp(1j * x), complex_func=True)
    assert wave == pytest.approx((np.exp(12j) - np.exp(10j)) / 2j)
    with pytest.raises(TypeError, match="weight='cos'"):
        uniform.expect(weight="cos", wvar=1)


def test_expect_is_nan_for_invalid_arguments(dist):
    invalid = [{"lb": np.nan}, {"ub": np.nan}, {"loc": np.nan}]
    for arguments in invalid + [{"scale": -1}, {"scale": 0}] * hasattr(dist, "pdf"):
        assert np.isnan(dist.expect(**arguments))


def test_a_discrete_expectation_may_index_or_take_powers(rng):
    dist, k = ppdist.fit(rng.poisson(5, 3000) + 1, bounds=(1, None)), np.arange(1, 2000)
    table, pmf = rng.random(100), dist.pmf(k)
    assert dist.expect(lambda k: table[k]) == pytest.approx(pmf[:99] @ table[1:])
    assert dist.expect(lambda k: table[k], loc=-1) == pytest.approx(pmf[:100] @ table)
    assert dist.expect(lambda k: k & 1) == pytest.approx(pmf[::2].sum())
    assert dist.expect(lambda k: k**-1) == pytest.approx(pmf @ (1 / k))
    assert dist.expect(lambda k: k**20) == pytest.approx(pmf @ k.astype(float) ** 20)


def test_integers_are_passed_one_by_one_or_refused(rng):
    assert ppdist.fit(rng.integers(0, 10**6, 500)).expect(lambda k: k & 1) == pytest.approx(
        0.5, 1e-4
    )
    with pytest.raises(ValueError, match="too many"):
        ppdist.fit(rng.integers(0, 10**12, 500)).expect(lambda k: k & 1)


def test_both_tails_keep_their_relative_accuracy(dist):
    for q in (1e-20, 1e-200):
        assert q / 100 < dist.sf(dist.isf(q)) <= q * (1 + 1e-9)
        assert q * (1 - 1e-9) <= dist.cdf(dist.ppf(q)) < q * 100
    far = dist.logsf([10**6, 2 * 10**6, 3 * 10**6])
    assert np.diff(far, 2) == pytest.approx(0, abs=1e-6)
    assert far[0] < -1000 > dist.logcdf(-(10**6)) > -np.inf
    assert dist.logcdf(dist.isf(1e-20)) == pytest.approx(-dist.sf(dist.isf(1e-20)), abs=0)


def test_an_atom_at_the_lower_end_is_in_the_cdf(z):
    dist = ppdist.fit(np.maximum(z, 0))
    assert dist.cdf(0) == dist(loc=3, scale=2).cdf(3) == pytest.approx(np.mean(z <= 0))
    assert dist.sf(0) == pytest.approx(np.mean(z > 0))


def test_the_ends_follow_scipys_conventions(rng):
    assert ppdist.fit(rng.random(1000), bounds=(0, 1)).pdf(1.0) == pytest.approx(1, abs=0.1)
    die = ppdist.fit(rng.integers(1, 7, 600))
    assert die.ppf([0, 1]).tolist() == die.isf([1, 0]).tolist() == [0, 6]
    assert die.ppf(0.5).dtype == float


def test_to_ppoly_is_the_same_function(dist, data):
    height = getattr(dist, methods_of(dist)[0])
    assert dist.to_ppoly()(data) == pytest.approx(height(data), rel=1e-7)
    assert dist.to_ppoly().c.shape == (dist.degree + 1, dist.n_pieces)


@pytest.mark.parametrize("scale", [1e-100, 1e100])
def test_to_ppoly_refuses_what_float64_cannot_hold(z, scale):
    with pytest.raises(ValueError, match="overflow or vanish"):
        ppdist.fit(z * scale).to_ppoly()


def test_the_inherited_fit_finds_loc_and_scale():
    dist = ppdist.fit(DATA["continuous"])
    assert dist.fit(3 + 2 * DATA["continuous"]) == pytest.approx((3, 2), abs=0.1)


@pytest.mark.parametrize(
    "clone", [copy.copy, copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))]
)
def test_copies_share_the_global_state_or_keep_their_own(data, clone):
    unseeded, seeded = ppdist.fit(data), ppdist.fit(data, random_state=1)
    assert (clone(unseeded).rvs(30) != clone(unseeded).rvs(30)).any()
    assert (clone(seeded).rvs(30) == ppdist.fit(data, random_state=1).rvs(30)).all()
    assert (clone(unseeded).cdf(data) == unseeded.cdf(data)).all()


def test_fits_cross_to_worker_processes():
    fits = [ppdist.fit(data) for data in DATA.values()]
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        medians = list(pool.map(methodcaller("median"), fits))
    assert medians == [dist.median() for dist in fits]


def test_threads_can_share_a_fresh_fit(dist, data):
    levels = np.random.default_rng(1).random((16, 20_000))
    with ThreadPoolExecutor(8) as pool:
        results = list(pool.map(lambda q: dist.sf(dist.ppf(q)), levels))
    alone = ppdist.fit(data, bounds=(-np.inf, None))
    np.testing.assert_array_equal(results, alone.sf(alone.ppf(levels)))
