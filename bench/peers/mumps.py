"""Factors of H − zS by MUMPS, on a METIS ordering."""
import ctypes
import functools
import os
import pathlib
import subprocess
import sys

import numpy
import scipy.sparse


@functools.lru_cache(maxsize=None)
def library():
    """mumps.cpp, compiled into build/ when that copy is missing or older."""
    source = pathlib.Path(__file__).resolve().with_suffix(".cpp")
    built = source.parents[2] / "build/peers/mumps.so"
    if not built.exists() or built.stat().st_mtime < source.stat().st_mtime:
        built.parent.mkdir(parents=True, exist_ok=True)
        draft = built.with_suffix(f".{os.getpid()}")
        command = [os.environ.get("CXX", "c++"), "-std=c++17", "-O2", "-fPIC", "-shared", source, "-o", draft]
        libraries = ["-Wl,--no-as-needed", "-lzmumps_seq", "-ldmumps_seq", "-lmetis", "-lopenblas"]
        if subprocess.run(command + libraries, check=False).returncode != 0:
            sys.exit("The peer needs MUMPS and METIS: apt-get install libmumps-seq-dev libmetis-dev libopenblas-dev.")
        draft.replace(built)
    shim = ctypes.CDLL(str(built))
    shim.create.restype = ctypes.c_void_p
    return shim


def call(name, *arguments):
    status = getattr(library(), name)(*(a.ctypes if isinstance(a, numpy.ndarray) else a for a in arguments))
    if status < 0:
        raise RuntimeError(f"{name} failed with status {status}")
    return status


class Pencil:
    """H and S on one pattern, as MUMPS takes them. Making it is a change of format, and no peer's time counts it.

    For real H and S, H − zS is symmetric at any z and gets LDLᵀ. MUMPS has no LDL*, so a complex pencil gets LU.
    """

    def __init__(self, h, s=None):
        library()
        self.n = h.shape[0]
        self.h, self.s = h.tocsr(), None if s is None else s.tocsr()
        overlap = scipy.sparse.identity(self.n, format="csr") if s is None else self.s
        self.dtype = numpy.result_type(h.dtype, overlap.dtype, float)
        self.is_symmetric = self.dtype.kind != "c"
        pattern = abs(self.h) + abs(overlap)
        self.graph = (scipy.sparse.triu(pattern, 1) + scipy.sparse.tril(pattern, -1)).tocsr()
        rows, columns = (scipy.sparse.tril(pattern) if self.is_symmetric else pattern).nonzero()
        self.entries = [numpy.asarray(matrix[rows, columns]).ravel() for matrix in (self.h, overlap)]
        self.indices = [(index + 1).astype(numpy.int32) for index in (rows, columns)]

    def ordering(self):
        places = numpy.empty(self.n, numpy.int32)
        call("dissect", self.n, *(a.astype(numpy.int32) for a in (self.graph.indptr, self.graph.indices)), places)
        return places + 1


class Factor:
    """H − zS, factored. `move_to` factors at another z of the same type, and reuses the analysis."""

    def __init__(self, pencil, z, places=None):
        self.pencil, self.places = pencil, pencil.ordering() if places is None else places
        self.values = self.values_at(z)
        self.instance = ctypes.c_void_p(library().create(numpy.iscomplexobj(self.values)))
        count = ctypes.c_int64(self.values.size)
        call("analyze", self.instance, pencil.is_symmetric, pencil.n, count, *pencil.indices, self.values, self.places)
        self.negative = call("factor", self.instance)

    def values_at(self, z):
        h, s = self.pencil.entries
        return h - z * s

    def move_to(self, z):
        self.values[:] = self.values_at(z)
        self.negative = call("factor", self.instance)

    def solve(self, rhs):
        solution = numpy.array(rhs, dtype=self.values.dtype, order="F")
        call("solve", self.instance, solution, 1 if solution.ndim == 1 else solution.shape[1])
        return solution

    def __enter__(self):
        return self

    def __exit__(self, *_):
        library().destroy(self.instance)
