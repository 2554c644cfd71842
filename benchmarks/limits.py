"""Where a fit is too sure of itself: far out in heavy tails, and on tiny samples. Half a minute.

    python benchmarks/limits.py [samples of each]

Each figure is a probability under the true distribution, averaged over the samples.
"""

import sys

import numpy as np
from scipy import stats

import ppdist
from measure import header, row

TRUTHS = {
    "normal": stats.norm(),
    "exponential": stats.expon(),
    "lognormal": stats.lognorm(1),
    "t(3)": stats.t(3),
    "Pareto(2.5)": stats.pareto(2.5),
}
TAIL_SIZE, TAIL_MASSES = 1000, np.array([1e-2, 1e-3, 1e-4])
TINY_SIZES, CONFIDENCE = (3, 5, 10, 20, 50), 0.9


def fits(truth, size, samples):
    rng = np.random.default_rng(size)
    return (ppdist.fit(truth.rvs(size, random_state=rng)) for _ in range(samples))


def tails(samples):
    print(f"\nHow many times too often the fit's quantile is passed, at n = {TAIL_SIZE:,}")
    header("Truth", *(f"{100 * (1 - mass):g}%" for mass in TAIL_MASSES))
    for name, truth in TRUTHS.items():
        quantiles = [fit.isf(TAIL_MASSES) for fit in fits(truth, TAIL_SIZE, samples)]
        ratios = truth.sf(quantiles) / TAIL_MASSES
        means, errors = ratios.mean(axis=0), stats.sem(ratios)
        row(name, *(f"{mean:.1f} ± {error:.1f}" for mean, error in zip(means, errors, strict=True)))


def tiny_samples(samples):
    print(f"\nWhat the fit's central {CONFIDENCE:.0%} interval covers")
    header("Truth", *(f"n = {size}" for size in TINY_SIZES))
    for name, truth in TRUTHS.items():
        covered = [
            np.diff(truth.cdf([fit.interval(CONFIDENCE) for fit in fits(truth, size, samples)]))
            for size in TINY_SIZES
        ]
        row(name, *(f"{shares.mean():.0%}" for shares in covered))


def main(samples=200):
    tails(samples)
    tiny_samples(samples)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
