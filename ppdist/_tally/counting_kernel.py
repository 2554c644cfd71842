# mypy: disable-error-code="valid-type"
"""One pass over a block of values: count each distinct one, or count them into buckets.

Buckets are ranges of a float's bits, read as an integer. Equal steps in the bits are equal steps in
the value within a power of two, and equal ratios across them, which suits any scale or tail.
Places are clamped, so that data which change between passes cannot lead outside a table.
"""

import cython
from cython.cimports.libc.stdint import uint64_t
from cython.cimports.ppdist_solvers._types import Index, bits_of

# 2^64 over the golden ratio, which spreads evenly spaced keys evenly (Knuth).
SCRAMBLE = cython.declare(uint64_t, 0x9E3779B97F4A7C15)


def count_distinct(
    values: cython.const[cython.double][::1], table: uint64_t[:, ::1], room: Index
) -> int:
    """Add to a hash table of (bits, count) rows; return the `room` left, negative if it ran out.

    The number of rows is a power of two, and more than the room.
    """
    mask: uint64_t = table.shape[0] - 1
    rows = cython.address(table[0, 0])
    with cython.nogil:
        for i in range(values.shape[0]):
            bits: uint64_t = bits_of(values[i] + 0.0)  # -0.0 is 0.0
            slot: uint64_t = ((bits ^ (bits >> 32)) * SCRAMBLE >> 40) & mask
            while rows[2 * slot] != bits and rows[2 * slot + 1]:
                slot = (slot + 1) & mask
            if not rows[2 * slot + 1]:
                rows[2 * slot] = bits
                room -= 1
                if room < 0:
                    break
            rows[2 * slot + 1] += 1
    return room


def count_at_root(
    values: cython.const[cython.double][::1], root: uint64_t[:, ::1], counts: uint64_t[::1]
) -> None:
    """Add to the counts of the buckets (bits >> shift) + offset, where `root` is that one row."""
    shift: uint64_t = root[0, 0]
    offset: uint64_t = root[0, 1]
    last: uint64_t = counts.shape[0] - 1
    source, target = cython.address(values[0]), cython.address(counts[0])
    with cython.nogil:
        for i in range(values.shape[0]):
            target[min((bits_of(source[i]) >> shift) + offset, last)] += 1


def count_at_leaves(
    values: cython.const[cython.double][::1], levels: list, buckets: cython.double[:, ::1]
) -> None:
    """Add to the (count, least, greatest) rows of the buckets under two or more levels.

    Each level has a row (shift, offset) for each bucket of the one above, as the root has one.
    """
    places = cython.declare(uint64_t[512])
    tables = cython.declare(cython.pointer[uint64_t][64])
    lasts = cython.declare(uint64_t[64])
    depth: Index = len(levels)
    table: uint64_t[:, ::1]
    start: Index
    for level in range(depth):
        table = levels[level]
        tables[level], lasts[level] = cython.address(table[0, 0]), table.shape[0] - 1
    shift: uint64_t = tables[0][0]
    offset: uint64_t = tables[0][1]
    leaves = cython.address(buckets[0, 0])

    with cython.nogil:
        for start in range(0, values.shape[0], 512):
            size: Index = min(512, values.shape[0] - start)
            source = cython.address(values[start])
            for level in range(1, depth):
                rows = tables[level]
                last: uint64_t = lasts[level]
                for i in range(size):
                    bits: uint64_t = bits_of(source[i])
                    row = rows + 2 * min(
                        (bits >> shift) + offset if level == 1 else places[i], last
                    )
                    places[i] = (bits >> row[0]) + row[1]
            last = buckets.shape[0] - 1
            for i in range(size):
                value: cython.double = source[i]
                leaf = leaves + 3 * min(places[i], last)
                leaf[0] += 1
                leaf[1] = min(value, leaf[1])
                leaf[2] = max(value, leaf[2])
