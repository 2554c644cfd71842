"""A scikit-learn transformer that makes each column uniform or normal, by the cdf of its own fit.

If x is drawn from a continuous cdf F, then F(x) is uniform. At an atom or an integer F jumps, and
no function of x alone can spread that mass. Such a value goes to the middle of its jump, which
keeps the mean at one half and gives the value back when it is inverted.
"""

import warnings
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri
from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.parallel import Parallel, delayed
from sklearn.utils.validation import check_is_fitted

from ppdist._data.input.axis import EXACT_INTEGERS
from ppdist._distribution import Fitted
from ppdist._sources import fit
from ppdist._typing import Floats
from ppdist_solvers import Solver

from ._features import Feature, features_of, read_features

# Probabilities are clipped to [this, 1 - this] before they become normal scores or quantiles. As in
# QuantileTransformer, normal scores then stay within 5.2 of zero however far out a value is.
LEAST_PROBABILITY = 1e-7


class PiecewiseTransformer(OneToOneFeatureMixin, TransformerMixin, BaseEstimator):
    """`sklearn.preprocessing.QuantileTransformer`, with `ppdist.fit` for each column.

    The map is smooth, uses every row, and keeps the order of new values for some way beyond the
    range of the training data. An atom or an integer goes to the middle of its jump in the cdf.
    NaN, NaT, nulls and masked values are left out of the fit, and come out as NaN. Columns may be
    times, or quantities, which are converted to the unit that was fitted. Sparse input is refused.

    Parameters
    ----------
    output_distribution : {"uniform", "normal"}
        Normal scores are kept within 5.2 of zero.
    n_jobs : int, optional
        How many columns to work on at once, as in joblib.
    discrete : bool, optional
        By default a column is discrete if it holds whole numbers only, whatever its type, and
        `inverse_transform` then gives whole numbers.
    solver, pieces, degree
        As in `ppdist.fit`.

    Attributes
    ----------
    distributions_ : list of PiecewiseContinuous or PiecewiseDiscrete
        The fit of each column, or None for one that had no values.
    n_features_in_ : int
    feature_names_in_ : numpy.ndarray
        Only if the columns had names.

    Examples
    --------
    >>> import numpy as np
    >>> from ppdist.sklearn import PiecewiseTransformer
    >>> X = np.random.default_rng(0).lognormal(size=(5000, 2))
    >>> transformer = PiecewiseTransformer(output_distribution="normal")
    >>> scores = transformer.fit_transform(X)
    >>> print(scores.std(axis=0).round(1))
    [1. 1.]
    >>> np.allclose(transformer.inverse_transform(scores), X)
    True
    """

    __module__ = "ppdist.sklearn"  # pickles then hold the public name

    def __init__(
        self,
        output_distribution: Literal["uniform", "normal"] = "uniform",
        n_jobs: int | None = None,
        *,
        discrete: bool | None = None,
        solver: str | Solver = "cutting-plane",
        pieces: int | None = None,
        degree: int | None = None,
    ) -> None:
        self.output_distribution = output_distribution
        self.n_jobs = n_jobs
        self.discrete = discrete
        self.solver = solver
        self.pieces = pieces
        self.degree = degree

    def fit(self, X: ArrayLike, y: ArrayLike | None = None) -> Self:
        """Fit each column of an array of shape (n_samples, n_features). `y` is ignored."""
        self._is_normal()  # refuses an unknown output_distribution before any work is done
        options = {name: getattr(self, name) for name in ("discrete", "solver", "pieces", "degree")}
        features = read_features(self, X, reset=True)
        self.distributions_ = Parallel(self.n_jobs)(
            delayed(_fit_column)(feature, options) for feature in features
        )
        for index, dist in enumerate(self.distributions_):
            if dist is None:
                name = self.get_feature_names_out()[index]
                warnings.warn(f"column {name} has no values, so it maps to NaN", stacklevel=2)
        return self

    def transform(self, X: ArrayLike) -> np.ndarray:
        """Each value's cdf under its column's fit, as a probability or a normal score."""
        check_is_fitted(self)
        features = read_features(self, X, reset=False)
        scores = np.column_stack(self._each_column(_mid_cdf, features))
        if self._is_normal():
            scores = ndtri(scores.clip(LEAST_PROBABILITY, 1 - LEAST_PROBABILITY))
        return scores.astype(_float_type(features), copy=False)

    def inverse_transform(self, X: ArrayLike) -> np.ndarray:
        """The values that have these scores.

        Times come back as times. If other columns have other types, the array holds objects.
        """
        check_is_fitted(self)
        scores = _as_floats(X)
        if scores.shape[1] != self.n_features_in_:
            raise ValueError(
                f"X has {scores.shape[1]} features, but {type(self).__name__} is expecting "
                f"{self.n_features_in_} features as input; pass what transform returns"
            )
        probabilities = ndtr(scores.astype(float)) if self._is_normal() else scores.astype(float)
        probabilities = probabilities.clip(LEAST_PROBABILITY, 1 - LEAST_PROBABILITY)
        columns = self._each_column(_quantiles, list(probabilities.T))
        if not any(column.dtype.kind in "Mm" for column in columns):
            return np.column_stack(columns).astype(scores.dtype, copy=False)
        if len({column.dtype for column in columns}) == 1:
            return np.column_stack(columns)
        # By way of lists, as casting to objects would turn nanoseconds into integers.
        return np.array([list(column) for column in columns], dtype=object).T

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags

    def _is_normal(self) -> bool:
        """Whether the output is normal scores. An unknown `output_distribution` is an error."""
        if self.output_distribution not in ("uniform", "normal"):
            raise ValueError(
                f"output_distribution={self.output_distribution!r} is unknown; "
                'pass "uniform" or "normal"'
            )
        return self.output_distribution == "normal"

    def _each_column(self, function: Any, columns: list[Any]) -> list[np.ndarray]:
        """``function(fit, column)`` for each column, in threads, as fits release the GIL."""
        return Parallel(self.n_jobs, prefer="threads")(
            delayed(function)(dist, column)
            for dist, column in zip(self.distributions_, columns, strict=True)
        )


def _as_floats(X: Any) -> np.ndarray:
    """A table of scores as an array of shape (rows, features), with NaN for the missing ones."""
    features = features_of(X)
    if any(feature.column.values.dtype.kind in "Mm" for feature in features):
        raise TypeError("X has times, and not scores; pass what transform returns")
    scores = np.full((features[0].present.size, len(features)), np.nan, _float_type(features))
    for column, feature in zip(scores.T, features, strict=True):
        column[feature.present] = feature.values
    return scores


def _float_type(features: list[Feature]) -> np.dtype:
    """The output's type: float32 if every column is float32, and otherwise float64."""
    single = all(feature.column.values.dtype == np.float32 for feature in features)
    return np.dtype(np.float32 if single else np.float64)


def _fit_column(feature: Feature, options: dict[str, Any]) -> Fitted | None:
    """The fit of a column's values, or None if it has none."""
    values = feature.values
    if not values.size:
        return None
    if options["discrete"] is None and values.dtype.kind not in "Mm":
        options = {**options, "discrete": _are_whole(values)}
    if values.min() < values.max():
        return fit(feature.data, nan_policy="omit", progress=False, **options)
    with warnings.catch_warnings():  # among many columns, a constant one is no surprise
        warnings.filterwarnings("ignore", "data is constant")
        return fit(feature.data, nan_policy="omit", progress=False, **options)


def _are_whole(values: np.ndarray) -> bool:
    """Whether all values are whole numbers, and small enough for their type to hold a fraction.

    Every float64 from 2**52 on is whole, which says nothing of the data.
    """
    floats = values if values.dtype.kind == "f" else values.astype(float)
    exact = min(2.0 ** np.finfo(floats.dtype).nmant, EXACT_INTEGERS / 2)
    return bool((floats == np.floor(floats)).all() and float(np.abs(floats).max()) < exact)


def _mid_cdf(dist: Fitted | None, feature: Feature) -> Floats:
    """The mid-distribution function P(X < x) + P(X = x) / 2 of each row, or NaN if missing."""
    if dist is None:
        return np.full(feature.present.size, np.nan)
    density, x = dist._density, feature.offsets_on(dist)
    if density.discrete:
        return density.cdf(x) - density.pdf(x) / 2
    if not density.atoms.values.size:
        return density.cdf(x)
    jumps = density.atoms.mass_up_to(x) - density.atoms.mass_up_to(x, inclusive=False)
    return density.cdf(x) - jumps / 2


def _quantiles(dist: Any, probabilities: Floats) -> np.ndarray:
    return np.full(probabilities.size, np.nan) if dist is None else dist.ppf(probabilities)
