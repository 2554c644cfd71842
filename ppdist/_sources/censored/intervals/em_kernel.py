# mypy: disable-error-code="valid-type"
"""Many steps of the EM algorithm. `Grid.shared` is one of them, and says what it does."""

import cython
import numpy as np
from cython.cimports.libc.math import fabs, log
from cython.cimports.ppdist_solvers._types import Index

# Only where under 1 in 1,000 observations is still uncensored does EM need more.
MOST_EM_STEPS = cython.declare(Index, 5000)


def em_counts(
    firsts: cython.const[Index][::1],
    stops: cython.const[Index][::1],
    counts: cython.const[cython.double][::1],
    start: np.ndarray,
    least_chance: cython.double,
    least_gain: cython.double,
) -> np.ndarray:
    """The cells' counts, from the masses `start`, once a step gains under `least_gain` nats."""
    result = np.array(start, float)
    masses: cython.double[::1] = result
    cells: Index = masses.shape[0]
    below: cython.double[::1] = np.zeros(cells + 1)
    changes: cython.double[::1] = np.zeros(cells + 1)
    inverses: cython.double[::1] = np.ones(counts.shape[0])  # of each run's last chance
    with cython.nogil:
        for step in range(MOST_EM_STEPS):
            for j in range(cells):
                below[j + 1], changes[j] = below[j] + masses[j], 0
            per_mass, gain = 1 / below[cells], 0.0
            for i in range(counts.shape[0]):
                chance = max((below[stops[i]] - below[firsts[i]]) * per_mass, least_chance)
                gain += counts[i] * _log(chance * inverses[i])
                inverses[i] = 1 / chance
                changes[firsts[i]] += counts[i] * inverses[i]
                changes[stops[i]] -= counts[i] * inverses[i]
            if step > 1 and gain < least_gain:
                break
            rate: cython.double = 0.0
            for j in range(cells):
                rate += changes[j]
                masses[j] *= per_mass * max(rate, 0.0)
    return result


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _log(ratio: cython.double) -> cython.double:
    """After the first steps, chances hardly change, and a short series is exact."""
    x: cython.double = ratio - 1
    return x * (1 - x * (0.5 - x * (1.0 / 3 - x / 4))) if fabs(x) < 1e-3 else log(ratio)
