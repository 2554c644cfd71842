"""The paper's experiments on its three mixtures, and the four solvers side by side."""

from functools import partial

import numpy as np
from matplotlib.figure import Figure

import ppdist
from cases import PAPER
from measure import STABLE_SORT, header, ratio, row, save, seconds

SIZES = np.array([1000, 3000, 10_000, 30_000, 100_000, 300_000, 1_000_000])
REPEATS = 12
SORT_NAME, SORT = STABLE_SORT
SHAPES = {
    "80 constant pieces": (80, 0),
    "40 linear pieces": (40, 1),
    "6 pieces of degree 8": (6, 8),
}


def merging():
    figure = Figure(figsize=(12, 6.5), layout="constrained")
    axes = figure.subplots(2, len(SHAPES), sharex=True, sharey="row")
    header("Fit", "Data", "L1 error at 10^6", "Slope", f"Time / {SORT_NAME} at 10^6")
    for (upper, lower), (shape, (pieces, degree)) in zip(axes.T, SHAPES.items(), strict=True):
        fit = partial(ppdist.fit, pieces=pieces, degree=degree, workers=1)
        for name, truth in PAPER.items():
            errors, times = [], []
            for n in SIZES:
                errors.append(np.mean([truth.error(fit(truth.draw(n, s))) for s in range(REPEATS)]))
                data = truth.draw(n)
                times.append(seconds(partial(fit, data), partial(SORT, data), budget=0.3))
            ours, sorting = np.transpose(times)
            slope = np.polyfit(np.log(SIZES), np.log(errors), 1)[0]
            row(shape, name, errors[-1], slope, ours[-1] / sorting[-1])
            upper.loglog(SIZES, errors, "o-", label=name)
            lower.loglog(SIZES, ours, "o-")
        lower.loglog(SIZES, sorting, "k:", label="stable sort")
        upper.set_title(shape)
        lower.set_xlabel("sample size")
    for ax, label in zip(axes[:, 0], ["L1 error", "seconds"], strict=True):
        ax.set_ylabel(label)
        ax.legend()
    save(figure, "paper.png")


def starts():
    """What the proved start costs in time, and gains in error."""
    header("Fit", "Start", "L1 error", f"Time / {SORT_NAME}")
    truth = PAPER["Gaussian mixture"]
    data = truth.draw(10**6)
    for shape in ("80 constant pieces", "40 linear pieces"):
        pieces, degree = SHAPES[shape]
        for start in ("cells", "samples"):
            fit = partial(ppdist.fit, data, pieces=pieces, degree=degree, start=start, workers=1)
            row(shape, start, truth.error(fit()), ratio(fit, partial(SORT, data)))


def solvers():
    truth = PAPER["Gaussian mixture"]
    data = truth.draw(10_000)
    table = ppdist.compare_solvers(data)
    header(
        "Solver",
        "Time / cutting plane",
        "Iterations",
        "Largest gap",
        "Default fit, s",
        "Its L1 error",
    )
    for line in table:
        fit = partial(ppdist.fit, data, solver=line.solver)
        (elapsed,) = seconds(fit, budget=0.1, fewest=1)
        slower = round(line.seconds / table[0].seconds)
        row(line.solver, slower, line.iterations, line.gap, elapsed, truth.error(fit()))


if __name__ == "__main__":
    merging()
    starts()
    solvers()
