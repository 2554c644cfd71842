"""scipy's constructor runs only when it is needed, and nobody can tell."""

import pickle
from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

import numpy as np
import pytest
from scipy import stats

from exact import masses, uniform


@pytest.fixture(params=[stats.rv_continuous, stats.rv_discrete], ids=["continuous", "discrete"])
def base(request):
    return request.param


@pytest.fixture
def fresh(base):
    """Makes distributions on [0, 2] that nothing has touched."""
    return lambda: uniform(0, 2) if base is stats.rv_continuous else masses(0.25, 0.5, 0.25)


def test_the_usual_questions_do_not_run_it(base, fresh, monkeypatch):
    monkeypatch.setattr(base, "__init__", lambda *_, **__: pytest.fail("it ran"))
    dist = fresh()
    assert (dist.cdf(2), dist.ppf(0.5)) == pytest.approx((1, 1))


@pytest.mark.parametrize("name", ["a", "b", "name", "badvalue", "numargs", "shapes"])
def test_any_attribute_may_be_the_first_that_is_asked_for(base, fresh, name):
    class Plain(base):
        pass

    expected = getattr(Plain(a=0, b=2, name="ppdist"), name)
    np.testing.assert_equal(getattr(fresh(), name), expected)
    np.testing.assert_equal(getattr(pickle.loads(pickle.dumps(fresh())), name), expected)


def test_an_unknown_attribute_is_an_error_before_and_after(fresh):
    dist = fresh()
    for _ in range(2):
        with pytest.raises(AttributeError, match="no attribute 'colour'"):
            _ = dist.colour


def test_what_was_set_before_it_ran_stays(fresh):
    dist = fresh()
    dist.random_state, dist.name = 5, "mine"
    assert (dist.b, dist.name) == (2, "mine")
    assert dist.rvs(20).tolist() == dist.ppf(np.random.RandomState(5).random(20)).tolist()


def test_a_thread_never_sees_half_of_it(base, fresh, monkeypatch):
    construct, both_inside = base.__init__, Barrier(2, timeout=30)

    def in_step(self, *args, **kwargs):
        both_inside.wait()
        construct(self, *args, **kwargs)

    dist = fresh()
    monkeypatch.setattr(base, "__init__", in_step)
    with ThreadPoolExecutor(2) as pool:
        answers = list(pool.map(lambda _: (dist.a, dist.b, dist.name), range(2)))
    assert answers == [(0, 2, "ppdist")] * 2
