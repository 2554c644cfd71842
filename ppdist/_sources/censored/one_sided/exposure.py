"""An axis that runs as fast as events are likely to be seen."""

from typing import NamedTuple

import numpy as np

from ppdist._typing import Floats


class Exposure(NamedTuple):
    """An increasing broken line, which takes `times` to `places` and goes on straight."""

    times: Floats
    places: Floats
    slopes: Floats

    @classmethod
    def accumulated(cls, times: Floats, slopes: Floats, origin: float) -> "Exposure":
        """The integral of the slopes, outwards from the time nearest to `origin`.

        From the first time instead, one wild value would swallow the digits of all the rest.
        """
        lengths, zero = slopes * np.diff(times), int(np.abs(times - origin).argmin())
        before, after = lengths[:zero][::-1].cumsum()[::-1], lengths[zero:].cumsum()
        return cls(times, np.concatenate([-before, [0], after]), slopes)

    def at(self, times: Floats) -> Floats:
        return _along(self.times, self.places, self.slopes, times)

    def time_of(self, places: Floats) -> Floats:
        return _along(self.places, self.times, 1 / self.slopes, places)


def _along(xs: Floats, ys: Floats, slopes: Floats, x: Floats) -> Floats:
    """As `np.interp`, but from the nearer end of a segment, whose other may be very far off."""
    segments = np.searchsorted(xs[1:-1], x, "right")
    nearer = segments + (xs[segments + 1] - x < x - xs[segments])
    return ys[nearer] + slopes[segments] * (x - xs[nearer])
