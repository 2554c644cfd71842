"""The hazard of any fit, against its definition and the closed form of an exponential tail."""

import numpy as np
import pytest

import ppdist

VALUES = np.random.default_rng(0).gamma(3, size=2000)


def test_it_is_the_density_over_the_survival():
    dist, x = ppdist.fit(np.append(VALUES, [2.0] * 300)), np.array([[-1, 0.5, 2.1], [3, 9, 25]])
    assert dist.hazard(x) == pytest.approx(dist.pdf(x) / dist.sf(x))
    assert dist.hazard(3 + 2 * x, loc=3, scale=2) == pytest.approx(dist.hazard(x) / 2)
    assert isinstance(dist.hazard(1.0), np.float64)
    assert np.isnan([dist.hazard(np.nan), dist.hazard(1, scale=-1)]).all()


def test_at_an_atom_it_warns_that_the_atom_is_left_out():
    dist = ppdist.fit(np.append(VALUES, [2.0] * 300))
    with pytest.warns(UserWarning, match="leaves out the atom at 2.*discrete=True"):
        assert dist.hazard([1, 2]) == pytest.approx(dist.pdf([1, 2]) / dist.sf([1, 2]))
    with pytest.warns(UserWarning, match="leaves out the atom"):
        dist.hazard(0.7, loc=0.1, scale=0.3)


def test_on_the_integers_it_is_a_probability():
    dist, k = ppdist.fit(np.rint(3 * VALUES).astype(int)), np.arange(-2, 70)
    assert dist.hazard(k) == pytest.approx(dist.pmf(k) / dist.sf(k - 1))
    assert dist.hazard(k + 4, loc=4) == pytest.approx(dist.hazard(k))
    assert dist.hazard([2.5, 1000.5]).tolist() == [0, 0]
    assert dist.hazard(10**15) == pytest.approx(dist.pmf(69) / dist.sf(68))


def test_it_is_constant_however_far_into_the_tail():
    dist = ppdist.fit(VALUES)
    rate = 1 / dist.to_dict()["right_tail"]["scale"]
    assert dist.hazard([30, 1e4, 1e18, 1e300]) == pytest.approx(rate, rel=1e-12)


def test_it_soars_at_a_bound_and_is_undefined_past_it():
    dist = ppdist.fit(VALUES, bounds=(0, 5000))
    assert dist.hazard(5000 - 1e-6) == pytest.approx(1e6, rel=1e-4)
    assert np.isnan(dist.hazard(5001))
    die = ppdist.fit(np.arange(6000) % 6 + 1)
    assert die.hazard([1, 4, 6]) == pytest.approx([1 / 6, 1 / 3, 1], abs=0.01)
