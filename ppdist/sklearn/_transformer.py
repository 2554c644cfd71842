"""Each column to a uniform or normal one, through the cdf of its own fit.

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
from sklearn.utils import Tags, _safe_indexing, check_array
from sklearn.utils.parallel import Parallel, delayed
from sklearn.utils.validation import FLOAT_DTYPES, check_is_fitted, validate_data

from ppdist_solvers import Solver

from .._arrays import Floats
from .._distribution import Fitted
from .._fit import fit
from .._input import read_column
from .._input.axis import EXACT_INTEGERS
from ._masks import without_mask

# As in QuantileTransformer, so that normal scores stay within 5.2 however far out a value is.
LEAST_PROBABILITY = 1e-7


class PiecewiseTransformer(OneToOneFeatureMixin, TransformerMixin, BaseEstimator):
    """`sklearn.preprocessing.QuantileTransformer`, with `ppdist.fit` for each column.

    The map is smooth, uses every row, and keeps the order of new values for some way beyond the
    range of the training data. An atom or an integer goes to the middle of its jump in the cdf.
    NaN, NaT and masked values are left out of the fit, and come out as NaN. Columns may be times.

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
        self._is_normal()
        options = {name: getattr(self, name) for name in ("discrete", "solver", "pieces", "degree")}
        columns = self._columns(X, reset=True)
        self.distributions_ = Parallel(self.n_jobs)(
            delayed(_fit_column)(column, options) for column in columns
        )
        for index, dist in enumerate(self.distributions_):
            if dist is None:
                name = self.get_feature_names_out()[index]
                warnings.warn(f"column {name} has no values, so it maps to NaN", stacklevel=2)
        return self

    def transform(self, X: ArrayLike) -> np.ndarray:
        """Each value's place in its column's distribution, as a probability or a normal score."""
        check_is_fitted(self)
        columns = self._columns(X, reset=False)
        places = self._each_column(_middle_of_jump, columns)
        scores = np.column_stack(places)
        if self._is_normal():
            scores = ndtri(scores.clip(LEAST_PROBABILITY, 1 - LEAST_PROBABILITY))
        single = all(column.dtype == np.float32 for column in columns)
        return scores.astype(np.float32) if single else scores

    def inverse_transform(self, X: ArrayLike) -> np.ndarray:
        """The values at those places. Times come back as such, among objects if types differ."""
        check_is_fitted(self)
        scores = _as_floats(X)
        if scores.shape[1] != self.n_features_in_:
            raise ValueError(
                f"X has {scores.shape[1]} features, but {type(self).__name__} is expecting "
                f"{self.n_features_in_} features as input; pass what transform returns"
            )
        places = ndtr(scores.astype(float)) if self._is_normal() else scores.astype(float)
        places = places.clip(LEAST_PROBABILITY, 1 - LEAST_PROBABILITY)
        columns = self._each_column(_quantiles, list(places.T))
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
        if self.output_distribution not in ("uniform", "normal"):
            raise ValueError(
                f"output_distribution={self.output_distribution!r} is unknown; "
                'pass "uniform" or "normal"'
            )
        return self.output_distribution == "normal"

    def _each_column(self, function: Any, columns: list[np.ndarray]) -> list[np.ndarray]:
        """Threads will do, as a fit is evaluated without the GIL."""
        return Parallel(self.n_jobs, prefer="threads")(
            delayed(function)(dist, column)
            for dist, column in zip(self.distributions_, columns, strict=True)
        )

    def _columns(self, X: Any, reset: bool) -> list[np.ndarray]:
        """Floats or times, with NaN or NaT for what is missing."""
        types = X.dtypes if hasattr(X, "columns") and hasattr(X, "dtypes") else None
        if types is None and isinstance(X, np.ndarray) and X.ndim == 2:
            types = [X.dtype] * X.shape[1]
        are_times = [_is_time(dtype) for dtype in (() if types is None else types)]
        if any(are_times):
            columns = [
                _as_times(_safe_indexing(X, index, axis=1))
                if is_time
                else _as_floats(_safe_indexing(X, [index], axis=1))[:, 0]
                for index, is_time in enumerate(are_times)
            ]
        else:
            columns = list(_as_floats(X).T)
        validate_data(self, X, reset=reset, skip_check_array=True)
        return columns


def _is_time(dtype: Any) -> bool:
    """By name, which serves for numpy, pandas and polars alike."""
    return str(dtype).lower().startswith(("date", "timedelta", "timestamp", "duration"))


def _as_floats(X: Any) -> np.ndarray:
    values, masked = without_mask(X)
    array = check_array(
        values, dtype=FLOAT_DTYPES[:2], ensure_all_finite="allow-nan", input_name="X"
    )
    return np.where(masked, np.nan, array) if masked.any() else array


def _as_times(series: Any) -> np.ndarray:
    column = read_column(series, "X")
    if column.absent is None:
        return column.values
    times = np.full(column.absent.size, "NaT", column.values.dtype)
    times[~column.absent] = column.values
    return times


def _fit_column(column: np.ndarray, options: dict[str, Any]) -> Fitted | None:
    values = column[~np.isnan(column)]
    if not values.size:
        return None
    if options["discrete"] is None and values.dtype.kind == "f":
        # From some size on every float is whole, and that says nothing of the data.
        exact = min(2.0 ** np.finfo(values.dtype).nmant, EXACT_INTEGERS / 2)
        whole = (values == np.floor(values)).all() and np.abs(values).max() < exact
        options = {**options, "discrete": bool(whole)}
    if values.min() < values.max():
        return fit(values, progress=False, **options)
    with warnings.catch_warnings():  # among many columns, a constant one is no surprise
        warnings.filterwarnings("ignore", "data is constant")
        return fit(values, progress=False, **options)


def _middle_of_jump(dist: Fitted | None, column: np.ndarray) -> Floats:
    if dist is None:
        return np.full(column.size, np.nan)
    density, x = dist._density, dist._axis.to_offsets(column)
    if density.discrete:
        return density.cdf(x) - density.pdf(x) / 2
    if not density.atoms.values.size:
        return density.cdf(x)
    jumps = density.atoms.mass_up_to(x) - density.atoms.mass_up_to(x, inclusive=False)
    return density.cdf(x) - jumps / 2


def _quantiles(dist: Any, places: Floats) -> np.ndarray:
    return np.full(places.size, np.nan) if dist is None else dist.ppf(places)
