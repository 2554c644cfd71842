"""The overrides of scipy's generic methods that the continuous and the discrete class share.

scipy finds quantiles and moments numerically, behind slow wrappers. Here they come exactly from
the `Density`, which works in offsets. There are two ways in:

- The public methods take the caller's values, which may be times or carry units. `_to_offsets` and
  `_from_offsets` convert them, and apply `loc` and `scale`.
- scipy's own code, as in `make_distribution` or `fit`, calls the private methods such as `_cdf`.
  It passes bare numbers, even for times, and has applied `loc` and `scale` itself.
"""

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.stats.distributions import rv_frozen

from ppdist._data.input.axis import FLOAT, Axis, as_numbers, as_probabilities
from ppdist._data.input.containers import in_memory, unwrapped
from ppdist._data.input.units import unit_of
from ppdist._density import Density, integrals
from ppdist._density.integrals import expectation
from ppdist._fitting.estimate import Estimate
from ppdist._seeds import GLOBAL_STATE, Seed, generator_from

# Converting a value to the fit's physical unit rounds it. A converted x counts as lying on an atom
# or an integer v if |x - v| <= UNIT_CONVERSION_TOLERANCE * |v|.
UNIT_CONVERSION_TOLERANCE = 4 * np.finfo(float).eps
# Uniform draws are raised to at least this, as the quantile of 0 may be minus infinity. It is half
# of 2**-53, the least positive number that numpy's generators draw.
LEAST_UNIFORM_DRAW = 2.0**-54


class ScipyContract:
    """A mixin that holds an `Estimate`. It precedes `rv_continuous` or `rv_discrete` as a base."""

    _random_state: Any
    _parse_args: Any
    _parse_args_rvs: Any

    def __init__(self, estimate: Estimate, seed: Seed = None) -> None:
        self._estimate, self._density, self._axis = estimate, estimate.density, estimate.axis
        # The axis for scipy's own code, which passes bare numbers even for times.
        self._number_axis = Axis(FLOAT, estimate.axis.origin)
        self._random_state = generator_from(seed)
        # `_munp` is scipy's name for a raw moment. If it were on the class, `make_distribution`
        # would take the variance from raw moments, which cancel when the mean is far from zero.
        self._munp = self._raw_moment

    # scipy's constructor, which is run late and with its slow parts left out

    if not TYPE_CHECKING:  # a type checker that saw `__getattr__` would accept any attribute

        def __getattr__(self, name: str) -> Any:
            """Run scipy's constructor the first time that an attribute is missing.

            It takes a fifth of the time of a small fit, and most methods do not need it.
            """
            if "_estimate" in vars(self) and "_constructed" not in vars(self):
                self._construct()
            return object.__getattribute__(self, name)

    def _construct(self) -> None:
        """Run scipy's constructor on a copy, and take from it the attributes that are missing here.

        So no other thread sees a half-built object, and what the caller has set is kept.
        """
        copy = object.__new__(type(self))
        vars(copy).update(vars(self), _constructed=True)
        low, high = (self._as_number(end) for end in self._density.support)
        super(ScipyContract, copy).__init__(a=low, b=high, name="ppdist")  # type: ignore[call-arg]
        missing = {name: value for name, value in vars(copy).items() if name not in vars(self)}
        vars(self).update(missing)

    def _as_number(self, offset: float) -> float:
        """An end of the support as scipy holds it: an int if discrete and in range, or a float."""
        whole = self._density.discrete and abs(offset) < 2**63 and not self._axis.origin
        return int(offset) if whole else offset + self._axis.origin

    def _construct_doc(self, *args: Any, **kwargs: Any) -> None:
        """Do nothing. scipy formats a docstring here, which takes longer than many fits."""

    def _construct_argparser(self, *args: Any, **kwargs: Any) -> None:
        """Compile scipy's parsers of `loc`, `scale` and `size` for the class, not each instance."""
        if "_parse_args" not in vars(type(self)):
            super()._construct_argparser(*args, **kwargs)  # type: ignore[misc]
            super()._attach_argparser_methods()  # type: ignore[misc]
            for name in ("_parse_args_rvs", "_parse_args_stats", "_parse_args"):
                setattr(type(self), name, vars(self).pop(name).__func__)
        self.numargs = 0

    def _attach_argparser_methods(self) -> None:
        """Do nothing, as `_construct_argparser` has put the parsers on the class."""

    def _updated_ctor_param(self) -> dict[str, Any]:
        """The constructor's arguments, from which scipy's `freeze` makes its own copy."""
        return {"estimate": self._estimate, "seed": self._seed}

    @property
    def _seed(self) -> Any:
        """The generator to give a copy, or None for numpy's global one, which must stay shared."""
        return None if self._random_state is GLOBAL_STATE else self._random_state

    def _shape_info(self) -> list[Any]:
        """The shape parameters, for `scipy.stats.fit` and `make_distribution`. There are none."""
        return []

    # Between the caller's values and offsets

    def _at(self, function: Callable[[Density, Any], Any], x: Any, loc: Any, scale: Any = 1) -> Any:
        """A pointwise function of the density, such as `Density.cdf`, at (x - loc) / scale."""
        return function(self._density, self._to_offsets(x, loc, scale))

    def _to_offsets(self, x: Any, loc: Any, scale: Any) -> Any:
        """The offset of (x - loc) / scale.

        The cdf jumps at atoms and integers. If the arithmetic may have rounded, each offset is put
        back on the side of the nearest jump that x is on.
        """
        axis, density = self._axis, self._density
        standard = self._is_standard(loc, scale)
        if standard and isinstance(x, float) and axis.dtype is FLOAT and not axis.origin:
            return x
        if axis.is_time:
            return axis.to_offsets(x)
        x = in_memory(x)
        converted = axis.unit is not None and unit_of(x) not in (None, axis.unit)
        x = as_numbers(x, axis.unit)
        if density.discrete and isinstance(loc, int):  # Python's integers add without rounding
            offsets = Axis(FLOAT, axis.origin + loc).to_offsets(x)
            exact = True
        elif density.discrete:
            offsets, exact = axis.to_offsets(x) - loc, bool(axis.origin)
        elif standard:
            offsets = axis.to_offsets(x)
            exact = not axis.origin or x.dtype.kind != "f"
        else:
            standardised = (Axis().to_offsets(x) - loc) / scale_or_nan(scale)
            offsets, exact = axis.to_offsets(standardised), False
        if exact and not converted:
            return offsets
        if not (density.discrete or density.atoms.values.size):  # the cdf has no jumps
            return offsets
        jumps = density.nearest_jump(offsets)
        jump_values = (jumps + axis.origin) * scale_or_nan(scale) + loc
        return keep_side_of_jumps(offsets, jumps, Axis().to_offsets(x), jump_values, converted)

    def _quantile(
        self, function: Callable[[Density, Any], Any], q: Any, loc: Any, scale: Any = 1
    ) -> Any:
        """`Density.ppf` or `Density.isf` at the probabilities `q`, as the caller's values."""
        offsets = function(self._density, as_probabilities(q))
        return self._from_offsets(offsets, loc, scale)

    def _from_offsets(self, offsets: Any, loc: Any, scale: Any) -> Any:
        """The caller's values, (origin + offset) * scale + loc.

        As in scipy, integers come back as floats, unless they are too large for float64.
        """
        standard = self._is_standard(loc, scale)
        if not self._density.discrete:
            values = self._axis.from_offsets(offsets)
            return values if standard else values * scale_or_nan(scale) + loc
        offsets = offsets if standard else offsets + loc
        if not self._axis.origin:
            return offsets
        if np.isnan(offsets).any():
            raise ValueError("integers past 2**53 have no NaN; pass probabilities from 0 to 1")
        return self._axis.from_offsets(offsets)

    def _from_mean_offsets(self, offsets: Any, loc: Any, scale: Any) -> Any:
        """As `_from_offsets`, for a mean of values, which on the integers need not be whole."""
        if self._axis.is_time:
            return self._from_offsets(offsets, loc, scale)
        return (offsets + float(self._axis.origin)) * scale_or_nan(scale) + loc

    def _length_at(
        self, function: Callable[[Density, Any], Any], x: Any, loc: Any, scale: Any = 1
    ) -> Any:
        """As `_at`, for a function whose result is a length, such as `Density.crps`."""
        lengths = self._axis.from_lengths(self._at(function, x, loc, scale))
        return lengths if self._is_standard(loc, scale) else lengths * scale_or_nan(scale)

    def _shortfall(self, q: Any, tail: Any, loc: Any, scale: Any = 1) -> Any:
        """The mean of the quantiles above or below `q`, as the caller's values."""
        function = Density.upper_shortfall if is_upper(tail) else Density.lower_shortfall
        return self._from_mean_offsets(function(self._density, as_probabilities(q)), loc, scale)

    def _is_standard(self, loc: Any, scale: Any) -> bool:
        """Whether `loc` and `scale` are the integers 0 and 1. For times, any others are refused."""
        standard = type(loc) is int and type(scale) is int and loc == 0 and scale == 1
        if not standard and self._axis.is_time:
            raise TypeError("a fit of times takes no loc or scale; shift the times instead")
        return standard

    # The public methods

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
        loc_and_scale = args[:1] if self._density.discrete else args[:2]
        _, loc, scale = self._parse_args(*loc_and_scale, **kwargs)
        if not np.all(np.greater_equal(scale, 0)):
            raise ValueError(f"scale={scale!r} must not be negative")
        generator = self._random_state if random_state is None else generator_from(random_state)
        offsets = self._draw_offsets(size, generator)
        if self._density.discrete:
            draws = self._axis.from_offsets(offsets if self._is_standard(loc, 1) else offsets + loc)
            return int(draws) if size == () else draws
        draws = self._axis.from_offsets(offsets)
        return draws if self._is_standard(loc, scale) else draws * scale + loc

    def _draw_offsets(self, size: Any, generator: Any) -> Any:
        """Random offsets, by inverse transform sampling."""
        return self._density.quantiles(draw_uniforms(size, generator), overwrite=True)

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
        return self._from_mean_offsets(self._density.mean, loc, scale)

    def std(self, *args: ArrayLike, **kwargs: ArrayLike) -> Any:
        """The standard deviation; a duration, if the data were times."""
        _, loc, scale = self._parse_args(*args, **kwargs)
        if self._is_standard(loc, scale) and self._axis.is_time:
            return round(self._density.std) * self._axis.tick
        # Adding 0 * loc gives the result the shape of `loc`, as in scipy.
        return self._density.std * scale_or_nan(scale) + np.multiply(loc, 0)

    def entropy(self, *args: ArrayLike, **kwargs: ArrayLike) -> Any:
        """The entropy in nats. An atom adds ``-mass * log(mass)``, as an integer does."""
        _, loc, scale = self._parse_args(*args, **kwargs)
        continuous_share = 1 - self._density.atoms.total
        entropy = self._entropy() + continuous_share * np.log(scale_or_nan(scale))
        return entropy + np.multiply(loc, 0)  # with the shape of `loc`

    # The next methods only replace scipy's docstrings, which speak of shape parameters.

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
        return super().interval(as_probabilities(confidence), *args, **kwargs)  # type: ignore[misc]

    def nnlf(self, theta: ArrayLike, x: ArrayLike) -> float:
        """The negative log likelihood of `x`, with `theta` as the arguments of `freeze`."""
        return super().nnlf(theta, as_numbers(x, self._axis.unit))  # type: ignore[misc]

    def freeze(self, *args: ArrayLike, **kwargs: ArrayLike) -> rv_frozen:
        """A frozen scipy distribution with a fixed ``loc`` and, if continuous, ``scale``."""
        return super().freeze(*args, **kwargs)  # type: ignore[misc]

    def __call__(self, *args: ArrayLike, **kwargs: ArrayLike) -> rv_frozen:
        """The same as `freeze`."""
        return self.freeze(*args, **kwargs)

    def _expect(
        self, func: Any, loc: Any, scale: Any, lb: Any, ub: Any, conditional: bool, **options: Any
    ) -> Any:
        """E[func(X); lb <= X <= ub], divided by P(lb <= X <= ub) if `conditional`.

        On the real line, limits in the wrong order change the sign, as they do for an integral.
        """

        def function(x: Any) -> Any:
            """`func` at the offsets `x`. Integer offsets give it integer values."""
            whole = isinstance(x, np.ndarray) and x.dtype.kind == "i"
            value = self._axis.from_offsets(x.astype(float)) if whole else x + self._axis.origin
            value = value * scale + loc
            return value if func is None else func(value)

        low = -np.inf if lb is None else float(self._to_offsets(lb, loc, scale))
        high = np.inf if ub is None else float(self._to_offsets(ub, loc, scale))
        if np.isnan([low, high, loc, scale_or_nan(scale)]).any():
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

    # What scipy's own code calls, with bare numbers

    def _height(self, x: Any) -> Any:
        """scipy's `_pdf` for the continuous class, and its `_pmf` for the discrete one."""
        return self._density.pdf(self._number_axis.to_offsets(x))

    def _log_height(self, x: Any) -> Any:
        return self._density.logpdf(self._number_axis.to_offsets(x))

    def _cdf(self, x: Any) -> Any:
        return self._density.cdf(self._number_axis.to_offsets(x))

    def _logcdf(self, x: Any) -> Any:
        return self._density.logcdf(self._number_axis.to_offsets(x))

    def _sf(self, x: Any) -> Any:
        return self._density.sf(self._number_axis.to_offsets(x))

    def _logsf(self, x: Any) -> Any:
        return self._density.logsf(self._number_axis.to_offsets(x))

    def _ppf(self, q: Any) -> Any:
        return self._number_axis.from_offsets(self._density.ppf(np.asarray(q, dtype=float)))

    def _isf(self, q: Any) -> Any:
        return self._number_axis.from_offsets(self._density.isf(np.asarray(q, dtype=float)))

    def _rvs(self, size: Any = None, random_state: Any = None) -> Any:
        return self._number_axis.from_offsets(self._draw_offsets(size, random_state))

    @cached_property
    def _shape_moments(self) -> tuple[float, float]:
        return integrals.skewness_and_kurtosis(self._density)

    def _stats(self) -> tuple[float, float, float | None, float | None]:
        """The mean, variance, skewness and excess kurtosis. A point mass has only the first two."""
        mean, std = float(self._density.mean) + self._axis.origin, float(self._density.std)
        if not std:
            return mean, 0.0, None, None
        skewness, kurtosis = map(float, self._shape_moments)
        return mean, std * std, skewness, kurtosis

    def _raw_moment(self, order: Any) -> Any:
        return integrals.raw_moment(self._density, int(order), self._axis.origin)

    def _entropy(self) -> float:
        return integrals.entropy(self._density)


def draw_uniforms(size: Any, generator: Any) -> np.ndarray:
    """A new array of uniform draws, all strictly between 0 and 1."""
    uniforms = np.asarray(generator.random(size))
    return np.maximum(uniforms, LEAST_UNIFORM_DRAW, out=uniforms)


def is_upper(tail: Any) -> bool:
    """Whether the argument `tail` names the upper one. Any but the two names is an error."""
    if not isinstance(tail, str) or tail not in ("upper", "lower"):
        raise ValueError(f'tail={tail!r} is unknown; pass "upper" or "lower"')
    return tail == "upper"


def scale_or_nan(scale: Any) -> Any:
    """The scale, or NaN where it is not positive, which makes the result NaN as in scipy."""
    scale = unwrapped(scale)  # or a unit inside an xarray would be dropped unseen
    return np.where(np.greater(scale, 0), scale, np.nan)[()]


def keep_side_of_jumps(offsets: Any, jumps: Any, x: Any, jump_values: Any, converted: bool) -> Any:
    """Put each offset below, on or above its jump, as `x` is below, on or above the jump's value.

    Undoing a shift rounds: (0.7 * 3 + 10 - 10) / 3 is below 0.7, and so would miss an atom there.
    `jumps` has the offset of the atom or integer nearest to each of `offsets`. `jump_values` has
    those as the caller's values, computed as `ppf` and `rvs` do, so that their results are found
    again. `converted` says that `x` came in another physical unit than the fit's.
    """
    with np.errstate(invalid="ignore"):
        difference = x - jump_values
    tolerance = UNIT_CONVERSION_TOLERANCE * np.abs(jump_values) if converted else 0
    below = np.minimum(offsets, np.nextafter(jumps, -np.inf))
    above = np.maximum(offsets, np.nextafter(jumps, np.inf))
    on_jump = np.abs(difference) <= tolerance
    sides = [np.isinf(offsets), difference < -tolerance, difference > tolerance, on_jump]
    return np.select(sides, [offsets, below, above, jumps], np.nan)[()]
