"""Censored data: from observations that are only known to lie in a range, to an estimate.

There are two methods, and `fitting` chooses between them.

- If all the **limits** hide values on the same side, the number at risk is known at every time. A
  change of axis then makes a plain sample of the events (`one_sided`).
- Otherwise each observation is shared among the cells that it covers (`intervals`).

Both put what lies only somewhere **beyond** the outermost limit into a tail. Both assume that the
limits do not depend on the values that they hide.
"""

from .fitting import fit_censored

__all__ = ["fit_censored"]
