"""How often `pdf_band` and `pmf_band` hold the truth, and how wide they are.

python benchmarks/bands.py [sample size] [samples of each]
"""

import sys
import time

import numpy as np
from scipy import stats

import ppdist
from cases import KINDS, NORMAL, PAPER, mixture
from measure import header, row

STEP = mixture((0.5, stats.uniform(0, 2)), (0.5, stats.uniform(1, 1)))
CASES = {
    "normal": NORMAL,
    "gamma(3)": mixture(stats.gamma(3)),
    "beta(2, 5)": mixture(stats.beta(2, 5)),
    "t(3)": mixture(stats.t(3)),
    "two normals": PAPER["Gaussian mixture"],
    "two gammas": PAPER["gamma mixture"],
    "Poisson(6)": mixture(stats.poisson(6)),
    "two peaks on the integers": KINDS["discrete"],
    "claw": KINDS["multimodal"],
    "a step": STEP,
    "Laplace, with its cusp": mixture(stats.laplace()),
}


def central_points(truth):
    """Quantiles that are spread evenly over the central 90% of the mass."""
    return np.quantile(truth.draw(100_000, seed=10**6), np.linspace(0.05, 0.95, 91), method="lower")


def measure(truth, x, size, samples):
    """The coverage at each x, the mean width as a share of the truth, and the median time."""
    heights, covered, widths, times = truth.density(x), [], [], []
    for seed in range(samples):
        dist = ppdist.fit(truth.draw(size, seed))
        start = time.perf_counter()
        low, high = dist.pmf_band(x) if truth.discrete else dist.pdf_band(x)
        times.append(time.perf_counter() - start)
        covered.append((low <= heights) & (heights <= high))
        widths.append((high - low) / heights)
    return np.mean(covered, axis=0), np.mean(widths), np.median(times)


def main(size=1000, samples=40):
    header("Truth", "Mean coverage", "At the worst point", "Mean width", "Seconds")
    for name, truth in CASES.items():
        coverage, width, seconds = measure(truth, central_points(truth), size, samples)
        shares = f"{coverage.mean():.0%}", f"{coverage.min():.0%}"
        row(name, *shares, f"{width:.2f}", f"{seconds:.1f}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
