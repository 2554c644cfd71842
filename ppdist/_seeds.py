"""What ``random_state=`` may be, with the meaning that scipy's distributions give it."""

import numbers

import numpy as np

Seed = int | np.integer | np.random.Generator | np.random.RandomState | None

# The functions of `np.random` are methods of one state, which `np.random.seed` sets.
GLOBAL_STATE: np.random.RandomState = np.random.random.__self__  # type: ignore[attr-defined]


def generator_from(random_state: object) -> np.random.Generator | np.random.RandomState:
    """The generator to draw from.

    None means numpy's global state. An integer seeds a `RandomState`, so that it draws what scipy
    would.
    """
    if random_state is None or random_state is np.random:
        return GLOBAL_STATE
    if isinstance(random_state, np.random.Generator | np.random.RandomState):
        return random_state
    if isinstance(random_state, numbers.Integral) and 0 <= int(random_state) < 2**32:
        return np.random.RandomState(int(random_state))
    raise ValueError(
        f"random_state={random_state!r} cannot be used as a seed; pass None, an integer from 0 to "
        "2**32 - 1, or np.random.default_rng(seed)"
    )
