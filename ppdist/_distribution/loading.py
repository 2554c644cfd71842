"""A distribution of the right class, from an estimate, a dictionary or a file."""

import os
from typing import Any

from ppdist._fitting.estimate import Estimate, files, schema
from ppdist._seeds import Seed

from .classes import PiecewiseContinuous, PiecewiseDiscrete


def distribution_of(
    estimate: Estimate, seed: Seed = None
) -> PiecewiseContinuous | PiecewiseDiscrete:
    """The scipy object for an estimate. `seed` becomes the `random_state` that `rvs` draws from."""
    cls = PiecewiseDiscrete if estimate.density.discrete else PiecewiseContinuous
    return cls(estimate, seed)


def from_dict(state: dict[str, Any]) -> PiecewiseContinuous | PiecewiseDiscrete:
    """Rebuild a fit from its ``to_dict()``, with the checks of `load`."""
    return distribution_of(schema.decode(state))


def load(path: str | os.PathLike[str]) -> PiecewiseContinuous | PiecewiseDiscrete:
    """Read a fit that ``dist.save(path)`` wrote. No code in the file is run.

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
        return from_dict(files.read(path))
    except ValueError as error:
        raise ValueError(f"cannot load {os.fspath(path)}: {error}") from None
