"""The account of a fit that users see."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Report:
    """How a fit went, as ``dist.report`` gives it.

    Attributes
    ----------
    sample_size : int
        The number of values, each taken as often as it was counted.
    effective_size : float
        The number of independent, equally weighted values that would be as informative,
        once weights and discounted ties are allowed for.
    solver : str
        The solver's name, or its class's.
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

    def __repr__(self) -> str:
        gaps = (far - near for far, near in zip(self.distances, self.lower_bounds, strict=True))
        return (
            f"<Report: sample_size={self.sample_size}, effective_size={self.effective_size:.6g}, "
            f"solver={self.solver!r}, iterations={self.iterations}, "
            f"{len(self.distances)} distances with gaps up to {max(gaps, default=0):.2g}>"
        )
