import numpy as np
import pytest
from scipy import stats

import ppdist
from cases import NORMAL
from checks import assert_same_fit, assert_valid, peaks


@pytest.mark.parametrize(
    "bins",
    [20, 100, 20_000, np.sinh(np.linspace(-3, 3, 40))],
    ids=["20", "100", "sparse", "uneven"],
)
def test_bins_fit_about_as_well_as_the_values(z, bins):
    dist = ppdist.fit_histogram(*np.histogram(z, bins))
    assert NORMAL.error(dist) < 1.5 * NORMAL.error(ppdist.fit(z))
    assert peaks(dist, -4, 4).size == 1
    assert (dist.report.sample_size, dist.atoms) == (z.size, {})


def test_empty_bins_stay_empty():
    dist = ppdist.fit_histogram([0, 500, 0, 0, 500, 0], range(7))
    counts = 1000 * np.diff(dist.cdf(range(7)))
    assert counts[[0, 2, 3, 5]].max() < 2
    assert counts[1] == pytest.approx(counts[4], abs=1)


@pytest.mark.parametrize("options", [{}, {"pieces": 4}, {"discrete": True}], ids=str)
def test_open_ended_bins_become_tails(z, options):
    counts, edges = np.histogram(100 * z, [-np.inf, *range(-150, 151, 25), np.inf])
    dist = ppdist.fit_histogram(counts, edges, **options)
    assert (dist.cdf(-150.1), dist.sf(150)) == pytest.approx(counts[[0, -1]] / z.size, abs=0.002)
    assert dist.std() == pytest.approx(100, rel=0.1)
    low, high = dist.cdf_band([-200, 200])
    assert (low < stats.norm.cdf([-2, 2])).all()
    assert (high > stats.norm.cdf([-2, 2])).all()
    assert_valid(dist)


def test_bounds_close_an_open_bin():
    dist = ppdist.fit_histogram([300, 500, 200], [-np.inf, 1, 2, np.inf], bounds=(0, 4))
    assert dist.support() == (0, 4)
    assert dist.cdf([1, 2]) == pytest.approx([0.3, 0.8], abs=0.02)


@pytest.mark.parametrize("edges", [np.arange(0.5, 7), range(1, 8)])
def test_bins_of_integers_can_be_discrete(edges):
    counts = np.array([500, 100, 400, 100, 100, 800])
    dist = ppdist.fit_histogram(counts, edges, discrete=True)
    assert dist.pmf(range(1, 7)) == pytest.approx(counts / 2000, abs=0.01)


def test_a_distant_bound_only_cuts_off_an_open_bins_tail():
    bins = [100, 500, 300, 100], [0, 1, 2, 3, np.inf]
    bounded = ppdist.fit_histogram(*bins, bounds=(0, 1e9))
    assert bounded.mean() == pytest.approx(ppdist.fit_histogram(*bins).mean())
    assert bounded.support() == (0, 1e9)


@pytest.mark.parametrize(("first", "options"), [(0, {}), (-np.inf, {"bounds": (0, None)})])
def test_a_bucket_of_zeros_is_an_atom(first, options):
    counts, edges = [3386, 5204, 837, 468, 105], [first, 0, 5, 10, 25, np.inf]
    dist = ppdist.fit_histogram(counts, edges, **options)
    assert (dist.atoms, dist.support()) == (pytest.approx({0: 0.3386}), (0, np.inf))
    assert dist.cdf(edges[1:]) == pytest.approx(np.cumsum(counts) / 10_000, abs=0.005)
    assert "n=10,000" in repr(dist)
    assert "1.05% above the last edge" in dist.summary()
    assert_valid(dist)
    discrete = ppdist.fit_histogram(counts, edges, discrete=True, **options)
    assert discrete.cdf([-1, 0, 4]) == pytest.approx([0, 0.3386, 0.859], abs=0.005)


def test_equal_edges_make_atoms_anywhere():
    dist = ppdist.fit_histogram([30, 10, 0, 40, 20], [0, 1, 1, 1, 3, np.inf], bounds=(None, 3))
    assert dist.atoms == pytest.approx({1: 0.1, 3: 0.2})
    alone = ppdist.fit_histogram([1, 0, 1, 2], [1, 1, 2, 2, 2])
    assert (alone.atoms, alone.n_pieces) == (pytest.approx({1: 0.25, 2: 0.75}), 0)


@pytest.mark.parametrize("towards", [-np.inf, np.inf])
def test_edges_an_ulp_off_whole_numbers_are_whole(towards):
    edges = np.nextafter(np.arange(0.0, 13, 3), towards)
    dist = ppdist.fit_histogram(np.full(4, 30_000), edges, discrete=True)
    assert dist.pmf(range(-1, 13)) == pytest.approx([0, *[1 / 12] * 12, 0], abs=2e-3)


def test_hours_in_bins_fill_a_day_without_a_warning():
    dist = ppdist.fit_histogram(np.full(24, 100), np.arange(25.0), periodic=True, bounds=(0, 24))
    assert dist.pdf(np.linspace(0, 24)) == pytest.approx(1 / 24, rel=0.01)


def test_edges_may_be_times():
    months = np.arange("2024-01", "2024-06", dtype="M8[M]")
    dist = ppdist.fit_histogram([100, 300, 300, 100], months)
    assert dist.cdf(months[2]) == pytest.approx(0.5, abs=0.03)


def test_numpys_pair_may_be_one_argument(z):
    pair = np.histogram(z, 20)
    assert_same_fit(ppdist.fit_histogram(pair), ppdist.fit_histogram(*pair))
    with pytest.raises(TypeError, match="edges is missing"):
        ppdist.fit_histogram(pair[0])
    with pytest.raises(TypeError, match="3 parts"):
        ppdist.fit_histogram(np.histogram2d(z, z))


@pytest.mark.parametrize("per", [300, 10_000, 1e-3])
def test_shares_and_rates_fit_as_their_counts_do(z, per):
    counts, edges = np.histogram(z, [-np.inf, -2, -1, -0.5, 0, 1, 2, np.inf])
    dist = ppdist.fit_histogram(counts / per, edges, sample_size=z.size)
    assert_same_fit(dist, ppdist.fit_histogram(counts, edges))


def test_shares_need_not_give_whole_counts():
    edges = np.r_[-np.inf, np.linspace(-3, 3, 61), np.inf]
    dist = ppdist.fit_histogram(np.diff(stats.norm.cdf(edges)), edges, sample_size=300)
    assert dist.report.sample_size == 300
    assert dist.sf(3) == pytest.approx(stats.norm.sf(3), rel=0.05)
    assert NORMAL.error(dist) < 0.03
    assert_valid(dist)


def test_the_summary_says_what_is_extrapolated():
    counts = [0, 40, 3200, 5700, 1000, 10, 0, 0, 0, 0, 0, 100]
    edges = [0, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, np.inf]
    summary = ppdist.fit_histogram(counts, edges).summary()
    assert "0.995% of the mass is extrapolated into open-ended bins" in summary
    assert "(0.995% above the last edge)" in summary
    assert "extrapolated" not in ppdist.fit_histogram(counts[:-1], edges[:-1]).summary()


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        (([0.25, 0.75], [0, 1, 2]), {}, "look like densities.*sample_size="),
        (([0.5, 0.25], [0, 1, 3]), {"sample_size": 99}, r"densities.*np.diff\(edges\)"),
        (([0.25, 0.75], [0, 1, 2]), {"sample_size": 0}, "number of values"),
        (([0.25, 0.75], [0, 1, 2]), {"sample_size": "9"}, "number of values"),
        (([5, 7, 9], [1, 2, np.inf]), {}, "cumulative"),
        (([5, np.nan], [0, 1, 2]), {}, "nan at index 1"),
        (([0, 1, 2], [5, 7]), {}, "swapped"),
        (([5, 7], [0, 2, 1]), {}, "must increase"),
        (([5, 7], [0, np.nan, 1]), {}, "must increase"),
        (([5, 7, 1], [0, 1, np.inf, np.inf]), {}, "must increase"),
        (([5, 7], [-1, -1, 2]), {"bounds": (0, None)}, "from -1 to -1"),
        (([5, 7], [0, 1, 2]), {"atoms": [1]}, "atoms has 1"),
        (([5, -7], [0, 1, 2]), {}, "-7.0 at index 1"),
        (([0, 0], [0, 1, 2]), {}, "all zero"),
        (([5, 7], [-np.inf, 0, np.inf]), {}, "open-ended"),
        (([5, 7], [0, 1, 2]), {"bounds": (0, 1)}, "from 1 to 2"),
        (([5, 7], [0.1, 0.2, 2]), {"discrete": True}, "no integer"),
    ],
)
def test_bad_histograms_are_refused(arguments, options, message):
    with pytest.raises(ValueError, match=message):
        ppdist.fit_histogram(*arguments, **options)


def test_the_pair_from_numpy_is_refused_as_values(z):
    with pytest.raises(ValueError, match=r"ppdist\.fit_histogram"):
        ppdist.fit(np.histogram(z))
