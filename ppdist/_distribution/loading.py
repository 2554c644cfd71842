"""A distribution from a dictionary or a file, or an array of them from a file."""

import os
from typing import Any

from ppdist._fitting.estimate import array_files, files, schema

from .arithmetic.operators import Operators
from .array import PiecewiseArray
from .classes import PiecewiseContinuous, PiecewiseDiscrete, distribution_of

# The operators lie below the classes, and cannot import them.
Operators._distribution_of = staticmethod(distribution_of)


def from_dict(state: dict[str, Any]) -> PiecewiseContinuous | PiecewiseDiscrete:
    """Rebuild a fit from its ``to_dict()``, with the checks of `load`."""
    return distribution_of(schema.decode(state))


def load(path: str | os.PathLike[str]) -> PiecewiseContinuous | PiecewiseDiscrete | PiecewiseArray:
    """Read a fit, or an array of fits, that ``save(path)`` wrote. No code in the file is run.

    Raises
    ------
    ValueError
        If the file is cut, edited, not a saved fit, or from a newer release.

    Examples
    --------
    >>> import tempfile, numpy as np, ppdist
    >>> dist = ppdist.fit(np.random.default_rng(0).normal(size=1000))
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     dist.save(f"{folder}/fit.json")
    ...     print(ppdist.load(f"{folder}/fit.json").pdf(0.3) == dist.pdf(0.3))
    True
    """
    try:
        with open(os.fspath(path), "rb") as file:
            if file.peek(1)[:1] == array_files.SIGNATURE[:1]:
                return PiecewiseArray._of(array_files.read(file), None)
            return from_dict(files.read(file))
    except ValueError as error:
        raise ValueError(f"cannot load {os.fspath(path)}: {error}") from None
