"""What ppdist uses of this package beyond its public names. It may import nothing else.

Kernels also share `_types.pxd`, `_memory.pxd`, `_polynomial_kernel.pxd` and `_heap_kernel.pxd`.
"""

from ._batch import DEGREE, FIRST, STOP, Batch, Solutions
from ._compiled import require_compiled_kernels
from ._dispatch import (
    SOLVERS,
    checked,
    solve_batch,
    solver_from,
    solver_name,
    warn_of_reported_gaps,
)
from ._polynomial_kernel import basis_values
from ._problem import DEFAULT_TOLERANCE, MAX_DEGREE, UNIFORM, check_degree, is_integer

__all__ = [
    "DEFAULT_TOLERANCE",
    "DEGREE",
    "FIRST",
    "MAX_DEGREE",
    "SOLVERS",
    "STOP",
    "UNIFORM",
    "Batch",
    "Solutions",
    "basis_values",
    "check_degree",
    "checked",
    "is_integer",
    "require_compiled_kernels",
    "solve_batch",
    "solver_from",
    "solver_name",
    "warn_of_reported_gaps",
]
