"""SciPy's side of the benchmarks: peers.py TASK ARGUMENT... prints one JSON object. Reading is not timed unless it is the task."""
import json
import sys
import time

import numpy
import scipy
import scipy.io
import scipy.linalg
import scipy.sparse.linalg


def timed(body):
    start = time.perf_counter()
    result = body()
    return time.perf_counter() - start, result


def load(name):
    if name.endswith(".mat"):
        return scipy.io.loadmat(name)["Problem"]["A"][0, 0].tocsr()
    return scipy.io.mmread(name).tocsc()


def read(*files):
    seconds, _ = timed(lambda: [scipy.io.mmread(name) for name in files])
    return {"time": seconds}


def eigsh(matrix, count, **options):
    seconds, (values, _) = timed(lambda: scipy.sparse.linalg.eigsh(matrix, int(count), tol=1e-10, **options))
    return {"time": seconds, "values": sorted(values)}


def nearest(h, s, count, sigma):
    return eigsh(load(h), count, M=load(s), sigma=float(sigma))


def lowest(h, count):
    return eigsh(load(h), count, which="SA")


def response(k, m):
    k, m = numpy.load(k), numpy.load(m)
    zero = numpy.zeros_like(k)
    seconds, (values, _) = timed(lambda: scipy.linalg.eig(numpy.block([[zero, k], [m, zero]])))
    return {"time": seconds, "squares": sorted(values.real[values.real > 0] ** 2)}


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
    print(json.dumps({"version": scipy.__version__, **globals()[sys.argv[1]](*sys.argv[2:])}))
