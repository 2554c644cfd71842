"""Kaplan and Meier's estimate of the cdf, and the width of Hall and Wellner's band around it.

Let S be the estimated survival, and V the variance of its log. For any constant c, the error of S,
divided by S (1 + c V) / sqrt(c), tends to a Brownian bridge at the time c V / (1 + c V). Hall and
Wellner take c = n. Here it is 1 / V at the median event, which is the same without censoring, and
keeps the band narrow where events are rare or entries late.
"""

import numpy as np

from ppdist._density import Density
from ppdist._fitting.estimate import NonparametricCdf, kaplan_meier_survival
from ppdist._typing import Floats

from .study import Study

# A few events are often too few by chance, and then understate their own noise. The band is wider
# by this many over their number, without which a 95% band of six events holds 87% of the time.
UNSEEN_EVENTS = 2
# Edges are kept where the cdf has risen by this share of its noise, or the noise has changed by
# this share of itself. Each widens the band by about as much.
KEPT_RISE, KEPT_CHANGE = 0.03, 0.03
# A larger sample's steps are thinned to about this many rises, to keep the saved fit small.
MOST_RISES = 1000


def product_limit(study: Study, density: Density) -> NonparametricCdf:
    """`density` is the smooth fit. It says what is due where few are at risk and none was seen."""
    # A single value has an edge just before it too, so that the cdf's jump there is seen.
    singles = np.append(study.events.lows[study.events.single], study.atoms.lows)
    edges = np.union1d(study.knots, np.nextafter(singles, -np.inf))
    seen = study.events_before(edges, inclusive=True)
    events = np.diff(seen, prepend=0)
    at_risk = np.maximum(np.append(study.first_cohort, study.at_risk(edges[:-1], True)), events)
    survival = kaplan_meier_survival(events, at_risk)

    # Greenwood's sum, but finite where the last subject dies.
    greenwood = (events / (at_risk * np.maximum(at_risk - events, 1))).cumsum()
    fitted = np.maximum(density.sf(edges), 1e-300)
    due = 1 - fitted / np.append(1, fitted[:-1])
    expected = (due / (at_risk * np.maximum(1 - due, 1 / at_risk))).cumsum()
    variance = np.maximum(greenwood, expected)

    scale = np.sqrt(variance[np.searchsorted(seen, seen[-1] / 2)])
    noise = np.maximum(survival, fitted) * (scale + variance / scale)
    noise *= 1 + UNSEEN_EVENTS / study.n_events
    kept = _worth_keeping(1 - survival, noise)
    return NonparametricCdf("right", edges[kept], 1 - survival[kept], noise[kept])


def _worth_keeping(shares: Floats, noise: Floats) -> np.ndarray:
    """The indices of the edges beside each marked change, and of both ends of their levels."""
    rises = np.diff(shares) / np.maximum(KEPT_RISE * noise[1:], shares[-1] / MOST_RISES)
    changes = np.abs(np.diff(np.log(noise))) / KEPT_CHANGE
    marks = np.floor(np.append(0, np.maximum(rises, changes).cumsum()))
    passed = np.flatnonzero(np.diff(marks))
    kept = np.concatenate([[0, shares.size - 1], passed + 1, passed[rises[passed] > 0.5]])
    levels = shares[kept]
    ends = np.searchsorted(shares, levels), np.searchsorted(shares, levels, "right") - 1
    return np.unique(np.concatenate([kept, *ends]))
