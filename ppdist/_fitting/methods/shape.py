"""The method that fits the smooth shape beneath heaped integers, taken as rounded measurements.

It differs from the default in two ways. Only a value that is heavy or stands alone is an atom,
so that heaps of like size are all discounted alike. And the fit is not mended, since heaps make the
cdf of a large sample a staircase, which the shape is not meant to follow.
"""

from dataclasses import replace

import numpy as np

from ppdist._fitting.ties import TieModel

from .default import DefaultMethod
from .method import Attempt, Task

# An atom is kept if it has more than this share of the mass.
DOMINANT_MASS = 0.15
# A lighter one is kept if it has over this many times the mass of the rest of its neighbourhood.
DOMINANCE_RATIO = 4.0
# That neighbourhood reaches this share of the width of the middle 90% to each side.
NEIGHBOURHOOD = 0.2


class ShapeMethod(DefaultMethod):
    def fit(self, task: Task) -> Attempt:
        ties = task.ties_by(self.model_ties)
        return self._attempt(task, _with_dominant_atoms(ties) if ties.rest.size else ties)


def _with_dominant_atoms(ties: TieModel) -> TieModel:
    """The tie model less those atoms that are only the largest of its heaps."""
    values, (places, masses) = ties.tally.lows, ties.atoms
    below = np.append(0, ties.tally.masses.cumsum() / ties.tally.total_mass)
    low, high = values[np.searchsorted(below[1:], [0.05, 0.95])]
    reach = max(NEIGHBOURHOOD * (high - low), ties.step)
    firsts = np.searchsorted(values, places - reach)
    stops = np.searchsorted(values, places + reach, "right")
    others = below[stops] - below[firsts] - masses
    dominant = masses > np.minimum(DOMINANCE_RATIO * others, DOMINANT_MASS)
    buckets = np.searchsorted(values, places[dominant]).tolist()
    return replace(ties, atom_shares={bucket: ties.atom_shares[bucket] for bucket in buckets})
