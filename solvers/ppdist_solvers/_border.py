"""The private names of this package that ppdist uses. It may import no other private module.

ppdist's kernels also read `_types.pxd`, `_memory.pxd`, `_polynomial_kernel.pxd` and
`_heap_kernel.pxd`.
"""

from ._compiled import require_compiled_kernels
from ._dispatch import (
    SOLVERS,
    solve_batch,
    solver_from,
    solver_name,
    verify_and_repair,
    warn_of_reported_gaps,
)
from ._polynomial_kernel import basis_values
from ._problem import (
    DEFAULT_TOLERANCE,
    DEGREE,
    FIRST,
    MAX_DEGREE,
    STOP,
    UNIFORM,
    Batch,
    Solutions,
    check_degree,
    is_integer,
)
from ._warning import Gathered, gathering_warnings, warn

__all__ = [
    "DEFAULT_TOLERANCE",
    "DEGREE",
    "FIRST",
    "MAX_DEGREE",
    "SOLVERS",
    "STOP",
    "UNIFORM",
    "Batch",
    "Gathered",
    "Solutions",
    "basis_values",
    "check_degree",
    "gathering_warnings",
    "is_integer",
    "require_compiled_kernels",
    "solve_batch",
    "solver_from",
    "solver_name",
    "verify_and_repair",
    "warn",
    "warn_of_reported_gaps",
]
