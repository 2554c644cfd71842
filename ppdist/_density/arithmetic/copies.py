"""The sum of several independent copies of one variable, whose number is fixed or random."""

from dataclasses import replace
from math import isqrt

import numpy as np

from ppdist._density.density import Density

from .choices import mixture
from .convolution import add
from .exact import constant
from .tabulation import FAR_MASS

# A random number of copies is refused if it has more likely values than this. With m values it
# takes about 2 sqrt(m) sums, which for this many is a few seconds.
MOST_COUNTS = 40_000


def sum_of_copies(density: Density, count: int) -> Density:
    """The sum of `count` copies, in at most 2 log2(count) sums. A thousand take twelve.

    The sum of p q copies is that of q copies of the sum of p (Knuth's factor method).
    """
    if count <= 1:
        return density if count else constant(0.0, density.discrete)
    if count == 2:
        return add(density, density)
    for factor in (2, 3, 5):
        if count % factor == 0 and count > factor:
            return sum_of_copies(sum_of_copies(density, factor), count // factor)
    return add(sum_of_copies(density, count - 1), density)


def compound_sum(density: Density, counts: Density) -> Density:
    """The sum of N copies, where N has the distribution `counts` on the non-negative integers.

    With X^k for the sum of k copies, this is the polynomial sum_k P(N = k) X^k. By the method of
    Paterson and Stockmeyer, its m terms go in blocks of s = sqrt(m). Each block is a mixture of
    X^0 to X^(s - 1), and Horner's rule in X^s joins the blocks. That takes about 2 s sums.
    """
    least, most = counts.ppf(FAR_MASS / 10), counts.isf(FAR_MASS / 10)
    if most - least >= MOST_COUNTS:
        raise ValueError(
            f"n has {most - least + 1:,.0f} likely values, and the limit is {MOST_COUNTS:,}; "
            "truncate it, or sum copies of a larger unit, as in a.sum_of(100).sum_of(hundreds)"
        )
    probabilities = counts.pdf(np.arange(least, most + 1))
    block_size = isqrt(probabilities.size - 1) + 1
    powers = [constant(0.0, density.discrete)]
    for _ in range(block_size):
        powers.append(add(powers[-1], density))

    # `total` is the sum of N - start copies given N >= start, which has the probability `mass`.
    total, mass = powers[0], 0.0
    for start in reversed(range(0, probabilities.size, block_size)):
        block = probabilities[start : start + block_size]
        weights = np.append(block, mass)
        if weights.any():
            later = add(total, powers[-1]) if mass else total
            mass = weights.sum()
            total = mixture([*powers[: block.size], later], weights / mass)
    total = add(total, sum_of_copies(density, int(least)))

    # The unlikely counts were left out, but the tails reach as far as they could take the sum.
    with np.errstate(invalid="ignore"):
        corners = np.outer(density.support, counts.support)
    corners[np.isnan(corners)] = 0  # zero times infinity
    limits = float(corners.min()), float(corners.max() + total.discrete)
    left, right = (
        tail._replace(limit=limit) if tail.mass and abs(limit - tail.start) > tail.length else tail
        for tail, limit in zip(total.tails, limits, strict=True)
    )
    return replace(total, tails=(left, right))
