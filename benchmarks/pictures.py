"""Draw the pictures of the README and the manual."""

from itertools import pairwise

import numpy as np
import statsmodels.api as sm
from matplotlib.figure import Figure
from numpy.polynomial import Legendre
from scipy import stats

import ppdist
from cases import mixture
from measure import save
from ppdist._data.input import read_sample
from ppdist._data.tally import count_by_sorting
from ppdist._fitting.cells import End, lay_out
from ppdist._fitting.guide import GuidePlan
from ppdist._fitting.partition import standard_cells, tuned_merger

# A sharp edge, a narrow peak on a slope, and a plateau.
HARD = mixture((0.6, stats.expon(scale=2)), (0.15, stats.norm(3, 0.1)), (0.25, stats.uniform(6, 2)))


def beside_a_kernel_estimate():
    data, x = HARD.draw(5000), np.linspace(-1.5, 11, 3000)
    figure = Figure(figsize=(10, 3.3), layout="constrained")
    estimates = {"ppdist.fit": ppdist.fit(data).pdf, "gaussian_kde": stats.gaussian_kde(data)}
    axes = figure.subplots(1, 2, sharey=True)
    for ax, (name, estimate), colour in zip(axes, estimates.items(), ["C0", "C3"], strict=True):
        ax.fill_between(x, HARD.density(x), color="0.85", linewidth=0, label="the truth")
        ax.plot(x, estimate(x), colour, label="the estimate")
        ax.set(
            title=f"{name}(data): L1 error {HARD.error(estimate):.2f}",
            xlim=x[[0, -1]],
            ylim=(0, 0.75),
        )
        ax.legend(frameon=False)
    save(figure, "comparison.png")


def what_plot_draws():
    rng = np.random.default_rng(0)
    rain = np.where(rng.random(2000) < 0.4, 0, np.round(rng.gamma(2, 4, 2000), 1))
    visits = rng.poisson(rng.choice([4, 18], 2000))
    figure = Figure(figsize=(12, 3.2), layout="constrained")
    axes = figure.subplots(1, 3)
    ppdist.fit(rain).plot(rain, axes[0], band=True).set_title("dist.plot(data, band=True)")
    ppdist.fit(rain).plot(ax=axes[1], cdf=True).set_title("dist.plot(cdf=True)")
    ppdist.fit(visits).plot(visits, axes[2]).set_title("integers")
    save(figure, "plots.png")


def stages():
    """A smooth peak beside a plateau that ends in a jump, so that every stage has work to do."""
    truth = mixture((0.55, stats.lognorm(0.5, scale=2)), (0.45, stats.uniform(4, 3)))
    data = truth.draw(1500)
    tally = count_by_sorting(read_sample(data))
    finest, ends = lay_out(tally, 0.0, False, (End(0.0, 0.0), End(np.inf, 0.0)))
    guide = GuidePlan(finest, ends).guide()
    x = np.linspace(finest.edges[0], finest.edges[-1], 2000)

    def draw_cells(ax, cells):
        heights = cells.counts / np.diff(cells.edges) / cells.total
        ax.stairs(heights, cells.edges, fill=True, color="0.85")

    def draw_pieces(ax, partition):
        draw_cells(ax, partition.cells)
        masses = partition.counts / partition.cells.total
        spans = pairwise(partition.breakpoints)
        for series, mass, (low, high) in zip(partition.starts, masses, spans, strict=True):
            ax.plot(*Legendre(series * 2 * mass / (high - low), [low, high]).linspace(), "C0")

    figure = Figure(figsize=(12, 5.6), layout="constrained")
    axes = figure.subplots(2, 3).ravel()
    axes[0].vlines(tally.lows, 0, tally.counts, color="0.3", linewidth=0.15)
    draw_cells(axes[1], standard_cells(finest))
    draw_cells(axes[2], standard_cells(finest))
    axes[2].plot(x, guide.pieces.curve.evaluate(x, False))
    draw_pieces(axes[3], tuned_merger(guide.cells_on_ranks, 3).partition())
    draw_pieces(axes[4], tuned_merger(finest, 6).partition())
    axes[5].fill_between(x, truth.density(x), color="0.85", linewidth=0)
    axes[5].plot(x, ppdist.fit(data).pdf(x))
    titles = "buckets", "cells", "the guide", "pieces on the guide's ranks"
    titles += "pieces on the values", "the fit, over the truth"
    for number, (ax, title) in enumerate(zip(axes, titles, strict=True), 1):
        ax.set(title=f"{number}. {title}", yticks=[], ylim=(0, None))
    axes[3].set_ylim(0, 2.5)
    save(figure, "stages.png")


def arithmetic():
    """The two examples of docs/arithmetic.md."""
    stated = {
        "design": (5, 8, 15),
        "build": (12, 20, 40),
        "manual": (10, 18, 30),
        "trial": (3, 5, 12),
    }
    tasks = {name: ppdist.fit_quantiles([0.05, 0.5, 0.95], days) for name, days in stated.items()}
    total = tasks["design"] + np.maximum(tasks["build"], tasks["manual"]) + tasks["trial"]
    figure = Figure(figsize=(10, 3.3), layout="constrained")
    project, claims = figure.subplots(1, 2)
    days = np.linspace(0, 80, 1000)
    for name, task in tasks.items():
        project.plot(days, task.pdf(days), linewidth=1, label=name)
    project.fill_between(days, total.pdf(days), color="0.75", linewidth=0, label="the total")
    project.set(title="A project's duration", xlabel="days", ylabel="density", xlim=(0, 80), ylim=0)

    losses = np.random.default_rng(0).lognormal(7, 1.2, size=2000)
    payment = (ppdist.fit(losses) - 500).clip(0, 20_000)
    amounts, rng = np.linspace(0, 200_000, 1000), np.random.default_rng(0)
    years = np.array([payment.rvs(size=n, random_state=rng).sum() for n in rng.poisson(12, 10_000)])
    simulated = (years > amounts[:, None]).mean(axis=1)
    claims.semilogy(amounts, payment.sum_of(stats.poisson(12)).sf(amounts), label="sum_of")
    claims.semilogy(amounts, simulated, "C3", linewidth=1, label="10,000 simulated years")
    claims.set(title="A year's claims", xlabel="amount", ylabel="chance of more", xlim=(0, 200_000))
    claims.locator_params("x", nbins=5)
    for ax in (project, claims):
        ax.legend(frameon=False)
    save(figure, "arithmetic.png")


def forecasts():
    """The example of docs/arrays.md."""
    rng = np.random.default_rng(0)
    x = rng.uniform(0, 10, 2300)
    y = 5 + x + (1 + x / 4) * rng.gamma(2, size=x.size)
    features, levels = sm.add_constant(x), np.arange(1, 10) / 10
    model = sm.QuantReg(y[:2000], features[:2000])
    predicted = np.column_stack([model.fit(q).predict(features[2000:]) for q in levels])
    fits = ppdist.fit_quantiles(levels, np.sort(predicted), axis=1, sample_size=500)
    x, y = x[2000:], y[2000:]

    figure = Figure(figsize=(12, 3.3), layout="constrained")
    regression, densities, ranks = figure.subplots(1, 3)
    regression.plot(x, y, ".", color="0.6", markersize=3)
    regression.plot(np.sort(x), predicted[x.argsort()], color="0.2", linewidth=0.6)
    regression.set(title="Predicted deciles, and the outcomes", xlabel="x", ylabel="y")
    grid = np.linspace(3, 35, 1000)
    for target, colour in zip((1, 5, 9), ("C0", "C1", "C2"), strict=True):
        row = np.abs(x - target).argmin()
        truth = stats.gamma(2, 5 + x[row], 1 + x[row] / 4)
        regression.axvline(x[row], color=colour)
        densities.fill_between(grid, truth.pdf(grid), color=colour, alpha=0.15, linewidth=0)
        densities.plot(grid, fits[row].pdf(grid), colour, label=f"x = {x[row]:.0f}")
    densities.set(title="Three forecasts, over the truth", xlabel="y", ylim=(0, None))
    densities.legend(frameon=False)
    ranks.hist(fits.cdf(y), bins=10, range=(0, 1), color="0.75", edgecolor="white")
    ranks.axhline(y.size / 10, color="0.2", linewidth=0.8)
    ranks.set(title="forecasts.cdf(outcomes)", xlabel="rank", ylabel="outcomes")
    save(figure, "arrays.png")


if __name__ == "__main__":
    stages()
    beside_a_kernel_estimate()
    what_plot_draws()
    arithmetic()
    forecasts()
