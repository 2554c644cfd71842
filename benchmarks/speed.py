"""The speed of fitting and evaluating, as ratios within this run.

Name some tables to print only those, as in `python benchmarks/speed.py large small`.
"""

import argparse
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from operator import methodcaller

import numpy as np
from KDEpy import FFTKDE
from pyvinecopulib.core import Kde1d
from scipy import signal, stats

import ppdist
from cases import PAPER, SHAPES
from measure import HISTOGRAM, STABLE_SORT, header, peak_bytes, ratio, row, seconds

SKEWED = PAPER["gamma mixture"]
KDE1D = "`Kde1d().fit`", lambda data: Kde1d().fit(data)
# With a fixed bandwidth it has nothing to choose, so it is about the quickest kernel estimate.
FIXED_FFTKDE = "`FFTKDE(bw=0.1)`", lambda data: FFTKDE(bw=0.1).fit(data).evaluate()
WORKERS = {"One thread": 1, "Default threads": None}


def _written(size):
    power = np.log10(size)
    return f"10^{power:.0f}" if power % 1 == 0 and size > 100 else f"{size:,}"


def _fits(data, **options):
    """A call for each number of workers."""
    return [partial(ppdist.fit, data, workers=workers, **options) for workers in WORKERS.values()]


def _ratios(calls, baseline):
    *ours, theirs = seconds(*calls, baseline)
    return [time / theirs for time in ours]


def _ratios_by_shape(ours, theirs, size):
    """The time of each of `ours` over that of each of `theirs`, with a row for each of the shapes.

    All are functions of the data. A fit's work depends on its sample, so several are timed.
    """
    n_samples = 4 if size < 10**5 else 2 if size < 10**7 else 1
    rows = []
    for shape in SHAPES.values():
        samples = (shape.draw(size, seed) for seed in range(n_samples))
        calls = ([partial(function, x) for function in (*ours, *theirs)] for x in samples)
        times = np.mean([seconds(*each, budget=0.15) for each in calls], axis=0)
        rows.append(np.divide.outer(times[: len(ours)], times[len(ours) :]).ravel())
    return np.array(rows)


def _mean_and_worst(ratios):
    """For each column of `_ratios_by_shape`, its geometric mean and, in brackets, its greatest."""
    return [f"{stats.gmean(column):.3g} ({column.max():.3g})" for column in ratios.T]


def plain():
    """Large samples of plain values: the mean over the shapes, and the worst of them."""
    name, histogram = HISTOGRAM
    header("Default fit, mean (worst)", "Against", *WORKERS)
    fits = [partial(ppdist.fit, workers=workers) for workers in WORKERS.values()]
    for size in (10**6, 10**7):
        row(_written(size), name, *_mean_and_worst(_ratios_by_shape(fits, [histogram], size)))


def large():
    """Each way in for 10^7 values. Memory is the peak beyond the arguments, on default threads."""
    name, histogram = HISTOGRAM
    header("Default fit", "Against", *WORKERS, "Extra memory / the data's size")
    rng, x = np.random.default_rng(0), SKEWED.draw(10**7)
    limits = rng.exponential(3 * x.mean(), x.size)
    censored = stats.CensoredData.right_censored(np.minimum(x, limits), x > limits)
    for label, values, fits in [
        ("10^7", x, _fits(x)),
        ("10^7 with `weights=`", x, _fits(x, weights=rng.lognormal(size=x.size))),
        ("10^7 with `counts=`", x, _fits(x, counts=rng.integers(1, 10, x.size))),
        ("10^7, right-censored", x, _fits(censored)),
        ("10^7, periodic, to be wrapped", x, _fits(x, periodic=True, bounds=(0, 2 * np.pi))),
    ]:
        times = _ratios(fits, partial(histogram, values))
        row(label, name, *times, peak_bytes(fits[-1]) / values.nbytes)


def chains():
    """`dependent=True` on 10^7 draws, against the same draws without it."""
    header("10^7 dependent draws / without the option", *WORKERS, "Extra memory / the data's size")
    rng = np.random.default_rng(0)
    x = signal.lfilter([1], [1, -0.9], rng.normal(size=10**7))
    for label, draws in {
        "Correlation 0.9": x,
        "56% repeats": x.repeat(rng.geometric(0.44, x.size))[: x.size],
        "Rounded to 0.1": x.round(1),
        "Half zeros": np.maximum(x, 0),
        "Integers": (3 * x).astype(int),
    }.items():
        fits = _fits(draws.reshape(4, -1), dependent=True)
        times = (ratio(*calls) for calls in zip(fits, _fits(draws), strict=True))
        row(label, *times, peak_bytes(fits[-1]) / draws.nbytes)


def huge():
    """Growth from 10^7 values to 10^8, over tenfold. Linear growth is 1."""
    header("From 10^7 to 10^8, for each value", *(f"Time, {w.lower()}" for w in WORKERS), "Memory")
    x = np.concatenate([SKEWED.draw(10**7, seed) for seed in range(10)])
    weights = np.random.default_rng(0).lognormal(size=x.size)
    for label, more, fewer in [
        ("Plain", _fits(x), _fits(x[: 10**7])),
        ("Weighted", _fits(x, weights=weights), _fits(x[: 10**7], weights=weights[: 10**7])),
    ]:
        times = (ratio(*calls) / 10 for calls in zip(more, fewer, strict=True))
        row(label, *times, peak_bytes(more[-1]) / peak_bytes(fewer[-1]) / 10)


def proved():
    name, sort = STABLE_SORT
    header('`start="samples"`, 10^6 unsorted', "Against", "Mean (worst)")
    for pieces, degree in [(80, 0), (40, 1)]:
        fit = partial(ppdist.fit, pieces=pieces, degree=degree, start="samples")
        ratios = _ratios_by_shape([fit], [sort], 10**6)
        row(f"`pieces={pieces}, degree={degree}`", name, *_mean_and_worst(ratios))


def small():
    """By size, beside two kernel estimates. The first column shows whether time rises smoothly."""
    names, peers = zip(KDE1D, FIXED_FFTKDE, strict=True)
    against = (f"Time / {name}" for name in ("that of 10^5 normal values", *names))
    header("Default fit, mean (worst)", *against)
    sizes = [100, 10**3, 3000, 10**4, 16_000, 20_000, 30_000, 60_000, 70_000, 10**5, 10**6, 10**7]
    reference = SHAPES["normal"].draw(10**5)
    for size in sizes:
        ratios = _ratios_by_shape([ppdist.fit], [lambda _: ppdist.fit(reference), *peers], size)
        row(_written(size), *_mean_and_worst(ratios))


def kinds():
    sizes = [10**3, 10**4, 60_000, 10**6, 10**7]
    header("Time / that of plain float64", *map(_written, sizes))
    rng, samples = np.random.default_rng(0), [SKEWED.draw(size) for size in sizes]
    for label, changed in {
        "float32": lambda x: x.astype(np.float32),
        "Rounded to 0.1": lambda x: x.round(1),
        "Rounded to 0.001": lambda x: x.round(3),
        "Integers, up to about 300": lambda x: (10 * x).astype(int),
        "Integers, up to about 10^8": lambda x: (3e6 * x).astype(int),
        "80% zeros": lambda x: x * (rng.random(x.size) < 0.2),
        "Heavy tails": lambda x: x / rng.normal(size=x.size),
    }.items():
        calls = ([partial(ppdist.fit, data) for data in (changed(x), x)] for x in samples)
        row(label, *(ratio(*pair, budget=0.3) for pair in calls))


def slower():
    """The kinds of data whose fit has more to do than the plain kind's."""
    sizes = [10**3, 10**4, 10**5, 10**6]
    header("Time / that of plain float64", *map(_written, sizes))
    rng, samples = np.random.default_rng(0), [SKEWED.draw(size) for size in sizes]

    def right_censored(x):
        limits = rng.exponential(3 * x.mean(), x.size)
        return stats.CensoredData.right_censored(np.minimum(x, limits), x > limits)

    def in_intervals(x):
        return stats.CensoredData(interval=x[:, None] + rng.random((x.size, 2)) * [-2, 2])

    for label, (changed, options) in {
        "Integers, up to about 10^5": (lambda x: (3000 * x).astype(int), {}),
        "Integers that are all multiples of 100": (lambda x: 100 * (100 * x).astype(int), {}),
        "Hundreds of narrow clusters": (lambda x: (10 * x).round() ** 1.1 + 0.01 * x[::-1], {}),
        "Periodic": (lambda x: x, {"periodic": True, "bounds": (0, 2 * np.pi)}),
        "Right-censored": (right_censored, {}),
        "In wide intervals": (in_intervals, {}),
    }.items():
        calls = (
            [partial(ppdist.fit, changed(x), **options), partial(ppdist.fit, x)] for x in samples
        )
        row(label, *(ratio(*pair, budget=0.3) for pair in calls))


def columns():
    def on_threads(threads):
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(ppdist.fit, table))

    header("Work", "Against", "Ratio")
    table = [SKEWED.draw(1000, seed) for seed in range(100)]
    measured = ratio(partial(on_threads, 2), partial(on_threads, 1))
    row("100 columns of 10^3 on two threads", "the same on one", measured)


def evaluation():
    header("Work", "Against", "Ratio")
    rng = np.random.default_rng(1)
    x, q, k = rng.normal(size=10**6), rng.random(10**6), rng.poisson(30, 10**6)
    dist, histogram = ppdist.fit(x), stats.rv_histogram(np.histogram(x, 200), density=False)
    counts, poisson = ppdist.fit(k), stats.poisson(30)

    def compare(ours, theirs, method, argument, calls=1):
        call = (
            methodcaller(method, size=argument)
            if method == "rvs"
            else methodcaller(method, argument)
        )
        return ratio(
            lambda: [call(ours) for _ in range(calls)], lambda: [call(theirs) for _ in range(calls)]
        )

    for method, argument in [("pdf", x), ("cdf", x), ("ppf", q), ("rvs", 10**6)]:
        measured = compare(dist, histogram, method, argument)
        row(f"`{method}`, 10^6 points", "`rv_histogram`, 200 bins", measured)
    for method in ("pdf", "cdf"):
        measured = compare(dist, histogram, method, 0.3, calls=1000)
        row(f"`{method}`, a scalar", "the same", measured)
    for method, argument in [("pmf", k), ("cdf", k), ("rvs", 10**6)]:
        measured = compare(counts, poisson, method, argument)
        row(f"`{method}`, 10^6 integers", "`scipy.stats.poisson`", measured)


def import_time():
    def importing(module):
        return lambda: subprocess.run([sys.executable, "-c", f"import {module}"], check=True)

    header("Work", "Against", "Ratio")
    measured = ratio(importing("ppdist"), importing("scipy.stats"), fewest=8)
    row("`import ppdist`", "`import scipy.stats`", measured)


if __name__ == "__main__":
    of_fits = (plain, large, proved, small, kinds, slower, chains, columns, huge)
    every = (*of_fits, evaluation, import_time)
    tables = {table.__name__: table for table in every}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("tables", nargs="*", help=f"any of {', '.join(tables)}; by default all")
    chosen = parser.parse_args().tables or list(tables)
    if unknown := set(chosen) - set(tables):
        parser.error(f"there is no table {unknown.pop()!r}; choose from {', '.join(tables)}")
    for name in chosen:
        tables[name]()
