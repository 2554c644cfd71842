# mypy: disable-error-code="overload-overlap"
"""The two public classes, with the methods whose names or arguments differ between them.

As in scipy, one point gives a scalar and several give an array, which the overloads tell a type
checker. A quantile is a float, an integer or a time, as the data were, so its type is left open.

The methods are thin. `_at` evaluates a function of the `Density` at (x - loc) / scale, and
`_quantile` maps a quantile back by q * scale + loc. Both are in `scipy_contract`.
"""

import warnings
from collections.abc import Callable
from typing import Any, Literal, NoReturn, overload

import numpy as np
from numpy.typing import ArrayLike
from scipy.stats import CensoredData, rv_continuous, rv_discrete

from ppdist._data.input.axis import as_numbers
from ppdist._density import Density
from ppdist._fitting.estimate import Estimate
from ppdist._seeds import Seed
from ppdist._typing import Floats, Point, Points

from .arithmetic.operators import Operators
from .fitted import Fitted, Limits
from .inference.hazard import hazard
from .scipy_contract import scale_or_nan


class PiecewiseContinuous(Fitted, Operators, rv_continuous):
    """A fitted density on the real line, made by `ppdist.fit` or `ppdist.load`.

    It is a `scipy.stats.rv_continuous` without shape parameters, so it needs no freezing. It takes
    part in arithmetic with numbers and other distributions, which are taken to be independent.

    Examples
    --------
    >>> import numpy as np, ppdist
    >>> dist = ppdist.fit(np.random.default_rng(0).normal(size=10_000))
    >>> print(dist.pdf(0.0).round(1), dist.cdf(1.0).round(1), dist.rvs(3).shape)
    0.4 0.8 (3,)
    """

    __module__ = "ppdist"  # pickles then hold the public name

    # scipy's own code calls these, with bare numbers.
    _pdf, _logpdf = Fitted._height, Fitted._log_height

    @overload
    def pdf(self, x: Point, loc: float = 0, scale: float = 1) -> np.float64: ...
    @overload
    def pdf(self, x: Points, loc: ArrayLike = 0, scale: ArrayLike = 1) -> Floats: ...
    def pdf(self, x: Points, loc: ArrayLike = 0, scale: ArrayLike = 1) -> np.float64 | Floats:
        """The density of everything but the atoms. For times, it is per tick of the data's unit."""
        self._warn_if_atoms_alone()
        heights = self._at(Density.pdf, x, loc, scale)
        return heights if self._is_standard(loc, scale) else heights / scale_or_nan(scale)

    @overload
    def logpdf(self, x: Point, loc: float = 0, scale: float = 1) -> np.float64: ...
    @overload
    def logpdf(self, x: Points, loc: ArrayLike = 0, scale: ArrayLike = 1) -> Floats: ...
    def logpdf(self, x: Points, loc: ArrayLike = 0, scale: ArrayLike = 1) -> np.float64 | Floats:
        """The log of the density, finite however far into a tail."""
        self._warn_if_atoms_alone()
        return self._at(Density.logpdf, x, loc, scale) - np.log(scale_or_nan(scale))

    @overload
    def hazard(self, x: Point, loc: float = 0, scale: float = 1) -> np.float64: ...
    @overload
    def hazard(self, x: Points, loc: ArrayLike = 0, scale: ArrayLike = 1) -> Floats: ...
    def hazard(self, x: Points, loc: ArrayLike = 0, scale: ArrayLike = 1) -> np.float64 | Floats:
        """``pdf(x) / sf(x)``: the rate of ending at `x`, among what has lasted until then.

        It is accurate however far into a tail, and NaN past the support. Like `pdf`, it leaves the
        atoms out, and it warns at one. For times it is per tick of the data's unit.

        Examples
        --------
        >>> import numpy as np, ppdist
        >>> dist = ppdist.fit(np.random.default_rng(0).exponential(2.0, size=10_000))
        >>> print(dist.hazard([1.0, 3.0]).round(1))
        [0.5 0.5]
        """
        self._warn_if_atoms_alone()
        offsets = self._to_offsets(x, loc, scale)
        self._warn_at_atoms(offsets)
        return hazard(self._density, offsets) / scale_or_nan(scale)

    def _warn_at_atoms(self, offsets: Any) -> None:
        """Warn if a hazard is asked for at an atom. Atoms alone have their own warning."""
        atoms = self._density.atoms.values
        met = atoms[np.isin(atoms, offsets)]
        if met.size and len(self._density.coefficients):
            warnings.warn(
                f"hazard is a rate, and leaves out the atom at {self._axis.from_offsets(met[0])}, "
                "whose mass is in dist.atoms; for the chance of ending in each whole period, "
                "fit with discrete=True",
                stacklevel=3,
            )

    def _warn_if_atoms_alone(self) -> None:
        """Warn if the fit has no pieces, since a density of zero everywhere would mislead."""
        if not len(self._density.coefficients):
            warnings.warn(
                "this fit is atoms alone, so its density is zero everywhere; read their masses "
                "from dist.atoms, or for whole numbers fit with discrete=True and use pmf",
                stacklevel=3,
            )

    def pdf_band(self, x: Points, confidence: float = 0.95) -> Limits:
        """``(low, high)`` around the true density at each `x` by itself, atoms left out.

        It is a bootstrap band: approximate, and not to be trusted next to a jump or a pole, or
        beyond the data. The values must be independent, or fitted with ``dependent=True``. The
        first call refits resampled counts 50 times, by the default method whatever options this
        fit had. Later calls use the same refits. A fit of censored data, or with `entry`, has no
        such band, and raises a `ValueError`.

        Examples
        --------
        >>> import numpy as np, ppdist
        >>> dist = ppdist.fit(np.random.default_rng(0).normal(size=1000))
        >>> low, high = dist.pdf_band(0.0)
        >>> print(0.3 < low < 0.3989 < high < 0.5)
        True
        """
        return self._height_band(x, confidence)

    @overload
    def cdf(self, x: Point, loc: float = 0, scale: float = 1) -> np.float64: ...
    @overload
    def cdf(self, x: Points, loc: ArrayLike = 0, scale: ArrayLike = 1) -> Floats: ...
    def cdf(self, x: Points, loc: ArrayLike = 0, scale: ArrayLike = 1) -> np.float64 | Floats:
        """The probability of a value up to and including `x`."""
        return self._at(Density.cdf, x, loc, scale)

    @overload
    def logcdf(self, x: Point, loc: float = 0, scale: float = 1) -> np.float64: ...
    @overload
    def logcdf(self, x: Points, loc: ArrayLike = 0, scale: ArrayLike = 1) -> Floats: ...
    def logcdf(self, x: Points, loc: ArrayLike = 0, scale: ArrayLike = 1) -> np.float64 | Floats:
        """The log of `cdf`, accurate however far into either tail."""
        return self._at(Density.logcdf, x, loc, scale)

    @overload
    def sf(self, x: Point, loc: float = 0, scale: float = 1) -> np.float64: ...
    @overload
    def sf(self, x: Points, loc: ArrayLike = 0, scale: ArrayLike = 1) -> Floats: ...
    def sf(self, x: Points, loc: ArrayLike = 0, scale: ArrayLike = 1) -> np.float64 | Floats:
        """The probability of a value above `x`, accurate in the right tail."""
        return self._at(Density.sf, x, loc, scale)

    @overload
    def logsf(self, x: Point, loc: float = 0, scale: float = 1) -> np.float64: ...
    @overload
    def logsf(self, x: Points, loc: ArrayLike = 0, scale: ArrayLike = 1) -> Floats: ...
    def logsf(self, x: Points, loc: ArrayLike = 0, scale: ArrayLike = 1) -> np.float64 | Floats:
        """The log of `sf`, accurate however far into either tail."""
        return self._at(Density.logsf, x, loc, scale)

    def ppf(self, q: ArrayLike, loc: ArrayLike = 0, scale: ArrayLike = 1) -> Any:
        """The least value whose `cdf` is at least `q`."""
        return self._quantile(Density.ppf, q, loc, scale)

    def isf(self, q: ArrayLike, loc: ArrayLike = 0, scale: ArrayLike = 1) -> Any:
        """The least value whose `sf` is at most `q`."""
        return self._quantile(Density.isf, q, loc, scale)

    def crps(self, y: Points, loc: ArrayLike = 0, scale: ArrayLike = 1) -> Any:
        """The continuous ranked probability score of each outcome `y`. Lower is better.

        It is the integral of ``(cdf(x) - (x >= y)) ** 2``, in the data's unit. For a point mass
        that is the absolute error. For times it is a duration, in microseconds or finer.

        Examples
        --------
        >>> import numpy as np, ppdist
        >>> dist = ppdist.fit(np.random.default_rng(0).normal(size=10_000))
        >>> print(dist.crps([0.0, 3.0]).round(1))
        [0.2 2.4]
        """
        return self._length_at(Density.crps, y, loc, scale)

    def expected_excess(self, t: Points, loc: ArrayLike = 0, scale: ArrayLike = 1) -> Any:
        """``E[max(X - t, 0)]``: the stop-loss premium at `t`, or a call's expected payoff.

        It is accurate far into the right tail. For times it is a duration, as `crps` is.

        Examples
        --------
        >>> import numpy as np, ppdist
        >>> dist = ppdist.fit(np.random.default_rng(0).uniform(0, 10, size=10_000))
        >>> print(dist.expected_excess([0, 6]).round(1))
        [5.  0.8]
        """
        return self._length_at(Density.expected_excess, t, loc, scale)

    def expected_shortfall(
        self,
        q: ArrayLike,
        tail: Literal["upper", "lower"] = "upper",
        loc: ArrayLike = 0,
        scale: ArrayLike = 1,
    ) -> Any:
        """The mean of the quantiles above `q`, or with ``tail="lower"`` of those below `q`.

        It is also called the conditional value at risk. Of an atom at the quantile, it takes only
        the part that lies beyond `q`. Where no probability lies beyond, it is the support's end.

        Examples
        --------
        >>> import numpy as np, ppdist
        >>> dist = ppdist.fit(np.random.default_rng(0).uniform(0, 10, size=10_000))
        >>> print(dist.expected_shortfall(0.8).round())
        9.0
        >>> print(dist.expected_shortfall(0.4, tail="lower").round())
        2.0
        """
        return self._shortfall(q, tail, loc, scale)

    def expect(
        self,
        func: Callable[[Any], ArrayLike] | None = None,
        args: tuple[()] = (),
        loc: float = 0,
        scale: float = 1,
        lb: Points | None = None,
        ub: Points | None = None,
        conditional: bool = False,
        **kwds: Any,
    ) -> Any:
        """The expectation of ``func(x)``, by `scipy.integrate.quad` on each piece, plus atoms.

        Other keywords go to ``quad``, except ``weight``. As there, an integral that does not
        converge gives an `IntegrationWarning`.
        """
        return self._expect(func, loc, scale, lb, ub, conditional, **kwds)

    def fit(self, data: ArrayLike, *args: float, **kwds: Any) -> tuple[float, float]:
        """The ``(loc, scale)`` that move this curve onto other data. `ppdist.fit` makes a new one.

        The keywords are those of `scipy.stats.rv_continuous.fit`, such as ``floc`` and ``method``.
        """
        plain = data if isinstance(data, CensoredData) else as_numbers(data, self._axis.unit)
        return super().fit(plain, *args, **kwds)

    def fit_loc_scale(self, data: ArrayLike, *args: float) -> tuple[float, float]:
        """The ``(loc, scale)`` that give this curve the mean and variance of other data."""
        return super().fit_loc_scale(as_numbers(data, self._axis.unit), *args)


class PiecewiseDiscrete(Fitted, Operators, rv_discrete):
    """A fitted mass function on the integers, made by `ppdist.fit` or `ppdist.load`.

    It is a `scipy.stats.rv_discrete` without shape parameters, so it needs no freezing. It takes
    part in arithmetic with numbers and other distributions, which are taken to be independent.

    Examples
    --------
    >>> import numpy as np, ppdist
    >>> die = ppdist.fit(np.random.default_rng(0).integers(1, 7, size=3000))
    >>> print(*die.support(), die.pmf(6).round(1))
    1 6 0.2
    """

    __module__ = "ppdist"  # pickles then hold the public name

    # scipy's own code calls these, with bare numbers.
    _pmf, _logpmf = Fitted._height, Fitted._log_height

    def __new__(cls, *args: Any, **kwargs: Any) -> "PiecewiseDiscrete":
        """Pass by `rv_discrete.__new__`, which expects the arguments of scipy's constructor."""
        return object.__new__(cls)

    def _construct_docstrings(self, name: str, longname: str | None) -> None:
        """scipy's constructor calls this. Keep the name, and skip formatting a docstring."""
        self.name = name

    def _no_density(self) -> NoReturn:
        raise AttributeError(
            "integer data give a discrete distribution, which has pmf, logpmf and pmf_band; "
            "for a density, fit with discrete=False"
        )

    # `hasattr` must be false for these, or scipy would take the class for continuous.
    pdf = logpdf = pdf_band = property(_no_density)

    @overload
    def pmf(self, k: float | np.number, loc: float = 0) -> np.float64: ...
    @overload
    def pmf(self, k: ArrayLike, loc: ArrayLike = 0) -> Floats: ...
    def pmf(self, k: ArrayLike, loc: ArrayLike = 0) -> np.float64 | Floats:
        """The probability of `k`."""
        return self._at(Density.pdf, k, loc)

    @overload
    def logpmf(self, k: float | np.number, loc: float = 0) -> np.float64: ...
    @overload
    def logpmf(self, k: ArrayLike, loc: ArrayLike = 0) -> Floats: ...
    def logpmf(self, k: ArrayLike, loc: ArrayLike = 0) -> np.float64 | Floats:
        """The log of the probability, finite however far into a tail."""
        return self._at(Density.logpdf, k, loc)

    @overload
    def hazard(self, k: float | np.number, loc: float = 0) -> np.float64: ...
    @overload
    def hazard(self, k: ArrayLike, loc: ArrayLike = 0) -> Floats: ...
    def hazard(self, k: ArrayLike, loc: ArrayLike = 0) -> np.float64 | Floats:
        """``pmf(k) / sf(k - 1)``: the chance of ending at `k`, for what has lasted until then.

        It is accurate however far into a tail, and NaN past the support.

        Examples
        --------
        >>> import numpy as np, ppdist
        >>> dist = ppdist.fit(np.random.default_rng(0).geometric(0.3, size=10_000))
        >>> print(dist.hazard([1, 4]).round(1))
        [0.3 0.3]
        """
        return np.minimum(self._at(hazard, k, loc), 1)

    def pmf_band(self, k: ArrayLike, confidence: float = 0.95) -> Limits:
        """``(low, high)`` around the true probability of each `k` by itself.

        It is made as `PiecewiseContinuous.pdf_band` is, and is as approximate.

        Examples
        --------
        >>> import numpy as np, ppdist
        >>> coin = ppdist.fit(np.random.default_rng(0).random(1000) < 0.3)
        >>> low, high = coin.pmf_band(1)
        >>> print(0.2 < low < 0.3 < high < 0.4)
        True
        """
        low, high = self._height_band(k, confidence)
        return low, np.minimum(high, 1)

    @overload
    def cdf(self, k: float | np.number, loc: float = 0) -> np.float64: ...
    @overload
    def cdf(self, k: ArrayLike, loc: ArrayLike = 0) -> Floats: ...
    def cdf(self, k: ArrayLike, loc: ArrayLike = 0) -> np.float64 | Floats:
        """The probability of a value up to and including `k`."""
        return self._at(Density.cdf, k, loc)

    @overload
    def logcdf(self, k: float | np.number, loc: float = 0) -> np.float64: ...
    @overload
    def logcdf(self, k: ArrayLike, loc: ArrayLike = 0) -> Floats: ...
    def logcdf(self, k: ArrayLike, loc: ArrayLike = 0) -> np.float64 | Floats:
        """The log of `cdf`, accurate however far into either tail."""
        return self._at(Density.logcdf, k, loc)

    @overload
    def sf(self, k: float | np.number, loc: float = 0) -> np.float64: ...
    @overload
    def sf(self, k: ArrayLike, loc: ArrayLike = 0) -> Floats: ...
    def sf(self, k: ArrayLike, loc: ArrayLike = 0) -> np.float64 | Floats:
        """The probability of a value above `k`, accurate in the right tail."""
        return self._at(Density.sf, k, loc)

    @overload
    def logsf(self, k: float | np.number, loc: float = 0) -> np.float64: ...
    @overload
    def logsf(self, k: ArrayLike, loc: ArrayLike = 0) -> Floats: ...
    def logsf(self, k: ArrayLike, loc: ArrayLike = 0) -> np.float64 | Floats:
        """The log of `sf`, accurate however far into either tail."""
        return self._at(Density.logsf, k, loc)

    def ppf(self, q: ArrayLike, loc: ArrayLike = 0) -> Any:
        """The least value whose `cdf` is at least `q`: a float, unless the data pass 2**53."""
        return self._quantile(Density.ppf, q, loc)

    def isf(self, q: ArrayLike, loc: ArrayLike = 0) -> Any:
        """The least value whose `sf` is at most `q`."""
        return self._quantile(Density.isf, q, loc)

    def crps(self, y: ArrayLike, loc: ArrayLike = 0) -> Any:
        """The continuous ranked probability score of each outcome `y`. Lower is better.

        For a whole `y` it is the ranked probability score, the sum of ``(cdf(k) - (k >= y)) ** 2``.
        """
        return self._length_at(Density.crps, y, loc)

    def expected_excess(self, t: ArrayLike, loc: ArrayLike = 0) -> Any:
        """``E[max(X - t, 0)]``, such as the expected demand that a stock of `t` leaves unmet."""
        return self._length_at(Density.expected_excess, t, loc)

    def expected_shortfall(
        self, q: ArrayLike, tail: Literal["upper", "lower"] = "upper", loc: ArrayLike = 0
    ) -> Any:
        """The mean of the quantiles above `q`, or with ``tail="lower"`` of those below `q`.

        Of the integer at the quantile, it takes only the part that lies beyond `q`.
        """
        return self._shortfall(q, tail, loc)

    def expect(
        self,
        func: Callable[[Any], ArrayLike] | None = None,
        args: tuple[()] = (),
        loc: float = 0,
        lb: Points | None = None,
        ub: Points | None = None,
        conditional: bool = False,
        maxcount: int = 1000,
        tolerance: float = 1e-10,
        chunksize: int = 32,
    ) -> Any:
        """The expectation of ``func(k)``, for a `func` that takes arrays.

        Pieces of up to 40,000 integers are summed exactly. Longer ones use Gauss quadrature, so
        `func` must be smooth there. It gets floats, so that powers do not overflow, or integers if
        it refuses those, as ``table[k]`` does. The last three arguments are scipy's, and have no
        effect.
        """
        return self._expect(func, loc, 1, lb, ub, conditional)


def distribution_of(
    estimate: Estimate, seed: Seed = None
) -> PiecewiseContinuous | PiecewiseDiscrete:
    """The scipy object for an estimate. `seed` becomes the `random_state` that `rvs` draws from."""
    cls = PiecewiseDiscrete if estimate.density.discrete else PiecewiseContinuous
    return cls(estimate, seed)
