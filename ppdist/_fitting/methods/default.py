"""The default fit, from a tally to a density. docs/method.md has a picture of the stages.

Three candidates are mixed by how well each would predict new data:

- The **guided** fit is pieces on the guide's ranks. It wins on smooth peaks, skew and heavy tails.
- The **flat** fit is pieces on the data's own values, as if the guide were flat. It wins on edges
  and narrow features.
- A **histogram** wins where the density is a staircase.

Merging gives each piece a least-squares polynomial. The solver then **projects** the piece: from
that start, it finds a non-negative polynomial whose A_k distance to the cells' counts is near the
least possible. Only candidates that get some weight in the mixture are projected.

``degree=0`` asks for a histogram alone, which takes the same stages with fewer steps.
"""

import math
from collections.abc import Iterator
from functools import partial

from ppdist._density import SMOOTH_DEGREE, Atoms, Density
from ppdist._fitting.assembly.frequencies import with_own_frequencies
from ppdist._fitting.assembly.mixing import (
    FADE_DEGREE,
    Guided,
    candidate_weights,
    mix,
    project_and_blend,
)
from ppdist._fitting.assembly.projecting import Projector
from ppdist._fitting.assembly.round_numbers import with_round_numbers
from ppdist._fitting.assembly.tails import with_tails
from ppdist._fitting.cells import Layout, lay_out
from ppdist._fitting.guide import GuidePlan
from ppdist._fitting.partition import VARIANTS, Partition, histogram_partition, tuned_merger
from ppdist._fitting.ties import TieModel
from ppdist._jobs_kernel import Background, run_together

from .mending import enforce_cdf_tolerance
from .method import Attempt, Method, Task

# Maps the least sample size to the highest degree of the flat fit's pieces. Each rise takes 1 to 2%
# off the error of a large sample, but only adds to the time of a small one.
FLAT_DEGREES = {30_000: 8, 700: 6, 0: 4}
# The highest degree of the pieces on the ranks. The guide has the shape already, so more gains
# nothing.
GUIDED_DEGREE = 3
# A break between pieces on the ranks must save this much more deviance than one on the values. The
# guide makes a real break there less likely.
GUIDED_BREAK_PENALTY = 4.0
# From this sample size on, merging takes long enough to be worth starting a second thread for.
LEAST_SIZE_FOR_A_THREAD = 30_000


class DefaultMethod(Method):
    def fit(self, task: Task) -> Attempt:
        """Model the ties, fit under that model, and hold the result to the cdf tolerance."""
        ties = task.ties_by(self.model_ties)
        attempt = partial(self._attempt, task)
        return enforce_cdf_tolerance(attempt(ties), attempt, task)

    def _attempt(self, task: Task, ties: TieModel) -> Attempt:
        """Lay out cells, fit a smooth density to them, and give it the sample's moments."""
        if not ties.rest.size:
            return Attempt.of_atoms(ties, task)
        layout, atoms = task.lay_out(lay_out, ties)
        projector = task.new_projector()
        fit_line = partial(self._fit_on_line, projector)
        density = task.domain.smooth_density(fit_line, ties, layout, atoms)
        density = with_round_numbers(density, ties.smoothed)
        density = with_own_frequencies(density, ties.smoothed)
        density = task.domain.with_moments(density, ties, task.real_size)
        return Attempt(density, layout, ties, projector)

    def _fit_on_line(self, projector: Projector, layout: Layout, atoms: Atoms) -> Density:
        """The density on a line, which a circle asks for twice.

        It merges the cells for each candidate, weighs the three, projects, mixes and adds tails.
        """
        finest, degree = layout.cells, self.options.degree
        if degree is None:
            degree = next(top for least, top in FLAT_DEGREES.items() if finest.total >= least)

        flat_merger, histogram_merger = tuned_merger(finest, degree), tuned_merger(finest, 0)
        is_large = finest.total >= LEAST_SIZE_FOR_A_THREAD
        with Background(self.options.threads) as background:
            background.start([flat_merger] if is_large else [])
            plan = GuidePlan(finest, layout.ends)
            # These jobs need nothing of each other, and are half of a small fit's work.
            run_together([flat_merger, histogram_merger, *plan.jobs])
            guided = _guided_candidate(plan, min(degree, GUIDED_DEGREE), background)

        flat = flat_merger.partition()
        # The flat partition shows whether the histogram may win, and so is worth finer cells.
        histogram = histogram_partition(flat, histogram_merger.partition(), finest)
        # The guided candidate has the weight that these two leave.
        flat_weight, histogram_weight = candidate_weights(flat, histogram, guided)

        # A variant is the flat fit again, with the cells' edges moved by part of a cell. Averaging
        # variants lowers the noise, so the more weight the flat fit has, the more are made.
        variants = math.ceil(flat_weight * VARIANTS)

        def weighted_partitions() -> Iterator[tuple[Partition, float]]:
            mergers = [tuned_merger(finest, degree, variant=i) for i in range(1, variants)]
            if variants:
                with background:  # the other variants are merged while the first is projected
                    background.start(mergers if is_large else [])
                    yield flat, flat_weight / variants
            for merger in mergers:
                yield merger.partition(), flat_weight / variants
            if histogram_weight:
                yield histogram, histogram_weight

        unguided_weight = flat_weight + histogram_weight
        unguided = project_and_blend(weighted_partitions(), projector) if unguided_weight else None

        # Blending multiplies each piece by a cubic. The mixture is cut into pieces of this degree.
        result_degree = min(degree + FADE_DEGREE, SMOOTH_DEGREE)
        pieces = mix(guided, unguided, unguided_weight, finest, result_degree, projector)
        return with_tails(pieces, layout, atoms, estimated=True)


def _guided_candidate(plan: GuidePlan, max_degree: int, background: Background) -> Guided | None:
    """The guide, with the cells merged on its ranks. None if there is no guide."""
    guide = plan.guide(background)
    if guide is None:
        return None
    merger = tuned_merger(guide.cells_on_ranks, max_degree, extra_break_cost=GUIDED_BREAK_PENALTY)
    return Guided(guide, merger.partition())


class HistogramMethod(Method):
    """One histogram, with breaks chosen from the data, between two tails.

    It must stay a histogram, so it has no guide, no tilt and no mending.
    """

    def fit(self, task: Task) -> Attempt:
        ties = task.ties_by(self.model_ties)
        if not ties.rest.size:
            return Attempt.of_atoms(ties, task)
        layout, atoms = task.lay_out(lay_out, ties)
        projector = task.new_projector()
        partition = tuned_merger(layout.cells, max_degree=0).partition()
        pieces = project_and_blend([(partition, 1.0)], projector)
        density = with_tails(pieces, layout, atoms, estimated=True)
        return Attempt(with_own_frequencies(density, ties.smoothed), layout, ties, projector)
