"""Spread a distribution over integers that are a step apart, such as prices in hundreds.

Site j of a step is the integer anchor + size * j. Given a density of the sites, each site gets
a **tooth**: a piece one integer wide, with nearly all of that site's probability. The integers up
to the next site share the small rest, so that a new value off the step is not impossible.

The result is an ordinary `Density`, so whatever works on pieces works on it. It has two pieces for
each tooth. A `Comb` is the short description that it is built from, and is what gets saved.
"""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit

from ppdist._typing import Floats

from .density import Density
from .parts import Atoms, Tail

# At most this many sites get a tooth, which bounds the time and the memory of a fit. They are the
# likeliest ones. The probability of any other site is spread evenly over the integers near it.
MOST_TEETH = 1 << 18
# Teeth go on into each tail until the mass beyond is this times `Comb.off_share`.
TOOTHLESS_TAIL = 0.01
# The sites are cut into *blocks* at their breakpoints and at this many quantiles, evenly spaced in
# log odds. A block has teeth throughout, or is flat. With this many, a flat block's height is
# within a few percent of the curve's.
BLOCK_QUANTILES = 800
# Every integer up to this size is a float64.
LARGEST_EXACT = 2**53


class Step(NamedTuple):
    """The integers anchor + size * j, for all whole j, with 0 <= anchor < size."""

    size: int
    anchor: int

    def values(self, sites: Any) -> Any:
        """The integer at each site j, as a float."""
        return (np.asarray(sites, np.int64) * self.size + self.anchor).astype(float)

    def sites_from(self, x: Any) -> Any:
        """The first site whose integer is at least x. An infinite x stays as it is."""
        with np.errstate(invalid="ignore"):
            quotient, remainder = np.divmod(x, self.size)
        return np.where(np.isinf(x), x, quotient + (remainder > self.anchor))[()]

    def sites_up_to(self, x: Any) -> Any:
        """The last site whose integer is at most x."""
        return self.sites_from(np.floor(x) + 1) - 1


@dataclass(frozen=True, eq=False)
class Comb:
    """A density of sites, with all that is needed to spread it over the integers.

    Block i is the sites from edges[i] up to edges[i + 1]. If `toothed[i]`, each has a tooth, and
    otherwise the block is flat. The tails beyond the outer edges have no teeth.
    """

    step: Step
    of_sites: Density  # the distribution of the site j
    off_share: float  # the share of a site's probability that is not on its tooth
    limits: tuple[float, float]  # all mass is on integers k with low <= k < high
    edges: Floats
    toothed: np.ndarray

    @classmethod
    def over_likeliest_sites(
        cls, step: Step, of_sites: Density, off_share: float, limits: tuple[float, float]
    ) -> "Comb":
        """The comb with teeth on all but the far tails, or on the MOST_TEETH likeliest sites."""
        depth = -np.log(TOOTHLESS_TAIL * off_share)
        quantiles = of_sites.quantiles(expit(np.linspace(-depth, depth, BLOCK_QUANTILES)))
        farthest = LARGEST_EXACT // step.size - 1
        edges = np.union1d(of_sites.breakpoints, quantiles.clip(-farthest, farthest))
        if edges[-1] - edges[0] <= MOST_TEETH:
            return cls(step, of_sites, off_share, limits, edges[[0, -1]], np.ones(1, bool))

        likeliest = np.argsort(-of_sites.mean_heights(edges), kind="stable")
        toothed = np.zeros(likeliest.size, bool)
        toothed[likeliest] = np.diff(edges)[likeliest].cumsum() <= MOST_TEETH
        starts_block = np.append(True, ~(toothed[1:] & toothed[:-1]))  # toothed neighbours join
        edges = edges[np.append(starts_block, True)]
        return cls(step, of_sites, off_share, limits, edges, toothed[starts_block])

    def __getstate__(self) -> dict[str, Any]:
        """For other processes: without the compiled curve that `of_sites` has cached."""
        return {**vars(self), "of_sites": replace(self.of_sites)}

    @property
    def flat_mass(self) -> float:
        """The probability of the blocks without teeth."""
        return float(np.diff(self.of_sites.cdf(self.edges - 1))[~self.toothed].sum())

    def spread(self) -> Density:
        """The density on the integers, from which `comb_of` gives this comb back."""
        breakpoints, heights = self._flat_pieces()
        left, right = self._tails(breakpoints[0], min(breakpoints[-1], self.limits[1]))
        # The limits need not be on the step. The last piece stops at the upper limit. With no left
        # tail, integers from the lower limit to the first tooth are as likely as the next ones.
        breakpoints[-1] = right.start
        if breakpoints[-1] == breakpoints[-2]:
            breakpoints, heights = breakpoints[:-1], heights[:-1]
        if not left.mass and self.limits[0] < breakpoints[0]:
            left = Tail.absent(self.limits[0])
            breakpoints = np.append(left.start, breakpoints)
            heights = np.append(heights[1], heights)

        masses = heights * np.diff(breakpoints)
        scale = 1 / (left.mass + masses.sum() + right.mass)
        tails = left.times(scale), right.times(scale)
        plain = Density(breakpoints, (masses * (scale / 2))[:, None], True, tails, Atoms())
        return _SpreadComb(**vars(plain), comb=self, original=plain)

    def _flat_pieces(self) -> tuple[Floats, Floats]:
        """Breakpoints and heights, with two pieces for each tooth and for each flat block.

        The first of the two is one integer wide, and the second reaches to the next site or block.
        """
        size, flat = self.step.size, ~self.toothed
        n_pairs = np.where(flat, 1, np.diff(self.edges)).astype(np.intp)
        first_pairs = n_pairs.cumsum() - n_pairs
        sites = np.repeat(self.edges[:-1] - first_pairs, n_pairs) + np.arange(n_pairs.sum())

        breakpoints = np.empty(2 * sites.size + 1)
        breakpoints[:-1:2] = self.step.values(sites)
        breakpoints[1::2] = breakpoints[:-1:2] + 1
        breakpoints[-1] = self.step.values(self.edges[-1])

        probabilities = self.of_sites.curve.evaluate(sites, False)
        heights = np.empty((sites.size, 2))
        heights[:, 0] = probabilities * (1 - self.off_share)
        heights[:, 1] = probabilities * (self.off_share / (size - 1))
        heights[first_pairs[flat]] = self.of_sites.mean_heights(self.edges)[flat, None] / size
        return breakpoints, heights.clip(0).ravel()

    def _tails(self, start: float, stop: float) -> tuple[Tail, Tail]:
        """What is left of the sites' two tails, on the integers below `start` and from `stop`."""
        masses = self.of_sites.cdf(self.edges[0] - 1), self.of_sites.sf(self.edges[-1] - 1)
        left, right = (
            Tail(float(edge), limit, float(mass), tail.scale * self.step.size)
            if mass and edge != limit
            else Tail.absent(float(edge))
            for edge, limit, mass, tail in zip(
                (start, stop), self.limits, masses, self.of_sites.tails, strict=True
            )
        )
        return left, right


@dataclass(frozen=True, eq=False)
class _SpreadComb(Density):
    """A density that remembers its comb.

    `dataclasses.replace` keeps the comb even if it changes the pieces. So `comb_of` compares the
    fields with those of `original`, the density as it was spread.
    """

    comb: Comb
    original: Density


def comb_of(density: Density) -> Comb | None:
    """The comb that the density was spread from, or None if its values are not on a step."""
    if not isinstance(density, _SpreadComb):
        return None
    parts = vars(density.original).items()
    return density.comb if all(getattr(density, name) is part for name, part in parts) else None
