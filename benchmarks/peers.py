"""Time, peak memory and L1 error beside other estimators, from 10^2 to 10^6 values.

A time is that of fitting and then evaluating at 1,024 points. Every tool runs on its defaults,
except that Kde1d and GetDist are told the bounds, and Kde1d which data are discrete.
"""

import contextlib
import io
import logging
import multiprocessing
import resource
import sys
import time
import warnings

import numpy as np
from getdist import MCSamples
from KDEpy import FFTKDE
from matplotlib.figure import Figure
from pyvinecopulib.core import Kde1d
from scipy import integrate, stats
from suftware import DensityEstimator

import ppdist
from cases import KINDS
from measure import header, row, save, seconds

REPEATS = {10**2: 30, 10**3: 15, 10**4: 8, 10**5: 4, 10**6: 2}
POINTS = 1024
LARGEST_FOR_GAUSSIAN_KDE = 10**5


def on_grid(grid, heights, discrete):
    """A function through the heights, scaled to mass one, which a coarse grid may have lost."""

    def function(x):
        return np.interp(x, grid, heights, 0, 0)

    integers = np.arange(np.ceil(grid[0]), grid[-1]) if discrete else None
    total = function(integers).sum() if discrete else integrate.trapezoid(heights, grid)
    return lambda x: function(x) / total


def fit_ppdist(data, kind):
    dist = ppdist.fit(data)
    return dist.pmf if kind == "discrete" else dist.pdf


def fit_gaussian_kde(data, kind):
    # It is too slow to evaluate at every point of the error's integral.
    kernel = stats.gaussian_kde(data)
    overhang = 4 * np.sqrt(kernel.covariance.item())
    even = np.linspace(data.min() - overhang, data.max() + overhang, POINTS // 2)
    grid = np.union1d(even, np.quantile(data, np.linspace(0, 1, POINTS // 2)))
    return on_grid(grid, kernel(grid), kind == "discrete")


def fit_histogram(data, kind):
    dist = stats.rv_histogram(np.histogram(data, "auto"), density=False)
    return (lambda k: dist.cdf(k + 0.5) - dist.cdf(k - 0.5)) if kind == "discrete" else dist.pdf


def fit_fftkde(data, kind):
    return on_grid(*FFTKDE(bw="ISJ").fit(data).evaluate(POINTS), kind == "discrete")


def fit_kde1d(data, kind):
    told = {"bounded": {"xmin": 0, "xmax": 1}, "discrete": {"var_type": "d"}}.get(kind, {})
    model = Kde1d(**told).fit(data.astype(float, copy=False))
    return lambda x: model.pdf(np.asarray(x, float))


def fit_getdist(data, kind):
    told = {"ranges": {"x": (0, 1)}} if kind == "bounded" else {}
    with contextlib.redirect_stdout(io.StringIO()):
        density = MCSamples(samples=data[:, None] + 0.0, names=["x"], **told).get1DDensity("x")
    return on_grid(density.x, density.P, kind == "discrete")


def fit_deft(data, kind):
    model = DensityEstimator(data + 0.0, num_posterior_samples=0)
    grid = np.linspace(*model.bounding_box, POINTS)
    return on_grid(grid, model.evaluate(grid), kind == "discrete")


TOOLS = {
    "ppdist": fit_ppdist,
    "gaussian_kde": fit_gaussian_kde,
    "rv_histogram": fit_histogram,
    "FFTKDE": fit_fftkde,
    "Kde1d": fit_kde1d,
    "GetDist": fit_getdist,
    "DEFT": fit_deft,
}


def peak_megabytes(call):
    """The growth of a forked process, which unlike tracemalloc sees C++ allocations too."""

    def child():
        before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        call()
        results.put(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before)

    context = multiprocessing.get_context("fork")
    results = context.SimpleQueue()
    process = context.Process(target=child)
    process.start()
    process.join()
    return results.get() / (1e6 if sys.platform == "darwin" else 1e3)


def measure_tool(tool, kind, samples):
    """The mean error, the time and the memory; None if the tool fails on most samples."""
    errors = []
    for data in samples:
        try:
            start = time.perf_counter()
            estimate = tool(data, kind)
            slow = time.perf_counter() - start > 1
        except (Exception, SystemExit):  # each tool has errors of its own, and DEFT exits
            continue
        errors.append(KINDS[kind].error(estimate))
        usable = data

    def call():
        tool(usable, kind)(usable[:POINTS])

    if len(errors) <= len(samples) / 2:
        return None
    (elapsed,) = seconds(call, budget=0.1, fewest=1 if slow else 3)
    return np.mean(errors), elapsed, peak_megabytes(call)


def plot(results):
    figure = Figure(figsize=(15, 3.6), layout="constrained")
    axes = figure.subplots(1, len(KINDS), sharey=True)
    for ax, kind in zip(axes, KINDS, strict=True):
        for name in TOOLS:
            errors, times, _ = np.reshape([r for r in results[kind][name] if r], (-1, 3)).T
            ax.loglog(times, errors, "o-", label=name, linewidth=3 if name == "ppdist" else 1)
        ax.set(title=kind, xlabel="seconds")
    axes[0].set_ylabel("L1 error")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside right center")
    save(figure, "peers.png")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    logging.disable(logging.WARNING)
    results = {kind: {name: [] for name in TOOLS} for kind in KINDS}
    print("Each cell: L1 error / milliseconds / peak MB")
    header("Data", "n", *TOOLS)
    for kind, truth in KINDS.items():
        for n, repeats in REPEATS.items():
            samples, cells = [truth.draw(n, seed) for seed in range(repeats)], []
            for name, tool in TOOLS.items():
                skipped = name == "gaussian_kde" and n > LARGEST_FOR_GAUSSIAN_KDE
                result = None if skipped else measure_tool(tool, kind, samples)
                results[kind][name].append(result)
                if result:
                    cells.append(f"{result[0]:.2g} / {1000 * result[1]:.1f} / {result[2]:.0f}")
                else:
                    cells.append("not run" if skipped else "fails")
            row(kind, f"10^{round(np.log10(n))}", *cells)
    plot(results)
