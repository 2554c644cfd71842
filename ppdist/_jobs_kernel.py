# mypy: disable-error-code="valid-type, index"
"""Jobs: compiled work that runs without the interpreter's lock, so that other threads go on.

Waking another thread takes about as long as one stage of a small fit does. So threads gain only if
several stages are set up first, and then run together. A large fit's stages are long enough to be
run in the background, beside the rest of that fit.
"""

import cython
from cython.cimports.cpython.pythread import (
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
    batch: _Batch  # the jobs that were last started
    taken: Index  # how many of them either thread has begun
    taking: PyThread_type_lock  # guards `taken`
    running: PyThread_type_lock  # held until the second thread is through; else NULL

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
        batch: _Batch = _Batch(jobs)
        if not batch.count:
            return
        self.taking = PyThread_allocate_lock()
        self.running = PyThread_allocate_lock() if self.taking else cython.NULL
        if not self.running:
            raise MemoryError
        self.batch, self.taken = batch, 0
        PyThread_acquire_lock(self.running, WAIT_LOCK)
        if PyThread_start_new_thread(_work_in_background, cython.cast(cython.p_void, self)) == -1:
            PyThread_release_lock(self.running)  # there is no thread, so `finish` does all

    def finish(self) -> None:
        """Help with the started jobs until all are done. Only then may their results be read."""
        if not self.running:
            return
        with cython.nogil:
            self.work()
            PyThread_acquire_lock(self.running, WAIT_LOCK)
            PyThread_release_lock(self.running)
        PyThread_free_lock(self.running)
        PyThread_free_lock(self.taking)
        self.running = cython.NULL

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def work(self) -> cython.void:
        """Take one job after another, until none is left."""
        while True:
            PyThread_acquire_lock(self.taking, WAIT_LOCK)
            index: Index = self.taken
            self.taken += 1
            PyThread_release_lock(self.taking)
            if index >= self.batch.count:
                return
            cython.cast(Job, self.batch.pending[index]).run()


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _work_in_background(background: cython.p_void) -> cython.void:
    cython.cast(Background, background).work()
    PyThread_release_lock(cython.cast(Background, background).running)
