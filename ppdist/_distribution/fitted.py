"""What a fit offers beyond scipy's interface: its pieces, bands, modes, summary, plot and saving.

Each method converts the caller's values to offsets, calls a function of the `Estimate`, and
converts the result back. `ScipyContract` sets `_estimate`, and its `_density` and `_axis`.
"""

import numbers
import os
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import PPoly

from ppdist._data.input.axis import as_probabilities
from ppdist._fitting.estimate import Report, files, schema
from ppdist._typing import ColumnLike, Points

from .display.description import describe, summarise
from .display.plotting import Style, as_html, plot
from .inference.band import cdf_band, mass_interval, quantile_interval, require_confidence
from .inference.bootstrap import Refit, height_band, refits_of
from .inference.modes import modes_of_shape
from .inference.regions import highest_density_region
from .inference.shape import Shape, shape_of
from .scipy_contract import ScipyContract

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The low and the high end of an interval at each point. For one point, they are scalars.
Limits = tuple[np.ndarray, np.ndarray]


class Fitted(ScipyContract):
    """The attributes and methods that `PiecewiseContinuous` and `PiecewiseDiscrete` share."""

    @property
    def breakpoints(self) -> np.ndarray:
        """Where pieces start, then where the last stops (on the integers, one past its end)."""
        return np.array(self._axis.from_offsets(self._density.breakpoints))

    @property
    def n_pieces(self) -> int:
        """The number of polynomial pieces, tails aside."""
        return len(self._density.coefficients)

    @property
    def degree(self) -> int:
        """The degree of the final polynomial pieces.

        A default fit mixes and blends its projections, so this may exceed their ``degree=``.
        """
        return self._density.coefficients.shape[1] - 1

    @property
    def atoms(self) -> dict[Any, float]:
        """``{value: mass}`` for the values of a continuous fit that carry mass of their own."""
        offsets, masses = self._density.atoms
        values = self._axis.from_offsets(offsets)
        keys = values if self._axis.is_time else values.tolist()
        return dict(zip(keys, masses.tolist(), strict=True))

    @property
    def resolution(self) -> float:
        """The step that the data were rounded to, or 0. For times, it is in ticks."""
        return self._estimate.resolution

    @property
    def report(self) -> Report:
        """How the fit went: sample size, solver, iterations and distances."""
        return self._estimate.report

    def to_ppoly(self) -> PPoly:
        """The pieces as a `scipy.interpolate.PPoly`, without tails or atoms, and NaN outside.

        Raises
        ------
        ValueError
            If float64 cannot hold the coefficients in the data's own units.
        """
        return self._density.to_ppoly(self._axis.origin)

    def modes(self) -> np.ndarray:
        """The locations of the peaks that the data support, in order.

        A peak counts if the sample is significantly denser around it than in the valley that
        parts it from any higher one. Atoms are listed only if the fit has nothing else. In
        a periodic fit, a peak that lies across the bounds is one mode. A distribution that was
        derived from others has no sample, and lists the peaks of its own curve.

        Where integers lie on a step, or keep frequencies of their own as heaped answers do, these
        are the peaks of the smooth shape beneath, with any value that stands out alone.
        """
        return self._axis.from_offsets(modes_of_shape(self._shape))

    @cached_property
    def _shape(self) -> Shape:
        return shape_of(self._estimate)

    def hdr(self, mass: float = 0.95) -> np.ndarray:
        """The highest-density region: the smallest set that holds this much probability.

        Atoms are taken first, the heaviest before the others. Atoms and integers come whole, so
        the region may hold more than `mass`. Where the density is flat but for sampling noise,
        one interval stands for the many fragments that would be only a little shorter.

        Parameters
        ----------
        mass : float
            Between 0 and 1.

        Returns
        -------
        numpy.ndarray
            A row ``(low, high)`` for each interval, from left to right, with both ends included.
            An atom that is not in a wider interval is a row of no width. In a periodic fit, an
            arc across the bounds is the first row and the last. Integers on a step are taken
            along it, so a row runs from one multiple to another.

        Examples
        --------
        >>> import numpy as np, ppdist
        >>> rng = np.random.default_rng(0)
        >>> dist = ppdist.fit(rng.normal(rng.choice([10, 20], 10_000)))
        >>> print(dist.hdr(0.95).round())
        [[ 8. 12.]
         [18. 22.]]
        """
        if not (isinstance(mass, numbers.Real) and 0 < mass < 1):
            raise ValueError(
                f"mass={mass!r} must be between 0 and 1, such as 0.95; support() holds all of it"
            )
        return self._axis.from_offsets(highest_density_region(self._estimate, float(mass)))

    def cdf_band(self, x: Points, confidence: float = 0.95) -> Limits:
        """``(low, high)`` at `x`, of a band that holds the true cdf everywhere at once.

        It comes from the Dvoretzky-Kiefer-Wolfowitz inequality and the sample's counts, not from
        the fitted curve, so it holds for any distribution. A time series or a Markov chain must be
        fitted with ``dependent=True``. The band then has its effective size, and is approximate.

        Under right or left censoring, or delayed entry, it is Hall and Wellner's band around Kaplan
        and Meier's estimate. That is asymptotic, and says nothing past the follow-up. A fit of
        intervals, or with limits on both sides, has no band, and raises a `ValueError`.

        Examples
        --------
        >>> import numpy as np, ppdist
        >>> dist = ppdist.fit(np.random.default_rng(0).normal(size=1000))
        >>> low, high = dist.cdf_band(0.0)
        >>> print(low < 0.5 < high)
        True
        """
        return cdf_band(self._estimate, self._axis.to_offsets(x), confidence)

    def quantile_interval(self, q: ArrayLike, confidence: float = 0.95) -> Limits:
        """``(low, high)`` around the true quantiles, from `cdf_band`.

        Where `q` is so near 0 or 1 that the band never passes it, one end is infinite.
        """
        low, high = quantile_interval(self._estimate, as_probabilities(q), confidence)
        return self._from_offsets(low, loc=0, scale=1), self._from_offsets(high, loc=0, scale=1)

    def mass_interval(self, low: Points, high: Points, confidence: float = 0.95) -> Limits:
        """Bounds on the true probability of ``low < x <= high``, from `cdf_band`."""
        start, stop = self._axis.to_offsets(low), self._axis.to_offsets(high)
        return mass_interval(self._estimate, start, stop, confidence)

    @cached_property
    def _refits(self) -> list[Refit]:
        """The fits to bootstrap resamples of the cells' counts, made once for all bands."""
        return refits_of(self._estimate)

    @cached_property
    def _refits_of_shape(self) -> list[Refit]:
        return refits_of(self._shape.estimate) if self._shape.smoothed else self._refits

    def _height_band(self, x: Points, confidence: float) -> Limits:
        """The pointwise bootstrap band of the density, or on the integers of the probability."""
        require_confidence(confidence)
        offsets = self._to_offsets(x, loc=0, scale=1)
        return height_band(self._estimate, self._refits, offsets, confidence)

    def summary(self) -> str:
        """A few lines on the sample, what was found in it, and how closely the fit follows it.

        The verdict allows for the noise of the whole sample, even if ties were discounted, and of
        the effective sample if it was weighted. It judges to the data's own resolution. A fit
        of censored data is judged against Kaplan and Meier's estimate, or Turnbull's, and the
        summary says which of its quantiles are extrapolated.

        Examples
        --------
        >>> import numpy as np, ppdist
        >>> dist = ppdist.fit(np.random.default_rng(0).normal(size=1000))
        >>> print(dist.summary().splitlines()[0])
        sample    1,000 values
        """
        mean, std = self._density.mean, self._density.std
        return summarise(self._estimate, mean, std)

    def plot(
        self,
        data: ColumnLike | None = None,
        ax: "Axes | None" = None,
        *,
        cdf: bool = False,
        band: bool = False,
        confidence: float = 0.95,
        breakpoints: bool = False,
        logx: bool = False,
        logy: bool = False,
        **line: Any,
    ) -> "Axes":
        """Draw the fit with Matplotlib, and return the axes. Needs ``ppdist[plot]``.

        Integers on a step are drawn at that step. Where they keep frequencies of their own, the
        line is the smooth shape beneath those, and the y axis says so.

        Parameters
        ----------
        data : array_like or scipy.stats.CensoredData, optional
            Values to draw under the fit, as a histogram or an empirical cdf. Censored ones are
            drawn by Kaplan and Meier's estimate. With intervals, or if the fit had `entry`, they
            must be the fit's own data.
        ax : matplotlib.axes.Axes, optional
            By default, the current axes.
        cdf : bool
            Draw the cdf inside its band at this `confidence`, in place of the density.
        band : bool
            Draw the density inside its `pdf_band` or `pmf_band`, at this `confidence`.
        breakpoints : bool
            Mark the breakpoints.
        logx, logy : bool
            Use logarithmic axes. With `logx`, the density is per unit of the natural log of x, so
            that equal areas still hold equal probability.
        **line
            Passed to Matplotlib for the fit's line, such as ``color`` or ``label``.

        Examples
        --------
        >>> import numpy as np, ppdist
        >>> from matplotlib.figure import Figure
        >>> data = np.random.default_rng(0).lognormal(size=1000)
        >>> ppdist.fit(data).plot(data, Figure().add_subplot(), logx=True).get_ylabel()
        'density per unit of log x'
        """
        require_confidence(confidence)
        refits = self._refits_of_shape if band and not cdf else None
        style = Style(cdf, refits, confidence, breakpoints, logx, logy, line)
        return plot(self._estimate, self._shape, data, ax, style)

    def to_dict(self) -> dict[str, Any]:
        """The fit in the saved format, as plain Python objects. `ppdist.from_dict` reads it."""
        return schema.encode(self._estimate)

    @classmethod
    def from_dict(cls, state: dict[str, Any]) -> Self:
        """As `ppdist.from_dict`, but only for a fit of this class."""
        estimate = schema.decode(state)
        if estimate.density.discrete != hasattr(cls, "pmf"):
            raise ValueError(f"this is not a saved {cls.__name__}; use ppdist.from_dict")
        return cls(estimate)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the fit as JSON, for `ppdist.load`. A failure leaves an existing file whole."""
        state = self.to_dict()
        try:
            schema.decode(state)
        except ValueError as error:
            raise ValueError(f"this fit is not saved, as it could not be loaded: {error}") from None
        files.write(state, path)

    def __getstate__(self) -> dict[str, Any]:
        """A pickle holds the saved format, so that later releases can open it."""
        return {"fit": self.to_dict(), "seed": self._seed}

    def __setstate__(self, state: dict[str, Any]) -> None:
        ScipyContract.__init__(self, schema.decode(state["fit"]), state["seed"])

    def __repr__(self) -> str:
        mean, std = self._density.mean, self._density.std
        return f"<{type(self).__name__}: {describe(self._estimate, mean, std)}>"

    def _repr_html_(self) -> str | None:
        """What a Jupyter notebook shows: a small plot with the summary."""
        return as_html(self.plot, repr(self), self.summary())
