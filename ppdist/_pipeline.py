"""tally -> cells -> partitions -> polynomials -> density."""

import numpy as np

from ppdist_solvers._problem import Floats

from ._assembly.default_fit import default_pieces
from ._assembly.frequencies import with_own_frequencies
from ._assembly.moments import with_sample_moments
from ._assembly.projecting import Projector
from ._assembly.tails import atoms_alone, with_tails
from ._axis import Axis
from ._cells import Cells, Evidence, gather_evidence
from ._cells.edges import single_value_cells
from ._density import Density, Pieces
from ._options import Options
from ._partition import merge_pairs, standard_cells, starting_cells
from ._progress import progress_bar
from ._record import Record
from ._tally import Tally

# The solver's gap, as a share of the sampling noise.
PAPER_PRECISION = 0.1


def fit_tally(
    tally: Tally,
    axis: Axis,
    options: Options,
    kind: str = "f",
    beyond: tuple[float, float] = (0.0, 0.0),
) -> Record:
    options = options.for_data(axis, effective_size=tally.masses.sum() / tally.dispersion)
    evidence = gather_evidence(tally, axis, options, kind, beyond)
    with progress_bar(options.progress, "projections") as advance:
        projector = Projector(options.solver, advance)
        if evidence.cells is None:
            density, kept = atoms_alone(evidence.atoms), None
        elif options.pieces is None:
            kept = standard_cells(evidence.cells)
            density = _default_fit(evidence.cells, evidence, options.degree, projector)
        else:
            kept = standard_cells(evidence.cells)
            density = _paper_fit(evidence.cells, evidence, options, projector)
    report = projector.report(evidence.sample_size, evidence.effective_size)
    return Record(density, axis, evidence.resolution, *_sample_cdf(kept, evidence), report)


def _default_fit(
    cells: Cells, evidence: Evidence, degree: int | None, projector: Projector
) -> Density:
    density = with_tails(
        default_pieces(cells, evidence.ends, degree, projector), evidence, estimated=True
    )
    if cells.discrete:
        density = with_own_frequencies(density, evidence.tally)
    if degree == 0 or any(end.beyond for end in evidence.ends):
        return density
    return with_sample_moments(density, evidence.tally, evidence.resolution, cells.total)


def _paper_fit(cells: Cells, evidence: Evidence, options: Options, projector: Projector) -> Density:
    assert options.pieces is not None
    degree = 1 if options.degree is None else options.degree
    if options.start == "cells":
        cells = starting_cells(cells, options.pieces, degree)
    elif not evidence.resolution:  # a rounded value's own cell is its rounding interval
        cells = single_value_cells(evidence.tally, cells.discrete, cells.edges[0], cells.edges[-1])
    partition = merge_pairs(
        cells, options.pieces, degree, lambda pairs: projector.distances(pairs, PAPER_PRECISION)
    )
    polynomials = projector.polynomials(partition, PAPER_PRECISION)
    coefficients = polynomials[:, : partition.runs[:, 2].max() + 1] * partition.counts[:, None]
    pieces = Pieces.normalised(partition.breakpoints, coefficients, cells.discrete)
    return with_tails(pieces, evidence, estimated=False)


def _sample_cdf(cells: Cells | None, evidence: Evidence) -> tuple[Floats, Floats]:
    if cells is None:
        return evidence.atoms.values[:1], np.zeros(1)
    before, after = (end.beyond for end in evidence.ends)
    share = (1 - evidence.atoms.masses.sum()) / (before + cells.total + after)
    return cells.edges, np.minimum((before + cells.ranks) * share, 1)
