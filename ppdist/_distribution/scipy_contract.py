"""What both classes override in scipy's distributions, so that they are exact and fast."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from .._axis import FLOAT, Axis
from .._density import Density, integrals
from .._record import Record
from .._seeds import GLOBAL_STATE, generator_from


class ScipyContract:
    """Comes before `rv_continuous` or `rv_discrete` in a class's bases."""

    _random_state: Any
    _parse_args: Any
    _parse_args_rvs: Any

    def __init__(self, record: Record, seed: Any = None) -> None:
        self._record, self._density, self._axis = record, record.density, record.axis
        # scipy's own code passes plain numbers, even for times.
        self._numbers = Axis(FLOAT, record.axis.origin)
        low, high = (self._as_number(end) for end in record.density.support)
        super().__init__(a=low, b=high, name="ppdist", seed=seed)  # type: ignore[call-arg]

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
        return {"record": self._record, "seed": self._seed}

    @property
    def _seed(self) -> Any:
        """None for the global state, which a copy must share and not clone."""
        return None if self._random_state is GLOBAL_STATE else self._random_state

    def _shape_info(self) -> list[Any]:
        return []

    # The public methods' own path, past scipy's slow wrappers

    def _at(self, function: Callable[[Density, Any], Any], x: Any, loc: Any, scale: Any = 1) -> Any:
        if self._is_plain(loc, scale):
            direct = isinstance(x, float) and self._axis.dtype is FLOAT and not self._axis.origin
            return function(self._density, x if direct else self._axis.to_offsets(x))
        if self._density.discrete and isinstance(loc, int):  # exact, however large
            return function(self._density, Axis(FLOAT, self._axis.origin + loc).to_offsets(x))
        if self._density.discrete:
            return function(self._density, self._axis.to_offsets(x) - loc)
        standard = (Axis().to_offsets(x) - loc) / valid(scale)
        return function(self._density, self._axis.to_offsets(standard))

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

    def rvs(self, *args: Any, random_state: Any = None, **kwargs: Any) -> Any:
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

    def support(self, *args: Any, **kwargs: Any) -> tuple[Any, Any]:
        """The least and the greatest possible value."""
        if not self._axis.is_time and not self._axis.origin:
            return super().support(*args, **kwargs)  # type: ignore[misc]
        _, loc, scale = self._parse_args(*args, **kwargs)
        low, high = (self._from_offsets(end, loc, scale) for end in self._density.support)
        return low, high

    def mean(self, *args: Any, **kwargs: Any) -> Any:
        """The mean; a time, if the data were times."""
        _, loc, scale = self._parse_args(*args, **kwargs)
        if self._axis.is_time:
            return self._from_offsets(self._moments[0], loc, scale)
        return (self._moments[0] + self._axis.origin) * valid(scale) + loc

    def std(self, *args: Any, **kwargs: Any) -> Any:
        """The standard deviation; a duration, if the data were times."""
        _, loc, scale = self._parse_args(*args, **kwargs)
        if self._is_plain(loc, scale) and self._axis.is_time:
            return round(self._moments[1]) * self._axis.tick
        return self._moments[1] * valid(scale) + np.multiply(loc, 0)

    def entropy(self, *args: Any, **kwargs: Any) -> Any:
        """The entropy in nats. An atom adds ``-mass * log(mass)``, as an integer does."""
        _, loc, scale = self._parse_args(*args, **kwargs)
        continuous_share = 1 - self._density.atoms.masses.sum()
        return self._entropy() + continuous_share * np.log(valid(scale)) + np.multiply(loc, 0)

    def _expect(
        self, func: Any, loc: Any, scale: Any, lb: Any, ub: Any, conditional: bool, **options: Any
    ) -> Any:
        def offset(limit: Any, default: float) -> float:
            return default if limit is None else float(self._at(lambda _, x: x, limit, loc, scale))

        def function(x: Any) -> Any:
            value = (x + self._axis.origin) * scale + loc
            return value if func is None else func(value)

        low, high = offset(lb, -np.inf), offset(ub, np.inf)
        sign = 1.0
        if low > high and not self._density.discrete:
            low, high, sign = high, low, -1.0
        total = integrals.expectation(self._density, function, low, high, **options)
        if not conditional:
            return np.asarray(sign * total)[()]
        mass = integrals.expectation(self._density, lambda x: 1.0, low, high)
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
        shape = (skewness, kurtosis) if spread else (None, None)
        return mean + self._axis.origin, spread * spread, *shape

    def _munp(self, order: Any) -> Any:
        return integrals.raw_moment(self._density, int(order), self._axis.origin)

    def _entropy(self) -> float:
        return integrals.entropy(self._density)


def valid(scale: Any) -> Any:
    """scipy's convention: a scale that is not positive gives NaN."""
    return np.where(np.greater(scale, 0), scale, np.nan)[()]
