"""Draw the pictures of the README and of the manual's first page."""

import numpy as np
from matplotlib.figure import Figure
from scipy import stats

import ppdist
from cases import mixture
from measure import save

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


if __name__ == "__main__":
    beside_a_kernel_estimate()
    what_plot_draws()
