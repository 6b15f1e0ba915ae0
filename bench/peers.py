"""The peers of the benchmarks: peers.py TASK ARGUMENT... prints one JSON object, with the task's peak memory.

Reading is not timed unless it is the task. Where a task takes the files of H and S, "-" stands for S = I.
"""
import json
import sys
import time

import numpy
import scipy
import scipy.io
import scipy.linalg
import scipy.sparse.linalg

from peers import memory, mumps
from peers.haydock import continued_fraction
from peers.spread import solve_at_each


def timed(body):
    start = time.perf_counter()
    result = body()
    return time.perf_counter() - start, result


def load(name):
    if name.endswith(".mat"):
        return scipy.io.loadmat(name)["Problem"]["A"][0, 0].tocsr()
    if name.endswith(".npz"):
        return scipy.sparse.load_npz(name).tocsc()
    return scipy.io.mmread(name).tocsc()


def load_pencil(h, s):
    pencil = mumps.Pencil(load(h), None if s == "-" else load(s))
    memory.forget_peak()
    return pencil


def read(*files):
    seconds, _ = timed(lambda: [scipy.io.mmread(name) for name in files])
    return {"time": seconds}


def eigsh(matrix, count, **options):
    seconds, (values, _) = timed(lambda: scipy.sparse.linalg.eigsh(matrix, int(count), tol=1e-10, **options))
    return {"time": seconds, "values": sorted(values)}


def nearest(h, s, count, sigma):
    """Shift-invert ARPACK on MUMPS."""
    return nearest_of(load_pencil(h, s), count, float(sigma))


def nearest_of(pencil, count, sigma):
    factoring, factor = timed(lambda: mumps.Factor(pencil, sigma))
    with factor:
        inverse = scipy.sparse.linalg.LinearOperator(pencil.h.shape, matvec=factor.solve, dtype=pencil.dtype)
        found = eigsh(pencil.h.astype(pencil.dtype, copy=False), count, M=pencil.s, sigma=sigma, OPinv=inverse)
    return {**found, "time": factoring + found["time"]}


def small_bands(offsets, h, s, points):
    """Every band at each k, in batches. Column r of the .npy files of H and S is the dense block at row r of offsets."""
    offsets, h, s, points = (numpy.load(name) for name in (offsets, h, s, points))
    n = round(len(h) ** 0.5)
    h, s = (numpy.ascontiguousarray(blocks.T) for blocks in (h, s))

    def batch(k):
        angles = 2 * numpy.pi * k @ offsets.T
        cosines, sines = numpy.cos(angles), numpy.sin(angles)
        h_k, s_k = ((cosines @ blocks + 1j * (sines @ blocks)).reshape(-1, n, n) for blocks in (h, s))
        w = numpy.linalg.inv(numpy.linalg.cholesky(s_k))
        return numpy.linalg.eigvalsh(w @ h_k @ w.conj().swapaxes(1, 2))

    seconds, values = timed(lambda: [batch(points[at : at + 500]) for at in range(0, len(points), 500)])
    return {"time": seconds, "values": numpy.concatenate(values).ravel().tolist()}


def nearest_at_k(count, sigma, k, *blocks):
    """`nearest` at one k of a chain, from the files of H(R) and then of S(R), for R = −1, 0 and 1."""
    phases = numpy.exp(2j * numpy.pi * float(k) * numpy.arange(-1, 2))
    h, s = (sum(phase * load(name) for phase, name in zip(phases, own)) for own in (blocks[:3], blocks[3:]))
    return nearest_of(mumps.Pencil(h, s), count, float(sigma))


def inertia(h, s, shift):
    """The eigenvalues of a real pencil below the shift, from the pivots of MUMPS."""
    pencil = load_pencil(h, s)
    if not pencil.is_symmetric:
        sys.exit("MUMPS gives the inertia of real matrices only.")
    seconds, factor = timed(lambda: mumps.Factor(pencil, float(shift)))
    with factor:
        return {"time": seconds, "negative": factor.negative}


def energies(h, s, rhs, points):
    """b*(zS − H)⁻¹b by a factorization and a solve at each z, as values[z][column] = [re, im]. Both are .npy files."""
    pencil, points = load_pencil(h, s), numpy.load(points).ravel()
    b = numpy.load(rhs).reshape(pencil.n, -1)
    forms = lambda x: -numpy.einsum("ij,ij->j", b.conj(), x)
    ordering, places = timed(pencil.ordering)
    seconds, values = timed(lambda: solve_at_each(pencil, places, points, b, forms, b.shape[1:]))
    pairs = numpy.stack([values.real, values.imag], -1).tolist()
    return {"time": ordering + seconds, "atPoints": seconds, "values": pairs}


def recursion(h, rhs, points, tolerance):
    """b*(z − H)⁻¹b at each z, as values[z] = [re, im], by Haydock's recursion."""
    matrix, b, points = load(h).tocsr(), numpy.load(rhs).ravel(), numpy.load(points).ravel()
    memory.forget_peak()
    seconds, (values, steps) = timed(lambda: continued_fraction(matrix, b, points, float(tolerance)))
    return {"time": seconds, "steps": steps, "values": numpy.stack([values.real, values.imag], -1).tolist()}


def pole_expansion(h, s, rhs, rule):
    """The method of Damle, Lin and Ying on MUMPS, for a real pencil and right-hand sides with no occupied part.

    `rule` is a JSON file of [re, im] pairs: the poles above the real axis, the shifts, and for each shift the weights
    of the real parts of the solves, then of their imaginary parts.
    """
    pencil, b = load_pencil(h, s), numpy.load(rhs)
    with open(rule, encoding="utf8") as file:
        given = json.load(file)
    poles, shifts, weights = (numpy.array(given[key]) @ [1, 1j] for key in ("poles", "shifts", "weights"))
    ordering, places = timed(pencil.ordering)
    solving, solves = timed(lambda: solve_at_each(pencil, places, poles, b, numpy.ravel, (b.size,)))
    real_weights = numpy.ascontiguousarray(weights.T).view(float)
    combining, u = timed(lambda: (numpy.concatenate([solves.real, solves.imag]).T @ real_weights).view(complex))

    def residual(k):
        x = u[:, k].reshape(b.shape)
        misfit = pencil.h @ x - shifts[k] * (x if pencil.s is None else pencil.s @ x) - b
        return max(numpy.linalg.norm(misfit, axis=0) / numpy.linalg.norm(b, axis=0))

    sampled = max(residual(k) for k in (0, len(shifts) // 2, len(shifts) - 1))
    return {"time": ordering + solving + combining, "atPoles": solving, "residual": sampled}


def lowest(h, count):
    return eigsh(load(h), count, which="SA")


def eigh(job, first, second, calls, *interval):
    """The jobs of dense-jobs.mjs: the median of several calls, with eigenvectors."""
    a, b = numpy.load(first), numpy.load(second)
    options = {"type": 2 if job == "response" else 1, "subset_by_value": [float(end) for end in interval] or None}
    runs = [timed(lambda: scipy.linalg.eigh(a, b, **options)[0]) for _ in range(int(calls))]
    return {"time": float(numpy.median([seconds for seconds, _ in runs])), "values": list(runs[0][1])}


def dense(h, s):
    h, s = load(h).toarray(), load(s).toarray()
    seconds, _ = timed(lambda: scipy.linalg.eigh(h, s))
    return {"time": seconds}


def zgemm(order):
    a = numpy.asfortranarray(numpy.random.default_rng(1).random((int(order), 2 * int(order))).view(complex))
    scipy.linalg.blas.zgemm(1, a, a)
    seconds, _ = timed(lambda: scipy.linalg.blas.zgemm(1, a, a))
    return {"time": seconds}


if __name__ == "__main__":
    outcome = globals()[sys.argv[1]](*sys.argv[2:])
    print(json.dumps({"version": scipy.__version__, **outcome, "peakMemory": memory.peak()}))
