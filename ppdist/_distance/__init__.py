"""How far a fit is from another, or from a distribution of scipy's."""

from .kinds import distance

__all__ = ["distance"]
