# mypy: disable-error-code="valid-type, index"
"""One pass over a block of values: count each distinct one, or count them into buckets.

Buckets are ranges of a float's bits, read as an integer. Equal steps in the bits are equal steps in
the value within a power of two, and equal ratios across them, which suits any scale or tail.
Indices are clamped, so that data which change between passes cannot lead outside a table.

A table is of uint64. A row has a count, then the bits of its one value or of its bucket's least and
greatest, and then for weighted data the four sums of `_add_weight`.

`counts` and `weights` go with `values`, and may be None. Weights are divided by `weight_unit`, the
greatest of them, and added in fixed point with 2 * `digits` binary digits.
"""

import cython
from cython.cimports.libc.stdint import int64_t, uint64_t
from cython.cimports.ppdist_solvers._types import Index, bits_of

# The multiplier of Fibonacci hashing, 2^64 over the golden ratio. It spreads evenly spaced keys
# evenly (Knuth).
HASH_MULTIPLIER = cython.declare(uint64_t, 0x9E3779B97F4A7C15)
# The leaves of this many values are found before any is added to, so that the processor can fetch
# many rows at once. The array `places` must have this length.
BATCH = cython.declare(Index, 512)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _hashed(bits: uint64_t) -> uint64_t:
    """A hash of 24 bits, which depends on all 64."""
    return (bits ^ (bits >> 32)) * HASH_MULTIPLIER >> 40


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _add_weight(
    sums: cython.pointer[uint64_t], share: cython.double, count: uint64_t, digits: uint64_t
) -> cython.void:
    """Add `count` copies of the weight `share`, from 0 to 1, to four sums.

    The weight w and its square s are scaled by 2^(2 digits) and rounded up, so that neither is 0.
    The sums are of w >> digits, w, s >> digits and s. The second and the fourth may wrap round.
    """
    one: uint64_t = 1
    scaled: cython.double = share * cython.cast(int64_t, one << 2 * digits)
    weight: uint64_t = cython.cast(int64_t, scaled) + 1
    square: uint64_t = cython.cast(int64_t, scaled * share) + 1
    sums[0] += count * (weight >> digits)
    sums[1] += count * weight
    sums[2] += count * (square >> digits)
    sums[3] += count * square


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _add_value(
    bucket: cython.pointer[uint64_t], value: cython.double, count: uint64_t
) -> cython.void:
    """Add to a row (count, least, greatest)."""
    ends = cython.cast(cython.p_double, bucket + 1)
    bucket[0] += count
    ends[0], ends[1] = min(ends[0], value), max(ends[1], value)


def mark_hashes(
    values: cython.const[cython.double][::1], flags: cython.uchar[::1], enough: Index
) -> int:
    """Set the flag that each value hashes to, and return how many were not set before.

    It stops once that is `enough`. The number of flags is a power of two.
    """
    mask: uint64_t = flags.shape[0] - 1
    source, target = cython.address(values[0]), cython.address(flags[0])
    new: Index = 0
    with cython.nogil:
        for i in range(values.shape[0]):
            flag = target + (_hashed(bits_of(source[i] + 0.0)) & mask)
            new += 1 - flag[0]
            flag[0] = 1
            if new == enough:
                break
    return new


def count_distinct(
    values: cython.const[cython.double][::1],
    counts: cython.const[int64_t][::1] | None,
    weights: cython.const[cython.double][::1] | None,
    weight_unit: cython.double,
    digits: uint64_t,
    table: uint64_t[:, ::1],
    room: Index,
    least: object,
) -> int:
    """Add the values to a hash table, with linear probing, that has a row for each distinct one.

    `room` is how many more distinct values may be added. Returns the room left, which is negative
    if it ran out. The number of rows is a power of two, and more than the room. If `least` is not
    None, the values are whole numbers: each takes the row value - least, and uses up no room.
    """
    counted: cython.bint = counts is not None
    weighted: cython.bint = weights is not None
    in_order: cython.bint = least is not None
    origin: cython.double = least or 0.0
    mask: uint64_t = table.shape[0] - 1
    width: uint64_t = table.shape[1]
    rows = cython.address(table[0, 0])
    source, size = cython.address(values[0]), values.shape[0]
    with cython.nogil:
        for i in range(size):
            bits: uint64_t = bits_of(source[i] + 0.0)  # adding 0 makes -0.0 0.0
            slot: uint64_t = cython.cast(int64_t, source[i] - origin) if in_order else _hashed(bits)
            row = rows + width * (slot & mask)
            if in_order:  # written every time, as a test would wait for the row to be fetched
                row[1] = bits
            while not in_order and row[1] != bits and row[0]:
                slot += 1
                row = rows + width * (slot & mask)
            if not (in_order or row[0]):
                row[1] = bits
                room -= 1
                if room < 0:
                    break
            count: uint64_t = counts[i] if counted else 1
            row[0] += count
            if weighted:
                _add_weight(row + 2, weights[i] / weight_unit, count, digits)
    return room


def count_at_leaves(
    values: cython.const[cython.double][::1],
    counts: cython.const[int64_t][::1] | None,
    weights: cython.const[cython.double][::1] | None,
    weight_unit: cython.double,
    digits: uint64_t,
    levels: list,
    buckets: uint64_t[:, ::1],
) -> None:
    """Send each value down a radix tree, and add it to the row of `buckets` for its leaf.

    `levels` has two or more arrays of shape (nodes, 2), the first of which is the root alone. A
    node's row (shift, base) sends a value on to row (bits >> shift) + base of the next level, or of
    `buckets` after the last.
    """
    counted: cython.bint = counts is not None
    weighted: cython.bint = weights is not None
    places = cython.declare(uint64_t[512])
    tables = cython.declare(cython.pointer[uint64_t][64])
    lasts = cython.declare(uint64_t[64])
    depth: Index = len(levels)
    table: uint64_t[:, ::1]
    for level in range(depth):
        table = levels[level]
        tables[level], lasts[level] = cython.address(table[0, 0]), table.shape[0] - 1
    shift: uint64_t = tables[0][0]
    base: uint64_t = tables[0][1]
    leaves = cython.address(buckets[0, 0])
    width: uint64_t = buckets.shape[1]
    start: Index = 0
    usual_root: cython.bint = shift == 48 and lasts[1] == 0xFFFF  # the top 16 bits, with no clamp

    if usual_root and depth == 2 and not (counted or weighted):
        # The commonest case is a tenth quicker in a single loop.
        source, rows = cython.address(values[0]), tables[1]
        last: uint64_t = buckets.shape[0] - 1
        with cython.nogil:
            for i in range(values.shape[0]):
                bits: uint64_t = bits_of(source[i])
                row = rows + 2 * (bits >> 48)
                _add_value(leaves + 3 * min((bits >> row[0]) + row[1], last), source[i], 1)
        return

    with cython.nogil:
        while start < values.shape[0]:
            size: Index = min(BATCH, values.shape[0] - start)
            source = cython.address(values[start])
            rows, last = tables[1], lasts[1]
            if usual_root:
                for i in range(size):
                    bits = bits_of(source[i])
                    row = rows + 2 * (bits >> 48)
                    places[i] = (bits >> row[0]) + row[1]
            else:
                for i in range(size):
                    bits = bits_of(source[i])
                    row = rows + 2 * min((bits >> shift) + base, last)
                    places[i] = (bits >> row[0]) + row[1]
            for level in range(2, depth):
                rows, last = tables[level], lasts[level]
                for i in range(size):
                    row = rows + 2 * min(places[i], last)
                    places[i] = (bits_of(source[i]) >> row[0]) + row[1]

            last = buckets.shape[0] - 1
            # The first two loops are the common cases of the third. Constants make them a quarter
            # quicker.
            if not (counted or weighted):
                for i in range(size):
                    _add_value(leaves + 3 * min(places[i], last), source[i], 1)
            elif not counted and digits == 31:
                for i in range(size):
                    leaf = leaves + 7 * min(places[i], last)
                    _add_value(leaf, source[i], 1)
                    _add_weight(leaf + 3, weights[start + i] / weight_unit, 1, 31)
            else:
                for i in range(size):
                    leaf = leaves + width * min(places[i], last)
                    count: uint64_t = counts[start + i] if counted else 1
                    _add_value(leaf, source[i], count)
                    if weighted:
                        _add_weight(leaf + 3, weights[start + i] / weight_unit, count, digits)
            start += size
