"""Compiled jobs give the same results alone, together, and on several threads."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import ppdist
from cases import SHAPES
from checks import assert_same_fit
from exact import cells_of
from ppdist._fitting.partition import tuned_merger
from ppdist._jobs_kernel import Background, run_together


def test_a_job_runs_once_however_often_it_is_asked(rng):
    cells = cells_of(range(301), rng.poisson(np.repeat([5, 50, 20], 100)) + 1)
    together = [tuned_merger(cells, degree) for degree in (0, 3)]
    run_together([*together, together[0]])
    for degree, merger in zip((0, 3), together, strict=True):
        alone, partition = tuned_merger(cells, degree).partition(), merger.partition()
        assert partition.runs.tolist() == alone.runs.tolist()
        assert partition.breakpoints == pytest.approx([0, 100, 200, 300], abs=2)


def test_columns_that_are_fitted_on_threads_do_not_disturb_each_other(rng):
    columns = [rng.gamma(shape, size=600).round(shape % 5) for shape in range(1, 41)]
    columns += [np.ceil(column).astype(int) for column in columns[:10]]
    with ThreadPoolExecutor(4) as pool:
        for column, dist in zip(columns, pool.map(ppdist.fit, columns), strict=True):
            assert_same_fit(dist, ppdist.fit(column))


def test_an_error_beside_a_background_job_waits_for_it(rng):
    cells = cells_of(range(301), rng.poisson(np.repeat([5, 50, 20], 100)) + 1)
    merger = tuned_merger(cells, 8)

    def interrupted():
        with Background(threads=2) as background:
            background.start([merger])
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        interrupted()
    assert merger.partition().runs.tolist() == tuned_merger(cells, 8).partition().runs.tolist()


@pytest.mark.parametrize("options", [{}, {"pieces": 20, "degree": 0, "start": "samples"}])
@pytest.mark.parametrize("shape", SHAPES)
def test_a_second_thread_does_not_change_the_fit(shape, options):
    data = SHAPES[shape].draw(40_001)
    assert_same_fit(ppdist.fit(data, workers=2, **options), ppdist.fit(data, workers=1, **options))


def test_a_second_thread_does_not_change_the_fit_of_many_clusters(rng):
    data = 100 * rng.integers(1, 80, 8000) ** 1.1 + rng.gamma(3, size=8000)
    assert_same_fit(ppdist.fit(data, workers=2), ppdist.fit(data, workers=1))
