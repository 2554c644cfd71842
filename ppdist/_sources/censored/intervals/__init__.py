"""Interval censoring, and any mixture of kinds: from observations to a weighted tally.

Each censored observation is **shared** among the places that it covers, in proportion to the
current estimate, which is then made again from the shares (the EM algorithm; Turnbull, 1976). That
is done on a **grid** of a few hundred cells, so its cost does not grow with the sample (`grid`).

Left to itself, that ends in a few spikes. So the shares follow a smooth fit instead (`spreading`),
and Turnbull's own estimate serves only to check the result (`turnbull`).
"""

from .spreading import fit_intervals

__all__ = ["fit_intervals"]
