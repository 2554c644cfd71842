cdef class Job:
    cdef bint done

    cdef int run(self) except? -1 nogil
