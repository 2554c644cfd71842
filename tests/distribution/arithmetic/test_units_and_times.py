"""Units convert in sums and combine in products, and times follow the rules of dates."""

import datetime

import numpy as np
import pandas as pd
import pint
import pytest
from astropy import units
from scipy import stats

import ppdist

PINT = pint.get_application_registry()
DAY, HOUR = np.timedelta64(1, "D"), np.timedelta64(1, "h")


@pytest.fixture(params=[units, PINT], ids=["astropy", "pint"])
def library(request):
    return request.param


def test_units_convert_in_sums_extremes_and_mixtures(rng, library):
    far = ppdist.fit(rng.normal(5, 1, 500) * library.km)
    near = ppdist.fit(rng.normal(300, 20, 500) * library.m)
    assert (far + near).mean() == pytest.approx(far.mean() + near.mean() / 1000)
    assert sum([near, far]).mean() == pytest.approx(1000 * far.mean() + near.mean())
    assert (far - 250 * library.m).cdf(4000 * library.m) == pytest.approx(far.cdf(4.25))
    assert np.minimum(far, near).mean() == pytest.approx(near.mean() / 1000, rel=1e-4)
    assert ppdist.mixture([far, near]).cdf(1.0) == pytest.approx(0.5, abs=1e-3)
    assert far.clip(high=5000 * library.m).atoms == {5: pytest.approx(far.sf(5))}


def test_units_combine_in_products_and_powers(rng, library):
    length = ppdist.fit(rng.uniform(4, 6, 500) * library.km)
    time = ppdist.fit(rng.uniform(1, 2, 500) * library.s)
    speed = length / time
    assert speed.cdf(3500 * library.m / library.s) == pytest.approx(speed.cdf(3.5))
    assert (length**2).cdf(25e6 * library.m**2) == pytest.approx(length.cdf(5))
    assert np.log(length / library.m).cdf(np.log(5000)) == pytest.approx(length.cdf(5))
    assert "unit" not in repr(length / library.km)
    with pytest.raises(ValueError, match="cannot be converted"):
        length + time
    with pytest.raises(ValueError, match="needs a pure number"):
        np.exp(length)


def test_the_two_libraries_mix_but_units_with_other_zeros_do_not(rng):
    values = rng.normal(20, 1, 300)
    total = ppdist.fit(values * units.km) + ppdist.fit(1000 * values * PINT.m)
    assert total.mean() == pytest.approx(40, abs=0.5)
    with pytest.raises(ValueError, match="different zeros"):
        ppdist.fit(PINT.Quantity(values, "degC")) + PINT.Quantity(5, "K")


@pytest.fixture
def start(rng):
    """Within a microsecond or so, which float64 could not tell apart as nanoseconds from 1970."""
    return ppdist.fit(np.datetime64("2024-03-01", "ns") + rng.gamma(3, 200, 500).astype("m8[ns]"))


@pytest.fixture
def delay(rng):
    return ppdist.fit(rng.gamma(4, 3600, 500).astype("m8[s]"))


@pytest.mark.parametrize("day", [DAY, datetime.timedelta(days=1), pd.Timedelta("1D")])
def test_a_date_moves_by_a_duration_to_the_nanosecond(start, day):
    assert (start + day).ppf(0.3) == (day + start).ppf(0.3) == start.ppf(0.3) + DAY


def test_a_date_plus_a_duration_is_a_date_and_two_dates_differ_by_a_duration(start, delay):
    arrival = start + delay
    assert abs(arrival.mean() - (start.mean() + delay.mean())) < np.timedelta64(1, "s")
    assert (arrival - datetime.date(2024, 3, 1)).cdf(4 * HOUR) == pytest.approx(delay.cdf(4 * HOUR))
    gap = start.max_of(1) - start
    assert gap.mean() == np.timedelta64(0, "ns")
    assert gap.std() / start.std() == pytest.approx(2**0.5, rel=0.01)
    assert np.maximum(gap, 0).cdf(0 * DAY) == pytest.approx(0.5)


def test_durations_scale_and_divide_without_being_rounded_to_coarse_ticks(delay):
    assert (delay / HOUR).cdf(3.5) == pytest.approx(delay.cdf(np.timedelta64(210, "m")))
    assert (2 * delay).cdf(6 * HOUR) == pytest.approx(delay.cdf(3 * HOUR))
    days = ppdist.approximate(stats.uniform(1, 0.5)) * DAY
    assert days.median() == 30 * HOUR


@pytest.mark.parametrize(
    ("attempt", "complaint"),
    [
        (lambda start, delay: start + start.max_of(1), "two dates cannot be added"),
        (lambda start, delay: delay - start, "cannot be subtracted"),
        (lambda start, delay: start + 1, "no unit of time"),
        (lambda start, delay: start * 2, "cannot be multiplied"),
        (lambda start, delay: 1 / delay, "cannot be divided"),
        (lambda start, delay: start.sum_of(2), "dates do not have a sum"),
        (lambda start, delay: np.log(delay), "durations do not have a log"),
        (lambda start, delay: ppdist.mixture([start, delay]), "cannot mix a date and a duration"),
        (lambda start, delay: start + np.timedelta64(1, "M"), "no fixed length"),
        (lambda start, delay: start + 100_000 * DAY, "outside the range"),
    ],
)
def test_what_times_do_not_allow_is_refused(start, delay, attempt, complaint):
    with pytest.raises((TypeError, ValueError), match=complaint):
        attempt(start, delay)
