"""`PiecewiseArray`: many fits, which answer together.

It holds a numpy array of `Estimate`s, so indexing is numpy's, and an element is all that a single
fit is. Its methods do not go through those elements. Each converts the caller's values to offsets
on one shared `Axis`, and passes a row of them for each element to a compiled `Stack`.
"""

import io
import os
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from types import MethodType
from typing import Any, Literal, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ppdist._data.input.axis import FLOAT, Axis, as_numbers, as_probabilities
from ppdist._data.input.containers import in_memory, type_has
from ppdist._data.input.units import unit_of
from ppdist._density import Stack
from ppdist._fitting.estimate import Estimate, Estimates, array_files, files
from ppdist._lazy import cached_property
from ppdist._seeds import GLOBAL_STATE, Seed, generator_from
from ppdist._typing import Floats, Points

from .classes import distribution_of
from .fitted import Fitted
from .scipy_contract import draw_uniforms, is_upper, keep_side_of_jumps

Method = TypeVar("Method", bound=Callable[..., Any])


def _hidden_if_any(kind: str, remedy: str) -> Callable[[Method], Method]:
    """Hide a method, also from `hasattr`, in an array that has an element of that kind."""

    def decorate(method: Method) -> Any:
        def get(array: "PiecewiseArray") -> Any:
            if kind in array._kinds:
                raise AttributeError(f"this array has {kind} fits; {remedy}")
            return MethodType(method, array)

        return property(get, doc=method.__doc__)

    return decorate


class PiecewiseArray:
    """An array of fits, made by ``axis=`` in `fit`, `fit_quantiles` or `fit_histogram`.

    It has a `shape`, a length and numpy's indexing, and one element is an ordinary fit. The
    arguments of its methods broadcast with its shape, as they do with the array parameters of a
    frozen scipy distribution. Each answer is that of the element's own method.

    A *missing* element, as from a slice with no values, answers NaN, or NaT for times. Indexing one
    gives an array of shape ``()``, which does the same.

    Parameters
    ----------
    fits : sequence
        Fits or arrays of them, which may be nested, with None for a missing one. They must have
        one unit, or be times of one type. Their seeds are not kept.

    Examples
    --------
    >>> import numpy as np, ppdist
    >>> draws = np.random.default_rng(0).normal([[10], [20], [30]], size=(3, 1000))
    >>> fits = ppdist.fit(draws, axis=1)
    >>> print(fits.mean().round(), fits.ppf([[0.1], [0.9]]).shape)
    [10. 20. 30.] (2, 3)
    >>> ppdist.PiecewiseArray([fits[2], None])
    <PiecewiseArray: shape=(2,), continuous, 1 missing>
    """

    __module__ = "ppdist"  # pickles then hold the public name
    __array_ufunc__ = None  # or numpy would apply its operators to each element in turn

    def __init__(self, fits: "Iterable[Any] | Fitted | PiecewiseArray") -> None:
        self._hold(Estimates(_estimates_in(fits), FLOAT), None)

    @classmethod
    def _of(cls, estimates: Estimates, seed: Seed) -> Self:
        """The array of these estimates. `seed` becomes the `random_state` that `rvs` draws from."""
        array = cls.__new__(cls)
        array._hold(estimates, seed)
        return array

    def _hold(self, estimates: Estimates, seed: Seed) -> None:
        self._elements = estimates.elements
        self._missing: NDArray[np.bool_] = np.asarray(np.equal(self._elements, np.array(None)))
        self._missing.flags.writeable = False
        present: list[Estimate] = self._elements[~self._missing].tolist()
        self._discrete = np.zeros(self.shape, bool)
        self._discrete[~self._missing] = [estimate.density.discrete for estimate in present]
        self._n_atoms_alone = sum(not len(estimate.density.coefficients) for estimate in present)
        self._axis = _shared_axis(present, self._missing) if present else Axis(estimates.dtype)
        self._random_state = generator_from(seed)
        # What indexing takes out gets a new seed from this generator. A copy of the array's own
        # would repeat the draws of its siblings, once they were pickled and sent to other workers.
        is_number = isinstance(seed, int | np.integer)
        self._seeds = np.random.default_rng(seed) if is_number else self._seed

    @property
    def _seed(self) -> Any:
        """The generator to give a copy, or None for numpy's global one, which must stay shared."""
        return None if self._random_state is GLOBAL_STATE else self._random_state

    @property
    def _estimates(self) -> Estimates:
        return Estimates(self._elements, self._axis.dtype)

    # As an array

    @property
    def shape(self) -> tuple[int, ...]:
        """The length of each dimension."""
        return self._elements.shape

    @property
    def ndim(self) -> int:
        """The number of dimensions."""
        return self._elements.ndim

    @property
    def size(self) -> int:
        """The number of elements, missing ones included."""
        return self._elements.size

    @property
    def missing(self) -> NDArray[np.bool_]:
        """Which elements are missing. ``fits[~fits.missing]`` has the others."""
        return self._missing

    def __len__(self) -> int:
        return len(self._elements)

    def __iter__(self) -> Iterator[Any]:
        return (self[index] for index in range(len(self)))

    def __getitem__(self, key: Any) -> Any:
        """One element as an ordinary fit, or several as an array, by numpy's rules."""
        chosen = self._elements[key]
        seed = None
        if self._seeds is not None:
            seed = np.random.default_rng(int.from_bytes(self._seeds.bytes(16)))
        if not isinstance(chosen, Estimate):
            return self._of(Estimates(np.asarray(chosen, object), self._axis.dtype), seed)
        # The fit gets a density of its own, so that the tables which it makes do not stay in the
        # array. For arithmetic, it is still the same variable each time that it is taken out.
        sources = chosen.sources or frozenset([chosen])
        estimate = replace(chosen, density=replace(chosen.density), sources=sources)
        return distribution_of(estimate, seed)

    def __repr__(self) -> str:
        parts = [f"shape={self.shape}", " and ".join(self._kinds)]
        if self._axis.is_time:
            parts.append(str(self._axis.dtype))
        if self._axis.unit:
            parts.append(f"unit={self._axis.unit}")
        if self._missing.any():
            parts.append(f"{self._missing.sum():,} missing")
        return f"<PiecewiseArray: {', '.join(filter(None, parts))}>"

    @cached_property
    def _kinds(self) -> list[str]:
        """Which of "continuous" and "discrete" its elements are."""
        found = {"continuous": ~(self._discrete | self._missing), "discrete": self._discrete}
        return [kind for kind, elements in found.items() if elements.any()]

    # Between the caller's values and the kernel

    @cached_property
    def _stack(self) -> Stack:
        return Stack([estimate and estimate.density for estimate in self._elements.flat])

    def _evaluate(self, name: str, x: Any = 0.0) -> Any:
        """Each element's function of that name in `Density`, at the x that broadcast to it."""
        shape = self._broadcast_shape(np.shape(x))
        own_shape = (1,) * (len(shape) - self.ndim) + self.shape
        # With the dimensions along which elements differ in front, each one's points are a row.
        order = sorted(range(len(shape)), key=lambda dimension: own_shape[dimension] == 1)
        rows = np.array(np.broadcast_to(x, shape).transpose(order), float, order="C")
        if rows.size:
            self._stack.overwrite(name, rows.reshape(self.size, -1))
        return np.asarray(rows.transpose(np.argsort(order)), order="C")[()]

    def _broadcast_shape(self, shape: tuple[int, ...]) -> tuple[int, ...]:
        try:
            return np.broadcast_shapes(shape, self.shape)
        except ValueError:
            raise ValueError(
                f"an argument of shape {shape} does not broadcast with fits of shape {self.shape}; "
                f"to ask every fit about every value, pass x.reshape(-1{', 1' * self.ndim})"
            ) from None

    def _at(self, name: str, x: Any) -> Any:
        """As `_evaluate`, at the caller's values."""
        axis, x = self._axis, in_memory(x)
        if axis.is_time:
            return self._evaluate(name, axis.to_offsets(x))
        converted = axis.unit is not None and unit_of(x) not in (None, axis.unit)
        x = as_numbers(x, axis.unit)
        self._broadcast_shape(x.shape)
        offsets = axis.to_offsets(x)
        # As for a single fit, an x that may have been rounded stays on its side of the cdf's jumps.
        if converted or (axis.has_origin and x.dtype.kind == "f"):
            jumps = self._evaluate("nearest_jump", offsets)
            jump_values = self._plus_origin(jumps)
            kept = keep_side_of_jumps(offsets, jumps, x.astype(float), jump_values, converted)
            exact = np.isnan(jumps) | (self._discrete & (not converted))
            offsets = np.where(exact, offsets, kept)
        return self._evaluate(name, offsets)

    def _plus_origin(self, offsets: Any) -> Any:
        return Axis(FLOAT, self._axis.origin).from_offsets(offsets)

    def _from_offsets(self, offsets: Any, as_integers: bool = False) -> Any:
        """The caller's values. Integers are floats as in scipy, unless `as_integers` or too large.

        Integers have no NaN. Beside one they are floats, or Python's own if they are too large.
        """
        axis = self._axis
        if not axis.discrete:
            return axis.from_offsets(offsets)
        unknown = np.isnan(offsets)
        if not axis.has_origin and (unknown.any() or not as_integers):
            return offsets
        values = axis.from_offsets(offsets)
        return np.where(unknown, np.nan, values.astype(object))[()] if unknown.any() else values

    def _from_mean_offsets(self, offsets: Any) -> Any:
        """As `_from_offsets`, for a mean of values, which on the integers need not be whole."""
        return self._from_offsets(offsets) if self._axis.is_time else self._plus_origin(offsets)

    # Heights

    @_hidden_if_any("discrete", "use pmf and logpmf, or for a density fit with discrete=False")
    def pdf(self, x: Points) -> Floats:
        """The density of everything but the atoms. No element may be discrete."""
        self._warn_if_atoms_alone()
        return self._at("pdf", x)

    @_hidden_if_any("discrete", "use pmf and logpmf, or for a density fit with discrete=False")
    def logpdf(self, x: Points) -> Floats:
        """The log of the density, finite however far into a tail."""
        self._warn_if_atoms_alone()
        return self._at("logpdf", x)

    def _warn_if_atoms_alone(self) -> None:
        if self._n_atoms_alone:
            warnings.warn(
                f"{self._n_atoms_alone:,} of {self.size:,} fits are atoms alone, so their density "
                "is zero everywhere; score them with crps, or read each one's atoms",
                stacklevel=3,
            )

    @_hidden_if_any("continuous", "use pdf and logpdf, or for integers fit with discrete=True")
    def pmf(self, k: ArrayLike) -> Floats:
        """The probability of `k`. Every element must be discrete."""
        return self._at("pdf", k)

    @_hidden_if_any("continuous", "use pdf and logpdf, or for integers fit with discrete=True")
    def logpmf(self, k: ArrayLike) -> Floats:
        """The log of the probability, finite however far into a tail."""
        return self._at("logpdf", k)

    # Probabilities and quantiles

    def cdf(self, x: Points) -> Floats:
        """The probability of a value up to and including `x`."""
        return self._at("cdf", x)

    def logcdf(self, x: Points) -> Floats:
        """The log of `cdf`, accurate however far into either tail."""
        return self._at("logcdf", x)

    def sf(self, x: Points) -> Floats:
        """The probability of a value above `x`, accurate in the right tail."""
        return self._at("sf", x)

    def logsf(self, x: Points) -> Floats:
        """The log of `sf`, accurate however far into either tail."""
        return self._at("logsf", x)

    def ppf(self, q: ArrayLike) -> Any:
        """The least value whose `cdf` is at least `q`."""
        return self._from_offsets(self._evaluate("ppf", as_probabilities(q)))

    def isf(self, q: ArrayLike) -> Any:
        """The least value whose `sf` is at most `q`."""
        return self._from_offsets(self._evaluate("isf", as_probabilities(q)))

    def median(self) -> Any:
        """The least value whose `cdf` is at least one half."""
        return self.ppf(0.5)

    def interval(self, confidence: ArrayLike) -> tuple[Any, Any]:
        """``(low, high)`` of the central range that holds this much probability."""
        mass = as_probabilities(confidence)
        if ((mass < 0) | (mass > 1)).any():
            raise ValueError(f"confidence={confidence!r} must be from 0 to 1, such as 0.9")
        return self.ppf((1 - mass) / 2), self.ppf((1 + mass) / 2)

    def rvs(self, size: int | tuple[int, ...] | None = None, random_state: Seed = None) -> Any:
        """Independent random draws: by default, one from each element.

        As in scipy, `size` is the shape of the result, so it ends with the array's own. For 100
        draws from each element, pass ``(100, *fits.shape)``.
        """
        shape = self.shape if size is None else self._checked_size(size)
        generator = self._random_state if random_state is None else generator_from(random_state)
        offsets = self._evaluate("quantiles", draw_uniforms(shape, generator))
        return self._from_offsets(offsets, as_integers=True).reshape(shape)[()]

    def _checked_size(self, size: Any) -> tuple[int, ...]:
        shape = tuple(size) if np.iterable(size) else (size,)
        if not all(isinstance(length, int | np.integer) and length >= 0 for length in shape):
            raise ValueError(f"size={size!r} must be a non-negative integer, or a tuple of them")
        padded = (1,) * (self.ndim - len(shape)) + shape
        pairs = zip(reversed(self.shape), reversed(padded), strict=False)
        if any(own not in (1, asked) for own, asked in pairs):
            raise ValueError(
                f"size={size!r} is the shape of the result, so it must end with that of the fits; "
                f"for that many draws from each, pass size={shape + self.shape}"
            )
        return shape

    # Moments and scores

    def mean(self) -> Any:
        """The mean; a time, if the data were times."""
        return self._from_mean_offsets(self._evaluate("mean"))

    def std(self) -> Any:
        """The standard deviation; a duration, if the data were times."""
        std = self._evaluate("std")
        return Axis(self._axis.tick.dtype).from_offsets(std) if self._axis.is_time else std

    def var(self) -> Floats:
        """The variance. For times, it is in ticks squared."""
        with np.errstate(over="ignore"):
            return self._evaluate("std") ** 2

    def crps(self, y: Points) -> Any:
        """The continuous ranked probability score of each outcome `y`. Lower is better."""
        return self._axis.from_lengths(self._at("crps", y))

    def expected_excess(self, t: Points) -> Any:
        """``E[max(X - t, 0)]``."""
        return self._axis.from_lengths(self._at("expected_excess", t))

    def expected_shortfall(self, q: ArrayLike, tail: Literal["upper", "lower"] = "upper") -> Any:
        """The mean of the quantiles above `q`, or with ``tail="lower"`` of those below `q`."""
        name = "upper_shortfall" if is_upper(tail) else "lower_shortfall"
        return self._from_mean_offsets(self._evaluate(name, as_probabilities(q)))

    # Saving

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write one binary file, for `ppdist.load`. A failure leaves an existing file whole."""
        with files.replacing(path) as file:
            array_files.write(self._estimates, file, check=True)

    def __getstate__(self) -> dict[str, Any]:
        """A pickle holds the saved format, so that later releases can open it."""
        content = io.BytesIO()
        array_files.write(self._estimates, content, check=False)
        return {"array": content.getvalue(), "seed": self._seed, "seeds": self._seeds}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._hold(array_files.read(io.BytesIO(state["array"])), state["seed"])
        self._seeds = state["seeds"]


def _estimates_in(fits: Any) -> np.ndarray:
    """The estimates of nested fits as an array of objects, with None for a missing one."""
    if isinstance(fits, PiecewiseArray):
        return fits._elements
    if fits is None or isinstance(fits, Fitted):
        return np.array(None if fits is None else fits._estimate, object)
    if type_has(fits, "__array__"):
        array = np.asanyarray(fits)  # a masked entry is listed as None
        if array.dtype == object or not array.size:
            return _estimates_in(array.tolist()) if array.size else np.empty(array.shape, object)
    elif isinstance(fits, Iterable) and not isinstance(fits, str | bytes | Mapping | set):
        parts = [_estimates_in(item) for item in fits]
        if len(shapes := {part.shape for part in parts}) > 1:
            raise ValueError(
                f"fits has parts of the shapes {sorted(shapes)}; nest lists of equal length, and "
                "pad them with None"
            )
        return np.stack(parts) if parts else np.empty(0, object)
    raise TypeError(
        f"fits has a {type(fits).__name__}, but takes lists of ppdist's own fits; for data use "
        "ppdist.fit(data, axis=...), and for a frozen or a scipy distribution ppdist.approximate"
    )


def _shared_axis(present: list[Estimate], missing: np.ndarray) -> Axis:
    """One axis for the estimates that are present. If any has an origin, it has one for each."""
    kinds = {(estimate.axis.dtype, estimate.axis.unit) for estimate in present}
    dtypes, units = ({*column} for column in zip(*kinds, strict=True))
    if len(units) > 1:
        raise ValueError(
            f"these fits have the units {sorted(map(str, units))}, but an array has one; "
            "convert the data to one unit first"
        )
    names = " and ".join(sorted(map(str, dtypes)))
    if len(dtypes) > 1 and any(dtype.kind in "Mm" for dtype in dtypes):
        raise ValueError(
            f"these fits are of {names}, but times in an array have one type; "
            "convert the data with astype first"
        )
    dtype = FLOAT if FLOAT in dtypes else max(dtypes, key=lambda dtype: dtype.kind == "u")
    if dtype.kind == "u" and any(fit.density.support[0] < -fit.axis.origin for fit in present):
        raise ValueError(
            "some of these fits have negative integers and some pass 2**63, and no type holds "
            "both; fit with discrete=False"
        )
    origins = [estimate.axis.origin for estimate in present]
    if not any(origins):
        return Axis(dtype, 0, units.pop())
    each_origin = np.zeros(missing.shape, object)
    each_origin[~missing] = np.array(origins, object)
    return Axis(dtype, each_origin, units.pop())
