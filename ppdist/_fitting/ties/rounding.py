"""The first half of a tie model: which values are really one, and what step they were rounded to.

`find_rounding` joins near ties, and then looks for a lattice. The *variants* of a value are a group
of neighbours that lie far nearer to each other than to the next group. They arise in three ways:

- Arithmetic leaves them a few ulps apart, as 0.3 and 0.1 + 0.2 are.
- Cancellation and float32 leave larger errors, which the values' size does not reveal. Those show
  as a jump in the sorted gaps: 1e-6, 2e-6, then 0.1, 0.1.
- Jitter is larger still, as when weights in pounds are turned into kilograms and subtracted. It is
  told from a row of real peaks by there being very many groups, all on one lattice.
"""

from dataclasses import dataclass

import numpy as np

from ppdist._data.input.options import Options
from ppdist._data.input.source import Source
from ppdist._data.tally import Tally
from ppdist._lazy import cached_property
from ppdist._typing import Floats

from .dispersion import hidden_dispersion
from .excess_kernel import Explained, explain
from .gaps_kernel import gap_statistics
from .lattice import LATTICE_SHARE, Lattice, find_lattice, is_float_spacing

# Variants from arithmetic are joined only if their range < (the gap to any other value) / this.
# A jump in the sorted gaps is a ratio of more than this too.
ISOLATION_RATIO = 1000
# A jump in the sorted gaps shows arithmetic errors only if at least this many values have variants.
FEWEST_VALUES_WITH_VARIANTS = 6
# Jitter is looked for only if the size-biased mean gap > this * the mean gap. That ratio is 2 for
# values that do not cluster, whose gaps are exponential.
CLUSTERED_GAP_RATIO = 2.6
# It also needs the least gap < this * the size-biased mean gap, which an exact lattice does not
# have.
LEAST_GAP_SHARE = 0.25
# That ratio is measured in this many segments of the sample, and the median segment decides, so
# that one real valley is not taken for clustering.
GAP_SEGMENTS = 3
# A value counts as jittered if it is within (this * the number of groups) steps of the lattice. So
# ten narrow peaks in a row are real, and a hundred are rounding.
JITTER_PER_GROUP = 0.0025
# However many groups there are, a jittered value is within this many steps of the lattice.
WIDEST_JITTER = 0.15
# Jitter is removed only if at least this share of the sample counts as jittered. Heaped data have
# more values than that between their heaps.
JITTERED_SHARE = 0.95

# Numerical tolerance: the relative difference that a few roundings leave between equal values.
FEW_ULPS = 2.0**-50


@dataclass(frozen=True, eq=False)
class Rounding:
    """A sample with its lattice, and the statistics that atoms and discounting both start from."""

    tally: Tally
    lattice: Lattice | None = None
    # The step to report: the lattice's, or 0 if that is only the spacing of a floating-point type.
    resolution: float = 0.0
    may_be_counts: bool = False  # whether these are floats that show a step of exactly 1

    @property
    def step(self) -> float:
        """The lattice's step, or 0 if there is no lattice."""
        return self.lattice.step if self.lattice else 0.0

    @cached_property
    def errors(self) -> Floats:
        """How far each bucket's least value is from the lattice, in steps."""
        if self.lattice is None:
            return np.zeros(self.tally.size)
        return self.lattice.errors(self.tally.lows)

    @cached_property
    def largest_error(self) -> float:
        return float(self.errors.max(initial=0)) if self.lattice else 0.0

    @property
    def has_strays(self) -> bool:
        return self.lattice is not None and not self.largest_error <= self.lattice.tolerance

    @property
    def strays(self) -> np.ndarray:
        """Whether each bucket is off the lattice."""
        return self.errors > (self.lattice.tolerance if self.lattice else 0)

    @cached_property
    def explained(self) -> Explained:
        """How much of each bucket's count its neighbours one step away explain."""
        return explain(self.tally, self.step)

    @cached_property
    def hidden_dispersion(self) -> float:
        """The overdispersion of the wide buckets' counts, or 1 if they show none."""
        return hidden_dispersion(self.tally)


def find_rounding(tally: Tally, source: Source, options: Options) -> Rounding:
    """The tally with near ties joined, and the caller's step or else the one that it shows."""
    are_floats = source.dtype_kind == "f"
    tally = join_near_ties(tally) if are_floats else tally
    if options.resolution != "auto":
        step = options.step_on(source.axis)
        commonest = (tally.counts * tally.single).argmax()
        anchor = tally.lows[commonest] if tally.counts[commonest] > 1 else 0.0
        # The caller's step is not checked against the values, so all are on its lattice.
        return Rounding(tally, Lattice(step, anchor, tolerance=0.5) if step else None, step)
    lattice = find_lattice(tally)
    if not are_floats:  # integers and ticks have a step of at least 1
        lattice = lattice if lattice and lattice.step > 1 else Lattice(step=1.0, anchor=0.0)
        return Rounding(tally, lattice, lattice.step)
    if lattice is None or is_float_spacing(tally, lattice.step):
        return Rounding(tally, lattice)
    return Rounding(tally, lattice, lattice.step, may_be_counts=lattice.step == 1)


def join_near_ties(tally: Tally) -> Tally:
    """The tally, with each group of variants at one value."""
    return _without_jitter(_without_arithmetic_errors(tally) if tally.tied else tally)


def _without_arithmetic_errors(tally: Tally) -> Tally:
    """The tally, with each isolated group of variants moved to its commonest value."""
    gaps = tally.gaps
    ordered = np.sort(gaps)
    if not ordered.size or ordered[0] > ordered[-1] / ISOLATION_RATIO:
        return tally
    # `linked` marks the gaps that lie within a group: those of a few ulps, and those below a jump.
    linked = gaps <= FEW_ULPS * np.maximum(np.abs(tally.lows[1:]), tally.magnitude)
    jumps = np.flatnonzero((ordered[1:] / ISOLATION_RATIO > ordered[:-1]) & (ordered[:-1] > 0))
    jumps = jumps[jumps < gaps.size - FEWEST_VALUES_WITH_VARIANTS]
    if jumps.size:
        below_jump = gaps <= ordered[jumps[-1]]
        n_groups = np.count_nonzero(below_jump[1:] > below_jump[:-1])
        linked |= below_jump & (n_groups >= FEWEST_VALUES_WITH_VARIANTS)
    if not linked.any():
        return tally

    firsts, sizes = _groups(linked)
    groups = tally.grouped(firsts)
    outer_gaps = np.concatenate([[np.inf], groups.gaps, [np.inf]])
    nearer_gap = np.minimum(outer_gaps[1:], outer_gaps[:-1])
    isolated = groups.highs - groups.lows < nearer_gap / ISOLATION_RATIO
    joined = np.repeat(isolated & (firsts.size > 1), sizes)
    values = np.repeat(tally.lows[_commonest(tally, firsts, sizes)], sizes)
    return tally.moved_to(*np.where(joined, values, [tally.lows, tally.highs]))


def _without_jitter(tally: Tally) -> Tally:
    """If the values cluster tightly around a lattice, the tally with each group at one value.

    That is the group's majority value if it has one, and otherwise its place on the lattice.
    """
    gap = _gap_between_groups(tally)
    if not gap:
        return tally
    firsts, sizes = _groups(tally.gaps < gap / 2)
    groups = tally.grouped(firsts)
    middles = tally.lows + (tally.highs - tally.lows) / 2
    deviations = tally.counts * (middles - np.repeat(groups.lows, sizes))
    means = groups.lows + np.add.reduceat(deviations, firsts) / groups.counts
    lattice = find_lattice(groups.moved_to(means, means))
    if lattice is None:
        return tally
    errors = lattice.errors(middles)
    jittered = errors <= min(JITTER_PER_GROUP * groups.size, WIDEST_JITTER)
    if tally.counts @ jittered < JITTERED_SHARE * groups.total_count or not (errors <= 0.5).all():
        return tally

    # From here on, a group is the buckets that are nearest to one place on the lattice.
    places = lattice.nearest_ends(tally)
    firsts, sizes = _groups(places[0, :-1] == places[1, 1:])
    commonest = _commonest(tally, firsts, sizes)
    counts = (tally.counts * tally.single)[commonest]
    is_majority = (counts > 1) & (2 * counts > np.add.reduceat(tally.counts, firsts))
    if counts @ is_majority >= LATTICE_SHARE * groups.total_count:
        return tally  # no jitter, but an exact lattice with a few strays
    values = np.repeat(tally.lows[commonest], sizes)
    return tally.moved_to(*np.where(np.repeat(is_majority, sizes), values, places))


def _gap_between_groups(tally: Tally) -> float:
    """The size-biased mean gap, sum(gap^2) / sum(gap), or 0 if the values do not cluster.

    That is the width of the gap which a random place falls in, so the tiny gaps within groups
    hardly count. The buckets are cut into equal segments, of which the outer two are not used.
    """
    length = tally.size // (GAP_SEGMENTS + 2)
    if length < 2:
        return 0.0
    segments = [
        gap_statistics(tally, i * length, (i + 1) * length) for i in range(1, GAP_SEGMENTS + 1)
    ]
    size_biased, mean, least = sorted(segments)[GAP_SEGMENTS // 2]
    clustered = size_biased > CLUSTERED_GAP_RATIO * mean and least < LEAST_GAP_SHARE * size_biased
    return size_biased if clustered else 0.0


def _groups(linked: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first bucket and the size of each group. `linked` marks the gaps that are within one."""
    bounds = np.concatenate(([True], ~linked, [True])).nonzero()[0]
    return bounds[:-1], bounds[1:] - bounds[:-1]


def _commonest(tally: Tally, firsts: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """The index of the bucket with the greatest count in each group."""
    return np.lexsort((-tally.counts, np.repeat(firsts, sizes)))[firsts]
