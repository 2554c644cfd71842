"""The speed of fitting and evaluating, as ratios within this run."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from operator import methodcaller

import numpy as np
from pyvinecopulib.core import Kde1d
from scipy import stats

import ppdist
from cases import NORMAL, PAPER
from measure import header, peak_bytes, ratio, row, seconds

SKEWED = PAPER["gamma mixture"]
COLUMNS = {
    "Normal": NORMAL.draw,
    "Skewed mixture": SKEWED.draw,
    "The same, rounded": lambda n, seed: np.round(SKEWED.draw(n, seed), 1),
}


def large_fits():
    header("Default fit", "Against", "One thread", "Two threads", "L1 error")
    rng = np.random.default_rng(0)
    z = NORMAL.draw(10**7)
    for name, data, baseline, truth in [
        ("10^7 normal", z, None, NORMAL),
        ("10^7 from the skewed mixture", SKEWED.draw(10**7), None, SKEWED),
        ("10^7 Cauchy", rng.standard_cauchy(z.size), z, None),
        ("10^7 rounded to 0.1", np.round(z, 1), z, NORMAL),
        (
            "10^7, 80% zeros",
            np.where(rng.random(z.size) < 0.8, 0, rng.gamma(2, size=z.size)),
            z,
            None,
        ),
    ]:
        sort = partial(np.sort, data if baseline is None else baseline)
        *ours, theirs = seconds(*(partial(ppdist.fit, data, workers=k) for k in (1, 2)), sort)
        against = "`np.sort`" + " of normal draws" * (baseline is not None)
        error = truth.error(ppdist.fit(data)) if truth else ""
        row(name, against, *(time / theirs for time in ours), error)

    huge, growth = rng.normal(size=10**8), []
    for workers in (1, 2):
        fit = partial(ppdist.fit, workers=workers)
        growth.append(ratio(partial(fit, huge), partial(fit, z)) / 10)
    row("10^8 normal, for each value", "the same at 10^7", *growth, NORMAL.error(ppdist.fit(huge)))
    peaks = (peak_bytes(partial(ppdist.fit, z, workers=k)) / z.nbytes for k in (1, 2))
    row("Peak memory at 10^7", "the data's size", *peaks, "")


def by_size():
    header("Default fit of", "Against", *COLUMNS)
    for power in (2, 3, 4, 5, 6):
        peer, name = (np.sort, "`np.sort`") if power == 6 else (_kde1d, "`Kde1d().fit`")
        # A fit's work depends on its sample, so several are timed.
        seeds = range(8 if power < 5 else 2)
        samples = ([draw(10**power, seed) for seed in seeds] for draw in COLUMNS.values())
        row(f"10^{power}", name, *(_total_ratio(ppdist.fit, peer, each) for each in samples))

    def on_threads(columns, threads):
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(ppdist.fit, columns))

    tables = ([draw(1000, seed) for seed in range(200)] for draw in COLUMNS.values())
    ratios = (ratio(*(partial(on_threads, table, k) for k in (2, 1))) for table in tables)
    row("200 columns of 10^3 on two threads", "the same on one", *ratios)


def _kde1d(data):
    return Kde1d().fit(data)


def _total_ratio(ours, theirs, samples):
    pairs = [seconds(partial(ours, x), partial(theirs, x), budget=0.2) for x in samples]
    return float(np.divide(*np.sum(pairs, axis=0)))


def evaluation():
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

    measured = ratio(importing("ppdist"), importing("scipy.stats"), fewest=8)
    row("`import ppdist`", "`import scipy.stats`", measured)


if __name__ == "__main__":
    by_size()
    large_fits()
    header("Work", "Against", "Ratio")
    evaluation()
    import_time()
