"""What can be an operand, what is refused, and what a result is."""

import copy
import pickle

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import stats

import ppdist
from ppdist import approximate, mixture


@pytest.fixture
def a(rng):
    return ppdist.fit(rng.gamma(3, size=500))


@pytest.fixture
def b(rng):
    return ppdist.fit(rng.normal(size=500))


def test_a_sum_has_the_sum_of_the_means_and_of_the_variances(a, b, rng):
    terms = [a, b(2, 3), ppdist.fit(rng.poisson(4, 500)), stats.expon(), 1.5]
    total = sum(terms)
    assert total.mean() == pytest.approx(sum(each.mean() for each in terms[:-1]) + 1.5, abs=1e-7)
    assert total.var() == pytest.approx(sum(each.var() for each in terms[:-1]), rel=1e-6)


@pytest.mark.parametrize("two", [2, 2.0, np.int8(2), np.float32(2), np.array(2.0)], ids=repr)
def test_a_number_of_any_type_goes_on_either_side(a, two):
    assert (two + a).cdf(5) == np.add(a, two).cdf(5) == pytest.approx(a.cdf(3))
    assert (two - a).cdf(0) == pytest.approx(a.sf(2))
    assert (two * a).cdf(6) == (a / (1 / two)).cdf(6) == pytest.approx(a.cdf(3))
    assert (two / a).cdf(1) == pytest.approx(a.sf(2), abs=1e-7)
    assert (a**two).cdf(9) == np.power(a, two).cdf(9) == pytest.approx(a.cdf(3), abs=1e-7)


def test_a_periodic_fit_counts_as_an_ordinary_one(rng):
    angle = ppdist.fit(rng.vonmises(3, 2, 500), bounds=(-np.pi, np.pi), periodic=True)
    assert (angle + 10).support() == pytest.approx((10 - np.pi, 10 + np.pi))
    assert (angle + 10).cdf(9) == pytest.approx(angle.cdf(-1))


@pytest.mark.parametrize(
    "attempt",
    [
        lambda a, b: a + a,
        lambda a, b: a / (a + b),
        lambda a, b: np.maximum(np.exp(a), a.truncate(low=1)),
        lambda a, b: a(1, 2) - a,
        lambda a, b: mixture([a, b]) * b,
        lambda a, b: (a + (noise := stats.norm())) - noise,
        lambda a, b: approximate(noise := stats.norm()) * noise,
        lambda a, b: a.sum_of(count := stats.poisson(2)) + count,
    ],
)
def test_operands_that_share_a_source_are_refused(a, b, attempt):
    with pytest.raises(ValueError, match=r"independent.*2 \* a.*a.sum_of\(2\).*copy.copy\(a\)"):
        attempt(a, b)


@pytest.mark.parametrize(
    "afresh",
    [
        copy.copy,
        copy.deepcopy,
        lambda dist: pickle.loads(pickle.dumps(dist)),
        lambda dist: ppdist.from_dict(dist.to_dict()),
        lambda dist: dist.sum_of(1),
        lambda dist: dist.max_of(1),
        lambda dist: dist.min_of(1),
    ],
)
def test_a_copy_is_independent_of_its_original(a, afresh):
    for dist in (a, 2 * a):
        assert (dist - afresh(dist)).var() == pytest.approx(2 * dist.var())


def test_a_mixture_needs_no_independence(a):
    assert mixture([a, a + 1], [3, 1]).mean() == pytest.approx(a.mean() + 0.25)


@pytest.mark.parametrize(
    ("attempt", "complaint"),
    [
        (lambda a, b: np.log(b), r"below zero.*truncate\(low=0\)"),
        (lambda a, b: np.sqrt(b), r"square root.*truncate\(low=0\)"),
        (lambda a, b: np.log(b.clip(low=0)), "at or below zero.*truncate"),
        (lambda a, b: a / b.clip(low=0), "exactly zero.*truncate"),
        (lambda a, b: a / 0, "exactly zero"),
        (lambda a, b: a.truncate(high=-1), "no probability.*choose limits"),
        (lambda a, b: (a + b).truncate(low=80), "further out than"),
        (lambda a, b: a.clip(2, 1), "low <= high"),
        (lambda a, b: a.clip(b), "np.maximum"),
        (lambda a, b: a + np.nan, "must be finite"),
        (lambda a, b: a**b, "exponent must be a number"),
        (lambda a, b: a + stats.gamma, "freeze it"),
        (lambda a, b: a + "1", "unsupported operand"),
        (lambda a, b: a.sum_of(2.5), "whole number"),
        (lambda a, b: a.sum_of(b), "non-negative integers"),
        (lambda a, b: a.max_of(0), "from 1 to"),
        (lambda a, b: mixture([]), "empty"),
        (lambda a, b: mixture([a, b], [1]), "one for each"),
        (lambda a, b: mixture([a, b], [2, -1]), "not negative"),
        (lambda a, b: approximate([1, 2]), "not a distribution"),
        (lambda a, b: (a + b).cdf_band(0), "derived distribution has no bands"),
        (lambda a, b: (a + b).pdf_band(0), "derived distribution has no bands"),
    ],
)
def test_what_has_no_answer_is_an_error_with_a_remedy(a, b, attempt, complaint):
    with pytest.raises((TypeError, ValueError), match=complaint):
        attempt(a, b)


def test_to_any_other_ufunc_a_fit_is_a_plain_object(a, b):
    assert (np.array([a, b]) == a).tolist() == [True, False]
    assert a in [np.float64(1), a]
    quantiles = np.frompyfunc(lambda dist, q: dist.ppf(q), 2, 1)(a, [0.1, 0.5])
    assert quantiles.tolist() == a.ppf([0.1, 0.5]).tolist()
    column = pd.Series([a, b])
    assert (column == b).tolist() == [False, True]
    assert column.map(lambda dist: dist.mean()).tolist() == [a.mean(), b.mean()]
    assert [each.mean() - a.mean() for each in np.array([1, 2]) + a] == pytest.approx([1, 2])


@pytest.mark.parametrize(
    ("make", "note"),
    [
        (lambda normal: normal / stats.norm(), "the mean and the std rest on the far tail"),
        (lambda normal: normal / stats.norm(5), "the mean and the std rest on the far tail"),
        (lambda normal: normal + stats.t(2), "the std rests on the far tail"),
        (lambda normal: np.exp(3 * normal), "the std rests on the far tail"),
        (lambda normal: np.exp(normal) + stats.t(3), None),
    ],
)
def test_the_summary_says_which_moments_rest_on_the_far_tail(make, note):
    summary = make(approximate(stats.norm())).summary()
    assert "derived" in summary
    assert note in summary if note else "far tail" not in summary


def test_the_summary_keeps_the_warning_of_an_extrapolated_operand(b):
    guess = ppdist.fit_quantiles([0.1, 0.5, 0.9], [1, 2, 4])
    assert "up to 20% of an original fit's mass was extrapolated" in (2 * (guess + b)).summary()


@pytest.mark.parametrize(
    ("make", "modes"),
    [
        (
            lambda: mixture([stats.norm(), stats.norm(8), stats.norm(1e4)], [9, 1, 0.1]),
            [0, 8, 1e4],
        ),
        (lambda: approximate(stats.gamma(2)).sum_of(5), [9]),
        (lambda: approximate(stats.norm()) * stats.norm(), [0]),
        (lambda: approximate(stats.dgamma(0.3)), [0]),
        (lambda: approximate(stats.beta(0.5, 0.5)), [0, 1]),
        (lambda: mixture([stats.poisson(2.5), stats.poisson(300.5)]), [2, 300]),
    ],
)
def test_the_modes_are_the_peaks_of_the_curve(make, modes):
    assert make().modes() == pytest.approx(modes, abs=1e-3)


def test_a_result_does_what_a_fit_does(a, tmp_path):
    total, truth = approximate(stats.norm(3, 0.6)) + stats.norm(7, 0.8), stats.norm(10)
    assert total.hdr(0.9)[0] == pytest.approx(truth.interval(0.9), abs=1e-4)
    assert total.hazard(13.0) == pytest.approx(truth.pdf(13) / truth.sf(13), rel=1e-4)
    assert np.isfinite(total.logpdf(100.0))
    assert ppdist.distance(total, truth) < 1e-6
    assert ppdist.distance(a + 0.5, a, "wasserstein") == pytest.approx(0.5)
    line = total.plot(ax=Figure().add_subplot()).lines[0]
    assert line.get_ydata() == pytest.approx(truth.pdf(line.get_xdata()), abs=1e-5)
    total.save(tmp_path / "total.json")
    assert repr(ppdist.load(tmp_path / "total.json")) == repr(total)


def test_a_result_draws_from_its_operands_seed(rng):
    values = rng.normal(size=100)
    first, second = ((1 + ppdist.fit(values, random_state=5)).rvs(3) for _ in range(2))
    assert first.tolist() == second.tolist()


def test_a_plot_of_many_atoms_shows_where_their_mass_is():
    sevenths = approximate(stats.geom(2e-4)) / 7  # whose far tail is a curve
    low, high = sevenths.plot(ax=Figure().add_subplot(), logy=True).get_xlim()
    assert low < sevenths.ppf(0.01) < sevenths.ppf(0.99) < high < sevenths.isf(1e-6)
