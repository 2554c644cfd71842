import numpy as np
import pytest

import ppdist
from checks import assert_valid
from exact import tally_of
from ppdist._fitting.assembly.roughness_kernel import excess_of_multiples


@pytest.mark.parametrize(("step", "share"), [(10, 0.4), (7, 0.5), (100, 0.98)])
@pytest.mark.parametrize("centre", [0, 50])
def test_round_numbers_that_were_not_seen_are_likely_too(rng, step, share, centre):
    values = rng.normal(centre * step, 100 * step, 200)
    data = np.where(rng.random(200) < share, np.rint(values / step) * step, values).astype(int)
    dist = ppdist.fit(data)
    unseen = np.setdiff1d(step * (centre + np.arange(-50, 50)), np.append(data, 0))
    beside = np.setdiff1d(unseen + 1, data)
    odds = dist.pmf(unseen).mean() / dist.pmf(beside).mean()
    assert 0.4 < odds / (1 + share * step / (1 - share)) < 2.5
    assert dist.modes().size == 1
    assert_valid(dist)


def test_integers_that_were_not_rounded_stay_smooth():
    samples = np.random.default_rng(0).normal(5000, 1000, (200, 60)).astype(int)
    fits = map(ppdist.fit, samples)
    assert sum(dist.n_pieces > 300 for dist in fits) == 0


def test_the_quick_test_is_a_binomial_z_score(rng):
    values = np.unique(np.append(rng.integers(-5000, 5000, 300), 5 * rng.integers(-999, 999, 80)))
    expected = (np.mean(values % 5 == 0) - 0.2) / np.sqrt(0.2 * 0.8 / values.size)
    assert excess_of_multiples(tally_of(values)) == pytest.approx(expected)
