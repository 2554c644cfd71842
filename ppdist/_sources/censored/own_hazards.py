"""Move a smooth hazard towards the life table's, in the periods whose events call for it.

The model is empirical Bayes. Of the Y at risk in a period, a binomial number d end. Their chance h
has a prior that depends on the period's smooth hazard m, and is a mixture of two beta laws:

- An **ordinary** period has Beta(a / (1 - m), a / m), whose mean is m and whose log odds have a
  variance of about 1 / a. This **shape** a is infinite, so that h = m, except in those **segments**
  of adjoining rows whose events scatter more than chance allows, as heaped ones do. All such
  segments share one shape.
- A **spike**, which may also be a dip, has Beta(-1 / log m, 1). That is nearly flat in log h, and
  so leaves the period about its own d / Y.
"""

from collections.abc import Iterator

import numpy as np
from scipy.special import expit, gammaln, xlog1py, xlogy

from ppdist._typing import Floats

from .life_table import LifeTable

# The finite shapes that are tried, from hazards within 0.3% or so of the smooth one down to nearly
# the life table's.
SHAPES = 3.0 ** np.arange(11, -9, -1)
# A finite shape must gain more than this in log likelihood over the infinite one.
SHAPE_GAIN = 2.5
# It needs only this gain if the infinite one takes MANY_SPIKES to explain the table. Those spikes'
# odds were fitted too, and the smooth hazard was fitted without them, which both flatter it.
SHAPE_GAIN_OVER_SPIKES = 1.0
# The least number of spikes for that lower threshold.
MANY_SPIKES = 3
# A segment has this many rows. It is enough to show heaping, which may be in one part of the table.
SEGMENT_ROWS = 64
# The shape is chosen on evenly spaced rows, of which there are at most this many. More only cost
# time.
MOST_ROWS_FOR_SHAPE = 20_000
# The prior odds that a period is a spike are (PRIOR_SPIKES + the spikes found) / the number of
# periods. So each one that is found makes the next easier to believe.
PRIOR_SPIKES = 0.2
# The spikes are counted this many times, each time under the odds that the last count gave.
SPIKE_COUNTS = 2
# An ordinary period keeps the smooth hazard if its own d / Y would get less than this weight. That
# saves a piece for each period that would hardly move.
LEAST_OWN_WEIGHT = 0.02
# From this x on, the remainder of Stirling's formula is 1 / (12 x) to within 3e-12.
STIRLING_FROM = 1000.0
# The index of every row of a table.
ALL_ROWS = slice(None)


def posterior_hazards(table: LifeTable, smooth: Floats) -> Iterator[Floats]:
    """The hazard per period in each row, given the `smooth` one, which is above 0 and below 1.

    The first array is under the likeliest shape. Each later one has a smaller shape in every
    segment, and so is nearer to the life table.
    """
    first = np.minimum(-1 / np.log(smooth), 1)  # the first parameter of a spike's prior
    survivors = table.trials - table.events
    as_spike = _log_beta(first + table.events, 1 + survivors) + np.log(first)
    spike_hazards = (first + table.events) / (first + 1 + table.trials)

    likeliest = _likeliest_shape(table, smooth, as_spike)
    for shape in (likeliest, *SHAPES[likeliest > SHAPES]):
        as_ordinary = _log_likelihoods(table, smooth, shape, ALL_ROWS)
        ordinary = _ordinary_hazards(table, smooth, shape)
        if shape == likeliest < np.inf:
            as_smooth = _log_likelihoods(table, smooth, np.inf, ALL_ROWS)
            gains = _segment_gains(as_ordinary, as_smooth, as_spike, table.n_periods)
            rough = np.repeat(gains > 0, SEGMENT_ROWS)[: smooth.size]
            as_ordinary = np.where(rough, as_ordinary, as_smooth)
            ordinary = np.where(rough, ordinary, smooth)
        log_odds = as_spike - as_ordinary + _log_prior_odds(as_spike - as_ordinary, table.n_periods)
        # A period that is more likely ordinary than not gets none of a spike's hazard.
        weights = (2 * expit(log_odds) - 1).clip(0)
        yield ordinary + weights * (spike_hazards - ordinary)


def _likeliest_shape(table: LifeTable, smooth: Floats, as_spike: Floats) -> float:
    """The shape of greatest likelihood, if each segment has it or is smooth, at even odds.

    `as_spike` is each row's log likelihood as a spike.
    """
    stride = -(-smooth.size // MOST_ROWS_FOR_SHAPE) | 1  # odd, as rows of events and gaps alternate
    rows, periods = slice(None, None, stride), table.n_periods / stride
    as_smooth = _log_likelihoods(table, smooth, np.inf, rows)

    def gain(shape: float) -> float:
        as_rough = _log_likelihoods(table, smooth, shape, rows)
        gains = _segment_gains(as_rough, as_smooth, as_spike[rows], periods)
        return float((np.logaddexp(gains, 0) - np.log(2)).sum())

    gains = np.array([gain(shape) for shape in SHAPES])
    evidence = as_spike[rows] - as_smooth
    n_spikes = np.count_nonzero(evidence + _log_prior_odds(evidence, periods) > 0)
    needed = SHAPE_GAIN if n_spikes < MANY_SPIKES else SHAPE_GAIN_OVER_SPIKES
    return float(SHAPES[gains.argmax()]) if gains.max() > needed else np.inf


def _segment_gains(as_rough: Floats, as_smooth: Floats, as_spike: Floats, periods: float) -> Floats:
    """Each segment's log likelihood under a finite shape, less that under the infinite one.

    The arrays hold each row's log likelihood. Under either shape a row may be a spike instead, at
    the odds that the spikes found among these `periods` give.
    """

    def with_spikes(as_ordinary: Floats) -> Floats:
        log_odds = _log_prior_odds(as_spike - as_ordinary, periods)
        # -log P(no spike) of all the periods, shared out evenly among the rows.
        cost = np.logaddexp(0, log_odds) * periods / as_spike.size
        return np.logaddexp(as_ordinary, as_spike + log_odds) - cost

    gains = with_spikes(as_rough) - with_spikes(as_smooth)
    return np.add.reduceat(gains, np.arange(0, gains.size, SEGMENT_ROWS))


def _log_likelihoods(table: LifeTable, smooth: Floats, shape: float, rows: slice) -> Floats:
    """The log likelihood of each of these `rows` as ordinary, less its binomial coefficient."""
    events, hazards, lengths = table.events[rows], smooth[rows], table.lengths[rows]
    survivors = table.at_risk[rows] - events
    if np.isinf(shape):
        return lengths * (xlogy(events, hazards) + xlog1py(survivors, -hazards))
    # The beta-binomial law is B(p + d, q + Y - d) / B(p, q), for the prior Beta(p, q).
    p, q = shape / (1 - hazards), shape / hazards
    return lengths * (_log_beta(p + events, q + survivors) - _log_beta(p, q))


def _log_beta(p: Floats, q: Floats) -> Floats:
    """log B(p, q), by Stirling's formula with its remainder.

    scipy's `betaln` subtracts log gammas, and so loses six digits where q is 10^6 times p. A row of
    many periods would multiply that error by their number.
    """
    leading = -(p - 0.5) * np.log1p(q / p) - q * np.log1p(p / q) + np.log(2 * np.pi / q) / 2
    return leading + _stirling_remainder(p) + _stirling_remainder(q) - _stirling_remainder(p + q)


def _stirling_remainder(x: Floats) -> Floats:
    """log gamma(x) - (x - 1/2) log x + x - log(2 pi) / 2."""
    small = np.minimum(x, STIRLING_FROM)
    exact = gammaln(small) - (small - 0.5) * np.log(small) + small - np.log(2 * np.pi) / 2
    return np.where(x < STIRLING_FROM, exact, 1 / (12 * x))


def _log_prior_odds(evidence: Floats, n_periods: float) -> float:
    """The log odds of a spike, given the log of each row's likelihood ratio for one, `evidence`."""
    log_odds = np.log(PRIOR_SPIKES / n_periods)
    for _ in range(SPIKE_COUNTS):
        found = np.count_nonzero(evidence + log_odds > 0)
        log_odds = np.log((PRIOR_SPIKES + found) / n_periods)
    return float(log_odds)


def _ordinary_hazards(table: LifeTable, smooth: Floats, shape: float) -> Floats:
    """The posterior mean of each row's hazard, if its periods are ordinary."""
    variances = table.at_risk * smooth * (1 - smooth)
    weights = variances / (variances + shape)
    weights *= weights > LEAST_OWN_WEIGHT
    return smooth + weights * (table.events / table.at_risk - smooth)
