# mypy: disable-error-code="valid-type, index"
"""Compiled work that lets other threads have the interpreter meanwhile.

Waking another thread takes about as long as one stage of a small fit does. So threads gain only if
several stages are set up first, and then run together.
"""

import cython
from cython.cimports.ppdist_solvers._memory import new_bytes
from cython.cimports.ppdist_solvers._types import Index


class Job:
    """It takes its arguments and its memory when it is made, and keeps its result."""

    if not cython.compiled:  # the .pxd file declares it, and mypy does not read that
        done: bool

    def run(self) -> cython.int:
        return 0


def run_together(jobs: list) -> None:
    """In order, leaving out those that are done."""
    memory: list = []
    due = cython.cast(cython.pp_void, new_bytes(memory, len(jobs) * cython.sizeof(cython.p_void)))
    count: Index = 0
    job: Job
    for job in jobs:
        due[count] = cython.cast(cython.p_void, job)
        count += not job.done
        job.done = True
    if count:
        with cython.nogil:
            for i in range(count):
                cython.cast(Job, due[i]).run()
