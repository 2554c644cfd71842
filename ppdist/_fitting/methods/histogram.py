"""``degree=0``: one histogram whose breaks are chosen from the data, between two tails."""

from ppdist._fitting.assembly.frequencies import with_own_frequencies
from ppdist._fitting.assembly.mixing import blended
from ppdist._fitting.assembly.tails import with_tails
from ppdist._fitting.cells import lay_out
from ppdist._fitting.partition import tuned_merger

from .method import Attempt, Method, Task


class HistogramMethod(Method):
    """It stays a histogram, so it has no guide, no matched moments and no mending."""

    def fit(self, task: Task) -> Attempt:
        ties = task.ties_by(self.model_ties)
        if not ties.rest.size:
            return Attempt.of_atoms(ties, task)
        layout, atoms = task.lay_out(lay_out, ties)
        projector = task.new_projector()
        steps = blended([tuned_merger(layout.cells, max_degree=0).partition()], [1.0], projector)
        density = with_tails(steps, layout, atoms, estimated=True)
        return Attempt(with_own_frequencies(density, ties.rest), layout, ties, projector)
