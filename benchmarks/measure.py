"""Time and memory, and the tables that report them."""

import time
import tracemalloc
from pathlib import Path

import numpy as np

PICTURES = Path(__file__).parents[1] / "docs" / "pictures"
# Yardsticks, each a name and a function of the data. numpy's default sort is not one, since it is
# ten times quicker on processors that have the right vector instructions.
HISTOGRAM = "`np.histogram(x, 256)`", lambda data: np.histogram(data, 256)
STABLE_SORT = '`np.sort(x, kind="stable")`', lambda data: np.sort(data, kind="stable")


def seconds(*calls, budget=1.5, fewest=3):
    """The best time of each call. They take turns, so that a busy machine slows all alike."""
    best, rounds, start = [float("inf")] * len(calls), 0, time.perf_counter()
    while rounds < fewest or time.perf_counter() - start < budget:
        for index, call in enumerate(calls):
            before = time.perf_counter()
            call()
            best[index] = min(best[index], time.perf_counter() - before)
        rounds += 1
    return best


def ratio(call, baseline, **options):
    ours, theirs = seconds(call, baseline, **options)
    return ours / theirs


def peak_bytes(call):
    """What Python and numpy allocate. A C++ library's own memory is not seen."""
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def header(*names):
    print()
    row(*names)
    print("|---" * len(names) + "|")


def row(*cells):
    """A line of a Markdown table."""
    print(
        "|",
        " | ".join(f"{c:.3g}" if isinstance(c, float) else str(c) for c in cells),
        "|",
        flush=True,
    )


def save(figure, name):
    figure.savefig(PICTURES / name, dpi=90, metadata={"Software": None})
