"""The options of a fit, checked once and before any work is done.

`ppdist.fit` documents each of them. The typed dictionaries here are for type checkers: they list
the keywords of `fit` in the groups that other functions pass on. `discrete` is in none of them, as
it decides the type of the result, and so each overload has to name it.
"""

import datetime
import numbers
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any, Literal, TypedDict

import numpy as np

from ppdist._seeds import Seed, generator_from
from ppdist._typing import ColumnLike, Points
from ppdist.families import Family
from ppdist_solvers import Solver
from ppdist_solvers._border import check_degree, is_integer, solver_from

from .axis import Axis
from .containers import in_memory, is_table, standard_dtype, type_has, unwrapped
from .times import as_numpy_time, in_even_units
from .units import converted_bound, unit_of

# With workers=None, counting uses at most this many threads. Memory bandwidth limits it by then.
MOST_AUTOMATIC_THREADS = 8
# The types that are accepted for True and False.
BOOLEANS = bool, np.bool_

Bounds = tuple[Points | None, Points | None]
Resolution = Literal["auto"] | float | np.number | np.timedelta64 | datetime.timedelta
AtomValues = Literal["auto"] | Iterable[Points] | None
NanPolicy = Literal["raise", "omit"]


class ValueKeywords(TypedDict, total=False):
    """The keywords that are read together with the values, row by row."""

    counts: ColumnLike | None
    weights: ColumnLike | None
    nan_policy: NanPolicy
    dependent: bool


class SettingKeywords(TypedDict, total=False):
    """The keywords that apply whatever the solver, the pieces and the degree are."""

    start: Literal["cells", "samples"]
    bounds: Bounds | None
    periodic: bool
    resolution: Resolution
    atoms: AtomValues
    random_state: Seed
    workers: int | None
    progress: bool | None


class TallyKeywords(SettingKeywords, total=False):
    """All the keywords that still apply once the values are counted."""

    solver: str | Solver
    pieces: int | None
    degree: int | None
    family: Family | None


@dataclass(frozen=True)
class Options:
    """The options of `ppdist.fit`. Checking brings these fields to one form:

    - `solver` to a `Solver`, and `bounds` to a pair, with None for an open end.
    - `resolution` to "auto", a float or a timedelta64, and `atoms` to "auto" or a tuple.

    They stay in the caller's units. `bounds_on` and `step_on` convert them to offsets.
    """

    solver: Any = "cutting-plane"
    pieces: int | None = None
    degree: int | None = None
    family: Family | None = None
    start: str = "cells"
    discrete: bool | None = None
    bounds: Any = None
    periodic: bool = False
    resolution: Any = "auto"
    atoms: Any = "auto"
    random_state: Any = None
    workers: int | None = None
    progress: bool | None = None
    threads: int = field(init=False)  # the number that `workers` means on this machine

    def __post_init__(self) -> None:
        self._check_model()
        for name in ("discrete", "progress"):
            if getattr(self, name) is not None and not isinstance(getattr(self, name), BOOLEANS):
                raise ValueError(f"{name}={getattr(self, name)!r} must be True, False or None")
        generator_from(self.random_state)  # raises if it is no valid seed
        vars(self).update(
            threads=thread_count(self.workers),
            solver=solver_from(self.solver),
            bounds=_checked_bounds(self.bounds),
            resolution=_checked_resolution(self.resolution),
            atoms=_checked_atoms(self.atoms),
        )
        self._check_periodic()

    @classmethod
    def from_keywords(cls, keywords: Mapping[str, Any], caller: str, elsewhere: str) -> "Options":
        """The options among the keywords of the function named `caller`. Others are an error.

        `elsewhere` is where that error tells the user to pass counts, weights and `nan_policy`.
        """
        for name in keywords.keys() - {option.name for option in fields(cls) if option.init}:
            if name == "dependent":
                raise TypeError(
                    f"{caller} has no option 'dependent', as its input has lost the order of the "
                    "values; pass the values themselves to ppdist.fit"
                )
            about_values = name in ValueKeywords.__annotations__
            remedy = f"it belongs to {elsewhere}" if about_values else "see ppdist.fit for them"
            raise TypeError(f"{caller} has no option {name!r}; {remedy}")
        return cls(**keywords)

    def _check_model(self) -> None:
        """Check `degree`, `pieces`, `family` and `start`, alone and together."""
        if self.degree is not None:
            check_degree(self.degree)
        if self.pieces is not None and not (is_integer(self.pieces) and self.pieces >= 1):
            raise ValueError(f"pieces={self.pieces!r} must be None or an integer of at least 1")
        if self.family is not None:
            if not isinstance(self.family, Family):
                raise ValueError(
                    f"family={self.family!r} is unknown; pass an instance of a class in "
                    "ppdist.families, such as GaussianMixture(2)"
                )
            if self.pieces is not None or self.degree is not None:
                raise ValueError("family sets pieces and degree; pass either it or them")
        if self.start not in ("cells", "samples"):
            raise ValueError(f'start={self.start!r} is unknown; pass "cells" or "samples"')
        if self.start == "samples" and self.pieces is None and self.family is None:
            raise ValueError('start="samples" is for the paper\'s merging; pass pieces= too')

    def _check_periodic(self) -> None:
        if not isinstance(self.periodic, BOOLEANS):
            raise ValueError(
                f"periodic={self.periodic!r} must be True or False; bounds= sets the period"
            )
        if self.periodic and any(
            end is None or (isinstance(end, float) and np.isinf(end)) for end in self.bounds
        ):
            raise ValueError(
                f"periodic=True needs two finite bounds, but bounds={self.bounds!r}; pass the ends "
                "of one period, such as bounds=(0, 360), or (0, 23) for whole hours"
            )

    def require_suited_to(self, axis: Axis) -> None:
        """Refuse the options that do not go with data on this axis."""
        if axis.discrete and (self.step_on(axis) or self.named_atoms):
            raise ValueError(
                "resolution and atoms are for continuous fits, and these data are integers; "
                "pass discrete=False to treat them as measurements"
            )
        if self.family is not None and self.family.discrete and not axis.discrete:
            raise ValueError(f"{self.family} lives on the integers; pass discrete=True")

    @property
    def follows_the_paper(self) -> bool:
        """Whether the number of pieces is given, by itself or through a family."""
        return self.pieces is not None or self.family is not None

    @property
    def named_atoms(self) -> tuple[Any, ...]:
        """The values that the caller listed as atoms."""
        return () if self.atoms == "auto" else self.atoms

    def bounds_on(self, axis: Axis) -> tuple[float, float]:
        """The bounds as offsets on an axis. An open end is infinite."""
        if self.bounds[0] is None and self.bounds[1] is None:
            return -np.inf, np.inf
        ends = []
        for bound, side in zip(self.bounds, (-1, 1), strict=True):
            default = side * np.inf
            unbounded = bound is None or (isinstance(bound, float) and bound == default)
            try:
                # A change of unit rounds a bound outwards, unless that would lengthen a period.
                bound = converted_bound(bound, axis.unit, 0 if self.periodic else side)
                ends.append(default if unbounded else float(axis.to_offsets(bound)))
            except (TypeError, ValueError) as error:
                raise TypeError(f"bounds={self.bounds!r} must be like the data: {error}") from None
        if not ends[0] < ends[1] + axis.discrete:
            raise ValueError(f"bounds={self.bounds!r} holds nothing; pass (low, high), low first")
        return ends[0], ends[1]

    def limits_on(self, axis: Axis, least: float) -> tuple[float, float]:
        """The bounds on an axis, for data whose `least` possible value has this offset.

        Data that are never negative get no mass below zero, unless the caller gave a lower bound.
        Dates have no zero.
        """
        low, high = self.bounds_on(axis)
        if self.bounds[0] is None and least >= -axis.origin and axis.dtype.kind != "M":
            low = float(-axis.origin)
            if int(low) < -axis.origin:  # float64 has rounded zero's offset down
                low = float(np.nextafter(low, 0))
        return low, high

    def step_on(self, axis: Axis) -> float:
        """The rounding step that the caller gave, in offsets on an axis, or 0 if none."""
        if isinstance(self.resolution, np.timedelta64):
            if not axis.is_time:
                raise ValueError(f"resolution={self.resolution!r} is a time, but data are numbers")
            return float(self.resolution / axis.tick)
        return 0.0 if self.resolution == "auto" else self.resolution


def thread_count(workers: int | None) -> int:
    """The threads that ``workers=`` asks for. As in scipy, -1 is every core and -2 all but one."""
    affinity = getattr(os, "sched_getaffinity", None)
    cores = len(affinity(0)) if affinity else os.cpu_count() or 1
    if workers is None:
        return min(cores, MOST_AUTOMATIC_THREADS)
    if not is_integer(workers) or workers == 0 or workers < -cores:
        raise ValueError(f"workers={workers!r} must be None, positive, or from -1 to -{cores}")
    return int(workers if workers > 0 else cores + 1 + workers)


def _checked_bounds(bounds: Any) -> tuple[Any, Any]:
    if bounds is None:
        return None, None
    ends = () if isinstance(bounds, str) else _items(bounds)
    if len(ends) != 2:
        raise ValueError(f"bounds={bounds!r} must be a pair (low, high); either may be None")
    low, high = map(_as_python_number, ends)
    real = all(isinstance(end, int | float) for end in (low, high))
    if low != low or high != high or (real and not low <= high):
        raise ValueError(f"bounds={bounds!r} must be (low, high) with low < high, and no NaN")
    return low, high


def _as_python_number(value: Any) -> Any:
    """A numpy number as Python's. Times and quantities stay as they are."""
    if value is None or type(value) in (int, float):
        return value
    value = unwrapped(value)
    if not type_has(value, "item") or unit_of(value) is not None or np.size(value) != 1:
        return value
    return value.item() if standard_dtype(np.asarray(value).dtype).kind in "iuf" else value


def _items(values: Any) -> tuple[Any, ...]:
    """The items of any container, each with its unit. A lone value is one item."""
    values = in_memory(values)
    if is_table(values):  # which would give the names of its columns
        return tuple(np.asarray(values).flat)
    if type_has(values, "to_pylist"):  # Arrow, which would give scalars of its own
        return tuple(values.to_pylist())
    return tuple(values) if np.iterable(values) else (values,)


def _checked_resolution(resolution: Any) -> Any:
    if isinstance(resolution, str) and resolution == "auto":
        return resolution
    step = as_numpy_time(_as_python_number(resolution))
    if isinstance(step, np.timedelta64):
        if step.astype(np.int64) >= 0:
            return in_even_units(np.asarray(step))[()]
    elif step is None or (isinstance(step, numbers.Real) and 0 <= float(step) < np.inf):
        return float(step or 0)
    raise ValueError(f'resolution={resolution!r} must be "auto", 0, or a positive, finite step')


def _checked_atoms(atoms: Any) -> Any:
    if atoms is None or atoms is False:
        return ()
    if atoms is True or (isinstance(atoms, str) and atoms != "auto"):
        raise ValueError(f'atoms={atoms!r} must be "auto", None, or a list of values')
    if isinstance(atoms, str):
        return atoms
    return _items(atoms)
