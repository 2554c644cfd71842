"""The hazard of a density: the rate of events at a time, among those who have survived to it."""

from typing import Any

import numpy as np

from ppdist._density import Density


def hazard(density: Density, x: Any) -> Any:
    """pdf(x) / sf(x), or on the integers pmf(k) / sf(k - 1). It is NaN where no mass is left.

    Far into the right tail the pdf and sf both underflow, and the difference of their logs loses
    its digits. So past the last piece and the last atom, the tail's closed form is used. In that,
    only the tail's scale and the distance to its limit matter.
    """
    x, tail = np.asarray(x, dtype=float), density.tails[1]
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        rates = np.exp(density.logpdf(x) - density.logsf(x - density.discrete))
        if not tail.mass:
            return rates
        in_tail = tail.hazard(x, density.discrete)
    only_tail_left = (x >= density.atoms.values.max(initial=tail.start)) & (
        (x < tail.limit) | np.isinf(tail.limit)
    )
    possible = x == np.floor(x) if density.discrete else True
    return np.where(only_tail_left, in_tail * possible, rates)[()]
