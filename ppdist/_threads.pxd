# Python's portable threads and locks. None of these needs the interpreter's lock, though Cython's
# own declarations say that some do.

cdef extern from "pythread.h" nogil:
    ctypedef void* PyThread_type_lock
    enum: WAIT_LOCK

    long PyThread_start_new_thread(void (*)(void*) noexcept nogil, void*)  # -1 if it fails
    PyThread_type_lock PyThread_allocate_lock()
    int PyThread_acquire_lock(PyThread_type_lock, int)
    void PyThread_release_lock(PyThread_type_lock)
    void PyThread_free_lock(PyThread_type_lock)
