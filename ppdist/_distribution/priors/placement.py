"""The map from a fit's offsets to the numbers of a PyMC or NumPyro model.

A model has no times or units, only bare **numbers** of one float type, which may be float32. So
this file also checks that the float type is fine and wide enough for the fit.
"""

from typing import Any, NamedTuple

import numpy as np

from ppdist._data.input.axis import FLOAT, Axis
from ppdist._density import Density
from ppdist._distribution.fitted import Fitted
from ppdist._typing import Floats

# A float type is refused if more than this probability rounds to one float. A normal distribution
# passes if its standard deviation spans 400 floats, which leaves room for a far narrower posterior.
MOST_MASS_PER_FLOAT = 1e-3
# A float type must not overflow where a tail's density has fallen by this many nats. No draw lies
# deeper.
DEEPEST_DRAW = 40.0


class Placement(NamedTuple):
    """An offset stands for the number ``(origin + offset) * scale + loc``."""

    origin: int
    loc: float
    scale: float

    def to_numbers(self, offsets: Any, dtype: np.dtype = FLOAT) -> Any:
        """The numbers that the offsets stand for, rounded to the nearest floats of `dtype`."""
        with np.errstate(over="ignore"):
            numbers = (np.asarray(offsets) + float(self.origin)) * self.scale + self.loc
            return numbers.astype(dtype)

    def to_offsets(self, numbers: Any) -> Floats:
        return Axis(FLOAT, self.origin).to_offsets((numbers.astype(float) - self.loc) / self.scale)


def read_fit(dist: Any) -> tuple[Fitted, Placement]:
    """The fit and its placement, from a fit d or a frozen d(loc, scale). Atoms are refused."""
    fit, loc, scale = dist, 0, 1
    if not isinstance(dist, Fitted):
        fit = getattr(dist, "dist", None)
        if not isinstance(fit, Fitted):
            raise TypeError(
                f"dist must be a fit of ppdist's, not {type(dist).__name__}; pass ppdist.fit(draws)"
            )
        _, loc, scale = fit._parse_args(*dist.args, **dist.kwds)
        _check_loc_and_scale(loc, scale, fit._density.discrete)
    atoms = fit._density.atoms
    if atoms.values.size:
        raise ValueError(
            f"this fit has {atoms.total:.2%} of its mass in atoms, where there is no density for a "
            "sampler to follow; fit with atoms=None, or whole numbers with discrete=True"
        )
    return fit, Placement(fit._axis.origin, float(loc), float(scale))


def _check_loc_and_scale(loc: Any, scale: Any, discrete: bool) -> None:
    if np.ndim(loc) or np.ndim(scale) or not (np.isfinite(loc) and 0 < scale < np.inf):
        raise ValueError(
            f"dist is frozen with loc={loc!r} and scale={scale!r}, but needs one finite loc and "
            "one positive scale; pass the fit itself, and shift or scale the variable in the model"
        )
    if discrete and loc != int(loc):
        raise ValueError(f"dist is discrete, so its loc={loc!r} must be a whole number")


def why_unrepresentable(
    density: Density, placement: Placement, edges: Floats, dtype: np.dtype
) -> str | None:
    """Why `dtype` cannot hold this fit, as a phrase for an error message, or None if it can.

    `edges` are the offsets at which to check: those of the slices of `slices.py`, within each of
    which the density changes little.
    """
    limits = np.finfo(dtype)
    numbers = placement.to_numbers(edges)
    if density.discrete:
        digits, furthest = limits.nmant + 1, np.abs(numbers).max()
        if furthest >= 2.0**digits:
            return f"its integers reach {furthest:.3g}, and {dtype} skips some past 2**{digits}"
        return None
    if dtype == FLOAT and placement == (0, 0, 1):  # the fit's own floats
        return None

    extreme_draws = [tail.knots(np.array(DEEPEST_DRAW)) for tail in density.tails]
    furthest = np.abs(placement.to_numbers(extreme_draws)).max()
    if furthest > float(limits.max) / 2:  # half, which keeps the difference of two values finite
        return f"its values reach {furthest:.3g}, where {dtype} overflows"
    # The mass that rounds to the float at each edge is that within half the step to the next float.
    float_steps = np.spacing(np.abs(numbers).astype(dtype))
    float_steps = np.maximum(float_steps, limits.tiny).astype(
        float
    )  # JAX flushes anything less to zero
    half_float_steps = float_steps / placement.scale / 2
    masses = density.cdf(edges + half_float_steps) - density.cdf(edges - half_float_steps)
    worst = masses.argmax()
    if masses[worst] > MOST_MASS_PER_FLOAT:
        return (
            f"near {numbers[worst]:.6g} the floats are {float_steps[worst]:.2g} apart, "
            f"and {masses[worst]:.1%} of its mass falls on one of them"
        )
    return None
