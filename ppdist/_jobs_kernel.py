# mypy: disable-error-code="valid-type, index"
"""Jobs: compiled work that runs without the interpreter's lock, so that other threads go on.

Waking another thread takes about as long as one stage of a small fit does. So threads gain only if
several stages are set up first, and then run together. A large fit's stages are long enough to be
run in the background, beside the rest of that fit.
"""

import cython
from cython.cimports.libc.stdlib import free, malloc
from cython.cimports.ppdist._threads import (
    WAIT_LOCK,
    PyThread_acquire_lock,
    PyThread_allocate_lock,
    PyThread_free_lock,
    PyThread_release_lock,
    PyThread_start_new_thread,
    PyThread_type_lock,
)
from cython.cimports.ppdist_solvers._memory import new_bytes
from cython.cimports.ppdist_solvers._types import Index

# A batch of jobs that two threads share. Whichever is the last to leave frees it, so that on a busy
# machine the first need not wait for a second that has not yet been given a core.
Queue = cython.struct(
    jobs=cython.pp_void,  # their addresses
    count=Index,
    taken=Index,  # the index of the next job to begin
    users=Index,  # the number of threads that have not left
    guard=PyThread_type_lock,  # held while `taken` or `users` changes
    working=PyThread_type_lock,  # held while the second thread takes and runs jobs
)


class Job:
    """The base class. A job takes its arguments and its memory when made, and keeps its result.

    A subclass overrides `run`, which is called without the lock and returns 0.
    """

    if not cython.compiled:  # the .pxd file declares it, and mypy does not read that
        done: bool

    def run(self) -> cython.int:
        return 0


@cython.final
@cython.cclass
class _Batch:
    """Those of the `jobs` that are not yet done. They count as done from now on."""

    owned: list  # the jobs, and the memory of `pending`
    pending: cython.pp_void  # their addresses, as a list cannot be read without the lock
    count: Index

    def __init__(self, jobs: list) -> None:
        self.owned = list(jobs)
        n_bytes: Index = len(jobs) * cython.sizeof(cython.p_void)
        self.pending = cython.cast(cython.pp_void, new_bytes(self.owned, n_bytes))
        job: Job
        for job in jobs:
            self.pending[self.count] = cython.cast(cython.p_void, job)
            self.count += not job.done
            job.done = True


def run_together(jobs: list) -> None:
    """Run the jobs that are not yet done, in order, with one release of the interpreter's lock."""
    batch: _Batch = _Batch(jobs)
    if batch.count:
        with cython.nogil:
            for i in range(batch.count):
                cython.cast(Job, batch.pending[i]).run()


@cython.final
@cython.cclass
class Background:
    """A context that can run jobs on a second thread, if `threads` > 1. Leaving finishes them.

    The jobs must never raise, and must need nothing of each other. The thread is not one of
    `threading`'s, which would need the interpreter's lock both to start and to end.
    """

    enabled: cython.bint
    batch: _Batch  # keeps the started jobs alive
    queue: cython.pointer[Queue]  # NULL once they are finished

    def __init__(self, threads: int) -> None:
        self.enabled = threads > 1

    def __enter__(self) -> "Background":
        return self

    def __exit__(self, *error: object) -> None:
        self.finish()

    def start(self, jobs: list) -> None:
        """Finish any earlier jobs, and start these. With one thread, they are left undone."""
        self.finish()
        if not self.enabled:
            return
        self.batch = _Batch(jobs)
        if not self.batch.count:
            return
        queue = cython.cast(cython.pointer[Queue], malloc(cython.sizeof(Queue)))
        guard, working = PyThread_allocate_lock(), PyThread_allocate_lock()
        if not (queue and guard and working):
            raise MemoryError
        queue[0] = Queue(self.batch.pending, self.batch.count, 0, 2, guard, working)
        self.queue = queue
        if PyThread_start_new_thread(_work_in_background, queue) == -1:
            queue.users = 1  # there is no second thread, so `finish` does all

    def finish(self) -> None:
        """Help with the started jobs until all are done. Only then may their results be read."""
        queue, self.queue = self.queue, cython.NULL
        if queue:
            with cython.nogil:
                _work(queue)
                PyThread_acquire_lock(queue.working, WAIT_LOCK)
                PyThread_release_lock(queue.working)
                _leave(queue)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _work_in_background(address: cython.p_void) -> cython.void:
    queue = cython.cast(cython.pointer[Queue], address)
    PyThread_acquire_lock(queue.working, WAIT_LOCK)
    _work(queue)
    PyThread_release_lock(queue.working)
    _leave(queue)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _work(queue: cython.pointer[Queue]) -> cython.void:
    """Take one job after another, until none is left."""
    while True:
        PyThread_acquire_lock(queue.guard, WAIT_LOCK)
        index: Index = queue.taken
        queue.taken += 1
        PyThread_release_lock(queue.guard)
        if index >= queue.count:
            return
        cython.cast(Job, queue.jobs[index]).run()


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _leave(queue: cython.pointer[Queue]) -> cython.void:
    """Free the queue, unless the other thread still uses it."""
    PyThread_acquire_lock(queue.guard, WAIT_LOCK)
    queue.users -= 1
    is_last: cython.bint = queue.users == 0
    PyThread_release_lock(queue.guard)
    if is_last:
        PyThread_free_lock(queue.guard)
        PyThread_free_lock(queue.working)
        free(queue)
