"""How far a fit is from another, or from a distribution of scipy's.

In go two distributions and the name of a distance, and out comes one number.

1. Each becomes an **operand**: a density, a cdf and atoms, on an axis that both share. Its
   **knots** are the places where it may not be smooth, or that show where its mass is (`operands`).
2. Each **kind** of distance is an integral or a maximum of the two operands (`kinds`).
3. The knots of both cut the line into panels, which `_density.quadrature` integrates together.

Between two fits, atoms that only rounding has parted are first made one (`precision`). If their
atoms still differ, and their data have a step, masses on that step take the place of densities
(`steps`).
"""

from .kinds import distance

__all__ = ["distance"]
