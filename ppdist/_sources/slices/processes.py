"""Share batches of work between this process and some new ones.

Most of a small fit holds the interpreter's lock, so threads would gain little. The processes are
loky's, from joblib, which unlike the standard library's do not run the caller's script again.

A new process takes about a second to import ppdist. So this one works too, from the start, and a
new one gets batches only once it is ready. Short work then waits for none of them.
"""

import multiprocessing
import threading
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from queue import SimpleQueue
from typing import Any, TypeVar

# This many batches are on their way to each process at once, so that it never waits for its next.
BATCHES_IN_FLIGHT = 2
# The processes already fill the cores, so their linear algebra gets no threads of its own.
ONE_THREAD = {f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL")}

Result = TypeVar("Result")


def share_among_processes(
    work: Callable[[list[Any]], Result], batches: Iterator[list[Any]], processes: int
) -> Generator[Result, None, None]:
    """`work` of each batch, in any order, on that many processes with this one.

    The iterator must be closed if it is not run to its end, which stops the other processes.
    """
    if multiprocessing.current_process().daemon:  # it may start none, as in a Dask worker
        yield from map(work, batches)
        return
    from joblib.externals.loky import ProcessPoolExecutor  # only here, as it is slow to import

    pool = ProcessPoolExecutor(processes - 1, env=ONE_THREAD)
    lock = threading.Lock()
    stop: Future[None] = Future()  # it is done once no more batches are to be taken
    results: SimpleQueue[Result] = SimpleQueue()

    def take() -> list[Any] | None:
        with lock:
            return None if stop.done() else next(batches, None)

    def relay(ready: Future[None]) -> None:
        """On a thread of its own, send one batch after another to the pool."""
        wait([ready, stop], return_when=FIRST_COMPLETED)
        for batch in iter(take, None):
            results.put(pool.submit(work, batch).result())

    def arrived() -> Iterator[Result]:
        """The pool's results so far. An error in the pool is raised here."""
        for each in relays:
            if each.done():
                each.result()
        while not results.empty():
            yield results.get()

    n_relays = BATCHES_IN_FLIGHT * (processes - 1)
    with ThreadPoolExecutor(n_relays) as threads:
        completed = False
        try:
            relays = [threads.submit(relay, pool.submit(_get_ready)) for _ in range(n_relays)]
            for batch in iter(take, None):
                yield work(batch)
                yield from arrived()
            stop.set_result(None)
            wait(relays)
            yield from arrived()
            completed = True
        finally:
            if not stop.done():
                stop.set_result(None)
            pool.shutdown(wait=False, kill_workers=not completed)


def _get_ready() -> None:
    """Do nothing. To find this function, a new process has to import ppdist."""
