"""Fits as priors: beside PyMC's `Interpolated`, and under each library's NUTS.

Needs ``ppdist[pymc,numpyro,plot]``. Name some parts to run only those.
"""

import logging
import sys
from functools import partial

import jax
import numpy as np
import numpyro
import pymc as pm
from matplotlib.figure import Figure
from numpyro import distributions
from numpyro.infer import MCMC, NUTS
from pytensor.compile.mode import Mode
from scipy import stats

import ppdist
import ppdist.numpyro
import ppdist.pymc
from measure import header, row, save, seconds

PRIOR_DRAWS, POSTERIOR_DRAWS = 4000, 10_000
ERROR_SAMPLES, NUTS_SAMPLES = 20, 3
TRUTHS = {"normal": stats.norm(), "gamma": stats.gamma(3), "half-normal": stats.halfnorm()}

# Each conjugate model's prior, and its exact posterior after these data.
MEASUREMENTS, COUNTS, SUCCESSES, TRIALS = np.array([2.1, 0.4, 3, 1.3]), np.array([4, 2, 5]), 9, 20
CONJUGATES = {
    "normal": (stats.norm(1, 1), stats.norm((1 + MEASUREMENTS.sum() / 4) / 2, 0.5**0.5)),
    "gamma and Poisson": (stats.gamma(6, scale=1 / 2), stats.gamma(6 + COUNTS.sum(), scale=1 / 5)),
    "beta and binomial": (stats.beta(4, 8), stats.beta(4 + SUCCESSES, 8 + TRIALS - SUCCESSES)),
}


def kernel_grid(draws, padded=True):
    """Points for `Interpolated`: a kernel estimate, which PyMC's recipe pads with distant zeros."""
    x = np.linspace(draws.min(), draws.max(), 100)
    heights = stats.gaussian_kde(draws)(x)
    if not padded:
        return x, heights
    reach = 3 * np.ptp(draws)
    return np.r_[x[0] - reach, x, x[-1] + reach], np.r_[0, heights, 0]


def errors():
    header("Truth", "Piecewise", "Interpolated, padded", "Interpolated, not padded")
    for name, truth in TRUTHS.items():
        found = []
        for seed in range(ERROR_SAMPLES):
            draws = truth.rvs(PRIOR_DRAWS, random_state=seed)
            grids = kernel_grid(draws), kernel_grid(draws, padded=False)
            x, step = np.linspace(*grids[0][0][[0, -1]], 100_001, retstep=True)
            lines = [np.interp(x, *grid, left=0, right=0) for grid in grids]
            curves = [ppdist.fit(draws).pdf(x), *(line / line.sum() / step for line in lines)]
            found.append([np.abs(curve - truth.pdf(x)).sum() * step for curve in curves])
        row(name, *(f"{error:.3f}" for error in np.mean(found, axis=0)))


def gradient_calls(make_variable, size, mode):
    """A hundred evaluations of the function that NUTS calls: the log density and its gradient."""
    with pm.Model() as model:
        make_variable(shape=() if size == 1 else size)
    function = pm.compile(model.value_vars, [model.logp(), model.dlogp()], mode=mode)
    function.trust_input = True
    (variable,) = model.free_RVs
    values = TRUTHS["gamma"].rvs(variable.type.shape, random_state=1)
    point = model.rvs_to_transforms[variable].forward(values, *variable.owner.inputs).eval()
    return lambda: [np.asarray(function(point)[1]) for _ in range(100)]


def times():
    draws = TRUTHS["gamma"].rvs(PRIOR_DRAWS, random_state=0)
    ours = partial(ppdist.pymc.Piecewise, "x", ppdist.fit(draws))
    theirs = partial(pm.Interpolated, "x", *kernel_grid(draws))
    in_c = Mode(linker="cvm", optimizer="fast_run")
    header("Back end", "Values", "Piecewise, µs", "Interpolated, µs", "Ratio")
    for name, mode in ("C", in_c), ("Numba", "NUMBA"):
        for size in 1, 100, 10_000:
            pair = seconds(*(gradient_calls(make, size, mode) for make in (ours, theirs)))
            row(name, f"{size:,}", *(f"{1e4 * t:.0f}" for t in pair), f"{pair[0] / pair[1]:.2f}")


def sample_pymc(seed, draws=POSTERIOR_DRAWS):
    """The draws of the model in context by name, and the number of divergences."""
    trace = pm.sample(
        draws,
        chains=1,
        cores=1,
        random_seed=seed,
        progressbar=False,
        compute_convergence_checks=False,
    )
    posterior = {name: values.values[0] for name, values in trace.posterior.data_vars.items()}
    return posterior, int(trace.sample_stats["diverging"].sum())


def sample_numpyro(model, seed):
    mcmc = MCMC(NUTS(model), num_warmup=1000, num_samples=POSTERIOR_DRAWS, progress_bar=False)
    mcmc.run(jax.random.PRNGKey(seed))
    return mcmc.get_samples(), int(mcmc.get_extra_fields()["diverging"].sum())


def conjugates_in_pymc(fits, seed):
    with pm.Model():
        mean, rate, chance = (ppdist.pymc.Piecewise(*each) for each in fits.items())
        pm.Normal("y", mean, 2, observed=MEASUREMENTS)
        pm.Poisson("k", rate, observed=COUNTS)
        pm.Binomial("s", TRIALS, chance, observed=SUCCESSES)
        return sample_pymc(seed)


def conjugates_in_numpyro(fits, seed):
    def model():
        priors = {name: ppdist.numpyro.Piecewise(fit) for name, fit in fits.items()}
        mean, rate, chance = (numpyro.sample(*each) for each in priors.items())
        numpyro.sample("y", distributions.Normal(mean, 2), obs=MEASUREMENTS)
        numpyro.sample("k", distributions.Poisson(rate), obs=COUNTS)
        numpyro.sample("s", distributions.Binomial(TRIALS, chance), obs=SUCCESSES)

    return sample_numpyro(model, seed)


def misses(draws, mean, spread):
    """The errors of the mean and of the spread, in the exact posterior's standard deviations."""
    draws = np.asarray(draws, float)
    return np.abs(draws.mean(axis=0) - mean) / spread, np.abs(draws.std(axis=0) / spread - 1)


def conjugates():
    header("Library", "Model", "Mean", "Spread", "Divergences")
    for library, sample in ("PyMC", conjugates_in_pymc), ("NumPyro", conjugates_in_numpyro):
        runs = []
        for seed in range(NUTS_SAMPLES):
            fits = {
                name: ppdist.fit(prior.rvs(PRIOR_DRAWS, random_state=seed), bounds=prior.support())
                for name, (prior, _) in CONJUGATES.items()
            }
            runs.append(sample(fits, seed))
        divergences = sum(count for _, count in runs)
        for name, (_, exact) in CONJUGATES.items():
            found = [misses(draws[name], exact.mean(), exact.std()) for draws, _ in runs]
            row(library, name, *(f"{worst:.3f}" for worst in np.max(found, axis=0)), divergences)


def line_in_pymc(fits, correlation, X, y):
    with pm.Model():
        levels = pm.math.invprobit(pm.MvNormal("scores", np.zeros(2), correlation))
        line = [pm.icdf(ppdist.pymc.Piecewise.dist(fit), levels[i]) for i, fit in enumerate(fits)]
        pm.Normal("y", X @ pm.Deterministic("line", pm.math.stack(line)), 1, observed=y)
        return sample_pymc(seed=0)


def line_in_numpyro(fits, correlation, X, y):
    def model():
        scores = distributions.MultivariateNormal(np.zeros(2), correlation)
        levels = distributions.Normal().cdf(numpyro.sample("scores", scores))
        line = [ppdist.numpyro.Piecewise(fit).icdf(levels[i]) for i, fit in enumerate(fits)]
        line = numpyro.deterministic("line", jax.numpy.stack(line))
        numpyro.sample("y", distributions.Normal(X @ line, 1), obs=y)

    return sample_numpyro(model, seed=0)


def regression():
    rng = np.random.default_rng(0)
    X = np.column_stack([np.ones(60), rng.uniform(1, 5, 60)])
    y = X @ [-1.0, 0.5] + rng.normal(size=60)

    def exact_posterior(rows):
        covariance = np.linalg.inv(X[:rows].T @ X[:rows])
        return covariance @ X[:rows].T @ y[:rows], covariance

    old = rng.multivariate_normal(*exact_posterior(40), PRIOR_DRAWS).T
    fits = [ppdist.fit(column, bounds=(-np.inf, None)) for column in old]
    scores = [stats.norm.ppf(fit.cdf(column)) for fit, column in zip(fits, old, strict=True)]
    mean, covariance = exact_posterior(60)
    spreads = np.sqrt(np.diag(covariance))
    header("Prior", "Mean", "Spread", "Correlation", "Divergences")
    row("Exact", "", "", f"{covariance[0, 1] / spreads.prod():.3f}", "")
    for name, sample, correlation in (
        ("Correlated, in PyMC", line_in_pymc, np.corrcoef(scores)),
        ("Correlated, in NumPyro", line_in_numpyro, np.corrcoef(scores)),
        ("Independent, in NumPyro", line_in_numpyro, np.eye(2)),
    ):
        draws, divergences = sample(fits, correlation, X[40:], y[40:])
        found = (
            *np.max(misses(draws["line"], mean, spreads), axis=1),
            np.corrcoef(draws["line"].T)[0, 1],
        )
        row(name, *(f"{value:.3f}" for value in found), divergences)


def updates():
    """The manual's first example, beside the exact posteriors."""
    rng = np.random.default_rng(0)
    shape, rate = 6, 2
    priors = [
        (ppdist.fit(rng.gamma(shape, 1 / rate, PRIOR_DRAWS)), stats.gamma(shape, 0, 1 / rate))
    ]
    header("Batches", "Mean", "Spread", "Divergences")
    for number, batch in enumerate(rng.poisson(3.5, size=(3, 5)), 1):
        with pm.Model():
            pm.Poisson("counts", ppdist.pymc.Piecewise("rate", priors[-1][0]), observed=batch)
            draws, divergences = sample_pymc(rng, PRIOR_DRAWS)
        shape, rate = shape + batch.sum(), rate + len(batch)
        exact = stats.gamma(shape, 0, 1 / rate)
        priors.append((ppdist.fit(draws["rate"], dependent=True), exact))
        found = misses(draws["rate"], exact.mean(), exact.std())
        row(number, *(f"{error:.3f}" for error in found), divergences)

    figure, x = Figure(figsize=(10, 2.6), layout="constrained"), np.linspace(0, 7, 700)
    titles = "the first prior", "after 5 counts", "after 10", "after 15"
    axes = figure.subplots(1, len(priors), sharey=True)
    for ax, title, (fit, exact) in zip(axes, titles, priors, strict=True):
        ax.fill_between(x, exact.pdf(x), color="0.85", linewidth=0, label="exact")
        ax.plot(x, fit.pdf(x), label="the fit")
        ax.set(title=title, xlabel="rate", xlim=x[[0, -1]])
    axes[0].set_ylim(bottom=0)
    axes[0].legend(frameon=False)
    save(figure, "priors.png")


PARTS = {part.__name__: part for part in (errors, times, conjugates, regression, updates)}

if __name__ == "__main__":
    logging.getLogger("pymc").setLevel(logging.ERROR)
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()
