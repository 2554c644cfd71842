"""`ppdist.fit` as a scikit-learn density estimator, for a table with one column."""

from collections.abc import Iterable
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, DensityMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from ppdist._data.input import read_sample
from ppdist._seeds import Seed
from ppdist._sources import fit
from ppdist._typing import Floats
from ppdist.families import Family
from ppdist_solvers import Solver

from ._features import Feature, read_features


class PiecewiseDensity(DensityMixin, BaseEstimator):
    """`ppdist.fit` in place of `sklearn.neighbors.KernelDensity`, for one feature.

    The parameters are those of `ppdist.fit`. As there, integers give a discrete distribution,
    unless ``discrete=False``, masked values are left out, and the feature may be times or a
    quantity. With ``dependent=True``, the rows are one series.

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

    __module__ = "ppdist.sklearn"  # pickles then hold the public name
    periodic = False  # the default for older pickles, which lack this parameter
    dependent = False  # likewise

    def __init__(
        self,
        *,
        solver: str | Solver = "cutting-plane",
        pieces: int | None = None,
        degree: int | None = None,
        family: Family | None = None,
        start: Literal["cells", "samples"] = "cells",
        discrete: bool | None = None,
        bounds: tuple[float | None, float | None] | None = None,
        periodic: bool = False,
        dependent: bool = False,
        resolution: Literal["auto"] | float = "auto",
        atoms: Literal["auto"] | Iterable[float] | None = "auto",
        nan_policy: Literal["raise", "omit"] = "raise",
        random_state: Seed = None,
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
        self.periodic = periodic
        self.dependent = dependent
        self.resolution = resolution
        self.atoms = atoms
        self.nan_policy = nan_policy
        self.random_state = random_state
        self.workers = workers
        self.progress = progress

    def fit(
        self, X: ArrayLike, y: ArrayLike | None = None, sample_weight: ArrayLike | None = None
    ) -> Self:
        """Fit an array of shape (n, 1). `y` is ignored, and a scalar weight stands for all rows."""
        feature = self._feature(X, reset=True)
        if sample_weight is not None and np.ndim(sample_weight) == 0:
            sample_weight = np.full(feature.present.size, sample_weight)
        self.distribution_ = fit(feature.data, weights=sample_weight, **self.get_params(deep=False))
        return self

    def score_samples(self, X: ArrayLike) -> np.ndarray:
        """The log density of each row; at an integer of a discrete fit or an atom, the log mass.

        A row that is left out scores NaN. Periodic values are wrapped, as they are in `fit`.
        """
        return self._scores(X)[0]

    def score(self, X: ArrayLike, y: ArrayLike | None = None) -> float:
        """The total log likelihood of the rows that are not left out."""
        scores, present = self._scores(X)
        return float(scores[present].sum())

    def sample(self, n_samples: int = 1, random_state: Seed = None) -> np.ndarray:
        """Draws, in an array of shape (n_samples, 1)."""
        check_is_fitted(self)
        return self.distribution_.rvs(size=(n_samples, 1), random_state=random_state)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = self.nan_policy == "omit"
        return tags

    def _scores(self, X: ArrayLike) -> tuple[Floats, np.ndarray]:
        """The result of `score_samples`, and for each row whether it has a value."""
        check_is_fitted(self)
        feature, dist = self._feature(X, reset=False), self.distribution_
        if self.nan_policy != "omit":
            read_sample(feature.data)  # refuses missing values, as `fit` does
        offsets = feature.offsets_on(dist)
        present = ~np.isnan(offsets)
        offsets = dist._estimate.domain.wrapped(offsets)
        scores, atoms = dist._density.logpdf(offsets), dist._density.atoms
        on_atoms = np.isin(offsets, atoms.values)
        scores[on_atoms] = np.log(atoms.masses[np.searchsorted(atoms.values, offsets[on_atoms])])
        return np.where(present, scores, np.nan), present

    def _feature(self, X: ArrayLike, reset: bool) -> Feature:
        """The only column of `X`. Its name is recorded if `reset`, and otherwise checked."""
        features = read_features(self, X, reset)
        if len(features) != 1:
            raise ValueError(f"X has {len(features)} features, but this takes one; select it first")
        return features[0]
