"""A histogram in any of the forms that callers hold: two arrays, their pair, or a UHI object.

The Unified Histogram Interface is the protocol of boost-histogram, hist and uproot. None of them is
imported. Its members are `kind`, `axes`, `values()` and `variances()`, and an axis is a sequence of
bins with `traits`. Underflow, overflow, an axis's `index` and the trait `ordered` are extensions
that it may lack.
"""

import numbers
from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from ppdist._data.input import read_multiplicities
from ppdist._data.input.column import is_histogram
from ppdist._typing import Floats

# Two bins meet if their edges are within this share of a width.
EDGE_ROUNDING = 1e-6


class Plottable(Protocol):
    """What marks a histogram of the UHI protocol."""

    @property
    def axes(self) -> Any: ...

    def variances(self) -> Any: ...


class Bins(NamedTuple):
    """The counts and edges, still unchecked, and what a histogram object knows besides."""

    counts: Any
    edges: Any
    variances: Floats | None = None  # each bin's sum of squared weights
    integers: bool = False  # whether each bin is one integer, with edges halfway between them
    period: tuple[float, float] | None = None  # the ends of a circular axis
    last_is_closed: bool = True  # whether the last bin may hold its upper edge, as numpy's does
    # For each edge, whether the nearest integer is filed under a bin below that edge.
    filed_below: np.ndarray | None = None


def read_bins(counts: Any, edges: Any) -> Bins:
    """The bins of the first two arguments of `fit_histogram`."""
    if is_histogram(counts):
        if edges is not None:
            raise TypeError("counts is a histogram, which has its own edges; leave edges out")
        return _bins_of_object(counts)
    if edges is not None:
        return Bins(counts, edges)
    nested = isinstance(counts, tuple | list) and len(counts) > 1 and np.iterable(counts[0])
    if nested and len(counts) == 2:
        return Bins(*counts)
    if nested:
        raise TypeError(
            f"counts has {len(counts)} parts, but a histogram of one column has two; pass the "
            "counts and the edges, which of Matplotlib's hist are the first two"
        )
    raise TypeError(
        "edges is missing; pass counts and edges, the pair that np.histogram returns, or a "
        "histogram such as boost-histogram's. For the values themselves, use ppdist.fit"
    )


def _bins_of_object(histogram: Any) -> Bins:
    """The bins in rising order. An underflow or overflow that has a count is an open bin."""
    if len(histogram.axes) != 1:
        raise ValueError(
            f"the histogram has {len(histogram.axes)} axes, but a fit is of one; "
            "project it onto one axis, as with h.project(0)"
        )
    if histogram.kind != "COUNT":
        raise ValueError(
            "the histogram is a profile, whose bins hold means and not counts; for the "
            "distribution along its axis, pass h.counts() and h.axes[0].edges"
        )
    (axis,) = histogram.axes
    traits = axis.traits
    if not len(axis):
        raise ValueError("the histogram has no bins: there are no values to fit")
    edges = _edges_of_integers(axis) if traits.discrete else _edges_of_intervals(axis)
    values, variances = _contents(histogram)

    flows = values.size - len(axis)
    under = int(flows == 2 or (flows == 1 and getattr(traits, "underflow", False)))
    if flows not in (0, 1, 2):
        raise ValueError(f"the histogram has {values.size} values for {len(axis)} bins")
    outwards = np.copysign(np.inf, edges[-1] - edges[0])
    with_flows = np.concatenate([[-outwards] * under, edges, [outwards] * (flows - under)])
    filed_below = np.pad(_filed_below(axis, edges), (under, flows - under))
    # Past a circle, or an infinite edge, lie only the NaN and infinite values that were filled.
    real = np.isfinite(edges[[0, -1]]) & (not traits.circular)
    first = under if not (real[0] and values[0]) else 0
    stop = under + len(axis) if not (real[1] and values[-1]) else values.size
    rising = slice(None, None, 1 if outwards > 0 else -1)
    return Bins(
        values[first:stop][rising],
        with_flows[first : stop + 1][rising],
        None if variances is None else variances[first:stop][rising],
        bool(traits.discrete),
        (float(edges.min()), float(edges.max())) if traits.circular else None,
        last_is_closed=False,
        filed_below=filed_below[first : stop + 1][rising],
    )


def _contents(histogram: Any) -> tuple[Floats, Floats | None]:
    """The values and their variances, with the underflow and overflow if it can give those."""
    try:
        values, variances = histogram.values(flow=True), histogram.variances(flow=True)
    except TypeError:
        values, variances = histogram.values(), histogram.variances()
    return (
        read_multiplicities(values, "the histogram"),
        None if variances is None else read_multiplicities(variances, "its variances"),
    )


def _filed_below(axis: Any, edges: Floats) -> np.ndarray:
    """`Bins.filed_below` for the axis's own edges, by its extension `index` if it has that.

    An axis can disagree with its edges: 100 even bins from 0 to 100 may file 29 under 28.
    """
    below = np.zeros(edges.size, bool)
    # The `index` of a plain sequence finds an item, and not a value's bin.
    if hasattr(axis, "index") and not (axis.traits.discrete or isinstance(axis, Sequence)):
        bins = axis.index(np.rint(edges[1:-1]))
        below[1:-1] = (bins < np.arange(1, edges.size - 1)) == (edges[0] < edges[-1])
    return below


def _edges_of_intervals(axis: Any) -> Floats:
    """The edges of an axis whose bins are (low, high) pairs, which must adjoin."""
    lows, highs = np.array([axis[index] for index in range(len(axis))], dtype=float).T
    apart = np.abs(lows[1:] - highs[:-1]) > EDGE_ROUNDING * np.abs(highs - lows)[1:]
    if apart.any():
        raise ValueError(
            f"the histogram has a bin that ends at {highs[apart.argmax()]}, where the next does "
            "not start; pass counts and edges, with a bin for each gap"
        )
    return np.append(lows, highs[-1])


def _edges_of_integers(axis: Any) -> Floats:
    """The edges halfway between the labels of an axis, which must be consecutive integers."""
    labels = [axis[index] for index in range(len(axis))]
    whole = all(isinstance(label, numbers.Integral) for label in labels)
    if not (whole and getattr(axis.traits, "ordered", True) and (np.diff(labels) == 1).all()):
        raise ValueError(
            f"the histogram's axis has categories (the first is {labels[0]!r}), and not a range of "
            "numbers; if they are numbers, use ppdist.fit(list(h.axes[0]), counts=h.values())"
        )
    return labels[0] - 0.5 + np.arange(len(labels) + 1)
