"""Go over a sample's blocks, on several threads, and show the progress."""

from collections.abc import Callable, Iterator
from threading import get_ident

from ppdist._data.input import Sample
from ppdist._data.input.rows import Rows
from ppdist._data.input.threads import Result, on_threads


class Passes:
    """Runs a function over the sample's blocks, each thread taking its own share of them."""

    def __init__(self, sample: Sample, threads: int, advance: Callable[[int], None]) -> None:
        self.sample, self.threads, self.advance = sample, threads, advance
        self._caller, self._done = get_ident(), 0

    def run(self, work: Callable[[Iterator[Rows]], Result]) -> list[Result]:
        n_blocks = self.sample.n_blocks
        return on_threads(lambda indices: work(map(self._block, indices)), n_blocks, self.threads)

    def _block(self, index: int) -> Rows:
        self._done += 1
        if get_ident() == self._caller:  # a notebook shows only this thread's output in its cell
            self.advance(self._done)
            self._done = 0
        return self.sample.block(index)
