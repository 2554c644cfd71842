"""The compiled EM algorithm against its slow twin, which takes one step at a time in numpy."""

import numpy as np
import pytest

from ppdist._sources.censored.intervals.grid import Grid


@pytest.mark.parametrize("least_gain", [1, 1e-3])
def test_em_stops_after_the_same_step_as_the_slow_twin(rng, least_gain):
    middles, reaches = rng.normal(size=2000), rng.random((2, 2000))
    grid = Grid.of(
        np.linspace(-3, 3, 60), middles - reaches[0], middles + reaches[1], np.ones(2000)
    )
    start = np.ones(grid.size)
    previous, masses = None, grid.shared(start, grid.counts)
    while previous is None or grid.likelihood(masses) - grid.likelihood(previous) >= least_gain:
        previous, masses = masses, grid.shared(masses, grid.counts)
    assert grid.improved(start, least_gain) == pytest.approx(masses, abs=1e-9)
    assert masses.sum() == pytest.approx(2000)
