"""What censored data say of their cdf without any smoothing. Bands and the verdict rest on it."""

from typing import Literal, NamedTuple

from ppdist._arrays import Floats

# Which observations were censored. "intervals" also stands for any mixture of kinds.
Censoring = Literal["right", "left", "intervals"]


class Steps(NamedTuple):
    """Kaplan and Meier's estimate of the cdf, or for intervals Turnbull's, at some `edges`.

    `shares` is the estimate at each edge, atoms included. `noise` is scaled so that the largest
    error of the shares, in units of it, has about Kolmogorov's distribution. So it takes the place
    that 1 / sqrt(n) has for a sample without censoring.
    """

    censoring: Censoring
    edges: Floats
    shares: Floats
    noise: Floats


class Entry(NamedTuple):
    """The start of a study with delayed entry. The fit is conditional on surviving to `first`."""

    first: float
    # Up to here very few were at risk. It equals `first` if there were enough from the outset.
    few_until: float
