"""How far a fit is from another, or from a distribution of scipy's.

In go two distributions and the name of a distance, and out comes one number.

1. Each becomes an **operand**: a density, a cdf and atoms, on an axis that both share. Its
   **knots** are the places where it may not be smooth, or that show where its mass is (`operands`).
2. Between two fits, atoms that differ only by floating point are made one. If their atoms still
   differ, and their data have a step, masses on that step take the place of densities (`rounding`).
3. Each **kind** of distance is an integral or a maximum of the two operands (`kinds`). The knots of
   both cut the line into panels, which `_density.quadrature` integrates together.
"""

from .kinds import distance

__all__ = ["distance"]
