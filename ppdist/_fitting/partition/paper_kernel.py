# mypy: disable-error-code="valid-type"
"""The loops of the greedy merging of Acharya, Diakonikolas, Li and Schmidt (2017).

Each round measures the error of every pair of neighbouring runs. The worst few pairs stay apart,
and each other pair is merged.

A run's *path* is a polynomial's integral less the cells' cumulative count, at each edge. The
polynomial's *error* is the most that the path rises or falls, in all, over degree + 1 disjoint
intervals. That is the A_k distance with k = degree + 1, times the run's count. No solver is needed.

A quicker upper bound on the error takes a whole *segment* of cells at a time, as one range that the
path stays within.

`breaks` are the indices of the edges that bound the runs. Pair i is runs 2 i and 2 i + 1.
"""

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY, fabs
from cython.cimports.ppdist._jobs_kernel import Job
from cython.cimports.ppdist_solvers._heap_kernel import Heap
from cython.cimports.ppdist_solvers._memory import new_indices
from cython.cimports.ppdist_solvers._polynomial_kernel import horner, legendre_to_powers
from cython.cimports.ppdist_solvers._types import Index, Run, Series

from ppdist._jobs_kernel import Background, run_together

# The cells in a segment. With this many, the bound exceeds the error by the count of a few
# observations, whatever the length of the run.
SEGMENT_CELLS = cython.declare(cython.const[Index], 32)
# A run of fewer cells than this is measured exactly, since its error is itself a small count.
FEWEST_CELLS_TO_BOUND = cython.declare(Index, 1024)
# A second thread measures half of a round's pairs, if that half is at least this many.
FEWEST_PAIRS_FOR_A_THREAD = 1024

Segment = cython.struct(
    edge=cython.double,  # where it starts
    cumulative=cython.double,  # the count below that edge
    above=cython.double,  # the most that the cumulative count gets above its chord over the segment
    below=cython.double,  # the most that it gets below that chord
)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _magnifier(width: cython.double) -> cython.double:
    """A power of two to multiply lengths by, so that a count over their `width` is finite."""
    return 1.0 if width > 1e-200 else 2.0**600


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _extend_path(
    state: cython.p_double, intervals: Index, low: cython.double, high: cython.double
) -> cython.double:
    """Extend a path by one place, at which it is between `low` and `high`; return its error.

    This is one step of a dynamic programme. For j + 1 intervals, state[3 j : 3 j + 3] has the best
    total with the last interval still rising, with it still falling, and with it closed.
    """
    closed: cython.double = 0.0
    for j in range(intervals):
        rising: cython.double = max(closed - low, state[3 * j])
        falling: cython.double = max(closed + high, state[3 * j + 1])
        closed = max(max(rising + high, falling - low), state[3 * j + 2])
        state[3 * j], state[3 * j + 1], state[3 * j + 2] = rising, falling, closed
    return closed


@cython.final
@cython.cclass
class Errors:
    """Measures the errors of polynomials on runs of these cells. A run must have some width."""

    edges: cython.const[cython.double][::1]
    cumulative: cython.double[::1]  # the count below each edge
    segments: cython.pointer[Segment]  # and after the last whole one, the start of another
    memory: cython.double[:, ::1]

    def __init__(self, edges: np.ndarray, counts: cython.const[cython.double][:]) -> None:
        self.edges, self.cumulative = edges, np.empty(edges.size)
        n_segments: Index = counts.shape[0] // SEGMENT_CELLS
        self.memory = np.empty((n_segments + 1, 4))
        self.segments = cython.cast(cython.pointer[Segment], cython.address(self.memory[0, 0]))
        total: cython.double = 0.0
        with cython.nogil:
            self.cumulative[0] = 0
            self.segments[0].edge, self.segments[0].cumulative = self.edges[0], 0
            for cell in range(counts.shape[0]):
                total += counts[cell]
                self.cumulative[cell + 1] = total
                if (cell + 1) % SEGMENT_CELLS == 0:
                    self._measure_segment(cell // SEGMENT_CELLS)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _measure_segment(self, segment: Index) -> cython.void:
        """Set its `above` and `below`, and where the next segment starts."""
        edges = cython.address(self.edges[segment * SEGMENT_CELLS])
        cumulative = cython.address(self.cumulative[segment * SEGMENT_CELLS])
        width: cython.double = edges[SEGMENT_CELLS] - edges[0]
        magnifier: cython.double = _magnifier(width)
        slope: cython.double = (cumulative[SEGMENT_CELLS] - cumulative[0]) / (width * magnifier)
        above: cython.double = 0.0
        below: cython.double = 0.0
        for i in range(1, SEGMENT_CELLS):
            deviation = (cumulative[i] - cumulative[0]) - (edges[i] - edges[0]) * magnifier * slope
            above, below = max(deviation, above), max(-deviation, below)
        self.segments[segment].above, self.segments[segment].below = above, below
        self.segments[segment + 1].edge = edges[SEGMENT_CELLS]
        self.segments[segment + 1].cumulative = cumulative[SEGMENT_CELLS]

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _at_degree_zero(self, first: Index, stop: Index) -> cython.double:
        """The constant's error over one interval (k = 1), which is the range of its path."""
        edges, cumulative = cython.address(self.edges[0]), cython.address(self.cumulative[0])
        left, base = edges[first], cumulative[first]
        magnifier: cython.double = _magnifier(edges[stop] - left)
        slope: cython.double = (cumulative[stop] - base) / ((edges[stop] - left) * magnifier)
        lowest = highest = 0.0  # as the path is at both ends
        if stop - first < 8 * SEGMENT_CELLS:
            for i in range(first + 1, stop):
                path = (edges[i] - left) * magnifier * slope - (cumulative[i] - base)
                lowest, highest = min(path, lowest), max(path, highest)
            return highest - lowest

        # The range at the segments' ends shows which few segments may go beyond it.
        start: Index = first // SEGMENT_CELLS
        end: Index = stop // SEGMENT_CELLS
        segments = self.segments
        for segment in range(start + 1, end + 1):
            path = (segments[segment].edge - left) * magnifier * slope - (
                segments[segment].cumulative - base
            )
            lowest, highest = min(path, lowest), max(path, highest)
        after: cython.double = 0.0
        for segment in range(start, end + 1):
            before = after
            if segment < end:
                following = segments + segment + 1
                after = (following.edge - left) * magnifier * slope - (following.cumulative - base)
            if (
                start < segment < end
                and min(before, after) - segments[segment].above >= lowest
                and max(before, after) + segments[segment].below <= highest
            ):
                continue
            cell: Index = segment * SEGMENT_CELLS
            for i in range(max(cell, first) + 1, min(cell + SEGMENT_CELLS, stop)):
                path = (edges[i] - left) * magnifier * slope - (cumulative[i] - base)
                lowest, highest = min(path, lowest), max(path, highest)
        return highest - lowest

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _at_degree_one(self, first: Index, stop: Index, legendre_1: cython.double) -> cython.double:
        """The error of the line with Legendre coefficients (1/2, `legendre_1`).

        This is `_extend_path` for two intervals, written out for speed.
        """
        edges, cumulative = cython.address(self.edges[0]), cython.address(self.cumulative[0])
        left, base = edges[first], cumulative[first]
        magnifier: cython.double = _magnifier(edges[stop] - left)
        scale: cython.double = 1 / ((edges[stop] - left) * magnifier)
        square: cython.double = (cumulative[stop] - base) * 2 * legendre_1
        linear: cython.double = (cumulative[stop] - base) - square
        lowest = highest = rising = falling = closed = 0.0
        for i in range(first + 1, stop):
            along = (edges[i] - left) * magnifier * scale
            path = along * (linear + along * square) - (cumulative[i] - base)
            lowest, highest = min(path, lowest), max(path, highest)
            rising = max(highest - lowest - path, rising)
            falling = max(highest - lowest + path, falling)
            closed = max(max(rising + path, falling - path), closed)
        return max(max(rising, falling), closed)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _of_polynomial(
        self,
        first: Index,
        stop: Index,
        degree: Index,
        legendre: cython.p_double,
        terms: Index,
        by_segments: cython.bint,
    ) -> cython.double:
        """The error over degree + 1 intervals, or with `by_segments` an upper bound on it.

        The polynomial has mass one, and `terms` Legendre coefficients.
        """
        integral = cython.declare(Series)
        state = cython.declare(cython.double[54])  # three for each term that a Series has room for
        for j in range(3 * (degree + 1)):
            state[j] = -INFINITY
        left, base = self.edges[first], self.cumulative[first]
        count: cython.double = self.cumulative[stop] - base
        magnifier: cython.double = _magnifier(self.edges[stop] - left)
        scale: cython.double = 2 / ((self.edges[stop] - left) * magnifier)
        integral[0] = 0
        legendre_to_powers(legendre, terms - 1, cython.address(integral[1]))
        steepest: cython.double = 0.0  # no slope of P_j exceeds j (j + 1) / 2
        for j in range(terms):
            integral[j + 1] *= count / (j + 1)
            steepest += count * fabs(legendre[j]) * j * (j + 1) / 2

        edge: Index = first
        t: cython.double = -1.0
        path: cython.double = horner(integral, terms, t)
        error: cython.double = _extend_path(state, degree + 1, path, path)
        while edge < stop:
            if by_segments and edge % SEGMENT_CELLS == 0 and edge + SEGMENT_CELLS <= stop:
                segment = self.segments + edge // SEGMENT_CELLS
                next_t = (segment[1].edge - left) * magnifier * scale - 1
                # The integral stays within this of its chord over the segment.
                sag = steepest * (next_t - t) * (next_t - t) / 8
                if sag < 1:  # under one observation, so the bound stays tight
                    edge += SEGMENT_CELLS
                    next_path = horner(integral, terms, next_t) - (segment[1].cumulative - base)
                    low = min(path, next_path) - segment.above - sag
                    high = max(path, next_path) + segment.below + sag
                    error = _extend_path(state, degree + 1, low, high)
                    t, path = next_t, next_path
                    continue
            edge += 1
            t = (self.edges[edge] - left) * magnifier * scale - 1
            path = horner(integral, terms, t) - (self.cumulative[edge] - base)
            error = _extend_path(state, degree + 1, path, path)
        return error

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _of_run(
        self,
        first: Index,
        stop: Index,
        degree: Index,
        legendre: cython.p_double,
        terms: Index,
        exactly: cython.bint,
    ) -> cython.double:
        """The error by the quickest way. Unless it is wanted `exactly`, it may be a bound."""
        by_segments: cython.bint = not exactly and stop - first >= FEWEST_CELLS_TO_BOUND
        if degree == 0:
            return self._at_degree_zero(first, stop)
        if degree == 1 and not by_segments:
            return self._at_degree_one(first, stop, legendre[1] if terms > 1 else 0.0)
        return self._of_polynomial(first, stop, degree, legendre, terms, by_segments)

    def of_flattened_pairs(self, breaks: np.ndarray, degree: Index, threads: int) -> np.ndarray:
        """For each pair of runs between `breaks`, the error of a constant, or an upper bound on it.

        `degree` sets only the number of intervals, k = degree + 1, which cannot exceed the number
        of cells. The errors are float32, so that equal ones stay equal whatever the data's unit.
        """
        errors = np.empty((breaks.size - 1) // 2, np.float32)
        half = errors.size // 2
        lower = _Flattening(self, breaks, degree, errors[:half])
        upper = _Flattening(self, breaks[2 * half :], degree, errors[half:])
        with Background(threads if half >= FEWEST_PAIRS_FOR_A_THREAD else 1) as background:
            background.start([upper])
            run_together([lower, upper])
        return errors

    def of_polynomials(
        self,
        runs: cython.const[Index][:, ::1],
        coefficients: cython.double[:, ::1],
        exactly: cython.const[cython.uchar][::1],
    ) -> np.ndarray:
        """The error of each run's polynomial. Where it is not wanted `exactly`, an upper bound.

        For each run, `runs` has a row (first cell, stop cell, degree), and `coefficients` a row of
        Legendre coefficients of mass one.
        """
        result = np.empty(runs.shape[0])
        errors: cython.double[::1] = result
        with cython.nogil:
            for i in range(runs.shape[0]):
                run = cython.cast(cython.pointer[Run], cython.address(runs[i, 0]))
                legendre = cython.address(coefficients[i, 0])
                errors[i] = self._of_run(
                    run.first, run.stop, run.degree, legendre, run.degree + 1, exactly[i]
                )
        return result

    def counts_below(self) -> np.ndarray:
        """The cumulative count at each edge."""
        return np.asarray(self.cumulative)


@cython.final
@cython.cclass
class _Flattening(Job):
    """The job of `Errors.of_flattened_pairs`, for as many of the first pairs as `out` holds."""

    errors: Errors
    breaks: cython.const[Index][::1]
    degree: Index
    out: cython.float[::1]

    def __init__(self, errors: Errors, breaks: np.ndarray, degree: Index, out: np.ndarray) -> None:
        self.errors, self.breaks, self.degree, self.out = errors, breaks, degree, out

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1)
    def run(self) -> cython.int:
        constant = cython.declare(cython.double[1], [0.5])
        for pair in range(self.out.shape[0]):
            first, stop = self.breaks[2 * pair], self.breaks[2 * pair + 2]
            top: Index = min(self.degree, stop - first - 1)
            self.out[pair] = self.errors._of_run(first, stop, top, constant, 1, False)
        return 0


def largest(errors: cython.const[cython.float][::1], number: Index) -> np.ndarray:
    """The indices of that many of the largest errors, or of all, from the largest down.

    Among equal errors that are not zero, the last comes first.
    """
    number = min(number, errors.shape[0])
    chosen = np.zeros(number, np.intp)
    ranked: Index[::1] = chosen
    heap: Heap = Heap(number)
    indices = new_indices(heap.memory, number)
    least: cython.float = -1.0
    with cython.nogil:
        for i in range(errors.shape[0] - 1, -1, -1):
            if errors[i] > least:
                slot: Index = heap.size if heap.size < number else heap.items[0]
                indices[slot] = i
                # The index goes into the digits that a float64 has and a float32 has not.
                heap.put(slot, errors[i] * (1 + i * 2.0**-52))
                least = errors[indices[heap.items[0]]] if heap.size == number else -1.0
        for position in range(heap.size - 1, -1, -1):
            slot = heap.items[0]
            ranked[position] = indices[slot]
            heap.remove(slot)
    return chosen


def merge_all_but(breaks: Index[::1], held_out: cython.const[Index][::1]) -> int:
    """Merge each pair but those `held_out`, whose indices must rise.

    The breaks that are kept move to the front of `breaks`. Returns how many they are.
    """
    kept: Index = 1
    held: Index = 0
    pairs: Index = (breaks.shape[0] - 1) // 2
    with cython.nogil:
        for pair in range(pairs):
            if held < held_out.shape[0] and held_out[held] == pair:
                breaks[kept] = breaks[2 * pair + 1]
                kept, held = kept + 1, held + 1
            breaks[kept] = breaks[2 * pair + 2]
            kept += 1
        if breaks.shape[0] % 2 == 0:  # the last run has no partner
            breaks[kept] = breaks[breaks.shape[0] - 1]
            kept += 1
    return kept
