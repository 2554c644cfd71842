"""What the plainer guide of a sample with many clusters costs in accuracy. Under a minute."""

from unittest.mock import patch

import numpy as np
from scipy import stats

import ppdist
from measure import header, row
from ppdist._fitting.guide import guide

# Unevenly spaced, so that the clusters are not taken for rounded values with jitter.
CENTRES = 100 * np.arange(1, 41) ** 1.2
SHAPES = {
    "normal": stats.norm(),
    "gamma(3)": stats.gamma(3),
    "lognormal": stats.lognorm(0.6),
    "uniform": stats.uniform(),
    "exponential": stats.expon(),
    "U-shaped": stats.beta(0.5, 0.5),
}
SIZES = (30, 100, 250, 1000)
SAMPLES = 20


def mean_error(shape, size):
    """The L1 error, which is twice the mean of max(1 - estimate / truth, 0) under the truth."""
    points = shape.ppf((np.arange(200) + 0.5) / 200)
    truth, errors = shape.pdf(points) / CENTRES.size, []
    for seed in range(SAMPLES):
        data = CENTRES[:, None] + shape.rvs(size=(CENTRES.size, size), random_state=seed)
        estimate = ppdist.fit(data.ravel()).pdf(CENTRES[:, None] + points)
        errors.append(2 * np.maximum(1 - estimate / truth, 0).mean())
    return np.mean(errors)


if __name__ == "__main__":
    header("L1 error / that with the full guide", *(f"{size:,} in each" for size in SIZES))
    for name, shape in SHAPES.items():
        plainer = np.array([mean_error(shape, size) for size in SIZES])
        with patch.object(guide, "MOST_CLUSTERS_FITTED_IN_FULL", np.inf):
            full = np.array([mean_error(shape, size) for size in SIZES])
        row(name, *(f"{ratio:.2f}" for ratio in plainer / full))
