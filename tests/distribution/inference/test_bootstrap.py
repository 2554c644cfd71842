"""The bands of the density and of the mass function."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import ppdist
from bands import CASES, central_points, measure
from ppdist._distribution.inference import bootstrap


@pytest.fixture
def few_refits(monkeypatch):
    """For tests that need no more than a rough width."""
    monkeypatch.setattr(bootstrap, "REFITS", 4)


def test_it_covers_a_smooth_density(few_refits):
    # Student's quantile allows for the few refits, which leave time for many samples.
    truth = CASES["gamma(3)"]
    coverage, _, _ = measure(truth, central_points(truth), 1000, samples=25)
    assert coverage.mean() >= 0.88


def test_it_is_narrow():
    _, width, _ = measure(CASES["normal"], central_points(CASES["normal"]), 1000, samples=1)
    assert width < 0.3


@pytest.mark.parametrize("weights", [None, np.tile([1, 9], 2000)], ids=["plain", "weighted"])
def test_a_coins_band_is_the_binomial_interval(weights):
    throws = np.arange(4000) % 20 < 6
    size = 4000 if weights is None else weights.sum() ** 2 / (weights @ weights)
    low, high = ppdist.fit(throws, weights=weights).pmf_band(1, confidence=0.9)
    assert (low + high) / 2 == pytest.approx(0.3, abs=0.002)
    assert high - low == pytest.approx(
        np.ptp(stats.norm.interval(0.9)) * (0.21 / size) ** 0.5, rel=0.25
    )


def test_integers_with_frequencies_of_their_own_get_the_noise_of_their_counts(few_refits):
    k, counts = np.arange(400), np.tile([900, 100], 200)
    low, high = ppdist.fit(k, counts=counts).pmf_band(k, confidence=0.68)
    in_standard_errors = (high - low) * counts.sum() / np.sqrt(counts)
    assert in_standard_errors.mean() == pytest.approx(2, rel=0.2)


def test_the_share_of_the_atoms_is_left_out_and_uncertain(rng):
    data = np.append(np.full(3000, -1.0), rng.random(1000))
    low, high = ppdist.fit(data, bounds=(-1, 1)).pdf_band(np.linspace(0.1, 0.9, 9))
    assert ((low < 0.25) & (high > 0.25)).mean() > 0.7
    assert 2 * 1.96 * np.sqrt(0.25 * 0.75 / 4000) < np.mean(high - low) < 0.1


def test_it_is_computed_once_and_is_the_same_after_loading(z, few_refits, monkeypatch):
    dist, x = ppdist.fit(z[:300]), np.array([[-1, 0], [np.nan, 1]])
    low, high = dist.pdf_band(x)
    np.testing.assert_equal(ppdist.from_dict(dist.to_dict()).pdf_band(x), (low, high))
    monkeypatch.delattr(bootstrap, "fit_tally")
    inner_low, inner_high = dist.pdf_band(x, confidence=0.5)
    nested = np.diff([low, inner_low, dist.pdf(x), inner_high, high], axis=0) > 0
    assert nested.all(axis=0).tolist() == [[True, True], [False, True]]


FITS = {
    "times": lambda z: ppdist.fit(np.datetime64("2024-06-01", "ns") + (1e15 * z).astype("m8[ns]")),
    "huge integers": lambda z: ppdist.fit((9 * z).astype(int) + 2**62),
    "open-ended bins": lambda z: ppdist.fit_histogram([9, 40, 30, 20], [-np.inf, 0, 1, 2, np.inf]),
    "the paper's": lambda z: ppdist.fit(z, pieces=4, start="samples"),
    "three values": lambda z: ppdist.fit(z[:3]),
    "nearly constant": lambda z: ppdist.fit([4] * 99 + [5]),
}


@pytest.mark.parametrize("kind", FITS)
def test_every_kind_of_fit_lies_inside_its_band(z, kind, few_refits):
    dist = FITS[kind](z[:300])
    x, name = dist.ppf([0.3, 0.6]), "pmf" if hasattr(dist, "pmf") else "pdf"
    heights, (low, high) = getattr(dist, name)(x), getattr(dist, f"{name}_band")(x)
    assert ((low >= 0) & (low < heights) & (heights < high) & (high < 30 * heights)).all()


def test_it_is_zero_where_there_can_be_no_density(z, few_refits):
    assert ppdist.fit(np.exp(z[:300])).pdf_band(-1.0) == (0, 0)
    assert ppdist.fit([1.5, 2.5] * 50).pdf_band(2.0) == (0, 0)
    assert ppdist.fit(z[:300] > 0).pmf_band(0.5) == (0, 0)


@pytest.mark.parametrize("logx", [False, True])
def test_plot_draws_it(z, logx, few_refits):
    dist = ppdist.fit(np.exp(z[:300] / 2))
    ax = dist.plot(ax=Figure().add_subplot(), band=True, confidence=0.8, logx=logx)
    x, y = ax.collections[0].get_paths()[0].vertices.T
    low, high = np.array(dist.pdf_band(x, confidence=0.8)) * (x if logx else 1)
    assert (np.isclose(y, low) | np.isclose(y, high)).all()
    assert y.max() == pytest.approx(high.max())


def test_misuse_is_refused(z):
    with pytest.raises(ValueError, match="between 0 and 1"):
        ppdist.fit(z[:99]).pdf_band(0, confidence=95)
    with pytest.raises(AttributeError, match="pmf_band"):
        ppdist.fit(z > 0).pdf_band(0)
