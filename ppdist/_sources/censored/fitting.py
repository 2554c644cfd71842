"""Check censored data against the options, and choose the method.

The methods work in offsets alone. The caller's axis is put back on their result.
"""

from dataclasses import replace

import numpy as np

from ppdist._data.input import Sample
from ppdist._data.input.axis import Axis, outside_bounds
from ppdist._data.input.censored import CensoredSample
from ppdist._data.input.options import Options
from ppdist._fitting.estimate import Estimate

from .intervals import fit_intervals
from .one_sided import fit_one_sided
from .shape import require_a_shape


def fit_censored(data: CensoredSample, entries: Sample | None, options: Options) -> Estimate:
    """At least one observation is censored, or there are times of entry."""
    _require_applicable(options)
    if entries is not None and (data.left.size or data.lowers.size):
        raise ValueError(
            "entry goes with plain or right-censored data only, and some of these are left- or "
            "interval-censored; leave it out, or put a time in place of each such observation"
        )
    _require_within_bounds(data, options)
    require_a_shape(data)
    in_offsets = _in_offsets(options, data.axis, _is_non_negative(data, entries))
    if data.lowers.size or (data.left.size and data.right.size):
        estimate = fit_intervals(data, in_offsets)
    else:
        estimate = fit_one_sided(data, entries, in_offsets)
    return replace(estimate, axis=data.axis)


def _require_applicable(options: Options) -> None:
    if options.periodic:
        raise ValueError(
            "periodic=True cannot go with censored data or entry, as a circle has no left or "
            "right; for arcs that do not overlap, use fit_histogram"
        )
    if options.discrete or (options.family is not None and options.family.discrete):
        raise ValueError(
            "censored data, and data with entry, get a continuous fit; leave out discrete=True or "
            "the discrete family, and whole numbers are read as rounded"
        )
    if options.start == "samples":
        raise ValueError(
            'start="samples" needs all the values, and some are censored or entered late; '
            "leave it out"
        )


def _require_within_bounds(data: CensoredSample, options: Options) -> None:
    """A value may lie on a bound, but a limit there would leave no room for what it hides."""
    low, high = options.bounds_on(data.axis)
    marks = [part.offsets() <= low for part in (data.left, data.uppers) if part.low <= low]
    marks += [part.offsets() >= high for part in (data.right, data.lowers) if part.high >= high]
    if data.exact.low < low or data.exact.high > high:
        # scipy has converted the values to float64, so they may have come from any shorter type.
        marks.append(outside_bounds(data.exact.offsets(), low, high, np.float32, np.float16))
    if outside := sum(map(np.count_nonzero, marks)):
        raise ValueError(
            f"data has {outside} observations outside bounds={options.bounds!r}; "
            "widen the bounds, or drop those observations"
        )


def _is_non_negative(data: CensoredSample, entries: Sample | None) -> bool:
    """Whether nothing in the data speaks of a value below zero. Dates have no zero."""
    zero = -data.axis.origin
    starts = [data.exact, data.right, data.lowers] + ([] if entries is None else [entries])
    above = all(part.low >= zero for part in starts) and data.left.low > zero
    return above and data.axis.dtype.kind != "M"


def _in_offsets(options: Options, axis: Axis, non_negative: bool) -> Options:
    """With every position as an offset, and zero as the bound of data that are never negative."""
    low, high = (
        None if given is None else offset
        for given, offset in zip(options.bounds, options.bounds_on(axis), strict=True)
    )
    if low is None and non_negative:
        low = float(-axis.origin)
    step = "auto" if options.resolution == "auto" else options.step_on(axis)
    atoms = axis.to_offsets(options.atoms).tolist() if options.named_atoms else options.atoms
    return replace(options, bounds=(low, high), resolution=step, atoms=atoms)
