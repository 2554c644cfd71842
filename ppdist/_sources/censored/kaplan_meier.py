"""The Kaplan-Meier estimate of a study's cdf, and the width of Hall and Wellner's band around it.

Let S be the estimated survival, and V the variance of its log. For any constant c, the error of S,
divided by the **noise** S (1 + c V) / sqrt(c), tends to a Brownian bridge at the time
c V / (1 + c V). So the band is S -/+ noise * a quantile of Kolmogorov's distribution.

Hall and Wellner take c = n. Here c = 1 / V at the median event, which is the same without
censoring, and keeps the band narrow where events are rare or entries late.
"""

import numpy as np

from ppdist._density import Density
from ppdist._fitting.estimate import NonparametricCdf, kaplan_meier_survival
from ppdist._typing import Floats

from .risk_set import Study, merged

# The noise is multiplied by 1 + UNSEEN_EVENTS / the number of events. A few events are often too
# few by chance, and then understate their own noise: without this factor, a 95% band of six events
# holds 87% of the time.
UNSEEN_EVENTS = 2
# The noise is at least this, so that a rounding error in a cdf near one is not taken for a misfit.
LEAST_NOISE = 1e-12
# The estimate is saved at some of its times only. One is kept whenever the cdf has risen by this
# share of its noise. That widens the band by about the same share.
KEPT_RISE = 0.03
# A time is also kept whenever the log of the noise has changed by this much, with a like effect.
KEPT_CHANGE = 0.03
# However small the noise, a kept rise is at least 1 / MOST_RISES of the cdf's whole rise. That
# keeps the saved fit of a large sample small.
MOST_RISES = 1000


def kaplan_meier(study: Study, density: Density) -> tuple[NonparametricCdf, Floats]:
    """The estimate at enough times to draw the band, and the noise there that may excuse a misfit.

    `density` is the smooth fit. For the band, S and V are each the greater of the data's value and
    the fit's, so that it does not narrow where few are at risk and no event happened to be seen.
    But a lower S comes with a higher V, so any misfit widens that band. The second result is the
    greater of the data's own noise and the fit's own, which a misfit does not raise.
    """
    # A single value has an edge just before it too, so that the cdf's jump there is seen.
    singles = np.append(study.events.lows[study.events.single], study.atoms.lows)
    just_before = singles - 1 if density.discrete else np.nextafter(singles, -np.inf)
    edges = merged(study.knots, just_before)
    seen = study.events_before(edges, inclusive=True)
    events = np.diff(seen, prepend=0)
    at_risk = np.maximum(np.append(study.first_cohort, study.at_risk(edges[:-1], True)), events)
    survival = kaplan_meier_survival(events, at_risk)

    # V by Greenwood's formula, sum d / (Y (Y - d)), with Y - d >= 1 so that it stays finite where
    # the last subject dies. The second sum has the fit's expected events in place of d.
    greenwood = (events / (at_risk * np.maximum(at_risk - events, 1))).cumsum()
    fitted = np.maximum(density.sf(edges), 1e-300)
    fitted_hazards = 1 - fitted / np.append(1, fitted[:-1])
    fitted_greenwood = (
        fitted_hazards / (at_risk * np.maximum(1 - fitted_hazards, 1 / at_risk))
    ).cumsum()
    median = np.searchsorted(seen, seen[-1] / 2)
    scale = np.sqrt(max(greenwood[median], fitted_greenwood[median]))  # 1 / sqrt(c)

    def noise_of(alive: Floats, variance: Floats) -> Floats:
        noise = alive * (scale + variance / scale)
        return np.maximum(noise * (1 + UNSEEN_EVENTS / study.n_events), LEAST_NOISE)

    highest = np.maximum(survival, fitted)
    if density.discrete:
        # All who are at risk may end in one period by chance, and the fit may follow them. So S is
        # also taken with one more survivor in each, or the band would close on a cdf of one.
        highest = np.maximum(highest, kaplan_meier_survival(events, at_risk + 1))
    noise = noise_of(highest, np.maximum(greenwood, fitted_greenwood))
    own_noise = np.maximum(noise_of(survival, greenwood), noise_of(fitted, fitted_greenwood))
    kept = _kept_indices(1 - survival, noise)
    return NonparametricCdf("right", edges[kept], 1 - survival[kept], noise[kept]), own_noise[kept]


def _kept_indices(shares: Floats, noise: Floats) -> np.ndarray:
    """The indices at which to keep the cdf, `shares`, and its noise.

    Changes are added up in units of `KEPT_RISE` or `KEPT_CHANGE`, and an index is kept whenever the
    sum passes a whole number. So are the index before a rise of over half a unit, and both ends of
    each kept range in which the cdf is constant.
    """
    rises = np.diff(shares) / np.maximum(KEPT_RISE * noise[1:], shares[-1] / MOST_RISES)
    changes = np.abs(np.diff(np.log(noise))) / KEPT_CHANGE
    marks = np.floor(np.append(0, np.maximum(rises, changes).cumsum()))
    passed = np.flatnonzero(np.diff(marks))
    kept = np.concatenate([[0, shares.size - 1], passed + 1, passed[rises[passed] > 0.5]])
    levels = shares[kept]
    ends = np.searchsorted(shares, levels), np.searchsorted(shares, levels, "right") - 1
    return np.flatnonzero(np.bincount(np.concatenate([kept, *ends])))
