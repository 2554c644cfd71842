"""The A_k projection of a sample onto the non-negative polynomials, and solvers for it."""

from ._compiled import require_compiled_kernels

require_compiled_kernels(__file__)

from ._ak_norm import ak_norm
from ._cutting_plane import CuttingPlane
from ._ellipsoid import Ellipsoid
from ._oracle import Cut, SeparationOracle
from ._problem import ConvergenceWarning, Problem, Solution, Solver, SolverError
from ._sdp import SDP
from ._vaidya import Vaidya

__all__ = [
    "SDP",
    "ConvergenceWarning",
    "Cut",
    "CuttingPlane",
    "Ellipsoid",
    "Problem",
    "SeparationOracle",
    "Solution",
    "Solver",
    "SolverError",
    "Vaidya",
    "ak_norm",
]
