"""The values of censored data that were seen: their tally, and what its ties mean."""

from dataclasses import replace

import numpy as np

from ppdist._data.input.axis import Axis
from ppdist._data.input.options import Options
from ppdist._data.input.source import Source
from ppdist._data.tally import Tally
from ppdist._fitting.methods import method_for
from ppdist._fitting.ties import TieModel

# The tally of no values.
NOTHING = Tally(np.empty(0), np.empty(0), np.empty((1, 0)))


def source_of(axis: Axis) -> Source:
    """For a tally of offsets along this axis. Times are whole ticks, and so are always rounded."""
    return Source(Axis(), "values", axis.dtype.kind)


def read_exact(exact: Tally, axis: Axis, options: Options) -> TieModel:
    """As the ties of plain data are read, but for two cases in which those are atoms alone."""
    read, source = method_for(options).model_ties, source_of(axis)
    ties = read(exact, source, options)
    if ties.rest.size or options.named_atoms:
        return ties
    if exact.total_count == 1:  # one value beside censored ones is not constant data
        return replace(ties, atom_shares={})
    # Given a step, a few whole years are rounded times, and not small counts.
    return read(exact, source, replace(options, resolution=ties.resolution or options.resolution))


def atoms_of(ties: TieModel) -> Tally:
    """The counts that the atoms keep for themselves."""
    tally, shares = ties.tally, ties.bucket_atom_shares
    return tally.with_sums(tally.sums * shares).select(shares > 0)
