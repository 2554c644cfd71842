"""A few quantiles are found without the large table, and are those that the table gives."""

import tracemalloc

import numpy as np
import pytest

import ppdist

DRAWS = {
    "normal": lambda rng: rng.normal(size=2000),
    "heavy": lambda rng: rng.standard_cauchy(2000),
    "gap": lambda rng: rng.random(2000) + rng.choice([0, 50], 2000),
    "atoms": lambda rng: rng.normal(size=2000).clip(-1, 0.5),
    "few integers": lambda rng: rng.poisson(4, 2000),
    "many integers": lambda rng: rng.geometric(1e-5, 2000),
}


@pytest.mark.parametrize("name", DRAWS)
@pytest.mark.parametrize("method", ["ppf", "isf"])
def test_a_quantile_is_the_same_alone_as_among_many(name, method, rng):
    state = ppdist.fit(DRAWS[name](rng)).to_dict()
    q = np.append(10.0 ** -np.arange(1, 30), rng.random(20_000))
    among_many = getattr(ppdist.from_dict(state), method)(q)
    few = getattr(ppdist.from_dict(state), method)
    assert [few(level) for level in q[:500]] == among_many[:500].tolist()


def test_a_few_quantiles_make_no_table(z):
    dist = ppdist.fit(z)
    tracemalloc.start()
    try:
        dist.ppf([0.1, 0.9]), dist.rvs(100)
        few = tracemalloc.get_traced_memory()[0]
        dist.rvs(10_000)
        many = tracemalloc.get_traced_memory()[0]
    finally:
        tracemalloc.stop()
    assert few < many / 5
