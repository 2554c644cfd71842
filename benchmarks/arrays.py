"""Time and memory of arrays of fits, and the speed of the scores.

Pass a number of rows to use in place of 10,000. With --growth, ten times as many are fitted too.
"""

import argparse
import gc
import tempfile
import time
import tracemalloc
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import psutil

import ppdist
from measure import header, ratio, row

DECILES = np.arange(1, 10) / 10
# The loop and the array take turns on blocks of this many rows, so a busy machine slows both alike.
ROWS_PER_TURN = 100
# For each kind of input: its fit, and the data of that fit from rows of 50 values.
INPUTS = {
    "50 values": (ppdist.fit, lambda values: values),
    "Deciles": (
        partial(ppdist.fit_quantiles, DECILES),
        lambda values: np.quantile(values, DECILES, axis=1).T,
    ),
}


def timed(call):
    start = time.process_time()
    result = call()
    return time.process_time() - start, result


def draw_values(n_rows):
    rng = np.random.default_rng(0)
    return rng.gamma(rng.uniform(1, 20, (n_rows, 1)), size=(n_rows, 50))


def over_a_loop(fit, data):
    """The time to fit with `axis`, over that of fitting each row by itself."""
    array = loop = 0.0
    for block in np.array_split(data, max(len(data) // ROWS_PER_TURN, 1)):
        array += timed(partial(fit, block, axis=1, workers=1))[0]
        loop += timed(lambda block=block: [fit(each) for each in block])[0]
    return array / loop


def ask_all(fits):
    fits.ppf(0.9), fits.sf(5.0), fits.rvs(), fits.crps(5.0)


def bytes_for_each(fit, data):
    """The memory that an array holds after it has been used, for each fit."""
    gc.collect()
    tracemalloc.start()
    try:
        fits = fit(data, axis=1)
        ask_all(fits)
        gc.collect()
        return tracemalloc.get_traced_memory()[0] / len(data)
    finally:
        tracemalloc.stop()


def measures(fit, data):
    on_one, on_two = (partial(fit, data, axis=1, workers=workers) for workers in (1, 2))
    fitting, fits = timed(on_one)
    found = {
        "Fitting on one worker / a loop": over_a_loop(fit, data),
        "Fitting on two workers / on one": ratio(on_two, on_one),
        # Indexing gives an array that has not been asked anything.
        "The first `ppf(0.9)` / fitting": timed(partial(fits[:].ppf, 0.9))[0] / fitting,
        "The first `mean()` / fitting": timed(fits[:].mean)[0] / fitting,
        "The first `crps` / fitting": timed(partial(fits[:].crps, 5.0))[0] / fitting,
        "kB for each fit, after `ppf`, `sf`, `rvs` and `crps`": bytes_for_each(fit, data) / 1000,
    }
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "fits")
        found["Saving / fitting"] = timed(partial(fits.save, path))[0] / fitting
        found["Loading / fitting"] = timed(partial(ppdist.load, path))[0] / fitting
        found["kB for each fit in the file"] = path.stat().st_size / len(data) / 1000
    return found


def growth(fit, data):
    """The cost for each row of all the data, over that of its first tenth."""

    kept, costs, process = [], [], psutil.Process()
    for rows in data[: len(data) // 10], data:
        before = process.memory_info().rss
        fitting, fits = timed(partial(fit, rows, axis=1))
        asking, _ = timed(partial(ask_all, fits))
        costs.append(np.array([fitting, asking, process.memory_info().rss - before]) / len(rows))
        kept.append(fits)  # so that the larger array cannot reuse its memory
    ratios = costs[1] / costs[0]
    names = "Time to fit", "Time to answer", "Resident memory"
    labels = (f"{name} for each row, at ten times the rows / at these" for name in names)
    return dict(zip(labels, ratios, strict=True))


def scores():
    rng = np.random.default_rng(0)
    fits = {
        "Smooth": ppdist.fit(rng.gamma(3, size=10_000)),
        "With an atom": ppdist.fit(rng.normal(size=10_000).clip(0)),
        "Integers": ppdist.fit(rng.poisson(30, 10_000)),
        "From deciles": ppdist.fit_quantiles(DECILES, np.log(DECILES / (1 - DECILES))),
    }
    header(
        "10^6 points", "`crps` / `cdf`", "`expected_excess` / `cdf`", "`expected_shortfall` / `ppf`"
    )
    q = rng.random(10**6)
    for name, dist in fits.items():
        y = dist.ppf(q)
        row(
            name,
            ratio(partial(dist.crps, y), partial(dist.cdf, y), budget=0.5),
            ratio(partial(dist.expected_excess, y), partial(dist.cdf, y), budget=0.5),
            ratio(partial(dist.expected_shortfall, q), partial(dist.ppf, q), budget=0.5),
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", type=int, nargs="?", default=10_000)
    parser.add_argument("--growth", action="store_true")
    arguments = parser.parse_args()
    scores()
    columns = []
    for fit, summarise in INPUTS.values():
        columns.append(measures(fit, summarise(draw_values(arguments.rows))))
        if arguments.growth:
            # In a new process, no memory is left over from the other measures.
            with ProcessPoolExecutor(1, get_context("spawn")) as pool:
                data = summarise(draw_values(10 * arguments.rows))
                columns[-1] |= pool.submit(growth, fit, data).result()
    header(f"{arguments.rows:,} rows of", *INPUTS)
    for measure in columns[0]:
        row(measure, *(column[measure] for column in columns))
