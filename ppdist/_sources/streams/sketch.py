"""`Sketch`: fit a stream in one pass.

Each chunk becomes a `Subtotal`, which is a tally with its axis, and is added to those before it.
Adding two tallies takes time in proportion to both their sizes. So a sketch holds two subtotals: a
small *recent* one that takes each chunk, and a large *settled* one that takes it now and then.
"""

from typing import Any, Literal, Self, Unpack, overload

import numpy as np

from ppdist._data.input import is_dask
from ppdist._data.input.axis import Axis
from ppdist._data.input.options import NanPolicy, Options, TallyKeywords
from ppdist._data.input.units import printable_unit
from ppdist._data.tally import Tally
from ppdist._distribution import PiecewiseContinuous, PiecewiseDiscrete, distribution_of
from ppdist._typing import ColumnLike

from .dask_collections import subtotal_of_collection
from .subtotal import Subtotal, fit_subtotal, merged, require_compatible, subtotal_of

# The newest format of a pickled sketch. Version 2 adds a physical unit, and is written only if
# there is one.
NEWEST_STATE_VERSION = 2
# The recent subtotal is added to the settled one once it has more than this many buckets.
RECENT_BUCKETS = 4096


class Sketch:
    """A summary of a stream, under 5 MB however long that is, which can be merged and fitted.

    It needs no range in advance, and takes chunks in any order.

    Examples
    --------
    >>> import numpy as np, ppdist
    >>> rng, sketch = np.random.default_rng(0), ppdist.Sketch()
    >>> for _ in range(10):
    ...     _ = sketch.update(rng.exponential(size=100_000))
    >>> dist = sketch.fit()
    >>> print(dist.report.sample_size, dist.mean().round(1))
    1000000 1.0
    """

    __module__ = "ppdist"  # pickles then hold the public name

    def __init__(self) -> None:
        self._settled: Subtotal | None = None
        self._recent: Subtotal | None = None

    def update(
        self,
        chunk: ColumnLike,
        *,
        counts: ColumnLike | None = None,
        weights: ColumnLike | None = None,
        nan_policy: NanPolicy = "raise",
    ) -> Self:
        """Add a chunk, read as `ppdist.fit` reads data. One that is refused changes nothing.

        Weights must be on one scale in all chunks. A chunk without any has weights of one.
        """
        held = (subtotal.axis.unit for subtotal in (self._settled, self._recent) if subtotal)
        unit = next((unit for unit in held if unit is not None), None)
        if not is_dask(chunk):
            return self._add(subtotal_of(chunk, counts, weights, nan_policy, unit=unit))
        return self._add(subtotal_of_collection(chunk, counts, weights, nan_policy, unit=unit))

    def merge(self, other: "Sketch") -> Self:
        """Add all that another sketch has seen, leaving that one as it is."""
        if not isinstance(other, Sketch):
            raise TypeError(f"merge takes a Sketch, not a {type(other).__name__}; use update")
        return self._add(other._subtotal())

    @overload
    def fit(
        self, *, discrete: Literal[True], **options: Unpack[TallyKeywords]
    ) -> PiecewiseDiscrete: ...
    @overload
    def fit(
        self, *, discrete: Literal[False], **options: Unpack[TallyKeywords]
    ) -> PiecewiseContinuous: ...
    @overload
    def fit(
        self, *, discrete: bool | None = None, **options: Unpack[TallyKeywords]
    ) -> PiecewiseContinuous | PiecewiseDiscrete: ...
    def fit(self, **options: object) -> PiecewiseContinuous | PiecewiseDiscrete:
        """Fit what has been seen so far, with the options of `ppdist.fit` that `update` lacks."""
        checked = Options.from_keywords(options, "Sketch.fit", elsewhere="Sketch.update")
        return distribution_of(fit_subtotal(self._subtotal(), checked), checked.random_state)

    def _subtotal(self) -> Subtotal | None:
        """All that has been seen, or None if nothing has."""
        return merged(self._settled, self._recent)

    def _add(self, subtotal: Subtotal | None) -> Self:
        recent = merged(self._recent, subtotal)
        if recent is not None and self._settled is not None:
            require_compatible(self._settled.axis, recent.axis)  # fail now, not at a later chunk
        if recent is not None and recent.tally.size > RECENT_BUCKETS:
            self._settled, recent = merged(self._settled, recent), None
        self._recent = recent
        return self

    def __getstate__(self) -> dict[str, Any]:
        subtotal = self._subtotal()
        if subtotal is None:
            return {"version": 1}
        axis = {
            "dtype": str(subtotal.axis.dtype),
            "origin": subtotal.axis.origin,
            "kind": subtotal.kind,
        }
        names = "lows", "highs", "sums", "weight_unit"
        tally = {name: getattr(subtotal.tally, name) for name in names}
        state = {"version": 1, "fraction": subtotal.fraction, **axis, **tally}
        unit = subtotal.axis.unit
        return state if unit is None else {**state, "version": 2, "unit": unit}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state["version"] > NEWEST_STATE_VERSION:
            raise ValueError(
                f"this sketch has the newer version {state['version']}; upgrade ppdist"
            )
        self._settled = self._recent = None
        if "sums" in state:
            tally = Tally(state["lows"], state["highs"], state["sums"], state["weight_unit"])
            unit = printable_unit(state["unit"]) if "unit" in state else None
            axis = Axis(np.dtype(state["dtype"]), state["origin"], unit)
            self._settled = Subtotal(tally, axis, state["kind"], state["fraction"])

    def __repr__(self) -> str:
        seen = sum(
            subtotal.tally.total_count for subtotal in (self._settled, self._recent) if subtotal
        )
        return f"<Sketch of {seen:,.0f} values>"
