"""Both estimators read a column as `ppdist.fit` does, whatever table it comes in."""

import numpy as np
import pandas as pd
import pint
import polars as pl
import pyarrow as pa
import pytest
from astropy import units
from astropy.table import QTable, Table
from scipy import sparse, stats

from ppdist.sklearn import PiecewiseDensity, PiecewiseTransformer

REGISTRY = pint.UnitRegistry()
TABLES = {
    "pandas": lambda table: table.to_pandas(),
    "pandas on Arrow": lambda table: table.to_pandas(types_mapper=pd.ArrowDtype),
    "polars": pl.from_arrow,
    "Arrow": lambda table: table,
    "record batch": lambda table: table.to_batches()[0],
}


@pytest.fixture(params=TABLES)
def table(request):
    return lambda **columns: TABLES[request.param](pa.table(columns))


@pytest.mark.parametrize("zone", [None, "Asia/Tokyo"])
def test_times_with_nulls_go_to_their_ranks_in_any_unit(z, table, zone):
    seconds, null = 1_700_000_000 + np.rint(1e6 * z[:2000]).astype(int), np.arange(2000) % 10 == 0
    when = pa.array(seconds, pa.timestamp("s", zone), mask=null)
    ranks = when.to_pandas().rank(pct=True).to_numpy()
    transformer = PiecewiseTransformer().fit(table(when=when, size=z[:2000]))
    for unit in ("s", "ms", "ns"):
        scores = transformer.transform(
            table(when=when.cast(pa.timestamp(unit, zone)), size=z[:2000])
        )
        assert scores[:, 0] == pytest.approx(ranks, abs=0.025, nan_ok=True)


@pytest.mark.parametrize("dtype", [pa.null(), pa.float64(), pa.timestamp("ms")], ids=str)
def test_a_time_column_without_values_gives_nan(z, table, dtype):
    fitted = table(when=pa.array(np.rint(1e6 * z[:200]).astype(int), pa.timestamp("s")))
    blank = table(when=pa.array([None, None], dtype))
    assert np.isnan(PiecewiseTransformer().fit(fitted).transform(blank)).all()
    assert np.isnan(PiecewiseDensity(nan_policy="omit").fit(fitted).score_samples(blank)).all()


@pytest.mark.parametrize("dtype", ["Int64", "UInt8", "int64[pyarrow]"])
def test_nullable_integers_are_discrete(rng, dtype):
    X = pd.DataFrame({"k": rng.poisson(3, 5000)}, dtype=dtype)
    X.iloc[::10] = None
    model = PiecewiseDensity(nan_policy="omit").fit(X)
    assert isinstance(model.distribution_, stats.rv_discrete)
    expected = stats.poisson(3).pmf(X.k.to_numpy(float, na_value=np.nan))
    assert np.exp(model.score_samples(X)) == pytest.approx(expected, abs=0.015, nan_ok=True)
    assert model.score(X) == pytest.approx(model.score(X.dropna()))
    with pytest.raises(ValueError, match="nan_policy"):
        PiecewiseDensity().fit(X.dropna()).score_samples(X)


@pytest.mark.parametrize(
    ("u", "as_table"),
    [
        (units, lambda column: column[:, None]),
        (REGISTRY, lambda column: column[:, None]),
        (units, lambda column: [[value] for value in column]),
        (units, lambda column: QTable([column])),
        (units, lambda column: Table([column], masked=True)),
    ],
    ids=["astropy", "pint", "rows", "QTable", "masked Table"],
)
def test_quantities_are_converted_and_find_their_atoms(z, u, as_table):
    metres = as_table(np.maximum(0.35 + 0.1 * z[:2000], 0.35) * u.m)
    asked, truth = as_table(np.array([35.0, 45.0]) * u.cm), stats.norm(0.35, 0.1)
    places = PiecewiseTransformer().fit(metres).transform(asked)
    assert places[:, 0] == pytest.approx([0.25, truth.cdf(0.45)], abs=0.03)
    scores = PiecewiseDensity().fit(metres).score_samples(asked)
    assert scores == pytest.approx([np.log(0.5), truth.logpdf(0.45)], abs=0.15)
    with pytest.raises(ValueError, match="cannot be converted"):
        PiecewiseTransformer().fit(metres).transform(as_table(np.ones(2) * u.kg))


def test_a_quantity_without_a_dimension_is_converted_too(z):
    transformer = PiecewiseTransformer().fit(z[:, None] * units.one)
    assert transformer.transform([[100]] * units.percent) == pytest.approx(0.841, abs=0.01)


def test_periodic_durations_are_scored_in_any_turn_and_unit(rng):
    radian = 86_400 / (2 * np.pi)  # in seconds
    seconds = np.rint(radian * rng.vonmises(0, 2, 5000)).astype("m8[s]")
    bounds = np.timedelta64(0, "h"), np.timedelta64(24, "h")
    model = PiecewiseDensity(bounds=bounds, periodic=True).fit(seconds[:, None])
    hours = np.array([-3, 0, 2, 26])
    scores = model.score_samples(hours.astype("m8[h]")[:, None])
    assert scores == pytest.approx(stats.vonmises(2, scale=radian).logpdf(3600 * hours), abs=0.1)


def test_what_only_scikit_learn_reads_as_numbers_is_still_taken(rng):
    counts = rng.poisson(3, 500)
    expected = PiecewiseTransformer().fit_transform(counts[:, None])
    for X in (pd.DataFrame(counts, dtype="category"), counts.astype(str)[:, None]):
        assert PiecewiseTransformer().fit_transform(X) == pytest.approx(expected)


@pytest.mark.parametrize("estimator", [PiecewiseDensity, PiecewiseTransformer])
@pytest.mark.parametrize(
    ("X", "message"),
    [
        (sparse.csr_array(np.eye(3)[:, :1]), "Sparse data"),
        ([1.0, 2.0], "Expected 2D array"),
        ([1.0, 2.0] * units.m, "Expected 2D array"),
        ([[1.0], [2.0, 3.0]], "unequal length"),
        ([[1.0], [np.inf]], "infinity"),
        ([["tall"]], "could not convert"),
        (pd.DataFrame({"x": []}), "0 sample"),
    ],
)
def test_what_is_no_table_of_numbers_is_refused(estimator, X, message):
    with pytest.raises((TypeError, ValueError), match=message):
        estimator().fit(X)
