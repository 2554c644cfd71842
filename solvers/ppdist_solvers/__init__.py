"""The A_k projection of a sample onto the non-negative polynomials, and solvers for it.

In goes a `Problem`: **cells**, which are adjoining intervals of [-1, 1] with the sample's mass in
each, and a degree d. Out comes a `Solution`: the Legendre coefficients of the polynomial density p
that is nearest to those masses, with its distance and a lower bound on the least possible.

Nearness is the **A_k distance**, with k = d + 1. For the sample's measure m, it is

    the maximum, over k disjoint intervals I, of the sum of |p(I) - m(I)|.

Two polynomials of degree d cross at most d times, so between them this is the L1 distance. Unlike
L1, it also shrinks between a density and its own sample, as sqrt(k / n).

The distance is convex in the coefficients, and so is the set of non-negative polynomials. At any
coefficients, the `SeparationOracle` gives a **cut**: a linear bound on the distance, or on the
polynomial's least value. The solvers differ in how they choose where to ask next. Each stops when
the **optimality gap**, the distance less the lower bound, is within the problem's tolerance.
"""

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
