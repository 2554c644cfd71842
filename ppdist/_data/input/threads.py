"""Share the blocks of one pass over a sample among threads.

A pass over 10^6 values takes a millisecond or two, and an idle core can take as long to wake. So
the calling thread starts work at once, and never waits for a helper that has not begun. The threads
of `threading` cannot do that, as their `start` waits until they run.
"""

from _thread import start_new_thread
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from threading import Lock
from typing import TypeVar

Result = TypeVar("Result")

# Each thread needs at least this many blocks, as starting it costs about as much as counting two.
BLOCKS_PER_THREAD = 6


def on_threads(work: Callable[[Iterator[int]], Result], n_blocks: int, most: int) -> list[Result]:
    """Call `work` once on each of up to `most` threads, and return the results in any order.

    Each call gets an iterator over some of the blocks' indices, perhaps none. A thread takes the
    next block when it is ready, so a slow core holds nobody up. Once one call returns or fails, the
    others get no more blocks. If several fail, the error of the earliest block is raised.
    """
    threads = min(most, n_blocks // BLOCKS_PER_THREAD)
    if threads <= 1:
        return [work(iter(range(n_blocks)))]
    pending = deque(range(n_blocks))
    results: list[Result] = []
    errors: dict[int, Exception] = {}

    def run() -> None:
        latest = -1  # the block that this thread is working on

        def indices() -> Iterator[int]:
            nonlocal latest
            with suppress(IndexError):
                while True:
                    latest = pending.popleft()
                    yield latest

        try:
            results.append(work(indices()))
        except Exception as error:
            errors[latest] = error
        finally:
            pending.clear()

    def help_unless_late(working: Lock) -> None:
        with working:
            if pending:
                run()

    locks = [Lock() for _ in range(threads - 1)]  # each is held while its helper works
    with suppress(RuntimeError):  # the system allows no more threads, so fewer do the work
        for lock in locks:
            start_new_thread(help_unless_late, (lock,))
    run()
    for lock in locks:
        with lock:
            pass
    if errors:
        raise errors[min(errors)]
    return results
