"""SciPy's side of the benchmarks: peers.py TASK ARGUMENT... prints one JSON object."""
import json
import sys
import time

import scipy
import scipy.io


def timed(body):
    start = time.perf_counter()
    result = body()
    return time.perf_counter() - start, result


def read(*files):
    seconds, _ = timed(lambda: [scipy.io.mmread(name) for name in files])
    return {"seconds": seconds}


if __name__ == "__main__":
    print(json.dumps({"version": scipy.__version__, **globals()[sys.argv[1]](*sys.argv[2:])}))
