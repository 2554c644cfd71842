# mypy: disable-error-code="valid-type, index"
"""Jobs: compiled work that runs without the interpreter's lock, so that other threads go on.

Waking another thread takes about as long as one stage of a small fit does. So threads gain only if
several stages are set up first, and then run together.
"""

import cython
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


def run_together(jobs: list) -> None:
    """Run the jobs that are not yet done, in order, with one release of the interpreter's lock."""
    memory: list = []
    # A list cannot be read without the lock, so the jobs' addresses are copied out first.
    n_bytes: Index = len(jobs) * cython.sizeof(cython.p_void)
    pending = cython.cast(cython.pp_void, new_bytes(memory, n_bytes))
    count: Index = 0
    job: Job
    for job in jobs:
        pending[count] = cython.cast(cython.p_void, job)
        count += not job.done
        job.done = True
    if count:
        with cython.nogil:
            for i in range(count):
                cython.cast(Job, pending[i]).run()
