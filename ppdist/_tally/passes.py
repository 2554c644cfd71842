"""Go over a sample's blocks, on several threads."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from .._input import Sample
from .._input.rows import Rows

Result = TypeVar("Result")

# Starting a thread costs about as much as counting two blocks.
BLOCKS_PER_THREAD = 6


class Passes:
    """Runs a function over the sample's blocks, each thread taking its own share of them."""

    def __init__(self, sample: Sample, threads: int, advance: Callable[[int], None]) -> None:
        self.sample, self.advance = sample, advance
        self.threads = max(1, min(threads, sample.n_blocks // BLOCKS_PER_THREAD))
        self.stopped = False

    def run(self, work: Callable[[Iterator[Rows]], Result]) -> list[Result]:
        if self.threads == 1:
            return [work(self._blocks(0))]
        with ThreadPoolExecutor(self.threads - 1) as pool:
            others = [pool.submit(work, self._blocks(i)) for i in range(1, self.threads)]
            try:
                return [work(self._blocks(0)), *(other.result() for other in others)]
            except BaseException:
                self.stopped = True
                raise

    def _blocks(self, thread: int) -> Iterator[Rows]:
        for index in range(thread, self.sample.n_blocks, self.threads):
            if self.stopped:
                return
            yield self.sample.block(index)
            if thread == 0:
                self.advance(self.threads)
