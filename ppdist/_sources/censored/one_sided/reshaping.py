"""Give a smooth fit the form that ``pieces=``, ``family=`` or ``degree=0`` asks for.

Polynomials along the exposure are none in time. So the counts that the smooth density expects in
narrow cells go through the pipeline once more, with the caller's own options.
"""

from dataclasses import replace

import numpy as np

from ppdist._data.input.axis import Axis
from ppdist._data.input.options import Options
from ppdist._data.input.source import Source
from ppdist._data.tally import Tally
from ppdist._density import Density, Tail, scaled_to
from ppdist._fitting.estimate import Estimate
from ppdist._fitting.pipeline import fit_tally

from .cells import cell_edges


def asks_for_a_form(options: Options) -> bool:
    return options.follows_the_paper or options.degree == 0


def reshaped(smooth: Density, size: float, options: Options) -> tuple[Density, Estimate]:
    """With other pieces between the same tails and atoms; and the pipeline's estimate of them.

    `size` is that of a plain sample which would be as informative.
    """
    edges = cell_edges(smooth, size)
    masses = np.diff(smooth.curve.evaluate(edges, True)).clip(0)
    tally = Tally(edges[:-1], edges[1:], masses[None] * max(size, 1 / masses.sum()))
    within = replace(options, bounds=(edges[0], edges[-1]), resolution=0, atoms=None)
    estimate = fit_tally(tally, Source(Axis(), "histogram"), within)

    pieces = estimate.density
    coefficients = scaled_to(pieces.coefficients, masses.sum())
    left, right = (
        tail._replace(start=float(end)) if tail.mass else Tail.absent(float(end))
        for tail, end in zip(smooth.tails, pieces.breakpoints[[0, -1]], strict=True)
    )
    return Density(pieces.breakpoints, coefficients, False, (left, right), smooth.atoms), estimate
