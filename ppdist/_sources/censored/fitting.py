"""Check censored data against the options, and choose the method that fits them.

Limits on one side alone, with or without delayed entry, are fitted through the hazard, in
continuous time or in whole periods. Intervals, or limits on both sides, are fitted by the EM
algorithm. All these methods work in offsets, and the caller's axis is put back on their result.
"""

import math
from dataclasses import replace

from ppdist._data.input import Sample
from ppdist._data.input.axis import Axis
from ppdist._data.input.censored import CensoredSample
from ppdist._data.input.options import Options
from ppdist._data.input.sample import resolve_axis
from ppdist._fitting.estimate import Estimate

from .checks import (
    require_applicable_options,
    require_identifiable_shape,
    require_one_side,
    require_whole_entries,
    require_within_bounds,
)
from .interval_censoring import fit_intervals
from .right_censoring import fit_one_sided
from .whole_periods import fit_whole_periods


def fit_censored(data: CensoredSample, entries: Sample | None, options: Options) -> Estimate:
    """The estimate of data that have a censored observation, or times of entry, or both."""
    require_applicable_options(options)
    if entries is not None and (data.left.size or data.lowers.size):
        raise ValueError(
            "entry goes with plain or right-censored data only, and some of these are left- or "
            "interval-censored; leave it out, or put a time in place of each such observation"
        )
    if options.discrete:
        require_one_side(data)
        data, entries = _on_integers(data, entries)
        options.require_suited_to(data.axis)
    require_within_bounds(data, options)
    require_identifiable_shape(data)
    in_offsets = _in_offsets(options, data.axis, _least_value(data, entries))
    if options.discrete:
        estimate = fit_whole_periods(data, entries, in_offsets)
    elif data.lowers.size or (data.left.size and data.right.size):
        estimate = fit_intervals(data, in_offsets)
    else:
        estimate = fit_one_sided(data, entries, in_offsets)
    return replace(estimate, axis=data.axis)


def _on_integers(
    data: CensoredSample, entries: Sample | None
) -> tuple[CensoredSample, Sample | None]:
    """The same observations on one discrete axis. A fraction or a time is an error."""
    fractions = (part.first_fraction() for part in data)
    fraction = next((value for value in fractions if value is not None), None)
    parts = [*data] if entries is None else [*data, entries]
    low, high = min(part.low for part in parts), max(part.high for part in parts)
    axis = resolve_axis(data.axis, True, low, high, fraction)
    shift = data.axis.origin - axis.origin

    def moved(part: Sample) -> Sample:
        return replace(part, axis=axis, low=part.low + shift, high=part.high + shift)

    if entries is not None:
        require_whole_entries(entries)
        entries = moved(entries)
    return CensoredSample(*map(moved, data)), entries


def _least_value(data: CensoredSample, entries: Sample | None) -> float:
    """The least value that the data speak of. A left-censored one lies below its limit."""
    starts = [data.exact, data.right, data.lowers] + ([] if entries is None else [entries])
    return min(math.nextafter(data.left.low, -math.inf), *(part.low for part in starts))


def _in_offsets(options: Options, axis: Axis, least: float) -> Options:
    """With every position as an offset, and the bounds of data whose least value is `least`."""
    low, high = (
        None if given is None and math.isinf(limit) else limit
        for given, limit in zip(options.bounds, options.limits_on(axis, least), strict=True)
    )
    step = "auto" if options.resolution == "auto" else options.step_on(axis)
    atoms = axis.to_offsets(options.atoms).tolist() if options.named_atoms else options.atoms
    return replace(options, bounds=(low, high), resolution=step, atoms=atoms)
