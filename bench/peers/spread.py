"""One factorization and solve for each shift, spread over the cores.

Each core gets a process with one BLAS thread and a share of the shifts. Sequential MUMPS threads only inside BLAS, so
this scales better than threads in one factorization do. The ordering is made once, and the analysis once a process.
"""
import ctypes
import mmap
import multiprocessing
import os

import numpy

from . import memory
from .mumps import Factor, library


def shared_array(shape, dtype):
    size = int(numpy.prod(shape)) * numpy.dtype(dtype).itemsize
    return numpy.frombuffer(mmap.mmap(-1, size), dtype).reshape(shape)


def solve_at_each(pencil, places, shifts, rhs, keep, shape):
    """Row k of the result is keep((H − shifts[k]·S)⁻¹rhs), a complex array of the given shape."""
    cores = len(os.sched_getaffinity(0))
    count = min(cores, len(shifts))
    kept, grown = shared_array((len(shifts), *shape), complex), shared_array((count,), numpy.int64)

    def work(first):
        inherited = memory.resident("VmRSS")
        library().openblas_set_num_threads(ctypes.c_int(cores // count))
        with Factor(pencil, complex(shifts[first]), places) as factor:
            for k in range(first, len(shifts), count):
                if k > first:
                    factor.move_to(shifts[k])
                kept[k] = keep(factor.solve(rhs))
        grown[first] = memory.resident("VmHWM") - inherited

    workers = [multiprocessing.get_context("fork").Process(target=work, args=(first,)) for first in range(count)]
    for worker in workers:
        worker.start()
    for worker in workers:
        worker.join()
    if any(worker.exitcode != 0 for worker in workers):
        raise RuntimeError("a worker failed")
    memory.in_workers = memory.resident("VmRSS") + int(grown.sum())
    return kept
