"""On the integers, raise the probabilities of round numbers where the sample favours them.

People round some of their answers and not others. The model is a mixture: with probability w_d, a
value was rounded to a multiple of d. So the smooth probability of k is multiplied by

    the sum of w_d * d over those d that divide k.

The weights are fitted by EM to the *distinct* values, so that no one common value sets them. That
matters for the round numbers that were not seen. Those that were get their own frequencies next.
"""

import numpy as np

from ppdist._data.tally import Tally
from ppdist._density import Density
from ppdist._typing import Floats

from .frequencies import rescaled
from .roughness_kernel import excess_of_multiples

# The d that are tried: decimal ones, and those of weeks, months, dozens and the clock.
DIVISORS = np.union1d(
    np.outer([1, 5, 25], 10.0 ** np.arange(10)), [2, 3, 4, 6, 7, 12, 15, 20, 30, 60]
)
# The mixture is fitted only if multiples of 2, 3, 5 or 7 are this many standard errors too many.
LEAST_EXCESS = 3.0
# A divisor is tried only if it has at most this many multiples in the range of the pieces, since
# each multiple adds two pieces to the fit.
MOST_MULTIPLES = 2048
# It must also have at least this many between the sample's quartiles. Rounding any more coarsely
# would move mass that the smooth fit has already placed.
FEWEST_CENTRAL_MULTIPLES = 3
# Each round of EM takes this many values from each divisor's share, which drops those that explain
# only a few values (Figueiredo and Jain, 2002).
SPARSITY = 1.5
# The number of rounds of EM.
EM_ROUNDS = 30
# The mixture is used if it gains more than this in log likelihood, as under one in 10,000
# samples without rounding do.
LEAST_GAIN = 9.0
# It must also gain this much for each distinct value, to be worth its pieces.
LEAST_GAIN_PER_VALUE = 0.03


def with_round_numbers(density: Density, tally: Tally) -> Density:
    """The density times the mixture's factors, or itself if the sample shows no rounding."""
    if not (density.discrete and tally.all_single and excess_of_multiples(tally) > LEAST_EXCESS):
        return density
    start, stop = density.breakpoints[[0, -1]]
    lower, upper = density.quantiles(np.array([0.25, 0.75]))
    few_enough = (stop - start) / DIVISORS <= MOST_MULTIPLES
    fine_enough = (upper - lower) / DIVISORS >= FEWEST_CENTRAL_MULTIPLES
    divisors = np.union1d(1.0, DIVISORS[few_enough & fine_enough])
    # Zero is a multiple of everything, and is common for other reasons than rounding.
    values = tally.lows[tally.lows != 0]
    weights = _mixture_weights(values, divisors)
    gain = np.log(_likelihood_ratios(values, divisors) @ weights).sum()
    if gain <= max(LEAST_GAIN, LEAST_GAIN_PER_VALUE * values.size):
        return density

    multiples = [np.arange(-(-start // d), -(-stop // d)) * d for d in divisors[weights > 0][1:]]
    # An integer that is a piece by itself has its probability already.
    own = density.breakpoints[:-1][np.diff(density.breakpoints) == 1]
    singled_out = np.concatenate([own, *multiples])
    edges = np.unique(np.concatenate([[start, stop], singled_out, singled_out + 1]))
    factors = _likelihood_ratios(edges[:-1], divisors) @ weights
    factors[np.isin(edges[:-1], np.append(own, 0))] = 1
    return rescaled(density, edges, factors)


def _likelihood_ratios(values: Floats, divisors: Floats) -> Floats:
    """For each value and divisor d, how many times as likely rounding to d makes it: d or 0."""
    return (values[:, None] % divisors == 0) * divisors


def _mixture_weights(values: Floats, divisors: Floats) -> Floats:
    """The weight of each divisor, by EM. The first divisor is 1, and always keeps some weight."""
    ratios = _likelihood_ratios(values, divisors)
    weights = np.full(divisors.size, 1 / divisors.size)
    for _ in range(EM_ROUNDS):
        counts = weights * ((1 / (ratios @ weights)) @ ratios)
        counts[0] += 1
        counts[1:] = np.maximum(counts[1:] - SPARSITY, 0)
        weights = counts / counts.sum()
    return weights
