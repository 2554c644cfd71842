"""Quantities of astropy and pint: converted to the unit of the data, or refused."""

import pickle

import dask.array as da
import numpy as np
import pandas as pd
import pint
import pytest
import xarray as xr
from astropy import units
from astropy.cosmology.units import littleh
from astropy.table import MaskedColumn
from astropy.units import cds, imperial
from astropy.utils.masked import Masked

import ppdist
from ppdist._data.input.axis import Axis
from ppdist.sklearn import PiecewiseTransformer

REGISTRY = pint.UnitRegistry()


@pytest.fixture(params=[units, REGISTRY], ids=["astropy", "pint"])
def u(request):
    return request.param


@pytest.fixture
def heights(z):
    """In metres, with a median of 1.7."""
    return 1.7 + 0.1 * z


def test_a_question_in_another_unit_is_converted(heights, u):
    dist, plain = ppdist.fit(heights * u.m), ppdist.fit(heights)
    for same in (1.7, 1.7 * u.m, 170 * u.cm, [170 * u.cm], 170 * units.cm, 170 * REGISTRY.cm):
        assert dist.cdf(same) == pytest.approx(plain.cdf(1.7))
    assert dist.cdf(370 * u.cm, loc=2) == pytest.approx(plain.cdf(1.7))
    assert dist.cdf_band(170 * u.cm) == pytest.approx(plain.cdf_band(1.7))
    assert dist.expect(ub=170 * u.cm) == pytest.approx(plain.expect(ub=1.7))
    distance = ppdist.ak_distance(plain, heights, 2)
    assert ppdist.ak_distance(dist, 100 * heights * u.cm, 2) == pytest.approx(distance)
    assert plain.cdf(1.7 * u.m) == plain.cdf(1.7)


def test_conversion_does_not_miss_an_atom_or_an_integer(z, u):
    for cap in range(101, 131):
        dist = ppdist.fit(np.minimum(100 + 30 * z[:300], cap) * u.cm)
        assert dist.cdf(cap / 100 * u.m) == 1
    counts = ppdist.fit(np.arange(200) * u.cm, discrete=True)
    assert counts.pmf(np.arange(200) / 100 * u.m) == pytest.approx(1 / 200, rel=0.2)


def test_a_unit_of_another_dimension_is_refused(heights, u):
    with pytest.raises(ValueError, match=r"in '(kg|kilogram)'.* unit, '(m|meter)'"):
        ppdist.fit(heights * u.m).cdf(70 * u.kg)


def test_options_are_converted(heights, u):
    capped = np.minimum(heights, 1.75)
    dist = ppdist.fit(capped * u.m, bounds=(100 * u.cm, 200 * u.cm), atoms=[175 * u.cm])
    assert dist.support() == (1, 1.75)
    assert dist.atoms == {1.75: pytest.approx(np.mean(heights >= 1.75))}


def test_a_projections_interval_is_converted(heights, u):
    projection = ppdist.project(heights * u.m, 1, interval=(160 * u.cm, 180 * u.cm))
    assert projection.polynomial.domain == pytest.approx([1.6, 1.8])


def test_every_way_in_keeps_the_unit(heights, u):
    counts, edges = np.histogram(heights, 30)
    sketch = ppdist.Sketch().update(heights[:5000] * u.m).update(100 * heights[5000:] * u.cm)
    for dist in (
        ppdist.fit([1.7 * u.m, *(100 * heights[:2000] * u.cm)]),
        ppdist.fit_histogram(counts, edges * u.m),
        pickle.loads(pickle.dumps(sketch)).fit(),
        pickle.loads(pickle.dumps(ppdist.fit(heights * u.m))),
    ):
        assert dist.cdf(170 * u.cm) == pytest.approx(0.5, abs=0.03)


def test_a_dask_array_keeps_its_unit(heights):
    dist = ppdist.fit(REGISTRY.Quantity(da.from_array(heights, 3000), "m"))
    assert dist.cdf(170 * REGISTRY.cm) == pytest.approx(0.5, abs=0.01)


def test_sketches_in_different_units_do_not_merge(heights, u):
    metres, centimetres = (ppdist.Sketch().update(heights * unit) for unit in (u.m, u.cm))
    with pytest.raises(ValueError, match=r"in '(cm|centimeter)' cannot join those in '(m|meter)'"):
        metres.merge(centimetres)


def test_masked_quantities_keep_both_mask_and_unit(heights):
    centimetres = np.append(100 * heights, -999)
    mask = centimetres < 0
    for data in (
        Masked(centimetres * units.cm, mask),
        MaskedColumn(centimetres, mask=mask, unit="cm"),
    ):
        assert ppdist.fit(data).cdf(1.7 * units.m) == pytest.approx(0.5, abs=0.01)
        dist = ppdist.Sketch().update(heights * units.m).update(data).fit()
        assert dist.report.sample_size == 2 * heights.size
        assert dist.mean() == pytest.approx(1.7, abs=0.01)


FURLONGS = units.def_unit("own_furlong", 201 * units.m)


@pytest.mark.parametrize(
    ("fitted", "asked"),
    [
        (imperial.ft, units.m),
        (imperial.mi / units.h, units.m / units.s),
        (imperial.lbf / imperial.inch**2, units.Pa),
        (units.Mpc / littleh, units.kpc / littleh),
        (cds.mmHg, units.Pa),
        (FURLONGS / units.s, FURLONGS / units.min),
    ],
    ids=str,
)
def test_units_that_astropy_has_not_enabled_are_converted(heights, fitted, asked):
    dist = ppdist.from_dict(ppdist.fit(heights * fitted).to_dict())
    assert dist.cdf((1.75 * fitted).to(asked)) == pytest.approx(dist.cdf(1.75))
    with pytest.raises(ValueError, match="cannot be converted"):
        dist.cdf(1 * units.kg)
    with pytest.raises(ValueError, match="did not parse"):  # and they stay so
        units.Unit(str(fitted))


def test_a_unit_of_ones_own_has_to_be_enabled(heights):
    dist = ppdist.fit(heights * FURLONGS)
    with pytest.raises(ValueError, match="add_enabled_units"):
        dist.cdf(350 * units.m)
    with units.add_enabled_units([FURLONGS]):
        assert dist.cdf(350 * units.m) == pytest.approx(dist.cdf(350 / 201))


@pytest.mark.parametrize(
    ("linear", "logarithmic"),
    [(units.Jy, units.ABmag), (units.cm / units.s**2, units.dex(units.cm / units.s**2))],
    ids=["magnitudes", "dex"],
)
def test_a_masked_column_in_a_logarithmic_unit_converts_as_a_quantity(heights, linear, logarithmic):
    for fitted, given in ((linear, logarithmic), (logarithmic, linear)):
        data = (heights * linear).to(fitted)
        values = np.append(data.to_value(given), -999)
        column, dist = MaskedColumn(values, mask=values == -999, unit=given), ppdist.fit(data)
        assert dist.cdf(column)[:-1] == pytest.approx(dist.cdf(data.value))
        both = ppdist.Sketch().update(data[:5000]).update(column[5000:]).fit()
        assert both.report.sample_size == heights.size
        assert both.mean() == pytest.approx(data.value.mean(), rel=1e-3)


def test_a_value_on_a_bound_in_another_unit_is_inside(u):
    for low in range(5, 60, 3):
        ends = np.array([low, low + 20, low + 35])
        bounds = ends[0] * u.cm, ends[-1] * u.cm
        inch = imperial.inch if u is units else u.inch
        for data in (ends / 100 * u.m, (ends * u.cm).to("m"), ends / 2.54 * inch):
            for dist in (
                ppdist.fit(data, bounds=bounds, degree=0),
                ppdist.Sketch().update(data).fit(bounds=bounds, degree=0),
            ):
                assert dist.cdf([*bounds]) == pytest.approx([0, 1], abs=1e-9)
    with pytest.raises(ValueError, match="outside bounds"):
        ppdist.fit([0.35 - 1e-12, 0.4, 0.5] * u.m, bounds=(35 * u.cm, None))


def test_a_converted_bound_is_the_number_that_was_meant(u):
    assert ppdist.fit([0.35, 0.4, 0.5] * u.m, bounds=(35 * u.cm, None)).support()[0] == 0.35
    celsius = REGISTRY.Quantity([0.0, 3.5, 9.1], "degC")
    assert ppdist.fit(celsius, bounds=(REGISTRY.Quantity(32, "degF"), None)).support()[0] == 0
    angles = np.linspace(0, 6, 50) * u.rad
    circle = ppdist.fit(angles, bounds=(0 * u.deg, 360 * u.deg), periodic=True)
    assert circle.support() == (0, 2 * np.pi)


def test_a_projection_keeps_a_value_on_an_end_given_in_another_unit():
    lengths = np.array([0.35, 0.4, 0.5])
    converted = ppdist.project(lengths * units.m, 1, interval=(35 * units.cm, 50 * units.cm))
    assert converted.distance == pytest.approx(ppdist.project(lengths, 1).distance, abs=1e-3)


def objects(quantity):
    array = np.empty(len(quantity), object)
    for index, item in enumerate(quantity):
        array[index] = item
    return array


WRAPPERS = {
    "xarray": xr.DataArray,
    "variable": lambda quantity: xr.Variable("columns", quantity),
    "lazy xarray": lambda quantity: xr.DataArray(quantity).chunk(100),
    "list of xarrays": lambda quantity: list(xr.DataArray(quantity)),
    "generator": lambda quantity: (item for item in quantity),
    "objects": objects,
    "series of objects": lambda quantity: pd.Series(objects(quantity)),
}


@pytest.mark.parametrize("wrapper", WRAPPERS)
def test_a_quantity_keeps_its_unit_inside_another_container(heights, u, wrapper):
    wrap, metres = WRAPPERS[wrapper], heights[:40] * u.m
    centimetres, dist = metres.to("cm"), ppdist.fit(metres)
    assert ppdist.fit(wrap(metres)).to_dict() == dist.to_dict()
    assert dist.cdf(wrap(centimetres)) == pytest.approx(dist.cdf(heights[:40]))
    assert dist.cdf_band(wrap(centimetres))[0] == pytest.approx(dist.cdf_band(centimetres)[0])
    assert dist.nnlf((0, 1), wrap(centimetres)) == pytest.approx(-dist.logpdf(metres).sum())
    distance = ppdist.ak_distance(dist, metres, 2)
    assert ppdist.ak_distance(dist, wrap(centimetres), 2) == pytest.approx(distance)
    sketch = ppdist.Sketch().update(metres).update(wrap(centimetres))
    assert sketch.fit().mean() == pytest.approx(dist.mean(), abs=0.01)
    entered = ppdist.fit(metres, entry=wrap(centimetres / 2))
    assert entered.median() == pytest.approx(dist.median(), abs=0.04)
    assert dist.fit_loc_scale(wrap(centimetres)) == pytest.approx(dist.fit_loc_scale(heights[:40]))
    options = {"bounds": wrap([100, 300] * u.cm), "atoms": wrap([175] * u.cm)}
    capped = ppdist.fit(np.minimum(heights[:40], 1.75) * u.m, **options)
    assert capped.support() == (1, 1.75)
    assert list(capped.atoms) == [1.75]
    edges = [1, 2, 3, 4] * u.m
    assert ppdist.fit_histogram([3, 9, 4], wrap(edges)).to_dict()["unit"] == dist.to_dict()["unit"]
    assert ppdist.fit_quantiles([0.1, 0.4, 0.6, 0.9], wrap(edges)).cdf(200 * u.cm) == pytest.approx(
        0.4
    )


@pytest.mark.parametrize("wrap", [pd.Series, lambda quantity: da.from_array(quantity, 100)])
def test_pandas_and_dask_can_hold_an_astropy_quantity(heights, wrap):
    dist, centimetres = ppdist.fit(wrap(heights * units.m)), 100 * heights * units.cm
    assert dist.cdf(wrap(centimetres)) == pytest.approx(dist.cdf(heights))
    sketch = ppdist.Sketch().update(heights * units.m).update(wrap(centimetres))
    assert sketch.fit().mean() == pytest.approx(heights.mean(), abs=0.001)


def test_the_transformer_converts_the_quantities_in_an_xarray(heights, u):
    table = heights.reshape(-1, 2) * u.m
    transformer = PiecewiseTransformer().fit(xr.DataArray(table, dims=("index", "columns")))
    expected, asked = transformer.transform(heights.reshape(-1, 2)), xr.DataArray(table.to("cm"))
    for same in (asked, asked.chunk(1000)):
        np.testing.assert_allclose(transformer.transform(same), expected)


def test_a_probability_may_be_a_percentage(z, u):
    dist = ppdist.fit(z)
    assert dist.ppf([0.5, 50] * u.percent) == pytest.approx(dist.ppf([0.005, 0.5]))
    with pytest.raises(ValueError, match="cannot be converted to plain numbers"):
        dist.ppf(0.5 * u.m)


@pytest.mark.timeout(30)
@pytest.mark.parametrize(
    "name",
    [
        *("10**999999999 m", "10^999999999 m", "10+999999999 m", "10(999999999) m"),
        *("9**9**9 m", "m**9**9**9", "m ** 9 ** 9 ** 9", "((((9**99)**99)**99)**99)**99 m"),
        *("9**99,999,999 m", "9**(999*999*999) m", "9*,*999999999 m", "9\xd7\xd7999999999 m"),
        *("10" + "\u2079" * 9 + " m", "km999999999 / m999999998", "sq square cubic m cubed"),
        *("minute ** 999999999 / second ** 999999999 * m", "(" * 900 + "m", "m / "),
    ],
    ids=lambda name: ascii(name[:30]),
)
def test_arithmetic_in_the_name_of_a_unit_is_refused_and_not_worked_out(u, name):
    with pytest.raises(ValueError, match="cannot be converted to the data's unit"):
        Axis(unit=name).to_offsets(3 * u.m)


@pytest.mark.parametrize(
    "make",
    [
        lambda u: u.km**-2,
        lambda u: u.km ** (1 / 4) / u.hour**1.5,
        lambda u: u.km**0.123456,
        lambda u: u.erg / u.s / u.cm**2 / u.angstrom,
        lambda u: u.percent / u.year,
        lambda u: units.Unit(1e-20 * units.erg / units.s),
        lambda u: units.Unit(2.5 / units.h),
    ],
)
def test_compound_units_are_converted(u, make):
    quantity = 3 * make(u)
    other = quantity.si if hasattr(quantity, "si") else quantity.to_base_units()
    dist = ppdist.fit(np.linspace(2, 4, 101) * make(u))
    assert dist.cdf(other) == pytest.approx(dist.cdf(3), rel=1e-4)


@pytest.mark.parametrize("name", ["a\tb", "a\nverdict", "\x1b[31m", "m" * 2000, "\ud800"], ids=len)
def test_a_fit_opens_whatever_its_unit_is_called(z, tmp_path, name):
    unit, other = units.def_unit(name), units.def_unit(name + "2")
    dist = ppdist.fit(z * unit)
    dist.save(tmp_path / "fit.json")
    for copy in (ppdist.load(tmp_path / "fit.json"), pickle.loads(pickle.dumps(dist))):
        assert copy.cdf(1 * unit) == dist.cdf(1)
        assert repr(copy).isprintable()
        with pytest.raises(ValueError, match="cannot be converted"):
            copy.cdf(1 * other)


@pytest.mark.timeout(30)
def test_arithmetic_on_fits_does_not_work_out_the_name_of_a_unit(z):
    odd, metres = ppdist.fit(z * units.def_unit("10**999999999 m")), ppdist.fit(z * units.m)
    for combine in (lambda: odd + metres, lambda: metres + odd, lambda: odd * metres):
        with pytest.raises(ValueError, match=r"10\*\*999999999 m"):
            combine()


def test_a_scale_with_a_unit_is_refused_inside_an_xarray_too(z):
    dist = ppdist.fit(z * units.km)
    for scale in ([2.0] * units.m, xr.DataArray([2.0] * units.m)):
        with pytest.raises(ValueError, match="cannot be converted"):
            dist.cdf(4, scale=scale)
