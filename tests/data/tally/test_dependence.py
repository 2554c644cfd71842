from itertools import groupby

import numpy as np
import pytest
from scipy import signal, stats

from ppdist._data.input.chains import read_chains
from ppdist._data.input.rows import BLOCK
from ppdist._data.tally import count_finely, measure_dependence


def measured(draws, counts=None, weights=None, threads=1):
    chains = read_chains(draws, counts, weights, "omit", threads)
    return measure_dependence(chains, count_finely(chains.sample), threads)


def autoregression(rng, rho, shape):
    noise = rng.normal(size=shape)
    noise[..., 1:] *= np.sqrt(1 - rho**2)
    return signal.lfilter([1], [1, -rho], noise)


@pytest.mark.parametrize("rho", [0, 0.5, 0.9, 0.98])
@pytest.mark.parametrize("shape", [(400_000,), (4, 100_000), (40, 10_000)])
def test_the_effective_size_of_an_autoregression_is_sheppards(rho, shape):
    # Signs of normal values with correlation r have the correlation 2 arcsin(r) / pi.
    time = 1 + 4 / np.pi * np.arcsin(rho ** np.arange(1, 2000)).sum()
    draws = autoregression(np.random.default_rng(0), rho, shape)
    assert measured(draws).effective_size == pytest.approx(draws.size / time, rel=0.12)


def test_the_effective_size_of_a_two_state_chain_is_its_closed_form():
    switches = np.random.default_rng(0).random(200_000) < 0.05
    size = measured(switches.cumsum() % 2 == 1).effective_size
    assert size == pytest.approx(200_000 * 0.05 / 0.95, rel=0.1)


def test_antithetic_draws_are_worth_no_more_than_their_number():
    assert measured(autoregression(np.random.default_rng(0), -0.9, 5000)).effective_size <= 5000
    assert measured(np.arange(1000) % 2).effective_size == 1000


def test_an_increasing_map_leaves_the_effective_size_as_it_is():
    draws = autoregression(np.random.default_rng(0), 0.8, (2, 1000))
    assert measured(np.exp(9 * draws)).effective_size == measured(draws).effective_size


@pytest.mark.parametrize(("shift", "scale"), [(10, 1), (0, 20)])
def test_chains_that_disagree_are_worth_a_few_draws(shift, scale):
    draws = np.random.default_rng(0).normal(size=(4, 1000))
    draws[2:] = shift + scale * draws[2:]
    assert measured(draws).effective_size < 20


def test_a_slight_disagreement_among_long_chains_is_seen():
    shifts = np.array([[-0.1], [0.1], [-0.1], [0.1]])
    # Each chain's share below the median is off by this, so the mean of four has variance d^2 / 4.
    expected = 0.25 / ((stats.norm.cdf(0.1) - 0.5) ** 2 / 4)
    draws = np.random.default_rng(0).normal(size=(4, 4000)) + shifts
    assert expected / 1.5 < measured(draws).effective_size < 2.5 * expected


def test_weights_and_dependence_both_lower_the_size():
    rng = np.random.default_rng(0)
    values, weights = rng.normal(size=20_000), rng.lognormal(sigma=0.7, size=20_000)
    kish = weights.sum() ** 2 / (weights @ weights)
    fivefold = measured(values.repeat(5), weights=1e200 * weights.repeat(5))
    assert fivefold.effective_size == pytest.approx(kish, rel=0.15)


@pytest.mark.parametrize("with_counts", [False, True])
def test_visits_are_those_of_a_plain_loop_on_any_threads(with_counts):
    rng = np.random.default_rng(0)
    draws = rng.integers(-3, 40, 10 * BLOCK).repeat(rng.geometric(0.6, 10 * BLOCK))[: 13 * BLOCK]
    draws = draws * rng.choice([1.0, np.nan], draws.size, p=[0.9, 0.1])
    draws[BLOCK - 5 : 3 * BLOCK + 5], draws[5 * BLOCK : 6 * BLOCK] = 77, np.nan
    draws[-9::2], draws[-8::2] = 0.0, -0.0
    counts = rng.integers(0, 3, draws.size) if with_counts else None
    series = draws.repeat(counts) if with_counts else draws
    lengths = {}
    for value, visit in groupby(series[~np.isnan(series)].tolist()):
        lengths.setdefault(value, []).append(len(list(visit)))

    one, two = (measured(draws, counts, threads=threads) for threads in (1, 2))
    assert one.effective_size == two.effective_size
    for found in (one, two):
        assert found.tied.tolist() == sorted(lengths)
        assert found.visits.tolist() == [len(lengths[value]) for value in found.tied]
        assert found.longest.tolist() == [max(lengths[value]) for value in found.tied]


def test_a_visit_ends_with_its_chain_and_a_common_start_is_one_visit():
    found = measured([[0, 0, 1, 2], [2, 3, 3, 1], [0, 0, 0, 4]])
    assert found.tied.tolist() == [0, 1, 2, 3]
    assert found.visits.tolist() == [1, 2, 2, 1]
    assert found.longest.tolist() == [5, 1, 1, 2]
