"""The records of how a fit was made.

`Report` is public, and has the sample's size and the solver's work. `Provenance` is private, and
says what kind of input the fit came from and what was done to it. Summaries and bands read both.
A distribution that arithmetic made has no sample, and has a `Derivation` as well.
"""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from ppdist._data.input.source import Form
from ppdist._data.input.units import printable
from ppdist._typing import Floats

# What was done to bring the fit's cdf within the cdf tolerance. If several were tried, the last. A
# new fit with no ties discounted is recorded as "bend" too.
Mending = Literal["none", "bend", "atoms", "histogram"]
# What a derived distribution is of its operands.
Operation = Literal[
    "sum",
    "difference",
    "product",
    "ratio",
    "maximum",
    "minimum",
    "mixture",
    "negative",
    "absolute value",
    "power",
    "exponential",
    "log",
    "truncation",
    "clipping",
    "sum of copies",
    "maximum of copies",
    "minimum of copies",
    "approximation",
]

# A sample counts as neither weighted nor discounted if effective size >= NEARLY_ALL * size. The
# rest is left for rounding errors.
NEARLY_ALL = 0.999


@dataclass(frozen=True)
class Report:
    """How a fit went, as ``dist.report`` gives it.

    Attributes
    ----------
    sample_size : int
        The number of values, each taken as often as it was counted. It is 0 for a distribution
        that was derived from others.
    effective_size : float
        The number of independent, equally weighted values that would be as informative,
        once weights, dependence and discounted ties are allowed for.
    solver : str
        The solver's name, or its class's, with escapes for any characters that cannot be printed.
    iterations : int
        The solver's iterations, over all projections.
    distances, lower_bounds : tuple of float
        For each polynomial in the fit, its A_k distance to its own cells at mass one, and the
        solver's bound on the least possible.
    """

    __module__ = "ppdist"  # pickles then hold the public name

    sample_size: int
    effective_size: float
    solver: str
    iterations: int
    distances: tuple[float, ...]
    lower_bounds: tuple[float, ...]

    def __post_init__(self) -> None:
        # The name may come from a file. With a raw newline, it could forge a line of the summary.
        vars(self).update(solver=printable(self.solver))

    def __repr__(self) -> str:
        gaps = (far - near for far, near in zip(self.distances, self.lower_bounds, strict=True))
        return (
            f"<Report: sample_size={self.sample_size}, effective_size={self.effective_size:.6g}, "
            f"solver={self.solver!r}, iterations={self.iterations}, "
            f"{len(self.distances)} distances with gaps up to {max(gaps, default=0):.2g}>"
        )


class Derivation(NamedTuple):
    """How a distribution was worked out from others, by arithmetic."""

    operation: Operation  # the last one
    # The most that any one step moved a cdf, by smoothing detail that was too fine to hold. Or 0.
    smoothing: float
    # The greatest share of any original fit's mass that was extrapolated.
    extrapolated: float


@dataclass(frozen=True)
class Provenance:
    """What kind of input a fit came from, and what was done to it.

    A sample has three sizes. `Report.sample_size` is the number of values, `real_size` allows for
    their weights and dependence, and `Report.effective_size` for discounted ties too.
    """

    form: Form | Literal["derived"]
    real_size: float
    weighted: bool = False
    discounted: bool = False  # whether ties were discounted
    mending: Mending = "none"
    censored: float = 0.0  # the share of the observations that were censored
    # The shares of the mass that lie below, and above, the range in which the data give it a shape,
    # as in an open-ended bin or past the end of a study.
    extrapolated: tuple[float, float] = (0.0, 0.0)
    # For a fit of a sample's quantiles, their number. The sizes are then the sample's. Otherwise 0.
    quantiles: int = 0
    n_chains: int = 0  # the number of series of dependent draws, or 0 if the values are independent
    guessed: bool = False  # whether this was inferred from an old file that had no provenance

    @property
    def counted(self) -> bool:
        """Whether the estimate's cells hold counts of a sample, and so have sampling noise."""
        return self.form in ("values", "histogram")

    @property
    def sampled(self) -> bool:
        """Whether the fit has the noise of a sample, as a fit of quantiles or a sum has not."""
        return self.form not in ("quantiles", "derived")

    @classmethod
    def guess(cls, report: Report, shares: Floats) -> "Provenance":
        """Infer the provenance of a fit of values that an older release saved without one.

        `shares` are the cumulative shares at the cells' edges, and the atoms' masses. Weights and
        discounted ties both lower the effective size, but only weights make shares * size other
        than whole numbers. Weights that happen to leave whole numbers are taken for ties.
        """
        size = float(report.sample_size)  # numpy takes an integer past 64 bits for an object
        if report.effective_size >= NEARLY_ALL * size:
            return cls("values", size, guessed=True)
        counts = shares.clip(0, 1) * size
        rounding_error = 1e-6 + 1e-13 * size
        if np.abs(counts - np.rint(counts)).max(initial=0) <= rounding_error:
            return cls("values", size, discounted=True, guessed=True)
        return cls("values", report.effective_size, weighted=True, guessed=True)
