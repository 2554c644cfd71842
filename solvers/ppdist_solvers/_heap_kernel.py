# mypy: disable-error-code="valid-type"
"""A binary min-heap over the items 0, ..., capacity - 1, whose keys can change."""

import cython
from cython.cimports.libc.math import INFINITY
from cython.cimports.ppdist_solvers._memory import new_doubles, new_indices
from cython.cimports.ppdist_solvers._types import Index


class Heap:
    """An indexed priority queue. `items[0]` is the item with the least key.

    `items[:size]` is in heap order. `keys[item]` is an item's key, and `places[item]` is its index
    in `items`, or -1 if it is not in the heap.
    """

    def __init__(self, capacity: Index) -> None:
        self.memory: list = []
        self.keys = new_doubles(self.memory, capacity)
        self.items = new_indices(self.memory, capacity)
        self.places = new_indices(self.memory, capacity)
        for item in range(capacity):
            self.places[item] = -1
        self.size = 0

    def put(self, item: Index, key: cython.double) -> cython.void:
        """Insert an item, or change its key. NaN has no order, so it counts as infinity."""
        self.keys[item] = key if key == key else INFINITY
        if self.places[item] < 0:
            self.places[item] = self.size
            self.size += 1
        self._settle(item, self.places[item])

    def remove(self, item: Index) -> cython.void:
        """Take an item out, if it is in the heap."""
        place = self.places[item]
        if place < 0:
            return
        self.places[item] = -1
        self.size -= 1
        if place < self.size:
            self._settle(self.items[self.size], place)

    def _settle(self, item: Index, place: Index) -> cython.void:
        """Sift an item up or down from a vacant place to where it belongs."""
        key = self.keys[item]
        while True:
            # `other` is the parent if its key is greater, or else the child with the lesser key.
            other: Index = (place - 1) // 2
            if place == 0 or self.keys[self.items[other]] <= key:
                other = 2 * place + 1
                if other + 1 < self.size:
                    other += self.keys[self.items[other + 1]] < self.keys[self.items[other]]
                if other >= self.size or self.keys[self.items[other]] >= key:
                    break
            self.items[place] = self.items[other]
            self.places[self.items[place]] = place
            place = other
        self.items[place] = item
        self.places[item] = place
