"""A fit, with all that PyMC or NumPyro asks of it: its support, moments and a starting point.

`Prior.tables` gives the arrays from which `formulas` computes the log density, the cdf and the
quantiles. All values are the model's numbers, to which a `Placement` maps the fit's offsets.
"""

from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from ppdist._data.input.axis import FLOAT
from ppdist._density import integrals
from ppdist._distribution.classes import distribution_of
from ppdist._distribution.fitted import Fitted

from .placement import Placement, read_fit, why_unrepresentable
from .slices import cut_into_slices
from .tables import Tables, Tabulation

# A sampler starts at the first of these quantiles that is not in a valley of the density.
STARTING_LEVELS = np.array([0.5, 0.45, 0.55, 0.4, 0.6, 0.3, 0.7, 0.2, 0.8])
# A quantile is in a valley if its density <= VALLEY_SHARE * the median density of those quantiles.
VALLEY_SHARE = 0.1


class Prior:
    """A fit without atoms, with its placement and its support [low, high]. It never changes."""

    def __init__(self, fit: Fitted, placement: Placement) -> None:
        density = fit._density
        self._estimate, self._density, self._placement = fit._estimate, density, placement
        self._slices = cut_into_slices(density)
        self._tables: dict[np.dtype, Tables] = {}
        self.discrete = density.discrete
        self.low, self.high = placement.to_numbers(density.support).tolist()

    def __reduce__(self) -> tuple[Any, ...]:
        """The tables are made again, so that a pickled model does not depend on their layout."""
        return Prior, (distribution_of(self._estimate), self._placement)

    def tables(self, dtype: Any, use_float64: str) -> Tables:
        """The tables in that float type, made once, or a ValueError if it cannot hold the fit.

        `use_float64` is the error's advice on how to switch the caller's library to float64.
        """
        dtype = np.dtype(dtype)
        if dtype not in self._tables:
            reason = why_unrepresentable(self._density, self._placement, self._slices.edges, dtype)
            if reason:
                remedy = "" if dtype == FLOAT else f"{use_float64}, or "
                raise ValueError(
                    f"{dtype} cannot hold this fit: {reason}; {remedy}shift or rescale the data "
                    "to lie nearer to 1, and fit again"
                )
            tabulation = Tabulation(self._density, self._slices, self._placement, dtype)
            self._tables[dtype] = tabulation.tables()
        return self._tables[dtype]

    def starting_point(self) -> float:
        """The median, unless that lies between two peaks, where there may be no density at all."""
        candidates = self._density.ppf(STARTING_LEVELS)
        heights = self._density.pdf(candidates)
        first = np.argmax(heights > VALLEY_SHARE * np.median(heights))
        return float(self._placement.to_numbers(candidates[first]))

    def mean_and_variance(self) -> tuple[float, float]:
        mean, spread = self._density.mean, self._density.std
        return float(self._placement.to_numbers(mean)), float(spread * self._placement.scale) ** 2

    def entropy(self) -> float:
        return integrals.entropy(self._density) + np.log(self._placement.scale)


# The prior of each living fit. NumPyro runs a model's function many times, and each run asks again.
_PRIORS: WeakKeyDictionary[Any, Prior] = WeakKeyDictionary()


def prior_of(dist: Any) -> Prior:
    """The prior for a fit, or for a frozen one."""
    fit, placement = read_fit(dist)
    if dist not in _PRIORS:
        _PRIORS[dist] = Prior(fit, placement)
    return _PRIORS[dist]
