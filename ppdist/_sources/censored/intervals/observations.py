"""Censored observations of any kind, each as the interval that holds it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ppdist._data.input import Sample
from ppdist._data.input.axis import Axis
from ppdist._data.input.censored import CensoredSample
from ppdist._data.input.options import Options
from ppdist._data.tally import Tally, count_by_sorting
from ppdist._sources.censored.exact import NOTHING, read_exact
from ppdist._sources.censored.one_sided.placing import study_of
from ppdist._typing import Floats


class Observations(NamedTuple):
    """`counts[i]` of them lie in (lowers[i], uppers[i]], either end of which may be infinite.

    The other fields are the reading of the exact values' ties.
    """

    lowers: Floats
    uppers: Floats
    counts: Floats
    atoms: Floats = np.empty(0)
    resolution: float = 0.0
    discount: float = 1.0


def observations_of(data: CensoredSample, options: Options) -> Observations:
    """With every finite end within the bounds. A rounded value is its rounding interval."""
    low, high = options.bounds_on(Axis())
    exact, left, right = (_counted(part, low, high) for part in data[:3])
    lowers, uppers = (
        part.offsets().clip(low, high) if part.size else np.empty(0) for part in data[3:]
    )
    intervals = lowers, uppers, np.ones(lowers.size)
    if not exact.size:
        if options.step_on(Axis()) or options.named_atoms:
            raise ValueError(
                "resolution and atoms need uncensored values, and data has none; leave them out"
            )
        return _joined([intervals], left, right)

    # Among rounded values, the limits of each side are read as if there were no others.
    ties = read_exact(exact, data.axis, options)
    if not (ties.rest.size or lowers.size or options.named_atoms):  # tails need a density
        ties = read_exact(exact, data.axis, replace(options, atoms=None))
    from_left = study_of(ties, left, NOTHING, (low, high), on_the_left=True)
    from_right = study_of(ties, right, NOTHING, (low, high), on_the_left=False)
    cells, atoms = from_right.smoothed, from_right.atoms
    lows = np.minimum(np.maximum(from_left.smoothed.mirrored().lows, cells.lows), cells.highs)
    groups = [intervals, (lows, cells.highs, cells.masses), (atoms.lows, atoms.highs, atoms.counts)]
    return _joined(groups, from_left.limits.mirrored(), from_right.limits)._replace(
        atoms=atoms.lows[atoms.counts > 1],  # a lone value is none
        resolution=ties.resolution,
        discount=ties.discount,
    )


def _joined(groups: list[tuple[Floats, Floats, Floats]], left: Tally, right: Tally) -> Observations:
    """Each group is lower ends, upper ends and counts. The two tallies are of limits."""
    below = np.full(left.size, -np.inf), left.lows, left.counts
    above = right.lows, np.full(right.size, np.inf), right.counts
    lowers, uppers, counts = map(np.concatenate, zip(*groups, below, above, strict=True))
    return Observations(lowers, uppers, counts)


def _counted(sample: Sample, low: float, high: float) -> Tally:
    tally = count_by_sorting(sample) if sample.size else NOTHING
    return tally.moved_to(tally.lows.clip(low, high), tally.highs.clip(low, high))
