"""Share a sample's blocks among threads."""

from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import chain
from typing import TypeVar

Result = TypeVar("Result")

# Starting a thread costs about as much as counting two blocks.
BLOCKS_PER_THREAD = 6


def on_threads(work: Callable[[Iterator[int]], Result], n_blocks: int, most: int) -> list[Result]:
    """The results of `work` on each thread, which is given some of the blocks' indices, or none.

    Each takes the next block when it is ready, so a slow core holds nobody up. Once one thread
    returns or fails, the others get no more. An error is that of the first block to have one.
    """
    threads = min(most, n_blocks // BLOCKS_PER_THREAD)
    if threads <= 1:
        return [work(iter(range(n_blocks)))]
    due, latest = deque(range(n_blocks)), [-1] * threads
    errors: dict[int, Exception] = {}

    def indices(thread: int) -> Iterator[int]:
        with suppress(IndexError):
            while True:
                latest[thread] = due.popleft()
                yield latest[thread]

    def share(thread: int) -> list[Result]:
        try:
            return [work(indices(thread))]
        except Exception as error:
            errors[latest[thread]] = error
            return []
        finally:
            due.clear()

    with ThreadPoolExecutor(threads - 1) as pool:
        others = pool.map(share, range(1, threads))
        results = [*share(0), *chain.from_iterable(others)]
    if errors:
        raise errors[min(errors)]
    return results
