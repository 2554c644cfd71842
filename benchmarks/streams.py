"""A billion values through a sketch, and the speed-up of two Dask workers over one."""

import pickle
import time
from functools import partial

import numpy as np
import psutil

import ppdist
from cases import KINDS, NORMAL
from measure import HISTOGRAM, header, row, seconds

CHUNK = 10**6


def billion():
    rng, sketch, process = np.random.default_rng(0), ppdist.Sketch(), psutil.Process()
    ratios, size, memory = [], 0, 0
    name, histogram = HISTOGRAM
    for index in range(10**9 // CHUNK):
        chunk = rng.normal(size=CHUNK)
        start = time.perf_counter()
        sketch.update(chunk)
        middle = time.perf_counter()
        histogram(chunk)
        ratios.append((middle - start) / (time.perf_counter() - middle))
        memory = max(memory, process.memory_info().rss)
        if index < 10 or index % 7 == 0:
            size = max(size, len(pickle.dumps(sketch)))
    row(f"10^9 values in chunks of 10^6: update / {name}, median", np.median(ratios))
    row("The same, 95th percentile", np.quantile(ratios, 0.95))
    row("Largest pickled sketch, MB", size / 1e6)
    row("Largest resident memory of the process, MB", memory / 1e6)
    row("L1 error", NORMAL.error(sketch.fit()))


def accuracy():
    import dask.array as da

    def sketched(data):
        sketch = ppdist.Sketch()
        for chunk in np.array_split(data, 20):
            sketch.update(chunk)
        return sketch.fit()

    ways = {
        "a sketch of shuffled chunks": sketched,
        "a sketch of sorted chunks": lambda data: sketched(np.sort(data)),
        "Dask": lambda data: ppdist.fit(da.from_array(data, 50_000)),
    }
    samples = [(truth, truth.draw(10**6, seed)) for truth in KINDS.values() for seed in range(3)]
    in_memory = np.array([truth.error(ppdist.fit(data)) for truth, data in samples])
    for name, way in ways.items():
        errors = np.array([truth.error(way(data)) for truth, data in samples])
        row(f"L1 error at 10^6 from {name} / in memory", np.mean(errors / in_memory))


def cluster():
    import dask.array as da
    from distributed import Client, LocalCluster

    data, times = da.random.default_rng(0).normal(size=4 * 10**8, chunks=5 * 10**6), []
    for workers in (1, 2):
        settings = {
            "host": "127.0.0.1",
            "dashboard_address": "127.0.0.1:0",
            "threads_per_worker": 1,
        }
        with LocalCluster(n_workers=workers, **settings) as local, Client(local):
            times += seconds(partial(ppdist.fit, data), fewest=2)
    row(
        "Speed-up of two Dask workers over one, drawing and fitting 400 million",
        times[0] / times[1],
    )


if __name__ == "__main__":
    header("Measure", "Value")
    billion()
    accuracy()
    cluster()
