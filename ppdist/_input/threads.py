"""Share a sample's blocks among threads."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import takewhile
from typing import TypeVar

Result = TypeVar("Result")

# Starting a thread costs about as much as counting two blocks.
BLOCKS_PER_THREAD = 6


def on_threads(work: Callable[[Iterator[int]], Result], n_blocks: int, most: int) -> list[Result]:
    """The results of `work` on each thread, which is given a stretch of the blocks' indices.

    They are in the order of the stretches, so an error is that of the first block to have one.
    """
    threads = min(most, n_blocks // BLOCKS_PER_THREAD)
    if threads <= 1:
        return [work(iter(range(n_blocks)))]
    stopped = False

    def stretch(thread: int) -> Iterator[int]:
        indices = range(thread * n_blocks // threads, (thread + 1) * n_blocks // threads)
        return takewhile(lambda _: not stopped, indices)

    with ThreadPoolExecutor(threads - 1) as pool:
        others = [pool.submit(work, stretch(thread)) for thread in range(1, threads)]
        try:
            return [work(stretch(0)), *(other.result() for other in others)]
        finally:
            stopped = True
