from itertools import pairwise

import numpy as np
import pytest
from astropy import units
from scipy import integrate, special, stats

import ppdist
from exact import exponential, masses, uniform, written

KINDS = ("total-variation", "hellinger", "kolmogorov", "wasserstein", "kl")


def distances(a, b, kinds=KINDS):
    return [ppdist.distance(a, b, kind) for kind in kinds]


def close_to(expected):
    return pytest.approx(expected, rel=1e-7, abs=1e-7)


@pytest.mark.parametrize(
    ("a", "b"),
    [
        (exponential(1), exponential(2)),
        (exponential(1), stats.expon(scale=2)),
        (stats.expon, exponential(2)),
        (exponential(4)(scale=0.25), exponential(1)(0, 2)),
    ],
    ids=["fits", "fit and scipy", "scipy and fit", "frozen fits"],
)
def test_two_exponentials_match_closed_forms(a, b):
    hellinger = np.sqrt(1 - 2 * np.sqrt(2) / 3)
    assert distances(a, b) == close_to([0.25, hellinger, 0.25, 1, np.log(2) - 0.5])
    assert ppdist.distance(b, a, "kl") == close_to(1 - np.log(2))


def test_a_fit_is_no_distance_from_itself_and_all_the_way_from_a_far_one(z):
    for data in (np.minimum(z / z[::-1], 3), (9 * z).astype(int), [1.5, 2.5] * 50):
        dist = ppdist.fit(data)
        assert distances(dist, ppdist.from_dict(dist.to_dict())) == pytest.approx([0] * 5, abs=1e-7)
    assert distances(uniform(0, 1), uniform(1e6, 1e6 + 1)) == close_to([1, 1, 1, 1e6, np.inf])
    assert distances(uniform(0, 1), stats.norm(1e6, 0.01))[:4] == close_to([1, 1, 1, 1e6 - 0.5])


def test_atoms_count_as_masses():
    a = written([0, 1], [[0.7]], atoms={0.5: 0.3})
    b = written([0, 1], [[0.8]], atoms={0.5: 0.1, 3: 0.1})
    hellinger = np.sqrt(1 - np.sqrt(0.56) - np.sqrt(0.03))
    kl = 0.7 * np.log(7 / 8) + 0.3 * np.log(3)
    assert distances(a, b) == close_to([0.2, hellinger, 0.15, 0.0125 + 0.0625 + 0.2, kl])
    assert ppdist.distance(b, a, "kl") == np.inf
    assert distances(a, stats.uniform()) == close_to(
        [0.3, (1 - 0.7**0.5) ** 0.5, 0.15, 0.075, np.inf]
    )
    assert ppdist.distance(stats.uniform(), a, "kl") == close_to(-np.log(0.7))


def test_a_pole_of_scipys_is_integrated():
    # The arcsine density crosses 1 where x (1 - x) = 1 / pi**2.
    crossing = (1 - np.sqrt(1 - 4 / np.pi**2)) / 2
    gap = stats.arcsine.cdf(crossing) - crossing
    hellinger = np.sqrt(1 - special.beta(0.75, 0.75) / np.sqrt(np.pi))
    expected = [2 * gap, hellinger, gap, 1 / np.pi - 0.25, np.log(np.pi) - 1]
    assert distances(uniform(0, 1), stats.arcsine()) == close_to(expected)
    kl = ppdist.distance(stats.arcsine(), uniform(0, 1), "kl")
    assert kl == pytest.approx(np.log(4 / np.pi), abs=1e-6)
    assert ppdist.distance(stats.gamma(0.1), exponential(1), "kl") == close_to(
        0.1 - stats.gamma(0.1).entropy()
    )


def test_a_pole_that_floats_cannot_reach_gives_a_warning():
    with pytest.warns(integrate.IntegrationWarning, match="may be off"):
        ppdist.distance(stats.beta(1, 0.1), uniform(0, 1), "kl")


@pytest.mark.parametrize("power", [1.2, 3])
def test_heavy_tails_are_followed_to_their_end(power):
    heavy = stats.lomax(power)
    assert ppdist.distance(exponential(0.1), heavy, "wasserstein") == close_to(heavy.mean() - 0.1)
    assert ppdist.distance(heavy, exponential(1), "kl") == close_to(heavy.mean() - heavy.entropy())
    zipf = stats.zipf(power + 1)
    assert ppdist.distance(masses(0, 1), zipf, "wasserstein") == close_to(zipf.mean() - 1)
    assert ppdist.distance(masses(0, 1), zipf, "kolmogorov") == close_to(1 - zipf.pmf(1))


def test_a_tail_without_a_mean_is_infinitely_far(z):
    dist = ppdist.fit(z)
    assert ppdist.distance(dist, stats.cauchy(), "wasserstein") == np.inf
    assert ppdist.distance(stats.cauchy(), dist, "kl") == np.inf


def test_a_log_density_that_underflows_in_a_fits_tail_is_no_infinity():
    class HalfNormal(stats.rv_continuous):
        def _pdf(self, x):
            return 2 * stats.norm.pdf(x)

        def _ppf(self, q):
            return stats.halfnorm.ppf(q)

    expected = np.log(np.pi / 2) / 2
    assert ppdist.distance(exponential(1), HalfNormal(a=0), "kl") == close_to(expected)


def by_simpsons_rule(a, b, cuts):
    """On an even grid between each two cuts, taken just inside them."""
    x = np.array([np.linspace(low, high, 1001) for low, high in pairwise(np.unique(cuts))])
    x[:, 0], x[:, -1] = np.nextafter(x[:, 0], np.inf), np.nextafter(x[:, -1], -np.inf)
    f, g, gap = a.pdf(x), b.pdf(x), np.abs(a.cdf(x) - b.cdf(x))
    terms = np.minimum(f, g), np.sqrt(f * g), gap, special.xlogy(f, f) - f * b.logpdf(x)
    shared, affinity, area, kl = (integrate.simpson(term, x=x).sum() for term in terms)
    return [1 - shared, np.sqrt(1 - affinity), gap.max(), area, kl]


def test_real_fits_match_quadrature(rng):
    a, b = ppdist.fit(rng.standard_t(1.5, 2000)), ppdist.fit(rng.normal(0.3, 2, 500))
    far = np.geomspace(1, 1e7, 100)
    cuts = np.concatenate([a.breakpoints, b.breakpoints, far, -far, np.linspace(-5, 5, 50)])
    for other in (b, stats.t(3)):
        assert distances(a, other) == pytest.approx(by_simpsons_rule(a, other, cuts), abs=1e-6)


@pytest.mark.parametrize("mean", [4, 20_000])
def test_integers_match_plain_sums(rng, mean):
    a, k = ppdist.fit(rng.geometric(1 / mean, 2000)), np.arange(50 * mean)
    f = a.pmf(k)
    for b in (ppdist.fit(rng.geometric(1.2 / mean, 500) - 1), stats.geom(1.2 / mean, loc=-1)):
        g = b.pmf(k)
        gaps = np.abs(np.cumsum(f - g))
        hellinger = np.linalg.norm(np.sqrt(f) - np.sqrt(g)) / np.sqrt(2)
        kl = (special.xlogy(f, f) - f * b.logpmf(k)).sum()
        expected = [np.abs(f - g).sum() / 2, hellinger, gaps.max(), gaps.sum(), kl]
        assert distances(a, b) == pytest.approx(expected, rel=1e-6, abs=1e-6)


def test_scipys_other_kinds_of_distribution_are_taken():
    table = stats.rv_discrete(values=([0, 5000], [0.25, 0.75]))
    assert distances(masses(0.5, 0.5), table)[:4] == close_to(
        [0.75, np.sqrt(1 - 0.125**0.5), 0.75, 3749.5]
    )
    histogram = stats.rv_histogram(([1, 2], [0, 0.3, 1]), density=False)
    assert ppdist.distance(uniform(0, 1), histogram) == close_to(1 / 3 - 0.3)
    assert ppdist.distance(stats.vonmises(2), uniform(-np.pi, np.pi), "kl") == close_to(
        np.log(2 * np.pi) - stats.vonmises(2).entropy()
    )
    if hasattr(stats, "Uniform"):
        assert ppdist.distance(uniform(0, 1), stats.Uniform(a=0.0, b=4.0)) == close_to(0.75)


def test_times_in_two_units_and_huge_integers_share_an_axis(z):
    steps = np.rint(1000 * z).astype(np.int64)
    start = np.datetime64("2024-06-01")
    in_seconds = ppdist.fit(start + steps.astype("m8[s]"))
    later = ppdist.fit((start + (steps + 500).astype("m8[s]")).astype("M8[ns]"))
    assert ppdist.distance(in_seconds, later, "wasserstein") == pytest.approx(500e9, rel=0.01)
    huge = ppdist.fit(steps + 2**62), ppdist.fit(steps + 2**62 + 7)
    assert ppdist.distance(*huge, "wasserstein") == pytest.approx(7, rel=0.01)


@pytest.mark.parametrize(
    ("other", "kind", "message"),
    [
        (stats.poisson(3), "kl", "a is on the real line and b on the integers; fit both"),
        (masses(0.5, 0.5), "kolmogorov", "discrete="),
        (written([0, 1], [[1]], dtype="M8[s]"), "kl", "b on dates"),
        (stats.gamma, "kl", r"freeze it, as gamma\(a\)"),
        (stats.norm(0, -1), "kl", "invalid parameters"),
        (stats.norm([0, 1]), "kl", "arrays of them"),
        (np.zeros(9), "kl", r"ppdist\.fit\(data\)"),
        (stats.norm(), "tv", "'total-variation', 'hellinger'"),
    ],
)
def test_what_cannot_be_compared_is_refused(other, kind, message):
    with pytest.raises((TypeError, ValueError), match=message):
        ppdist.distance(uniform(0, 1), other, kind)


def test_fits_in_two_physical_units_are_refused(z):
    with pytest.raises(ValueError, match="a is in 'm' and b in 'cm'"):
        ppdist.distance(ppdist.fit(z * units.m), ppdist.fit(100 * z * units.cm))


def test_it_needs_a_fit_and_whole_numbers():
    with pytest.raises(TypeError, match="neither a nor b is a fit"):
        ppdist.distance(stats.norm(), stats.norm(1))
    for shifted in (stats.poisson(3, loc=0.5), masses(0.5, 0.5)(loc=0.5)):
        with pytest.raises(ValueError, match="integers"):
            ppdist.distance(masses(0.5, 0.5), shifted)


@pytest.mark.parametrize("bins", [30, 1000])
def test_a_histograms_edges_are_knots(rng, bins):
    counts, edges = rng.integers(1, 9, bins), np.linspace(0, 1, bins + 1)
    p, flat = counts / counts.sum(), np.full(bins, 1 / bins)
    histogram = stats.rv_histogram((counts, edges), density=False)
    for fit, other in ((uniform(0, 1), histogram), (uniform(3, 5), histogram(3, 2))):
        assert ppdist.distance(fit, other) == close_to(np.abs(p - flat).sum() / 2)
        assert ppdist.distance(fit, other, "kl") == close_to(stats.entropy(flat, p))
        assert ppdist.distance(other, fit, "kl") == close_to(stats.entropy(p, flat))


@pytest.mark.skipif(not hasattr(stats, "make_distribution"), reason="scipy is too old")
def test_a_fit_keeps_its_atoms_inside_scipys_newer_kind():
    fit = written([0, 1], [[0.7]], atoms={0.5: 0.3})
    made = stats.make_distribution(fit)()
    assert distances(fit, made) == distances(made, fit) == close_to([0] * 5)
    assert ppdist.distance(made, stats.uniform()) == close_to(0.3)
    for built in (2 * made + 1, stats.truncate(made, 0.1), stats.Mixture([made, stats.Normal()])):
        with pytest.raises(ValueError, match="b is built from a fit with atoms"):
            ppdist.distance(fit, built)
    smooth = stats.make_distribution(uniform(0, 1))()
    assert ppdist.distance(uniform(0, 1), 4 * smooth) == close_to(0.75)


def circular(data, low, high, **options):
    return ppdist.fit(data, bounds=(low, high), periodic=True, **options)


def test_fits_on_one_circle_are_compared_whatever_their_bounds(rng):
    angles, turned = rng.vonmises(0, 2, 5000), rng.vonmises(1, 2, 5000)
    a, kinds = circular(angles, -np.pi, np.pi), ("total-variation", "hellinger", "kl")
    x = np.linspace(-np.pi, np.pi, 1000, endpoint=False)
    p, q = (stats.vonmises(2, mean).pdf(x) * 2 * np.pi / x.size for mean in (0, 1))
    true = [np.abs(p - q).sum() / 2, np.sqrt(1 - np.sqrt(p * q).sum()), stats.entropy(p, q)]
    for low in (0, 1, -20):
        same, other = (circular(data, low, low + 2 * np.pi) for data in (angles, turned))
        assert max(distances(a, same, kinds) + distances(same, a, kinds)) < 0.01
        assert distances(a, other, kinds) == pytest.approx(true, rel=0.08)
        for kind in ("kolmogorov", "wasserstein"):
            with pytest.raises(ValueError, match="depends on where a circle is cut"):
                ppdist.distance(a, same, kind)
    assert max(distances(a, circular(angles, np.pi, 3 * np.pi))) < 0.01
    with pytest.warns(UserWarning, match="period 6.28319 and b 360"):
        ppdist.distance(a, circular(np.degrees(angles), 0, 360))


def test_atoms_and_integers_go_round_the_circle_too(rng):
    angles = rng.vonmises(0, 2, 3000)
    angles[:900] = -0.7
    assert ppdist.distance(circular(angles, -np.pi, np.pi), circular(angles, 0, 2 * np.pi)) < 0.01
    hours = np.rint(angles * 12 / np.pi).astype(int)
    for kind in ("total-variation", "kl"):
        assert ppdist.distance(circular(hours, 0, 23), circular(hours, -12, 11), kind) < 0.01
