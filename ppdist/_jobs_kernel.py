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

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1)
    def run(self) -> cython.int:
        for i in range(self.count):
            cython.cast(Job, self.pending[i]).run()
        return 0


def run_together(jobs: list) -> None:
    """Run the jobs that are not yet done, in order, with one release of the interpreter's lock."""
    batch: _Batch = _Batch(jobs)
    if batch.count:
        with cython.nogil:
            batch.run()


@cython.final
@cython.cclass
class Background:
    """A context that runs jobs on a second thread, and waits for them when it is left.

    Their results may be read only after that, and they must be jobs that never raise. The thread is
    not one of `threading`'s, which would need the interpreter's lock both to start and to end.
    """

    batch: _Batch
    running: PyThread_type_lock  # held until the jobs are finished

    def __init__(self, jobs: list) -> None:
        self.batch = _Batch(jobs)

    def __enter__(self) -> None:
        if not self.batch.count:
            return
        self.running = PyThread_allocate_lock()
        if not self.running:
            raise MemoryError
        PyThread_acquire_lock(self.running, WAIT_LOCK)
        address = cython.cast(cython.p_void, self)
        if PyThread_start_new_thread(_run_in_background, address) == -1:  # no thread is to be had
            _run_in_background(address)

    def __exit__(self, *error: object) -> None:
        if self.running:
            with cython.nogil:
                PyThread_acquire_lock(self.running, WAIT_LOCK)
                PyThread_release_lock(self.running)
            PyThread_free_lock(self.running)
            self.running = cython.NULL


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _run_in_background(background: cython.p_void) -> cython.void:
    cython.cast(Background, background).batch.run()
    PyThread_release_lock(cython.cast(Background, background).running)
