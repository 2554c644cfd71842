"""The formulas that both libraries share, run here on numpy so that no extra is needed."""

import gc
import importlib
import pickle
import subprocess
import sys
import weakref

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import ppdist
from exact import written
from ppdist._distribution.priors import Backend, Formulas, prior_of
from prior_cases import (
    CONTINUOUS,
    DISCRETE,
    LEVELS,
    MAKERS,
    assert_agrees_with_the_fit,
    fit_of,
    log_height,
    points,
)

NUMPY = Backend(np, np.searchsorted, np.take, stop_gradient=lambda x: x)


def formulas(dist, dtype=np.float64):
    prior = prior_of(dist)
    return Formulas(NUMPY, prior.tables(dtype, "use float64"), prior.discrete)


@pytest.mark.parametrize("name", MAKERS)
def test_values_are_the_fits_own(name):
    dist, x = fit_of(name), np.append(points(name), np.nan)
    ours = formulas(dist)
    assert_agrees_with_the_fit(name, logpdf=ours.logpdf, logcdf=ours.logcdf, ppf=ours.ppf)
    assert_allclose(ours.cdf(x), dist.cdf(x), rtol=1e-9, atol=1e-300)
    assert_allclose(ours.logsf(x), dist.logsf(x), rtol=1e-9, atol=1e-300)
    assert np.isnan(ours.logpdf(x)[-1])
    ends = np.array([0, 1, -0.1, 1.1, np.nan])
    assert_array_equal(ours.ppf(ends), dist.ppf(ends))


def test_a_polynomial_that_touches_zero_agrees_but_for_rounding():
    """The last integer then has no probability, so neither side has digits to compare there."""
    dist, k = written([0, 10], [[9.5 / 45, -1 / 45]], dtype=int), np.arange(10.0)
    ours, masses = formulas(dist), (9 - k) / 45
    assert_allclose(np.exp(ours.logpdf(k)), masses, rtol=1e-9, atol=1e-16)
    assert_allclose(np.exp(ours.logsf(k)), (9 - k) * (8 - k) / 90, rtol=1e-9, atol=1e-16)
    assert_array_equal(ours.ppf(masses.cumsum()[:-2]), k[:-2])


@pytest.mark.parametrize("name", ["normal", "uniform", "histogram", "periodic", "die"])
def test_a_breakpoint_and_its_neighbours_fall_where_the_fit_puts_them(name):
    dist = fit_of(name)
    x = np.r_[dist.breakpoints, dist.support()]
    x = np.r_[x, np.nextafter(x, -np.inf), np.nextafter(x, np.inf)]
    x = x[np.abs(x) < 1e300]
    assert_allclose(formulas(dist).logpdf(x), log_height(name, x), atol=1e-9)


@pytest.mark.parametrize("name", DISCRETE)
def test_integers_come_back_from_their_cdf_and_fractions_have_no_mass(name):
    dist = fit_of(name)
    ours, k = formulas(dist), np.unique(dist.ppf(LEVELS[1:-2]))
    k = k[dist.cdf(k) < 1]
    assert_array_equal(ours.ppf(dist.cdf(k)), k)
    assert_array_equal(ours.ppf(ours.cdf(k)), k)
    assert_array_equal(ours.cdf(k + 0.5), ours.cdf(k))
    assert np.isneginf(ours.logpdf(k + 0.5)).all()


@pytest.mark.parametrize("name", MAKERS)
def test_float32_is_right_to_its_own_precision(name):
    dist, q = fit_of(name), LEVELS[3:-3].astype(np.float32)
    ours, x = formulas(dist, np.float32), dist.ppf(q).astype(np.float32)
    x = x[np.isfinite(log_height(name, x.astype(float)))]
    assert ours.logpdf(x).dtype == ours.logcdf(x).dtype == ours.ppf(q).dtype == np.float32
    assert_allclose(ours.logpdf(x), log_height(name, x.astype(float)), rtol=1e-6, atol=1e-6)
    assert_allclose(ours.cdf(x), dist.cdf(x.astype(float)), atol=3e-7)
    # Each quantile is that of a level within rounding of q, but for its own rounding.
    quantiles = ours.ppf(q)
    rounding = 0 if name in DISCRETE else np.abs(np.spacing(quantiles)) + 2e-7 * dist.std()
    assert (dist.ppf(np.maximum(q - 2e-6, 0)) - rounding <= quantiles).all()
    assert (quantiles <= dist.ppf(np.minimum(q + 2e-6, 1)) + rounding).all()


def test_a_bound_that_float32_rounds_outwards_is_still_in_the_support():
    dist, bounds = fit_of("uniform"), np.float32([-0.3, 0.1])
    assert bounds.tolist()[0] < -0.3 < 0.1 < bounds.tolist()[1]
    ours = formulas(dist, np.float32)
    assert_allclose(ours.logpdf(bounds), dist.logpdf([-0.3, 0.1]), rtol=1e-6)
    assert_array_equal(ours.cdf(bounds), [0, 1])


@pytest.mark.parametrize("name", MAKERS)
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_the_most_extreme_draws_are_finite_and_in_the_support(name, dtype):
    dist = fit_of(name)
    draws = formulas(dist, dtype).draw(np.array([0, 1 - np.finfo(dtype).epsneg], dtype))
    low, high = np.array(dist.support(), dtype)
    assert np.isfinite(draws).all()
    assert low <= draws[0] < draws[1] <= high


@pytest.mark.parametrize("unit", ["D", "ns"])
def test_times_are_ticks_since_1970(unit, z):
    times = np.datetime64("2024-03-01", "s") + (z * 3e7).astype("m8[s]")
    times = times.astype(f"M8[{unit}]")
    dist = ppdist.fit(times)
    ours, ticks = formulas(dist), times[:100].astype(np.int64).astype(float)
    assert_allclose(ours.logpdf(ticks), dist.logpdf(times[:100]), rtol=1e-12)
    assert_allclose(ours.cdf(ticks), dist.cdf(times[:100]), rtol=1e-10)
    assert_allclose(ours.ppf(np.array(0.3)), dist.ppf(0.3).astype(np.int64), rtol=1e-15, atol=0.5)


def test_quantities_are_numbers_of_the_datas_unit(z):
    metre = pytest.importorskip("pint").UnitRegistry().metre
    dist = ppdist.fit(z * metre)
    assert_allclose(formulas(dist).cdf(np.array(0.5)), dist.cdf((0.5 * metre).to("cm")))


def test_a_tail_may_hold_most_of_the_mass(rng):
    lifetimes = rng.exponential(size=2000)
    dist = ppdist.fit(stats.CensoredData.right_censored(lifetimes.clip(max=0.2), lifetimes > 0.2))
    ours, x = formulas(dist), dist.ppf(LEVELS[2:])
    assert_allclose(ours.logcdf(x), dist.logcdf(x), rtol=1e-8)
    assert_allclose(ours.ppf(LEVELS[2:]), x, rtol=1e-8)


@pytest.mark.parametrize("name", CONTINUOUS)
def test_the_starting_point_is_central_and_not_in_a_valley(name):
    dist = fit_of(name)
    start = prior_of(dist).starting_point()
    assert 0.39 < dist.cdf(start) < 0.61
    assert dist.pdf(start) > 0.05 * np.median(dist.pdf(dist.ppf(LEVELS)))


@pytest.mark.parametrize(
    ("make", "dtype", "message"),
    [
        (lambda z: 1e6 + z, np.float32, "floats are 0.062 apart.*use float64, or shift"),
        (lambda z: 1e39 * z, np.float32, "float32 overflows"),
        (lambda z: 1e-39 * z, np.float32, "falls on one of them"),
        (lambda z: (3e7 + 100 * z).astype(int), np.float32, r"skips some past 2\*\*24"),
        (lambda z: 2**60 + (100 * z).astype(int), np.float64, r"past 2\*\*53; shift"),
        (lambda z: (2**60 + (100 * z).astype(int)).astype("M8[ns]"), np.float64, "256|2.6e"),
    ],
)
def test_a_fit_that_the_floats_cannot_hold_is_refused(make, dtype, message, z):
    with pytest.raises(ValueError, match=f"cannot hold this fit.*({message})"):
        formulas(ppdist.fit(make(z)), dtype)


def test_atoms_are_refused_with_a_remedy_that_works(z):
    data = np.maximum(z, -0.5)
    with pytest.raises(ValueError, match="atoms=None"):
        prior_of(ppdist.fit(data))
    assert np.isfinite(formulas(ppdist.fit(data, atoms=None)).logpdf(data)).all()


def test_what_is_no_fit_in_one_place_is_refused(z):
    for other in z, [1.0, 2.0], stats.norm(), None:
        with pytest.raises(TypeError, match=r"pass ppdist\.fit\(draws\)"):
            prior_of(other)
    for frozen in fit_of("normal")(loc=[0, 1]), fit_of("normal")(scale=-1):
        with pytest.raises(ValueError, match="one finite loc and one positive scale"):
            prior_of(frozen)
    with pytest.raises(ValueError, match="whole number"):
        prior_of(fit_of("poisson")(loc=0.5))


def test_a_prior_survives_pickling_and_does_not_keep_its_fit_alive(z):
    dist = ppdist.fit(z)(loc=3, scale=2)
    assert prior_of(dist) is prior_of(dist)
    copy = pickle.loads(pickle.dumps(prior_of(dist)))
    assert copy.starting_point() == pytest.approx(dist.median())
    alive = weakref.ref(prior_of(dist))
    del dist
    gc.collect()
    assert alive() is None


@pytest.mark.parametrize("library", ["pymc", "numpyro"])
def test_a_missing_library_names_its_extra(library, monkeypatch):
    monkeypatch.setitem(sys.modules, library, None)
    monkeypatch.delitem(sys.modules, f"ppdist.{library}", raising=False)
    with pytest.raises(ImportError, match=rf"ppdist\[{library}\]"):
        importlib.import_module(f"ppdist.{library}")


def test_ppdist_itself_imports_neither_library():
    script = "import sys, ppdist, ppdist._distribution.priors; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"pymc", "pytensor", "numpyro", "jax"} & set(modules)
