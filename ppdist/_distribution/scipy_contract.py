"""What both classes override in scipy's distributions, so that they are exact and fast.

There are two ways in. The public methods take the caller's values, times included, and go straight
to the density. scipy's own code, as in `make_distribution` or `fit`, calls the private ones such as
`_cdf` with plain numbers. A call is **plain** if it leaves `loc` and `scale` at their defaults.
"""

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.stats.distributions import rv_frozen

from ppdist._data.input.axis import FLOAT, Axis
from ppdist._data.input.units import magnitudes, unit_of
from ppdist._density import Density, integrals
from ppdist._density.expectation import expectation
from ppdist._fitting.estimate import Estimate
from ppdist._seeds import GLOBAL_STATE, Seed, generator_from

# The relative rounding that a change of unit may bring.
CONVERSION_ERROR = 4 * np.finfo(float).eps


class ScipyContract:
    """Comes before `rv_continuous` or `rv_discrete` in a class's bases."""

    _random_state: Any
    _parse_args: Any
    _parse_args_rvs: Any

    def __init__(self, estimate: Estimate, seed: Seed = None) -> None:
        self._estimate, self._density, self._axis = estimate, estimate.density, estimate.axis
        # scipy's own code passes plain numbers, even for times.
        self._numbers = Axis(FLOAT, estimate.axis.origin)
        self._random_state = generator_from(seed)
        # If the class had this, `make_distribution` would take the variance from raw moments.
        self._munp = self._raw_moment

    if not TYPE_CHECKING:  # which would then accept any attribute

        def __getattr__(self, name: str) -> Any:
            """scipy's constructor takes a fifth of a small fit, so it waits until it is needed."""
            if "_estimate" in vars(self) and "_constructed" not in vars(self):
                self._construct()
            return object.__getattribute__(self, name)

    def _construct(self) -> None:
        """On a twin, so that other threads never see half of it, and what was set here stays."""
        twin = object.__new__(type(self))
        vars(twin).update(vars(self), _constructed=True)
        low, high = (self._as_number(end) for end in self._density.support)
        super(ScipyContract, twin).__init__(a=low, b=high, name="ppdist")  # type: ignore[call-arg]
        vars(self).update(
            {name: value for name, value in vars(twin).items() if name not in vars(self)}
        )

    def _as_number(self, offset: float) -> float:
        whole = self._density.discrete and abs(offset) < 2**63 and not self._axis.origin
        return int(offset) if whole else offset + self._axis.origin

    # Construction

    def _construct_doc(self, *args: Any, **kwargs: Any) -> None:
        """Formatting the docstring would take longer than many fits."""

    def _construct_argparser(self, *args: Any, **kwargs: Any) -> None:
        """scipy writes and compiles the same parsers for every instance. Once is enough."""
        if "_parse_args" not in vars(type(self)):
            super()._construct_argparser(*args, **kwargs)  # type: ignore[misc]
            super()._attach_argparser_methods()  # type: ignore[misc]
            for name in ("_parse_args_rvs", "_parse_args_stats", "_parse_args"):
                setattr(type(self), name, vars(self).pop(name).__func__)
        self.numargs = 0

    def _attach_argparser_methods(self) -> None:
        """They are on the class."""

    def _updated_ctor_param(self) -> dict[str, Any]:
        return {"estimate": self._estimate, "seed": self._seed}

    @property
    def _seed(self) -> Any:
        """None for the global state, which a copy must share and not clone."""
        return None if self._random_state is GLOBAL_STATE else self._random_state

    def _shape_info(self) -> list[Any]:
        return []

    # The public methods' own path, past scipy's slow wrappers

    def _at(self, function: Callable[[Density, Any], Any], x: Any, loc: Any, scale: Any = 1) -> Any:
        return function(self._density, self._to_offsets(x, loc, scale))

    def _to_offsets(self, x: Any, loc: Any, scale: Any) -> Any:
        """The offset of (x - loc) / scale.

        That arithmetic rounds, so x is kept on its own side of the nearest jump in the cdf.
        """
        axis, density = self._axis, self._density
        plain = self._is_plain(loc, scale)
        if plain and isinstance(x, float) and axis.dtype is FLOAT and not axis.origin:
            return x
        if axis.is_time:
            return axis.to_offsets(x)
        converted = axis.unit is not None and unit_of(x) not in (None, axis.unit)
        x = magnitudes(x, axis.unit)
        if density.discrete and isinstance(loc, int):  # exact, however large
            offsets = Axis(FLOAT, axis.origin + loc).to_offsets(x)
            exact = True
        elif density.discrete:
            offsets, exact = axis.to_offsets(x) - loc, bool(axis.origin)
        elif plain:
            offsets = axis.to_offsets(x)
            exact = not axis.origin or np.asarray(x).dtype.kind != "f"
        else:
            offsets, exact = axis.to_offsets((Axis().to_offsets(x) - loc) / valid(scale)), False
        if (exact and not converted) or not (density.discrete or density.atoms.values.size):
            return offsets
        jumps = np.rint(offsets) if density.discrete else density.atoms.nearest(offsets)
        images = (jumps + axis.origin) * valid(scale) + loc
        return _on_the_same_side(offsets, jumps, Axis().to_offsets(x), images, converted)

    def _quantile(
        self, function: Callable[[Density, Any], Any], q: Any, loc: Any, scale: Any = 1
    ) -> Any:
        return self._from_offsets(function(self._density, np.asarray(q, dtype=float)), loc, scale)

    def _from_offsets(self, offsets: Any, loc: Any, scale: Any) -> Any:
        plain = self._is_plain(loc, scale)
        if not self._density.discrete:
            values = self._axis.from_offsets(offsets)
            return values if plain else values * valid(scale) + loc
        offsets = offsets if plain else offsets + loc
        if not self._axis.origin:
            return offsets
        if np.isnan(offsets).any():
            raise ValueError("integers past 2**53 have no NaN; pass probabilities from 0 to 1")
        return self._axis.from_offsets(offsets)

    def _is_plain(self, loc: Any, scale: Any) -> bool:
        plain = type(loc) is int and type(scale) is int and loc == 0 and scale == 1
        if not plain and self._axis.is_time:
            raise TypeError("a fit of times takes no loc or scale; shift the times instead")
        return plain

    def rvs(
        self, *args: ArrayLike | None, random_state: Seed = None, **kwargs: ArrayLike | None
    ) -> Any:
        """Random draws. Takes ``size``, ``random_state``, ``loc`` and, if continuous, ``scale``.

        A lone positional integer or tuple is the size, so ``rvs(1000)`` gives 1000 draws.
        """
        if (
            len(args) == 1
            and "size" not in kwargs
            and isinstance(args[0], int | np.integer | tuple)
        ):
            kwargs["size"] = args[0]
            args = ()
        size = self._parse_args_rvs(*args, **kwargs)[-1]
        kwargs.pop("size", None)
        _, loc, scale = self._parse_args(*args[: 2 - self._density.discrete], **kwargs)
        if not np.all(np.greater_equal(scale, 0)):
            raise ValueError(f"scale={scale!r} must not be negative")
        generator = self._random_state if random_state is None else generator_from(random_state)
        offsets = self._draw_offsets(size, generator)
        if self._density.discrete:
            draws = self._axis.from_offsets(offsets if self._is_plain(loc, 1) else offsets + loc)
            return int(draws) if size == () else draws
        draws = self._axis.from_offsets(offsets)
        return draws if self._is_plain(loc, scale) else draws * scale + loc

    def _draw_offsets(self, size: Any, generator: Any) -> Any:
        levels = np.asarray(generator.random(size))
        np.maximum(levels, 2.0**-54, out=levels)  # a level of zero would draw minus infinity
        return self._density.quantiles(levels, overwrite=True)[()]

    def support(self, *args: ArrayLike, **kwargs: ArrayLike) -> tuple[Any, Any]:
        """The least and the greatest possible value."""
        if not self._axis.is_time and not self._axis.origin:
            return super().support(*args, **kwargs)  # type: ignore[misc]
        _, loc, scale = self._parse_args(*args, **kwargs)
        low, high = (self._from_offsets(end, loc, scale) for end in self._density.support)
        return low, high

    def stats(self, *args: ArrayLike, **kwargs: ArrayLike) -> Any:
        """The mean, variance, skewness and excess kurtosis that `moments` names, from "mvsk".

        As for a frozen distribution, that string may be passed by itself.
        """
        if len(args) == 1 and isinstance(args[0], str):
            return super().stats(moments=args[0], **kwargs)  # type: ignore[misc]
        return super().stats(*args, **kwargs)  # type: ignore[misc]

    def mean(self, *args: ArrayLike, **kwargs: ArrayLike) -> Any:
        """The mean; a time, if the data were times."""
        _, loc, scale = self._parse_args(*args, **kwargs)
        if self._axis.is_time:
            return self._from_offsets(self._moments[0], loc, scale)
        return (self._moments[0] + self._axis.origin) * valid(scale) + loc

    def std(self, *args: ArrayLike, **kwargs: ArrayLike) -> Any:
        """The standard deviation; a duration, if the data were times."""
        _, loc, scale = self._parse_args(*args, **kwargs)
        if self._is_plain(loc, scale) and self._axis.is_time:
            return round(self._moments[1]) * self._axis.tick
        return self._moments[1] * valid(scale) + np.multiply(loc, 0)

    def entropy(self, *args: ArrayLike, **kwargs: ArrayLike) -> Any:
        """The entropy in nats. An atom adds ``-mass * log(mass)``, as an integer does."""
        _, loc, scale = self._parse_args(*args, **kwargs)
        continuous_share = 1 - self._density.atoms.total
        return self._entropy() + continuous_share * np.log(valid(scale)) + np.multiply(loc, 0)

    # These are scipy's own, whose docstrings would speak of shape parameters.

    def var(self, *args: ArrayLike, **kwargs: ArrayLike) -> Any:
        """The variance. For times, it is in ticks squared."""
        return super().var(*args, **kwargs)  # type: ignore[misc]

    def median(self, *args: ArrayLike, **kwargs: ArrayLike) -> Any:
        """The least value whose `cdf` is at least one half."""
        return super().median(*args, **kwargs)  # type: ignore[misc]

    def moment(self, order: int, *args: ArrayLike, **kwargs: ArrayLike) -> Any:
        """The mean of ``x ** order``, a moment about zero. `stats` has the central ones."""
        return super().moment(order, *args, **kwargs)  # type: ignore[misc]

    def interval(
        self, confidence: ArrayLike, *args: ArrayLike, **kwargs: ArrayLike
    ) -> tuple[Any, Any]:
        """The central range that holds this much probability. `hdr` gives the smallest set."""
        return super().interval(confidence, *args, **kwargs)  # type: ignore[misc]

    def nnlf(self, theta: ArrayLike, x: ArrayLike) -> float:
        """The negative log likelihood of `x`, with `theta` as the arguments of `freeze`."""
        return super().nnlf(theta, x)  # type: ignore[misc]

    def freeze(self, *args: ArrayLike, **kwargs: ArrayLike) -> rv_frozen:
        """A frozen scipy distribution with a fixed ``loc`` and, if continuous, ``scale``."""
        return super().freeze(*args, **kwargs)  # type: ignore[misc]

    def __call__(self, *args: ArrayLike, **kwargs: ArrayLike) -> rv_frozen:
        """The same as `freeze`."""
        return self.freeze(*args, **kwargs)

    def _expect(
        self, func: Any, loc: Any, scale: Any, lb: Any, ub: Any, conditional: bool, **options: Any
    ) -> Any:
        """The integral of func(x) from `lb` to `ub`, over the mass there if `conditional`."""

        def function(x: Any) -> Any:
            whole = isinstance(x, np.ndarray) and x.dtype.kind == "i"
            value = self._axis.from_offsets(x.astype(float)) if whole else x + self._axis.origin
            value = value * scale + loc
            return value if func is None else func(value)

        low = -np.inf if lb is None else float(self._to_offsets(lb, loc, scale))
        high = np.inf if ub is None else float(self._to_offsets(ub, loc, scale))
        if np.isnan([low, high, loc, valid(scale)]).any():
            return np.float64(np.nan)
        if options.get("points") is not None:
            options["points"] = self._to_offsets(options["points"], loc, scale)
        sign = 1.0
        if low > high and not self._density.discrete:
            low, high, sign = high, low, -1.0
        total = expectation(self._density, function, low, high, **options)
        if not conditional:
            return np.asarray(sign * total)[()]
        mass = expectation(self._density, lambda x: 1.0, low, high)
        return np.asarray(total / mass if mass else np.nan)[()]

    # What scipy's own code calls

    def _height(self, x: Any) -> Any:
        return self._density.pdf(self._numbers.to_offsets(x))

    def _log_height(self, x: Any) -> Any:
        return self._density.logpdf(self._numbers.to_offsets(x))

    def _cdf(self, x: Any) -> Any:
        return self._density.cdf(self._numbers.to_offsets(x))

    def _logcdf(self, x: Any) -> Any:
        return self._density.logcdf(self._numbers.to_offsets(x))

    def _sf(self, x: Any) -> Any:
        return self._density.sf(self._numbers.to_offsets(x))

    def _logsf(self, x: Any) -> Any:
        return self._density.logsf(self._numbers.to_offsets(x))

    def _ppf(self, q: Any) -> Any:
        return self._numbers.from_offsets(self._density.ppf(np.asarray(q, dtype=float)))

    def _isf(self, q: Any) -> Any:
        return self._numbers.from_offsets(self._density.isf(np.asarray(q, dtype=float)))

    def _rvs(self, size: Any = None, random_state: Any = None) -> Any:
        return self._numbers.from_offsets(self._draw_offsets(size, random_state))

    @cached_property
    def _moments(self) -> tuple[float, float, float, float]:
        return integrals.mean_and_spread(self._density)

    def _stats(self) -> tuple[float, float, float | None, float | None]:
        mean, spread, skewness, kurtosis = map(float, self._moments)
        if not spread:
            return mean + self._axis.origin, 0.0, None, None
        return mean + self._axis.origin, spread * spread, skewness, kurtosis

    def _raw_moment(self, order: Any) -> Any:
        return integrals.raw_moment(self._density, int(order), self._axis.origin)

    def _entropy(self) -> float:
        return integrals.entropy(self._density)


def valid(scale: Any) -> Any:
    """scipy's convention: a scale that is not positive gives NaN."""
    return np.where(np.greater(scale, 0), scale, np.nan)[()]


def _on_the_same_side(offsets: Any, jumps: Any, x: Any, images: Any, converted: bool) -> Any:
    """Put each offset below, on or above a jump of the cdf, as `x` is to that jump's image.

    Undoing a shift rounds: (0.7 * 3 + 10 - 10) / 3 is below 0.7, and so would miss an atom there.
    The image is worked out as `ppf` and `rvs` do it, so that their results are found again.
    """
    with np.errstate(invalid="ignore"):
        excess = x - images
    slack = CONVERSION_ERROR * np.abs(images) if converted else 0
    below = np.minimum(offsets, np.nextafter(jumps, -np.inf))
    above = np.maximum(offsets, np.nextafter(jumps, np.inf))
    sides = [np.isinf(offsets), excess < -slack, excess > slack, np.abs(excess) <= slack]
    return np.select(sides, [offsets, below, above, jumps], np.nan)[()]
