"""A table as its columns, each of which is then read as `ppdist.fit` reads its data.

scikit-learn's own validation makes one array of a table, which loses masks, nulls, units and the
types of the columns. So it only checks names and shapes, and converts what `fit` would refuse.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from sklearn.base import BaseEstimator
from sklearn.utils import assert_all_finite, check_array
from sklearn.utils.validation import validate_data

from ppdist._data.input import is_dask, read_column
from ppdist._data.input.column import Column
from ppdist._data.input.containers import as_masked_array, in_memory, unwrapped
from ppdist._data.input.units import unit_of
from ppdist._distribution import Fitted
from ppdist._typing import Floats


class Feature(NamedTuple):
    """One column of a table.

    `data` is the container to pass to `ppdist.fit`. `column` is what `fit` would read from it:
    `values` without the masked and null rows, and `absent`, which marks those rows if there are
    any.
    """

    data: Any
    column: Column

    @property
    def present(self) -> np.ndarray:
        """For each row, whether it has a value: one that is not masked, null, NaN or NaT."""
        not_nan, absent = ~np.isnan(self.column.values), self.column.absent
        if absent is None:
            return not_nan
        present = ~absent
        present[present] = not_nan
        return present

    @property
    def values(self) -> np.ndarray:
        """The values of the rows that are present."""
        return self.column.values[~np.isnan(self.column.values)]

    def offsets_on(self, dist: Fitted) -> Floats:
        """Each row as an offset on the axis of `dist`, or NaN if it has no value."""
        present = self.present
        offsets = np.full(present.size, np.nan)
        if self.column.unit is not None:  # `values` has lost the unit, which may need converting
            offsets[present] = dist._to_offsets(self.data, loc=0, scale=1)[present]
        elif present.any():  # a column without values may have a type that the axis would refuse
            offsets[present] = dist._to_offsets(self.values, loc=0, scale=1)
        return offsets


def read_features(estimator: BaseEstimator, X: Any, reset: bool) -> list[Feature]:
    """The columns of `X`, whose number and names the estimator records (`reset`) or checks."""
    X = _bare_table(X)
    features = features_of(X)
    validate_data(estimator, X, reset=reset, skip_check_array=True)
    return features


def features_of(X: Any) -> list[Feature]:
    """The columns of `X`, with no estimator to check them against. An empty table is an error."""
    columns = _columns_of(_bare_table(X))
    if not columns or not len(columns[0]):
        check_array(np.empty((len(X), len(columns))))  # raises scikit-learn's own error
    return [_feature_of(data, f"column {index} of X") for index, data in enumerate(columns)]


def _bare_table(X: Any) -> Any:
    """`X` out of any xarray, and computed if it is a Dask collection, so that its unit shows."""
    X = unwrapped(X)
    return in_memory(X) if is_dask(X) else X


def _columns_of(X: Any) -> list[Any]:
    """The columns of `X`, each in its own library's container, so that masks and units stay."""
    for method in ("get_columns", "itercolumns", "itercols"):  # polars, Arrow and astropy
        if hasattr(type(X), method):
            return list(getattr(X, method)())
    if hasattr(type(X), "iloc") and X.ndim == 2:  # pandas
        return [X.iloc[:, index] for index in range(X.shape[1])]
    if isinstance(X, list | tuple) and all(map(_is_row, X)):
        return _columns_of_rows(X)
    masked = as_masked_array(X) is not None
    if not masked and unit_of(X) is None and not sparse.issparse(X):
        X = np.asarray(X)
    if sparse.issparse(X) or np.ndim(X) != 2:
        # This raises scikit-learn's own error.
        check_array(X, dtype=None, ensure_all_finite=False, input_name="X")
    return [X[:, index] for index in range(X.shape[1])]


def _is_row(item: Any) -> bool:
    return isinstance(item, list | tuple) or np.ndim(item) == 1


def _columns_of_rows(rows: Any) -> list[Any]:
    if len(set(map(len, rows))) > 1:
        raise ValueError("X has rows of unequal length; pass one value of each feature in each row")
    return [list(column) for column in zip(*rows, strict=True)]


def _feature_of(data: Any, name: str) -> Feature:
    """Read one column, and refuse infinite values. Errors call it `name`."""
    try:
        column = read_column(data, name)
    except TypeError:
        # scikit-learn also takes strings such as "1.5" and categories of numbers, or says why not.
        data = np.asarray(data)
        dtype = None if data.dtype.kind in "biuf" else float
        data = check_array(data, dtype=dtype, ensure_2d=False, ensure_all_finite="allow-nan")
        column = read_column(data, name)
    if column.values.dtype.kind == "f":
        assert_all_finite(column.values, allow_nan=True, input_name="X")
    return Feature(data, column)
