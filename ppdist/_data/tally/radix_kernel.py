# mypy: disable-error-code="valid-type, index, attr-defined"
"""Plan one level of the radix tree that `buckets` counts a sample with.

A float's 64 bits are read as an integer. A **node** is a range of such integers that holds values
and is split as one: a leaf of the last pass, a class of the census, or a few sparse classes. The
full nodes are split into about **budget** leaves in all, and an *even share* of the sample is
1 / budget. A node's **share** is the mean of its shares of the count and of the mass.
"""

import cython
import numpy as np
from cython.cimports.libc.math import ceil, frexp
from cython.cimports.libc.stdint import int64_t, uint64_t
from cython.cimports.ppdist._data.tally.tally_kernel import Tally
from cython.cimports.ppdist_solvers._memory import new_bytes, new_indices
from cython.cimports.ppdist_solvers._types import Index, bits_of

# This many neighbouring classes become one node if they average no more than an even share each,
# as the many narrow classes near zero do.
CLASSES_JOINED = cython.declare(cython.const[uint64_t], 8)
# A node is near an end of the sample if under this many times its own count lies beyond it.
NEAR_AN_END = cython.declare(cython.double, 4.0)
# Such a node is split into two parts for each of its observations, up to this many, because cells
# shrink to single values at the ends.
CHILDREN_AT_THE_ENDS = cython.declare(cython.double, 32.0)

Node = cython.struct(
    first_row=Index,  # the rows of the level that the node fills, which are its classes or its leaf
    last_row=Index,
    first=uint64_t,  # its least bit pattern; negative floats are in reverse order
    last=uint64_t,  # its greatest bit pattern
    count=cython.double,
    mass=cython.double,  # the sum of its weights, on any scale; for classes, an upper bound on that
)


@cython.final
@cython.cclass
class Nodes:
    """Up to `room` nodes, in the order of their values, for a level of `n_rows` rows."""

    memory: list
    nodes: cython.pointer[Node]
    size: Index
    n_rows: Index
    total_count: cython.double
    total_mass: cython.double

    def __init__(self, room: Index, n_rows: Index) -> None:
        self.memory, self.n_rows = [], n_rows
        n_bytes: Index = room * cython.sizeof(Node)
        self.nodes = cython.cast(cython.pointer[Node], new_bytes(self.memory, n_bytes))

    @cython.cfunc
    @cython.exceptval(check=False)
    def _append(self, node: Node) -> cython.void:
        self.nodes[self.size] = node
        self.size += 1
        self.total_count += node.count
        self.total_mass += node.mass

    @cython.cfunc
    @cython.exceptval(check=False)
    def _share(self, node: Node) -> cython.double:
        return (node.count / self.total_count + node.mass / self.total_mass) / 2

    @cython.cfunc
    @cython.exceptval(check=False)
    def _share_if_full(self, node: Node, budget: cython.double) -> cython.double:
        """The node's share if it has several values and more than an even share, or else 0."""
        share = self._share(node)
        return share if node.first < node.last and share > 1 / budget else 0.0

    @cython.cfunc
    @cython.exceptval(check=False)
    def _join_sparse_classes(self, shift: uint64_t, budget: cython.double) -> cython.void:
        """Make one node of each group of CLASSES_JOINED classes that is sparse enough."""
        kept: Index = 0
        stop: Index = 0
        while stop < self.size:
            start, joined = stop, self.nodes[stop]
            group: uint64_t = (joined.first >> shift) // CLASSES_JOINED
            stop += 1
            while stop < self.size and (self.nodes[stop].first >> shift) // CLASSES_JOINED == group:
                joined = _union(joined, self.nodes[stop])
                stop += 1
            is_dense: cython.bint = self._share(joined) > CLASSES_JOINED / budget
            for i in range(start, stop if is_dense else start + 1):
                self.nodes[kept] = self.nodes[i] if is_dense else joined
                kept += 1
        self.size = kept

    def split(self, budget: cython.double) -> tuple:
        """Cut each node into equal parts. Returns the level, and the total number of parts.

        The full nodes divide the budget in proportion to their shares. Nodes near either end are
        split even if they are small. The level has a row (shift, base) for each class or leaf,
        which sends a value to part (bits >> shift) + base, modulo 2**64.
        """
        full: cython.double = 0.0
        for i in range(self.size):
            full += self._share_if_full(self.nodes[i], budget)
        level = np.zeros((self.n_rows, 2), np.uint64)
        rows: uint64_t[:, ::1] = level
        parts: uint64_t = 0
        below: cython.double = 0.0  # the count of the nodes that are passed
        exponent = cython.declare(cython.int, 0)
        for i in range(self.size):
            node = self.nodes[i]
            wanted = max(ceil(budget * self._share_if_full(node, budget) / (full or 1.0)), 1.0)
            if min(below, self.total_count - below - node.count) < NEAR_AN_END * node.count:
                wanted = max(wanted, min(2 * node.count, CHILDREN_AT_THE_ENDS))
            frexp((node.last - node.first) / wanted, cython.address(exponent))
            shift: uint64_t = min(max(exponent, 0), 63)
            for row in range(node.first_row, node.last_row + 1):
                rows[row, 0], rows[row, 1] = shift, parts - (node.first >> shift)
            parts += (node.last >> shift) - (node.first >> shift) + 1
            below += node.count
        return level, parts


@cython.cfunc
@cython.exceptval(check=False)
def _union(a: Node, b: Node) -> Node:
    a.first_row, a.last_row = min(a.first_row, b.first_row), max(a.last_row, b.last_row)
    a.first, a.last = min(a.first, b.first), max(a.last, b.last)
    a.count, a.mass = a.count + b.count, a.mass + b.mass
    return a


def nodes_of_census(
    shift: uint64_t,
    first: uint64_t,
    counts: cython.const[int64_t][::1],
    heaviest: cython.const[cython.double][::1],
    budget: cython.double,
) -> Nodes:
    """A `Census`'s non-empty classes as nodes, with sparse neighbours joined.

    A census knows only each class's greatest weight, so the count times that stands in for its
    mass.
    """
    memory: list = []
    occupied = new_indices(memory, counts.shape[0])
    size: Index = 0
    n_negative: Index = 0
    unit: cython.double = 0.0  # the greatest weight, if there are any
    for row in range(counts.shape[0]):
        if counts[row]:
            occupied[size] = row
            size += 1
            n_negative += (first + row) << shift >> 63
            unit = max(unit, heaviest[row] if heaviest.shape[0] else 0.0)
    nodes: Nodes = Nodes(size, counts.shape[0])
    for i in range(size):
        # Negative floats have the greatest bit patterns, and are in reverse order.
        row = occupied[size - 1 - i if i < n_negative else i - n_negative]
        count: cython.double = counts[row]
        mass: cython.double = count * (heaviest[row] / unit) if unit else count
        least: uint64_t = (first + row) << shift
        nodes._append(Node(row, row, least, ((first + row + 1) << shift) - 1, count, mass))
    nodes._join_sparse_classes(shift, budget)
    return nodes


def nodes_of_leaves(tally: Tally, rows: cython.const[Index][::1], n_leaves: Index) -> Nodes:
    """A node for each bucket of a pass's tally. `rows` says which of its leaves each one was."""
    nodes: Nodes = Nodes(tally.size, n_leaves)
    for i in range(tally.size):
        low, high = bits_of(tally.low[i]), bits_of(tally.high[i])
        first, last = min(low, high), max(low, high)
        nodes._append(Node(rows[i], rows[i], first, last, tally.count[i], tally.mass[i]))
    return nodes
