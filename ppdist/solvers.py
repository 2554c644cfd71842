"""The solvers of the A_k projection, their protocol, and the oracle that they share."""

from ppdist_solvers import *  # noqa: F403
from ppdist_solvers import __all__ as __all__
