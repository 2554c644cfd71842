"""Fits of Markov chains whose margin is known, with `dependent=True` and without.

python benchmarks/chains.py [samples of each chain and margin]
"""

import sys
from functools import partial

import numpy as np
from scipy import signal, stats

import ppdist
from measure import header, row

CHAINS, DRAWS = 4, 1000
MARGINS = stats.t(5), stats.lognorm(0.5), stats.beta(2, 4)
# The quantiles of the margin at which fits are judged. `pdf_band` is judged at the central 90%.
LEVELS = np.linspace(0, 1, 401)[1::2]
CENTRAL = (LEVELS > 0.05) & (LEVELS < 0.95)
# `pdf_band` takes fifty refits, so it is measured on one sample in this many.
SAMPLES_PER_DENSITY_BAND = 5


def autoregression(correlation, rng):
    start = correlation * rng.normal(size=(CHAINS, 1))
    noise = rng.normal(size=(CHAINS, DRAWS))
    return signal.lfilter([np.sqrt(1 - correlation**2)], [1, -correlation], noise, zi=start)[0]


def random_walk_metropolis(scale, rng):
    draws = [rng.normal(size=CHAINS)]
    while len(draws) < DRAWS:
        proposal = rng.normal(draws[-1], scale)
        accepted = np.log(rng.random(CHAINS)) < (draws[-1] ** 2 - proposal**2) / 2
        draws.append(np.where(accepted, proposal, draws[-1]))
    return np.transpose(draws)


def stuck_once(rng):
    draws, first = rng.normal(size=(CHAINS, DRAWS)), rng.integers(DRAWS - 200)
    draws[0, first : first + 200] = draws[0, first]
    return draws


def with_slow_part(rng):
    return np.sqrt(0.1) * autoregression(0.995, rng) + np.sqrt(0.9) * autoregression(0, rng)


# Each gives draws with a standard normal margin, which are then mapped to the `MARGINS`.
SAMPLERS = {
    "Independent": partial(autoregression, 0),
    "Correlation 0.7": partial(autoregression, 0.7),
    "Correlation 0.95": partial(autoregression, 0.95),
    "Correlation 0.99": partial(autoregression, 0.99),
    "A tenth of the variance is slow": with_slow_part,
    "Metropolis, 44% accepted": partial(random_walk_metropolis, 2.4),
    "Metropolis, 6% accepted": partial(random_walk_metropolis, 20),
    "Stuck once, for 200 draws": stuck_once,
}


def scores(dist, margin, with_density_band):
    """The L1 error, the coverage of each band, and whether there is a false mode or an atom."""
    x = margin.ppf(LEVELS)
    heights = margin.pdf(x)
    # Both densities have mass one, so the L1 error is twice what the fit lacks.
    error = 2 * np.mean(np.maximum(heights - dist.pdf(x), 0) / heights)
    low, high = dist.cdf_band(x)
    holds_cdf, holds_pdf = np.all((low <= LEVELS) & (high >= LEVELS)), np.nan
    if with_density_band:
        low, high = dist.pdf_band(x)
        holds_pdf = np.mean(((low <= heights) & (heights <= high))[CENTRAL])
    return error, holds_cdf, holds_pdf, dist.modes().size > 1 or bool(dist.atoms)


def main(samples=40):
    """Each cell has the figure with the option, and then in brackets that without."""
    titles = "L1 error", "`cdf_band` holds", "`pdf_band` holds", "False modes or atoms"
    header("Chain", "Effective size", *titles)
    rng = np.random.default_rng(0)
    for name, sampler in SAMPLERS.items():
        sizes, results = [], []
        for margin in MARGINS:
            for i in range(samples):
                draws = margin.ppf(stats.norm.cdf(sampler(rng)))
                fits = ppdist.fit(draws, dependent=True), ppdist.fit(draws.ravel())
                sizes.append(fits[0].report.effective_size)
                results.append([scores(f, margin, i % SAMPLES_PER_DENSITY_BAND == 0) for f in fits])
        errors, *shares = np.nanmean(results, axis=0).T
        cells = ["{:.3f} ({:.3f})".format(*errors), *("{:.0%} ({:.0%})".format(*s) for s in shares)]
        row(name, f"{np.median(sizes):,.0f}", *cells)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
