"""The fitted function: evaluate it, invert it, integrate over it. It knows nothing of fitting."""

from .density import Atoms, Density, Tail
from .pieces import Pieces

__all__ = ["Atoms", "Density", "Pieces", "Tail"]
