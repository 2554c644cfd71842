"""A `PiecewiseArray` answers as its elements do, and broadcasts and indexes as numpy does."""

import copy
import gc
import pickle
import tracemalloc
import warnings
from functools import cache

import numpy as np
import pytest
from astropy import units
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import ppdist
from exact import masses, uniform
from ppdist import PiecewiseArray

START = np.datetime64("2024-01-01", "ns")
# Each draws the data of one element. Those of one kind differ in their pieces, atoms and origin.
KINDS = {
    "continuous": lambda rng, i: rng.standard_t(2 + i, 30 * 3**i),
    "atoms": lambda rng, i: rng.normal(size=300).clip(-0.5 * i, 3 - i),
    "atoms alone": lambda rng, i: rng.choice([0.5, 1.25, 7.1 + i], 300),
    "integers": lambda rng, i: rng.poisson(3 * 30**i, 200) - i,
    "mixed": lambda rng, i: rng.poisson(9, 200) if i % 2 else rng.normal(9, 3, 200),
    "huge integers": lambda rng, i: rng.poisson(9, 200) + [5, 2**60 + 1, -(2**61) - 7][i],
    "unsigned": lambda rng, i: rng.poisson(9, 99).astype(np.uint64) + np.uint64(2**62 * (i + 1)),
    "times": lambda rng, i: START + (rng.normal(1e17 * i, 1e4, 200)).astype("m8[ns]"),
    "days": lambda rng, i: rng.poisson(40 + i, 200).astype("m8[D]"),
    "units": lambda rng, i: rng.normal(size=200).clip(0.1 * i, None) * units.m,
}
OF_VALUES = ["pdf", "logpdf", "pmf", "logpmf", "cdf", "logcdf", "sf", "logsf"]
OF_VALUES += ["crps", "expected_excess"]


@cache
def fits_of(kind):
    rng = np.random.default_rng(0)
    return [ppdist.fit(KINDS[kind](rng, i)) for i in range(3)]


def grid(*shape):
    """Element i, in C order, is uniform from i to i + 1."""
    fits = [uniform(i, i + 1) for i in range(int(np.prod(shape)))]
    return PiecewiseArray(np.array(fits, object).reshape(shape))


def assert_columns_are(answers, expected):
    for column, single in zip(np.moveaxis(answers, -1, 0), expected, strict=True):
        assert column.dtype.kind == np.asarray(single).dtype.kind or column.dtype.kind in "fiu"
        assert_array_equal(column, np.asarray(single).astype(column.dtype))


@pytest.mark.filterwarnings("ignore:.*atoms alone")
@pytest.mark.parametrize("kind", KINDS)
def test_every_answer_is_that_of_the_single_fit(kind):
    fits = fits_of(kind)
    array, q = PiecewiseArray(fits), np.array([1e-9, 0.1, 0.5, 0.93, 1 - 1e-9])
    x = array.ppf(q[:, None]).ravel()
    for name in OF_VALUES:
        assert hasattr(array, name) == all(hasattr(fit, name) for fit in fits)
        if hasattr(array, name):
            assert_columns_are(
                getattr(array, name)(x[:, None]), [getattr(f, name)(x) for f in fits]
            )
    for name in ("ppf", "isf", "expected_shortfall"):
        assert_columns_are(getattr(array, name)(q[:, None]), [getattr(f, name)(q) for f in fits])
    for name in ("mean", "median", "var", "std"):
        assert_columns_are(getattr(array, name)(), [getattr(f, name)() for f in fits])
    lower = array.expected_shortfall(0.2, "lower")
    assert_columns_are(lower, [fit.expected_shortfall(0.2, "lower") for fit in fits])
    assert_columns_are(np.array(array.interval(0.8)), [np.array(f.interval(0.8)) for f in fits])
    uniforms = np.random.RandomState(3).random((2000, 3))
    draws = array.rvs((2000, 3), random_state=3)
    assert_columns_are(draws, [fit.ppf(u) for fit, u in zip(fits, uniforms.T, strict=True)])
    if kind != "mixed":
        assert draws.dtype == np.asarray(fits[-1].rvs()).dtype


def test_a_converted_quantity_stays_on_its_atom():
    fits = [ppdist.fit([0.35, 0.7] * 50 * units.m), ppdist.fit(np.arange(99.0) * units.m)]
    x = [35, 70] * units.cm
    assert_columns_are(PiecewiseArray(fits).cdf(x[:, None]), [fit.cdf(x) for fit in fits])
    assert PiecewiseArray(fits).sf(70 * units.cm)[0] == 0


def test_times_may_be_text_or_lists():
    fits = fits_of("times")
    asked = [["2024-01-01"], [None], ["2028-01-01"]]
    assert_array_equal(PiecewiseArray(fits).cdf(asked).T, [f.cdf(asked).ravel() for f in fits])


@pytest.mark.parametrize("shape", [(), (1,), (3,), (2, 1), (1, 3), (2, 3), (0,), (2, 0)])
@pytest.mark.parametrize("asked", [(), (1,), (3,), (4, 1, 1), (2, 3), (2, 1), (0, 1, 1), (5,)])
def test_arguments_broadcast_as_in_scipy(shape, asked, rng):
    array = grid(*shape)
    truth = stats.uniform(np.arange(array.size).reshape(shape))
    x, q = rng.uniform(0, 6, asked), rng.random(asked)
    try:
        expected = truth.cdf(x)
    except ValueError:
        with pytest.raises(ValueError, match="does not broadcast"):
            array.cdf(x)
        return
    assert type(array.cdf(x)) is type(expected)
    assert array.cdf(x).shape == array.ppf(q).shape == array.crps(x).shape == expected.shape
    assert_allclose(array.cdf(x), expected)
    assert_allclose(array.ppf(q), truth.ppf(q))
    assert np.shape(array.mean()) == shape


@pytest.mark.parametrize("shape", [(), (3,), (1, 3), (2, 1), (0,)])
@pytest.mark.parametrize("size", [None, (), 3, 5, (5, 3), (2, 3), (4, 2, 7), (5, 0), [5, 3]])
def test_size_means_what_it_does_in_scipy(shape, size):
    array = grid(*shape)
    truth = stats.uniform(np.arange(array.size).reshape(shape))
    try:
        expected = truth.rvs(size, random_state=1)
    except ValueError:
        with pytest.raises(ValueError, match="shape of the result"):
            array.rvs(size)
        return
    assert np.shape(array.rvs(size)) == (shape if size is None else np.shape(expected))
    assert_allclose(np.ravel(array.rvs(size, random_state=1)), np.ravel(expected))


KEYS = [0, -1, slice(None, None, -1), (1, 2), (..., 1), (1, 2, ...), None, (), [1, 0, 1]]
KEYS += [([0, 1], [2, 0]), np.eye(2, 3, dtype=bool), (slice(0), 1), np.int8(1), ([], 0), True]


@pytest.mark.parametrize("key", KEYS, ids=repr)
def test_indexing_is_numpys(key):
    chosen, expected = grid(2, 3)[key], np.arange(6).reshape(2, 3)[key] + 0.5
    assert np.shape(chosen.mean()) == expected.shape
    assert_allclose(chosen.mean(), expected)
    is_array = isinstance(np.zeros((2, 3))[key], np.ndarray)
    assert type(chosen) is (PiecewiseArray if is_array else ppdist.PiecewiseContinuous)


def test_length_and_iteration():
    array = grid(2, 3)
    assert (len(array), array.ndim, array.size) == (2, 2, 6)
    assert_array_equal(PiecewiseArray(list(array)).mean(), array.mean())
    assert_array_equal(PiecewiseArray(fit for fit in array[0]).mean(), [0.5, 1.5, 2.5])
    with pytest.raises(IndexError):
        array[2]
    with pytest.raises(TypeError):
        list(grid())


@pytest.mark.parametrize("kind", ["continuous", "integers", "huge integers", "times"])
def test_a_missing_element_answers_nan(kind):
    fit = fits_of(kind)[1]
    array, x = PiecewiseArray([fit, None]), fit.median()
    assert array.missing.tolist() == [False, True]
    assert "1 missing" in repr(array)
    calls = {"cdf": [x], "crps": [x], "ppf": [0.3], "expected_shortfall": [0.3], "mean": []}
    for name, arguments in (calls | {"std": []}).items():
        known, unknown = getattr(array, name)(*arguments)
        assert known == getattr(fit, name)(*arguments)
        assert unknown != unknown
        alone = getattr(array[1], name)(*arguments)
        assert alone != alone
    known, unknown = array.rvs(random_state=0)
    assert known == fit.rvs(random_state=0)
    assert unknown != unknown
    assert array[1].shape == ()


def test_elements_draw_independently_whatever_the_seed(z):
    def correlation(first, second):
        return abs(np.corrcoef(first, second)[0, 1])

    array = ppdist.fit(np.array([z, z]), axis=1, random_state=5)
    first = array.rvs((4000, 2))
    assert_array_equal(first, array.rvs((4000, 2), random_state=5))
    assert correlation(*first.T) < 0.06
    assert correlation(array[0].rvs(4000), array[1].rvs(4000)) < 0.06
    assert correlation(array[0].rvs(4000), array[0].rvs(4000)) < 0.06
    assert correlation(*(pickle.loads(pickle.dumps(fit)).rvs(4000) for fit in array)) < 0.06
    twins = PiecewiseArray([ppdist.fit(z, random_state=5) for _ in range(2)])
    assert correlation(*twins.rvs((4000, 2)).T) < 0.06


@pytest.mark.parametrize("seed", [lambda: 5, lambda: np.random.default_rng(5)])
def test_a_seed_repeats_the_draws_also_of_elements_and_copies(seed, z):
    one, other = (ppdist.fit(z.reshape(2, -1), axis=1, random_state=seed()) for _ in range(2))
    other = copy.deepcopy(other)
    assert_array_equal(one.rvs(), other.rvs())
    assert one[1].rvs() == other[1].rvs()
    assert_array_equal(one[::-1].rvs(), other[::-1].rvs())


def test_an_unseeded_array_stays_unseeded_in_a_pickle():
    content = pickle.dumps(grid(3))
    assert (pickle.loads(content).rvs() != pickle.loads(content).rvs()).all()


def test_each_element_is_a_variable_of_its_own():
    array = grid(2)
    assert (array[0] + array[1]).var() == pytest.approx(1 / 6)
    assert ppdist.mixture(array).cdf(0.5) == pytest.approx(0.25)
    for same in array[0], array[::-1][1], 2 * array[0]:
        with pytest.raises(ValueError, match="not independent"):
            array[0] + same
    derived = PiecewiseArray([array[0] + array[1], -array[0]])
    assert_allclose(derived.mean(), [2, -0.5])
    with pytest.raises(ValueError, match="not independent"):
        derived[0] + derived[1]
    with pytest.raises(TypeError):
        array + array[0]


def test_answers_and_elements_leave_no_tables_in_the_array(rng):
    array = ppdist.fit(rng.normal(size=(40, 50)), axis=1)
    array.mean(), array[0].mean()
    tracemalloc.start()
    try:
        array.rvs((2000, 40)), array.crps(0.0), array.sf(0.0)
        sum(fit.rvs(2000).sum() for fit in (array[i] for i in range(40)))
        gc.collect()
        held = tracemalloc.get_traced_memory()[0]
    finally:
        tracemalloc.stop()
    assert held < 40 * 1000


def test_atoms_alone_give_one_warning():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        PiecewiseArray([*fits_of("atoms alone"), uniform(0, 1)]).pdf(0.5)
    assert [str(warning.message)[:27] for warning in caught] == ["3 of 4 fits are atoms alone"]


@pytest.mark.parametrize(
    ("make", "error", "complaint"),
    [
        (lambda: [[uniform(0, 1)], [masses(1.0)] * 2], ValueError, "equal length"),
        (lambda: [uniform(0, 1), fits_of("days")[0]], ValueError, "one type"),
        (lambda: [uniform(0, 1), fits_of("units")[0]], ValueError, "one unit"),
        (lambda: [fits_of("huge integers")[2], fits_of("unsigned")[2]], ValueError, "no type"),
        (lambda: [stats.norm()], TypeError, "ppdist.approximate"),
        (lambda: [uniform(0, 1)(loc=2)], TypeError, "frozen"),
        (lambda: np.ones((2, 2)), TypeError, "axis="),
        (lambda: {"a": uniform(0, 1)}, TypeError, "dict"),
    ],
)
def test_what_makes_no_array_is_refused(make, error, complaint):
    with pytest.raises(error, match=complaint):
        PiecewiseArray(make())
