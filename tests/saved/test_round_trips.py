"""Whatever can be fitted can be saved and opened, and what opens can be described."""

import json
import pickle
import warnings

import numpy as np
import pytest
from astropy import units
from scipy.stats import CensoredData

import ppdist
from ppdist._fitting.estimate import schema, validity


def odd_column(rng):
    """A few to many values, of any size and offset, perhaps with ties or an outlier."""
    size = rng.choice([1, 2, 3, 5, 20, 200])
    values = rng.gamma(rng.choice([0.05, 1, 9]), size=size)
    if rng.random() < 0.4:
        values = values.round(rng.integers(0, 2))
    if rng.random() < 0.2:
        values[0] = 10.0 ** rng.integers(2, 15)
    scale = 10.0 ** rng.choice([-280, -20, 0, 0, 0, 20, 280])
    return (values + rng.choice([0, 0, -3, 1e12])) * scale


def whole(x):
    return (1000 * (x / max(np.abs(x).max(), 1e-300))).astype(int)


def levels(x):
    return (np.arange(x.size) + 0.5) / x.size


def past(x):
    return x.max() + np.ptp(x)


KINDS = {
    "values": lambda x, rng: ppdist.fit(x),
    "bounded": lambda x, rng: ppdist.fit(x, bounds=(x.min(), rng.choice([past(x), 1e308]))),
    "rounded": lambda x, rng: ppdist.fit(x, resolution=10.0 ** rng.choice([-300, 0, 20, 300])),
    "unit": lambda x, rng: ppdist.fit(x * units.def_unit("a" + chr(rng.integers(300)) + "b")),
    "paper": lambda x, rng: ppdist.fit(x, pieces=3, degree=int(rng.integers(5))),
    "weights": lambda x, rng: ppdist.fit(x, weights=10.0 ** rng.uniform(-100, 100, x.size)),
    "counts": lambda x, rng: ppdist.fit(x[:9], counts=2 ** rng.integers(0, 54, x[:9].size)),
    "integers": lambda x, rng: ppdist.fit(whole(x) + rng.choice([0, 2**62, -(2**62)])),
    "times": lambda x, rng: ppdist.fit(whole(x).astype(rng.choice(["M8[Y]", "m8[as]", ">M8[7s]"]))),
    "periodic": lambda x, rng: ppdist.fit(x, bounds=(x.min(), past(x)), periodic=True),
    "censored": lambda x, rng: ppdist.fit(CensoredData.right_censored(x, rng.random(x.size) < 0.4)),
    "intervals": lambda x, rng: ppdist.fit(CensoredData.interval_censored(x, x + np.ptp(x) / 4)),
    "entry": lambda x, rng: ppdist.fit(x, entry=x - np.ptp(x) * rng.random(x.size)),
    "dependent": lambda x, rng: ppdist.fit(np.repeat(x, 3), dependent=True),
    "histogram": lambda x, rng: ppdist.fit_histogram(
        rng.integers(0, 99, np.unique(x).size), np.append(np.unique(x), np.inf)
    ),
    "quantiles": lambda x, rng: ppdist.fit_quantiles(levels(x), np.sort(x)),
    "sketch": lambda x, rng: ppdist.Sketch().update(x).update(x[::2]).fit(),
}


@pytest.mark.parametrize("kind", KINDS)
def test_every_fit_opens_as_it_was_saved(kind):
    opened = 0
    for seed in range(25):
        rng = np.random.default_rng(seed)
        try:
            with warnings.catch_warnings(action="ignore"):
                dist = KINDS[kind](odd_column(rng), rng)
        except ValueError:  # the data were refused, and so there is nothing to save
            continue
        state = dist.to_dict()
        assert ppdist.from_dict(json.loads(json.dumps(state, allow_nan=False))).to_dict() == state
        assert pickle.loads(pickle.dumps(dist)).to_dict() == state
        opened += 1
    assert opened >= 5


def resaved(dist, field, **changes):
    """The fit as it would load from a file with these changes to one field."""
    state = dist.to_dict()
    del state["checksum"]
    state[field].update(changes)
    return ppdist.from_dict({**state, "checksum": schema._checksum(state)})


@pytest.mark.parametrize("size", [10**30, 10**300, 1e300], ids=["1e30", "1e300", "float"])
def test_a_size_that_no_sample_has_is_refused(z, size):
    with pytest.raises(ValueError, match="sample_size must be at most"):
        resaved(ppdist.fit(z), "report", sample_size=size)


def test_a_size_past_64_bits_opens_and_is_described(z):
    dist = resaved(ppdist.fit(z), "report", sample_size=10**20)
    assert "100,000,000,000,000,000,000 values" in dist.summary()


@pytest.mark.parametrize(
    "name", ["sdp\nverdict   forged", "\x1b[2J", "a\rb", "a\u2028b", "\ud800"], ids=ascii
)
def test_a_saved_name_of_a_solver_is_shown_with_escapes(z, name):
    dist = ppdist.fit(z)
    lines = resaved(dist, "report", solver=name).summary().splitlines()
    assert lines[:-1] == dist.summary().splitlines()[:-1]
    assert lines[-1].endswith(name.encode("unicode_escape").decode())


def test_a_period_far_wider_than_the_fit_opens_and_is_described(z):
    dist = resaved(ppdist.fit(z, bounds=(-9, 9), periodic=True), "periodic", high=1e30)
    assert "period=1e+30" in repr(dist)


def test_a_fit_that_would_not_load_leaves_the_old_file_whole(z, tmp_path, monkeypatch):
    path = tmp_path / "fit.json"
    ppdist.fit(z[:100]).save(path)
    monkeypatch.setattr(validity, "LARGEST_SAMPLE", 100)
    with pytest.raises(ValueError, match="not saved, as it could not be loaded"):
        ppdist.fit(z).save(path)
    assert ppdist.load(path).report.sample_size == 100
