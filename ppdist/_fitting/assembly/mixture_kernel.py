# mypy: disable-error-code="valid-type"
"""The default fit before its moments are matched: the guided fit, mixed with the flat one."""

import cython
from cython.cimports.ppdist._density.approximation_kernel import Function, height_of, mass_below
from cython.cimports.ppdist._density.curve_kernel import Curve

# Under this, an integer's mass is lost in the difference of two cumulative masses.
SMALLEST_DIFFERENCE = cython.declare(cython.double, 1e-7)


@cython.final
@cython.cclass
class GuidedMixture(Function):
    """(1 - weight) g(x) p(G(x)) + weight f(x): g is the guide, p its correction, and f is flat."""

    guide: Curve
    correction: Curve
    flat: Curve
    weight: cython.double
    unit: cython.double

    def __init__(
        self,
        guide: Curve | None,
        correction: Curve | None,
        flat: Curve | None,
        weight: float,
        discrete: bool,
    ) -> None:
        """A part that has no weight may be None."""
        self.unit = discrete
        self.guide, self.correction, self.flat, self.weight = guide, correction, flat, weight

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def height(self, x: cython.double) -> cython.double:
        flat = height_of(self.flat, x) if self.weight else 0.0
        if self.weight == 1:
            return flat
        unit: cython.double = self.unit
        guided = self._guided_mass(x, x + 1) if unit else 0.0
        if guided < SMALLEST_DIFFERENCE:
            middle: cython.double = x + unit / 2
            rank = mass_below(self.guide, middle)
            guided = height_of(self.guide, middle) * height_of(self.correction, rank)
        return (1 - self.weight) * guided + self.weight * flat

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def mass(self, left: cython.double, right: cython.double) -> cython.double:
        flat = mass_below(self.flat, right) - mass_below(self.flat, left) if self.weight else 0.0
        guided = self._guided_mass(left, right) if self.weight < 1 else 0.0
        return (1 - self.weight) * guided + self.weight * flat

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _guided_mass(self, left: cython.double, right: cython.double) -> cython.double:
        before = mass_below(self.correction, mass_below(self.guide, left))
        return mass_below(self.correction, mass_below(self.guide, right)) - before
