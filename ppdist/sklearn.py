"""A scikit-learn estimator. Needs ``ppdist[sklearn]``."""

from typing import Any, Self

import numpy as np

from ._extras import import_extra
from ._fit import fit

import_extra("sklearn", "sklearn")

from sklearn.base import BaseEstimator, DensityMixin  # noqa: E402
from sklearn.utils.validation import check_is_fitted, validate_data  # noqa: E402

__all__ = ["PiecewiseDensity"]


class PiecewiseDensity(DensityMixin, BaseEstimator):
    """`ppdist.fit` in place of `sklearn.neighbors.KernelDensity`, for one feature.

    The parameters are those of `ppdist.fit`. As there, integers give a discrete distribution,
    unless ``discrete=False``.

    Attributes
    ----------
    distribution_ : PiecewiseContinuous or PiecewiseDiscrete
        The fit.

    Examples
    --------
    >>> import numpy as np
    >>> from ppdist.sklearn import PiecewiseDensity
    >>> X = np.random.default_rng(0).normal(size=(10_000, 1))
    >>> print(np.exp(PiecewiseDensity().fit(X).score_samples([[0.0]])).round(1))
    [0.4]
    """

    def __init__(
        self,
        *,
        solver: Any = "cutting-plane",
        pieces: int | None = None,
        degree: int | None = None,
        family: Any = None,
        start: str = "cells",
        discrete: bool | None = None,
        bounds: Any = None,
        resolution: Any = "auto",
        atoms: Any = "auto",
        nan_policy: str = "raise",
        random_state: Any = None,
        workers: int | None = None,
        progress: bool | None = None,
    ) -> None:
        self.solver = solver
        self.pieces = pieces
        self.degree = degree
        self.family = family
        self.start = start
        self.discrete = discrete
        self.bounds = bounds
        self.resolution = resolution
        self.atoms = atoms
        self.nan_policy = nan_policy
        self.random_state = random_state
        self.workers = workers
        self.progress = progress

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> Self:
        """Fit an array of shape (n, 1). `y` is ignored."""
        column = self._column(X, reset=True)
        self.distribution_ = fit(column, weights=sample_weight, **self.get_params(deep=False))
        return self

    def score_samples(self, X: Any) -> np.ndarray:
        """The log density of each row; at an integer of a discrete fit or an atom, the log mass."""
        check_is_fitted(self)
        x, dist = self._column(X, reset=False), self.distribution_
        scores = dist.logpmf(x) if hasattr(dist, "pmf") else dist.logpdf(x)
        for value, mass in dist.atoms.items():
            scores[x == value] = np.log(mass)
        return scores

    def score(self, X: Any, y: Any = None) -> float:
        """The total log likelihood."""
        total = np.nansum if self.nan_policy == "omit" else np.sum
        return float(total(self.score_samples(X)))

    def sample(self, n_samples: int = 1, random_state: Any = None) -> np.ndarray:
        """Draws, in an array of shape (n_samples, 1)."""
        check_is_fitted(self)
        return self.distribution_.rvs(size=(n_samples, 1), random_state=random_state)

    def _column(self, X: Any, reset: bool) -> np.ndarray:
        finite = "allow-nan" if self.nan_policy == "omit" else True
        array = validate_data(self, X, reset=reset, ensure_all_finite=finite)
        if array.shape[1] != 1:
            raise ValueError(
                f"X has {array.shape[1]} features, but this takes one; select it first"
            )
        return array[:, 0]
