"""Compiled EM against its slow twin, which does one iteration at a time in numpy."""

import numpy as np
import pytest

from ppdist._sources.censored.turnbull import CensoredGrid


@pytest.mark.parametrize("least_gain", [1, 1e-3])
def test_em_stops_after_the_same_iteration_as_the_slow_twin(rng, least_gain):
    middles, reaches = rng.normal(size=2000), rng.random((2, 2000))
    grid = CensoredGrid.of(
        np.linspace(-3, 3, 60), middles - reaches[0], middles + reaches[1], np.ones(2000)
    )
    start = np.ones(grid.size)
    previous, masses = None, grid.apportion(start, grid.counts)
    while (
        previous is None
        or grid.log_likelihood(masses) - grid.log_likelihood(previous) >= least_gain
    ):
        previous, masses = masses, grid.apportion(masses, grid.counts)
    assert grid.em_counts(start, least_gain) == pytest.approx(masses, abs=1e-9)
    assert masses.sum() == pytest.approx(2000)
