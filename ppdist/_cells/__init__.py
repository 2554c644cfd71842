"""From a tally to cells: what was rounded, what carries mass of its own, and where edges fall."""

from .cells import Cells
from .evidence import Evidence, gather_evidence

__all__ = ["Cells", "Evidence", "gather_evidence"]
