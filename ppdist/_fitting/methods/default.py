"""The default fit, from a tally to a density. docs/method.md has a picture of the stages.

Three candidates are mixed by how well each would predict new data:

- The **guided** fit is pieces on the guide's ranks. It wins on smooth peaks, skew and heavy tails.
- The **flat** fit is pieces on the data's own values, as if the guide were flat. It wins on edges
  and narrow features.
- A **histogram** wins where the density is a staircase.

Only a candidate that gets some weight is projected by the solver.
"""

import math
from functools import partial

from ppdist._density import SMOOTH_DEGREE, Atoms, Density
from ppdist._fitting.assembly.blending import FADE_DEGREE
from ppdist._fitting.assembly.frequencies import with_own_frequencies
from ppdist._fitting.assembly.mixing import Guided, blended, mixed, weights_of
from ppdist._fitting.assembly.projecting import Projector
from ppdist._fitting.assembly.tails import with_tails
from ppdist._fitting.cells import Layout, lay_out
from ppdist._fitting.guide import GuidePlan
from ppdist._fitting.partition import VARIANTS, histogram_beside, tuned_merger
from ppdist._fitting.ties import TieModel
from ppdist._jobs_kernel import run_together

from .mending import enforce_cdf_tolerance
from .method import Attempt, Method, Task

# The flat fit's highest degree, by the least size of sample. Each takes 1 to 2% off the error of
# a large sample, but only adds to the time of a small one.
FLAT_DEGREES = {30_000: 8, 700: 6, 0: 4}
# The guide has the shape already, so its correction gains nothing from a higher degree.
GUIDED_DEGREE = 3
# For the same reason a break there is less likely, and costs this much more deviance.
GUIDED_BREAK_COST = 4.0


class DefaultMethod(Method):
    def fit(self, task: Task) -> Attempt:
        """Read the ties, fit that reading, and check the result against the sample's cdf."""
        ties = task.ties_by(self.model_ties)
        attempt = partial(self._attempt, task)
        return enforce_cdf_tolerance(attempt(ties), attempt, task)

    def _attempt(self, task: Task, ties: TieModel) -> Attempt:
        """Lay out cells, fit a smooth density to them, and give it the sample's moments."""
        if not ties.rest.size:
            return Attempt.of_atoms(ties, task)
        layout, atoms = task.lay_out(lay_out, ties)
        projector = task.new_projector()
        fit_line = partial(self._fit_line, projector)
        density = task.domain.smooth_density(fit_line, ties, layout, atoms)
        density = with_own_frequencies(density, ties.rest)
        density = task.domain.with_moments(density, ties, task.size)
        return Attempt(density, layout, ties, projector)

    def _fit_line(self, projector: Projector, layout: Layout, atoms: Atoms) -> Density:
        """Merge the cells for each candidate, weigh the three, project, mix, and add tails."""
        finest, degree = layout.cells, self.options.degree
        if degree is None:
            degree = next(top for least, top in FLAT_DEGREES.items() if finest.total >= least)

        # The three need nothing of each other, and are half of a small fit's work.
        merger, steps = tuned_merger(finest, degree), tuned_merger(finest, 0)
        plan = GuidePlan(finest, layout.ends)
        run_together([merger, steps, *plan.jobs])

        flat, guide, guided = merger.partition(), plan.guide(), None
        histogram = histogram_beside(flat, steps.partition(), finest)
        if guide is not None:
            top = min(degree, GUIDED_DEGREE)
            correction = tuned_merger(guide.straightened, top, 0, GUIDED_BREAK_COST)
            guided = Guided(guide, correction.partition())
        flat_weight, histogram_weight = weights_of(flat, histogram, guided)

        # Further variants of the flat fit take its noise down, which matters by its weight.
        variants = math.ceil(flat_weight * VARIANTS)
        partitions = [
            tuned_merger(finest, degree, i).partition() if i else flat for i in range(variants)
        ]
        weights = [flat_weight / variants for _ in partitions]
        if histogram_weight:
            partitions, weights = [*partitions, histogram], [*weights, histogram_weight]
        unguided = blended(partitions, weights, projector) if partitions else None

        degree = min(degree + FADE_DEGREE, SMOOTH_DEGREE)
        pieces = mixed(guided, unguided, flat_weight + histogram_weight, finest, degree, projector)
        return with_tails(pieces, layout, atoms, estimated=True)
