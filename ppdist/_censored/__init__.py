"""Censored data: from observations that are only known to lie in an interval, to a tally.

Each censored observation is **shared** among the places that it covers, in proportion to the
current estimate, which is then made again from the shares (the EM algorithm; Turnbull, 1976). That
is done on a **grid** of a few hundred cells, so its cost does not grow with the sample (`grid`).
The result is a weighted tally, whose squares say how much information is really there:

- If most of what is known comes from exact values, these take all the shares as weights. Under
  right censoring they are Kaplan and Meier's (`weighting`).
- Otherwise that estimate would be a few spikes. The shares stay spread over the cells, and follow
  the smooth fit itself (`spreading`).

What lies only somewhere **beyond** the outermost limit becomes a tail. All of this assumes that the
limits do not depend on the values that they hide.
"""

from .fitting import fit_censored
from .observations import read_censored

__all__ = ["fit_censored", "read_censored"]
