"""ppdist beside seven other estimators. About eight minutes.

    python benchmarks/peers.py [groups] [real] [sizes] [--quick]

groups   L1 error on the distributions of `table.py`, by group
real     The log density of one half of a real column, by a fit of the other half
sizes    Time, peak memory and L1 error on five distributions, from 10^2 to 10^6 values

Every tool runs on its defaults, so gibbus fits one log-concave peak. Kde1d, GetDist and gibbus are
told the support of a known continuous distribution, and Kde1d which data are discrete. ppdist is
told nothing. A tool fails on a sample if it raises an error, or gibbus if it takes two seconds.
"""

import argparse
import contextlib
import io
import logging
import multiprocessing
import resource
import sys
import time
import warnings
from functools import partial
from itertools import product
from typing import NamedTuple

import gibbus
import numpy as np
from getdist import MCSamples
from KDEpy import FFTKDE
from matplotlib.figure import Figure
from pyvinecopulib.core import Kde1d
from scipy import integrate, stats
from suftware import DensityEstimator

import ppdist
import real_columns
from cases import KINDS
from measure import header, row, save
from table import GROUPS

PARTS = "groups", "real", "sizes"
# The samples of each distribution at each size. DEFT and gibbus take most of the time.
GROUP_REPEATS = {10**2: 4, 10**3: 2, 10**4: 2}
SIZE_REPEATS = {10**2: 8, 10**3: 4, 10**4: 2, 10**5: 1, 10**6: 1}
MOST_COLUMNS, MOST_ROWS = 100, 4000
POINTS = 1024
LARGEST_SAMPLE = {"gaussian_kde": 10**5, "gibbus": 10**5}
GIBBUS_SECONDS = 2
# The share of a Cauchy density in every prediction, so that no value scores minus infinity.
INSURANCE = 0.01
# The distributions of `table.py` that gibbus is made for.
LOG_CONCAVE = {
    *("normal", "logistic", "skew normal", "Gumbel", "left Gumbel", "gamma 3", "Weibull 1.5"),
    *("Weibull 5", "beta 2, 5", "beta 8, 2", "asymmetric Laplace", "uniform", "exponential"),
    *("half normal", "left exponential", "truncated normal", "trapezoid"),
}


class Told(NamedTuple):
    """What a tool may be told of the truth. An open end is None."""

    discrete: bool = False
    low: float | None = None
    high: float | None = None

    @classmethod
    def of(cls, truth):
        if truth.discrete:
            return cls(discrete=True)
        ends = np.array([component.support() for component in truth.components], float)
        return cls(False, *(end if np.isfinite(end) else None for end in (ends.min(), ends.max())))


def on_grid(grid, heights, discrete):
    """A function through the heights, scaled to mass one, which a coarse grid may have lost."""

    def function(x):
        return np.interp(x, grid, heights, 0, 0)

    integers = np.arange(np.ceil(grid[0]), grid[-1]) if discrete else None
    total = function(integers).sum() if discrete else integrate.trapezoid(heights, grid)
    return lambda x: function(x) / total


def from_distribution(dist, discrete):
    return (lambda k: dist.cdf(k + 0.5) - dist.cdf(k - 0.5)) if discrete else dist.pdf


def fit_ppdist(data, told):
    dist = ppdist.fit(data)
    return dist.pmf if told.discrete else dist.pdf


def fit_gaussian_kde(data, told):
    # It is too slow to evaluate at every point of the error's integral.
    kernel = stats.gaussian_kde(data)
    overhang = 4 * np.sqrt(kernel.covariance.item())
    even = np.linspace(data.min() - overhang, data.max() + overhang, POINTS // 2)
    grid = np.union1d(even, np.quantile(data, np.linspace(0, 1, POINTS // 2)))
    return on_grid(grid, kernel(grid), told.discrete)


def fit_histogram(data, told):
    dist = stats.rv_histogram(np.histogram(data, "auto"), density=False)
    return from_distribution(dist, told.discrete)


def fit_fftkde(data, told):
    return on_grid(*FFTKDE(bw="ISJ").fit(data).evaluate(POINTS), told.discrete)


def fit_kde1d(data, told):
    options = {"var_type": "d"} if told.discrete else {"xmin": told.low, "xmax": told.high}
    model = Kde1d(**options).fit(data.astype(float, copy=False))
    return lambda x: model.pdf(np.asarray(x, float))


def fit_getdist(data, told):
    ranges = {"x": (told.low, told.high)}
    density = MCSamples(samples=data[:, None] + 0.0, names=["x"], ranges=ranges).get1DDensity("x")
    return on_grid(density.x, density.P, told.discrete)


def fit_deft(data, told):
    model = DensityEstimator(data + 0.0, num_posterior_samples=0)
    grid = np.linspace(*model.bounding_box, POINTS)
    return on_grid(grid, model.evaluate(grid), told.discrete)


def fit_gibbus(data, told):
    support = -np.inf if told.low is None else told.low, np.inf if told.high is None else told.high
    model = gibbus.Distribution().fit(data + 0.0, support=support, max_fit_seconds=GIBBUS_SECONDS)
    return from_distribution(model, told.discrete)


TOOLS = {
    "ppdist": fit_ppdist,
    "gaussian_kde": fit_gaussian_kde,
    "rv_histogram": fit_histogram,
    "FFTKDE": fit_fftkde,
    "Kde1d": fit_kde1d,
    "GetDist": fit_getdist,
    "DEFT": fit_deft,
    "gibbus": fit_gibbus,
}
OTHERS = list(TOOLS)[1:]


def attempt(name, data, told):
    """A tool's estimate and the seconds to fit and evaluate it, or None if another tool fails."""
    try:
        start = time.perf_counter()
        with contextlib.redirect_stdout(io.StringIO()):  # GetDist and DEFT print
            estimate = TOOLS[name](data, told)
        estimate(np.resize(data, POINTS))
        return estimate, time.perf_counter() - start
    except (Exception, SystemExit):  # each tool has errors of its own, and DEFT exits
        if name == "ppdist":
            raise
        return None


def error_and_time(name, truth, samples):
    """The mean L1 error and the best time. NaN if the tool fails on half of the samples."""
    results = list(filter(None, (attempt(name, data, Told.of(truth)) for data in samples)))
    if len(results) <= len(samples) / 2:
        return np.nan, np.nan
    estimates, times = zip(*results, strict=True)
    return np.mean([truth.error(estimate) for estimate in estimates]), min(times)


def power_of_ten(n):
    return f"10^{round(np.log10(n))}"


def by_group(groups, repeats):
    print("\nppdist's L1 error over each tool's, as a geometric mean: under 1, ppdist is closer.")
    print("In brackets, the distributions left out as the tool failed. The best is chosen anew")
    print("for each distribution, by the same samples. The fit was tuned on these distributions.")
    truths = {name: truth for group in groups.values() for name, truth in group.items()}
    results = {}  # for each size and distribution, a row (error, seconds) for each tool
    for (n, count), (number, name) in product(repeats.items(), enumerate(truths)):
        samples = [truths[name].draw(n, [number, seed]) for seed in range(count)]
        results[n, name] = [error_and_time(tool, truths[name], samples) for tool in TOOLS]

    header("Group", "n", *OTHERS, "The best of them")
    subsets = {**groups, "all": truths, "log-concave": truths.keys() & LOG_CONCAVE}
    for (group, names), n in product(subsets.items(), repeats):
        errors, _ = np.transpose([results[n, name] for name in names])
        ratios = errors[0] / np.vstack([errors[1:], np.nanmin(errors[1:], axis=0)])
        row(f"{group} ({len(names)})", power_of_ten(n), *map(mean_ratio, ratios))
    header("Median time over ppdist's", *OTHERS)
    for n in repeats:
        _, seconds = np.transpose([results[n, name] for name in truths])
        row(power_of_ten(n), *np.nanmedian(seconds[1:] / seconds[0], axis=1))


def mean_ratio(ratios):
    failed = np.isnan(ratios)
    if failed.all():
        return "fails"
    return f"{stats.gmean(ratios[~failed]):.2f}" + f" ({failed.sum()})" * bool(failed.any())


def halves_of_real_columns(most):
    """Of columns with few ties, one from each data set, taken evenly from all that there are."""
    usable = {
        name.rsplit("/", 1)[0]: values
        for name, values in real_columns.load().items()
        if values.dtype.kind == "f" and np.unique(values).size >= max(0.9 * values.size, 50)
    }
    columns = list(usable.values())
    for index in np.linspace(0, len(columns) - 1, min(most, len(columns))).astype(int):
        shuffled = np.random.default_rng(index).permutation(columns[index])[:MOST_ROWS]
        yield shuffled[::2], shuffled[1::2]


def held_out_score(name, seen, unseen):
    """The mean log density of the unseen values, or NaN if the tool fails."""
    if (result := attempt(name, seen, Told())) is None:
        return np.nan
    heights = np.fmax(result[0](unseen), 0)
    wide = stats.cauchy(np.median(seen), seen.std()).pdf(unseen)
    return np.log(heights + INSURANCE * (wide - heights)).mean()


def on_real_columns(most):
    pairs = halves_of_real_columns(most)
    scores = np.transpose([[held_out_score(name, *pair) for name in TOOLS] for pair in pairs])
    print("\nppdist's mean log density of unseen values, less each tool's, in nats.")
    header("Against", "Columns", "Mean gain", "Its standard error", "Median gain", "ppdist wins")
    for name, gains in zip(OTHERS, scores[0] - scores[1:], strict=True):
        gains = gains[np.isfinite(gains)]
        figures = f"{gains.mean():+.3f}", f"{stats.sem(gains):.3f}", f"{np.median(gains):+.3f}"
        row(name, gains.size, *figures, f"{np.mean(gains > 0):.0%}")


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


def by_size(repeats):
    """Print the table, and return each kind's and tool's errors and times."""
    results = {kind: {name: [] for name in TOOLS} for kind in KINDS}
    print("\nEach cell: L1 error / milliseconds to fit and evaluate at 1,024 points / peak MB")
    header("Data", "n", *TOOLS)
    for kind, truth in KINDS.items():
        for n, count in repeats.items():
            samples, cells = [truth.draw(n, seed) for seed in range(count)], []
            for name in TOOLS:
                if n > LARGEST_SAMPLE.get(name, n):
                    cells.append("not run")
                    continue
                error, seconds = error_and_time(name, truth, samples)
                if np.isnan(error):
                    cells.append("fails")
                    continue
                results[kind][name].append((error, seconds))
                memory = peak_megabytes(partial(attempt, name, samples[0], Told.of(truth)))
                cells.append(f"{error:.2g} / {1000 * seconds:.1f} / {memory:.0f}")
            row(kind, power_of_ten(n), *cells)
    return results


def plot(results):
    figure = Figure(figsize=(15, 3.6), layout="constrained")
    axes = figure.subplots(1, len(KINDS), sharey=True)
    for ax, kind in zip(axes, KINDS, strict=True):
        for name in TOOLS:
            errors, times = np.reshape(results[kind][name], (-1, 2)).T
            ax.loglog(times, errors, "o-", label=name, linewidth=3 if name == "ppdist" else 1)
        ax.set(title=kind, xlabel="seconds")
    axes[0].set_ylabel("L1 error")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside right center")
    save(figure, "peers.png")


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("parts", nargs="*", default=PARTS, help="by default, all three")
    parser.add_argument("--quick", action="store_true", help="a few small cases, and no picture")
    args = parser.parse_args()
    if not set(args.parts) <= set(PARTS):
        parser.error(f"the parts are {', '.join(PARTS)}")
    warnings.simplefilter("ignore")
    logging.disable(logging.WARNING)
    if "groups" in args.parts:
        few = {group: dict(list(truths.items())[:2]) for group, truths in GROUPS.items()}
        by_group(*((few, {1000: 1}) if args.quick else (GROUPS, GROUP_REPEATS)))
    if "real" in args.parts:
        on_real_columns(8 if args.quick else MOST_COLUMNS)
    if "sizes" in args.parts:
        results = by_size({100: 1} if args.quick else SIZE_REPEATS)
        if not args.quick:
            plot(results)


if __name__ == "__main__":
    main()
