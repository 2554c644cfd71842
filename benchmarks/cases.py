"""Distributions with known densities, and the L1 error of an estimate. The tests use them too."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import stats

# Quantiles of each component at which a continuous estimate is compared with the truth.
QUANTILES = 20_000


@dataclass(frozen=True)
class Mixture:
    """Weights, and frozen scipy distributions that are all continuous or all discrete."""

    weights: tuple
    components: tuple

    @property
    def discrete(self):
        return hasattr(self.components[0].dist, "pmf")

    def density(self, x):
        heights = [c.pmf(x) if self.discrete else c.pdf(x) for c in self.components]
        return np.tensordot(self.weights, heights, 1)

    def cdf(self, x):
        return np.tensordot(self.weights, [c.cdf(x) for c in self.components], 1)

    def draw(self, n, seed=0):
        rng = np.random.default_rng(seed)
        chosen = rng.choice(len(self.weights), n, p=self.weights)
        values = np.empty(n, np.int64 if self.discrete else float)
        for index, component in enumerate(self.components):
            rows = chosen == index
            values[rows] = component.rvs(size=rows.sum(), random_state=rng)
        return values

    @cached_property
    def _rule(self):
        """Points, their true probabilities, and the true density there."""
        if self.discrete:
            low = min(component.ppf(1e-9) for component in self.components)
            high = max(component.isf(1e-9) for component in self.components)
            points = np.arange(int(low), int(high) + 1)
            heights = self.density(points)
            return points[heights > 0], heights[heights > 0], heights[heights > 0]
        levels = np.linspace(0, 1, 2 * QUANTILES + 1)[1::2]
        points = np.concatenate([component.ppf(levels) for component in self.components])
        return points, np.repeat(self.weights, QUANTILES) / QUANTILES, self.density(points)

    def error(self, estimate):
        """The L1 distance to a function of mass one, or to a fit: twice the mass that it lacks."""
        if hasattr(estimate, "cdf"):
            estimate = estimate.pmf if self.discrete else estimate.pdf
        points, probabilities, heights = self._rule
        return float(2 * probabilities @ np.clip(1 - estimate(points) / heights, 0, None))


def mixture(*parts):
    """From one distribution, or from (weight, distribution) pairs."""
    return Mixture(*zip(*parts, strict=True)) if len(parts) > 1 else Mixture((1.0,), parts)


NORMAL = mixture(stats.norm())

# The test densities of Acharya, Diakonikolas, Li and Schmidt.
PAPER = {
    "Gaussian mixture": mixture((0.65, stats.norm(-0.45, 0.15)), (0.35, stats.norm(0.3, 0.2))),
    "beta mixture": mixture((0.4, stats.beta(0.8, 4)), (0.6, stats.beta(2, 2))),
    "gamma mixture": mixture((0.7, stats.gamma(2, scale=2)), (0.3, stats.gamma(7.5))),
}

KINDS = {
    "smooth": NORMAL,
    # The claw of Marron and Wand (1992).
    "multimodal": mixture(
        (0.5, stats.norm()), *((0.1, stats.norm(mean, 0.1)) for mean in (-1, -0.5, 0, 0.5, 1))
    ),
    "heavy-tailed": mixture(stats.t(1.5)),
    "bounded": mixture((0.6, stats.beta(1, 3)), (0.4, stats.uniform(0.5, 0.5))),
    "discrete": mixture((0.6, stats.nbinom(4, 0.1)), (0.4, stats.poisson(150))),
}

# The shapes over which the speed of a plain fit is averaged. The last is the slowest to fit, since
# no one spline suits both its parts.
SHAPES = {
    "normal": NORMAL,
    "gamma": mixture(stats.gamma(3)),
    "lognormal": mixture(stats.lognorm(1)),
    "uniform": mixture(stats.uniform()),
    "claw": KINDS["multimodal"],
    "narrow peak": mixture((0.7, stats.logistic()), (0.3, stats.gumbel_r(4, 0.2))),
}
