"""Fit one reading of the ties: lay out cells, fit pieces, and finish the density."""

from typing import NamedTuple

from .._assembly.default_fit import default_pieces
from .._assembly.frequencies import with_own_frequencies
from .._assembly.moments import with_sample_moments
from .._assembly.paper_fit import paper_pieces
from .._assembly.projecting import Projector
from .._assembly.tails import atoms_alone, with_tails
from .._cells import End, Layout, lay_out, lay_out_on_range
from .._density import Atoms, Density
from .._horizons import out_to_horizons, with_steady_spacings
from .._input.options import Options
from .._periodic import around_the_circle, split_at_seam
from .._support import Domain
from .._tally import Tally
from .._ties import Reading


class Attempt(NamedTuple):
    density: Density
    layout: Layout | None  # None if there is nothing but atoms
    reading: Reading
    projector: Projector


def attempt(
    reading: Reading, domain: Domain, options: Options, projector: Projector, size: float
) -> Attempt:
    atoms, tally = reading.atoms, reading.smoothed
    if not tally.size:
        return Attempt(atoms_alone(atoms), None, reading, projector)
    (low, high), discrete, circle, horizons = domain
    # An atom at an end is a floor or a cap, or at any rate the last thing that was seen.
    if atoms.values.size and circle is None:
        if atoms.values[0] == reading.tally.lows[0] and not low.beyond:
            low = low._replace(limit=atoms.values[0])
        if atoms.values[-1] == reading.tally.highs[-1] and not high.beyond:
            high = high._replace(limit=atoms.values[-1])
    step = 1.0 if discrete else reading.cell_step
    if circle:
        tally = split_at_seam(tally, circle, reading.step)
    if horizons:
        within = reading.tally.masses.sum()
        atoms = atoms._replace(masses=atoms.masses * within / (low.beyond + within + high.beyond))
        tally, (low, high) = out_to_horizons(tally, (low, high), horizons, reading.step)

    laying_out = lay_out if options.pieces is None else lay_out_on_range
    layout = laying_out(tally, step, discrete, (low, high))
    layout = with_steady_spacings(layout) if horizons else layout
    if options.pieces is not None:
        pieces = paper_pieces(layout.cells, tally, bool(reading.resolution), options, projector)
        return Attempt(
            with_tails(pieces, layout, atoms, estimated=False), layout, reading, projector
        )

    def on_a_line(layout: Layout, atoms: Atoms) -> Density:
        pieces = default_pieces(*layout, options.degree, projector)
        return with_tails(pieces, layout, atoms, estimated=True)

    def cut_open(tally: Tally, ends: tuple[End, End]) -> Density:
        return on_a_line(lay_out(tally, step, discrete, ends), Atoms())

    if circle and options.degree != 0 and reading.smoothed.size > 1:
        pieces = around_the_circle(reading.smoothed, circle, discrete, cut_open)
        density = with_tails(pieces, layout, atoms, estimated=False)
    else:
        density = on_a_line(layout, atoms)
    if discrete:
        density = with_own_frequencies(density, tally)
    if options.degree != 0 and domain.has_moments:
        density = with_sample_moments(density, reading.rest, reading.resolution, size)
    return Attempt(density, layout, reading, projector)
