"""Arithmetic: its time, its moments on real data, and its error beside OpenTURNS."""

import copy
import time

import numpy as np
import openturns as ot
from scipy import integrate, special, stats

import ppdist
from measure import header, ratio, row, seconds
from ppdist import approximate
from real_columns import load

# Errors are measured at these probabilities from each end, and at as many in between.
TAIL_LEVELS = np.geomspace(1e-6, 0.1, 50)
# So many random pairs of real columns are added.
PAIRS = 400


class Truth:
    """A known survival function, whose quantiles are read off an increasing grid."""

    def __init__(self, sf, grid):
        self.sf, self._grid = sf, grid

    def cdf(self, x):
        return 1 - self.sf(x)

    def ppf(self, q):
        return np.interp(q, self.cdf(self._grid), self._grid)

    def isf(self, q):
        return self.ppf(1 - q)


def poisson_number_of_gammas(x):
    counts = np.arange(1, 100)
    return stats.poisson(8).pmf(counts) @ special.gammaincc(2 * counts[:, None], x)


def two_wide_lognormals(x):
    """Both are above x / 2, or one is below that and the other makes up the rest."""
    logs = np.log(x / 2)[:, None] - np.linspace(30, 0, 6001)
    heights = stats.norm(0, 2).pdf(logs) * stats.lognorm(2).sf(x[:, None] - np.exp(logs))
    return stats.lognorm(2).sf(x / 2) ** 2 + 2 * integrate.simpson(heights, dx=0.005)


def two_rains(x):
    """Each is zero with probability 0.7, and otherwise exponential."""
    return 0.42 * stats.expon.sf(x) + 0.09 * stats.gamma(2).sf(x)


def rain_in_openturns():
    return ot.Mixture([ot.Dirac(0.0), ot.Exponential(1.0)], [0.7, 0.3])


# For each case: ppdist's result, OpenTURNS's, and the truth.
CASES = {
    "Two gammas with poles": (
        lambda: approximate(stats.gamma(0.5)) + stats.gamma(0.7),
        lambda: ot.Gamma(0.5, 1.0) + ot.Gamma(0.7, 1.0),
        stats.gamma(1.2),
    ),
    "Two uniforms": (
        lambda: approximate(stats.uniform()) + stats.uniform(),
        lambda: ot.Uniform(0.0, 1.0) + ot.Uniform(0.0, 1.0),
        stats.triang(0.5, 0, 2),
    ),
    "Two Cauchys": (
        lambda: approximate(stats.cauchy()) + stats.cauchy(),
        lambda: ot.Student(1.0) + ot.Student(1.0),
        stats.cauchy(0, 2),
    ),
    "Two lognormals of sigma 2": (
        lambda: approximate(stats.lognorm(2)) + stats.lognorm(2),
        lambda: ot.LogNormal(0.0, 2.0) + ot.LogNormal(0.0, 2.0),
        Truth(two_wide_lognormals, np.geomspace(1e-3, 1e5, 400)),
    ),
    "Two with atoms at zero": (
        lambda: ppdist.mixture([0, stats.expon()], [0.7, 0.3]).sum_of(2),
        lambda: rain_in_openturns() + rain_in_openturns(),
        Truth(two_rains, np.linspace(1e-3, 30, 1000)),
    ),
    "Two counts": (
        lambda: approximate(stats.binom(80, 0.3)) + stats.binom(40, 0.3),
        lambda: ot.Binomial(80, 0.3) + ot.Binomial(40, 0.3),
        stats.binom(120, 0.3),
    ),
    "Product of lognormals": (
        lambda: approximate(stats.lognorm(0.6)) * stats.lognorm(0.8),
        lambda: ot.LogNormal(0.0, 0.6) * ot.LogNormal(0.0, 0.8),
        stats.lognorm(1),
    ),
    "Ratio of normals": (
        lambda: approximate(stats.norm()) / stats.norm(),
        lambda: ot.Normal() / ot.Normal(),
        stats.cauchy(),
    ),
    "Greatest of ten": (
        lambda: approximate(stats.gumbel_r()).max_of(10),
        lambda: ot.MaximumDistribution(ot.Gumbel(1.0, 0.0), 10),
        stats.gumbel_r(np.log(10)),
    ),
    "1,000 gammas": (
        lambda: approximate(stats.gamma(2)).sum_of(1000),
        lambda: ot.LinearCombinationDistribution([ot.Gamma(2.0, 1.0)] * 1000),
        stats.gamma(2000),
    ),
    "A Poisson number of gammas": (
        lambda: approximate(stats.gamma(2)).sum_of(stats.poisson(8)),
        None,  # OpenTURNS has random sums of integers only
        Truth(poisson_number_of_gammas, np.linspace(1e-3, 100, 1000)),
    ),
}


def beside_openturns():
    """The time is that of making the result and of evaluating its cdf and its complement."""

    def ours(make, x):
        result = make()
        return result.cdf(x), result.sf(x)

    def theirs(make, x):
        result, sample = make(), ot.Sample(x[:, None])
        return np.ravel(result.computeCDF(sample)), np.ravel(result.computeComplementaryCDF(sample))

    header("Case", "cdf error", "Tail error", "ms", "OpenTURNS: cdf", "Tail", "ms")
    for name, (*makers, truth) in CASES.items():
        levels = np.append(TAIL_LEVELS, np.linspace(0.1, 0.9, TAIL_LEVELS.size))
        x = np.append(truth.ppf(levels), truth.isf(TAIL_LEVELS))
        below, above, cells = truth.cdf(x), truth.sf(x), []
        for evaluate, make in zip((ours, theirs), makers, strict=True):
            if make is None:
                cells += ["not offered", "", ""]
                continue
            start = time.process_time()
            try:
                cdf, sf = evaluate(make, x)
            except (RuntimeError, TypeError):
                cells += ["an error", "", ""]
                continue
            elapsed = time.process_time() - start
            tail_error = np.abs(np.where(below < above, cdf / below, sf / above) - 1).max()
            cells += [
                f"{np.abs(cdf - below).max():.0e}",
                f"{tail_error:.0e}",
                f"{1e3 * elapsed:.0f}",
            ]
        row(name, *cells)


def beside_sampling():
    rng = np.random.default_rng(0)
    samples = {
        "gamma, lognormal": (rng.gamma(3, size=2000), rng.lognormal(size=2000)),
        "normal, gamma": (rng.normal(size=2000), rng.gamma(3, size=2000)),
        "normal, Student's t": (rng.normal(size=2000), rng.standard_t(3, size=2000)),
    }
    header("Fits of 2,000 values", "`a + b`", "`a * b`", "`a.sum_of(1000)`, in sums")
    for name, values in samples.items():
        a, b = map(ppdist.fit, values)
        sampling, adding, multiplying, summing = seconds(
            lambda a=a, b=b: ppdist.fit(a.rvs(10**6) + b.rvs(10**6)),
            lambda a=a, b=b: a + b,
            lambda a=a, b=b: a * b,
            lambda a=a: a.sum_of(1000),
        )
        row(
            name,
            f"{adding / sampling:.2f}",
            f"{multiplying / sampling:.2f}",
            f"{summing / adding:.0f}",
        )


def chain():
    term = ppdist.fit(np.random.default_rng(0).gamma(3, size=2000))
    totals = [term]
    for _ in range(100):
        totals.append(totals[-1] + copy.copy(term))
    other = copy.copy(term)
    header("Sums so far", "Pieces", "Time of one more, over that of the first")
    for count in (1, 10, 50, 100):
        row(
            count,
            totals[count].n_pieces,
            f"{ratio(lambda n=count: totals[n] + other, lambda: term + other):.2f}",
        )


def real_pairs():
    rng, columns = np.random.default_rng(0), list(load(one_set_in=3).values())
    errors, times, smoothed = [], [], 0
    for pair in rng.integers(len(columns), size=(PAIRS, 2)):
        a, b = (ppdist.fit(columns[index]) for index in pair)
        start = time.process_time()
        total = a + b
        times.append(time.process_time() - start)
        std = np.hypot(a.std(), b.std())
        errors.append([(total.mean() - a.mean() - b.mean()) / std, total.var() / std**2 - 1])
        smoothed += total.to_dict()["derivation"]["smoothing"] > 0
    header("Pairs", "Worst mean, in stds", "Worst variance", "Smoothed", "Median ms", "Longest ms")
    worst = (f"{error:.0e}" for error in np.abs(errors).max(axis=0))
    row(PAIRS, *worst, smoothed, f"{1e3 * np.median(times):.0f}", f"{1e3 * max(times):.0f}")


if __name__ == "__main__":
    beside_sampling()
    chain()
    real_pairs()
    beside_openturns()
