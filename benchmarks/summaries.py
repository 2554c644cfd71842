"""Fits of quantiles and of coarse histograms, beside interpolation of the cdf; and a picture."""

import numpy as np
from matplotlib.figure import Figure
from scipy import optimize, stats
from scipy.interpolate import PchipInterpolator, PPoly

import ppdist
import real_columns
from measure import header, ratio, row, save

SMOOTH = {
    "normal": stats.norm(),
    "logistic": stats.logistic(),
    "lognormal 0.5": stats.lognorm(0.5),
    "lognormal 1": stats.lognorm(1),
    "exponential": stats.expon(),
    "gamma 3": stats.gamma(3),
    "Weibull 1.5": stats.weibull_min(1.5),
    "Gumbel": stats.gumbel_r(),
    "beta 2, 5": stats.beta(2, 5),
    "inverse Gaussian": stats.invgauss(1),
    "skew normal": stats.skewnorm(3),
    "F 5, 10": stats.f(5, 10),
    "t 3": stats.t(3),
    "Cauchy": stats.cauchy(),
}
LEVELS = {
    "10, 50, 90%": np.array([0.1, 0.5, 0.9]),
    "5, 25, 50, 75, 95%": np.array([0.05, 0.25, 0.5, 0.75, 0.95]),
    "deciles": np.arange(1, 10) / 10,
    "23, from 1 to 99%": np.r_[0.01, 0.025, np.arange(1, 20) / 20, 0.975, 0.99],
}
# Prometheus's default buckets, in seconds.
BUCKETS = np.array([0, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10])


def l1_error(pdf, truth):
    """Twice the mass that the estimate lacks, which is the L1 distance if its own mass is one."""
    x = truth.ppf((np.arange(4000) + 0.5) / 4000)
    return 2 * np.maximum(1 - pdf(x) / truth.pdf(x), 0).mean()


def linear(x, cdf):
    return PPoly([np.diff(cdf) / np.diff(x), cdf[:-1]], x)


def interpolated_pdf(interpolator, levels, values):
    """An interpolated cdf has no tails, so each outer slope is continued until it is 0 or 1."""
    slopes = np.diff(levels) / np.diff(values)
    ends = values[0] - levels[0] / slopes[0], values[-1] + (1 - levels[-1]) / slopes[-1]
    pdf = interpolator(np.r_[ends[0], values, ends[1]], np.r_[0, levels, 1]).derivative()
    return lambda x: np.nan_to_num(pdf(x, extrapolate=False))


def errors(levels, truth):
    values = truth.ppf(levels)
    others = [interpolated_pdf(each, levels, values) for each in (linear, PchipInterpolator)]
    return [l1_error(pdf, truth) for pdf in [ppdist.fit_quantiles(levels, values).pdf, *others]]


def from_quantiles():
    header("Quantiles", "ppdist", "Its worst", "Linear", "Monotone cubic")
    for name, levels in LEVELS.items():
        table = np.array([errors(levels, truth) for truth in SMOOTH.values()])
        ours, *others = table.mean(axis=0)
        worst = f"{table[:, 0].max():.2g} ({list(SMOOTH)[table[:, 0].argmax()]})"
        row(name, f"{ours:.2g}", worst, *(f"{error:.2g}" for error in others))


def percentile_errors(size, levels):
    """Each method's mean relative errors, on lognormal latencies with medians of 20 to 200 ms."""
    rng, found = np.random.default_rng(0), []
    edges = np.append(BUCKETS, np.inf)
    for median in np.geomspace(0.02, 0.2, 20):
        truth = stats.lognorm(0.8, scale=median)
        counts = rng.multinomial(size, np.diff(truth.cdf(edges)))
        cdf = np.append(0, counts.cumsum()[:-1]) / counts.sum()
        estimates = [ppdist.fit_histogram(counts, edges).ppf(levels)]
        for curve in linear(BUCKETS, cdf), PchipInterpolator(BUCKETS, cdf):
            estimates.append([curve.solve(level, extrapolate=False)[0] for level in levels])
        found.append(np.abs(estimates / truth.ppf(levels) - 1))
    return np.mean(found, axis=0)


def from_buckets():
    levels = [0.5, 0.9, 0.99]
    ours, *others = percentile_errors(10**5, levels)
    table = np.transpose([ours, percentile_errors(10**9, levels)[0], *others])
    header("Percentile", "ppdist", "ppdist, of 10^9", "Linear", "Monotone cubic")
    for level, means in zip(levels, table, strict=True):
        row(f"{100 * level:g}", *(f"{mean:.1%}" for mean in means))


def untied_columns():
    """The real columns that have 200 values or more, of which most are distinct."""
    columns = real_columns.load().values()
    return [x for x in columns if x.size >= 200 and np.unique(x).size > x.size / 2]


def coarse_histogram(values, times):
    """Counts in ten even bins from the least value to the 90th percentile, and an open one."""
    edges = np.append(np.linspace(values.min(), np.quantile(values, 0.9), 11), np.inf)
    return ppdist.fit_histogram(times * np.histogram(values, edges)[0], edges)


def from_real_columns():
    """Fits of summaries of real columns, against the columns themselves."""

    def of_quantiles(levels, sized=False):
        return lambda x: ppdist.fit_quantiles(
            levels, np.quantile(x, levels), sample_size=x.size if sized else None
        )

    many = LEVELS["23, from 1 to 99%"]
    summaries = {
        "5 quantiles": of_quantiles(LEVELS["5, 25, 50, 75, 95%"]),
        "50, 75, 90, 95, 99%": of_quantiles([0.5, 0.75, 0.9, 0.95, 0.99]),
        "23 quantiles": of_quantiles(many),
        "23, with `sample_size`": of_quantiles(many, sized=True),
        "11 bins": lambda x: coarse_histogram(x, 1),
        "11 bins, counts times 10^6": lambda x: coarse_histogram(x, 10**6),
    }
    columns, ranks = untied_columns(), (np.arange(200) + 0.5) / 200
    header(f"Summary of {len(columns)} columns", "Cdf error", "Mean off", "Std doubled")
    for name, fit in summaries.items():
        found = []
        for x in columns:
            dist = fit(x)
            error = np.abs(dist.cdf(np.quantile(x, ranks)) - ranks).max()
            found.append(
                [error, abs(dist.mean() - x.mean()) > x.std() / 4, dist.std() > 2 * x.std()]
            )
        errors, means, spreads = np.transpose(found)
        row(name, f"{np.median(errors):.3f}", f"{means.mean():.1%}", f"{spreads.mean():.1%}")


def from_inexact_quantiles():
    """The mean L1 error from 23 quantiles, with and without the option that describes them."""
    levels, rng = LEVELS["23, from 1 to 99%"], np.random.default_rng(0)
    header("23 quantiles of", "Option", "Without it", "With it")
    skewed, narrow = stats.gamma(4), stats.gamma(100)
    samples = np.quantile(skewed.rvs((200, 100), random_state=rng), levels, axis=0).T
    for name, truth, sets, option in (
        ("200 draws of a gamma(4)", skewed, samples, {"sample_size": 200}),
        ("a gamma(100), rounded", narrow, [narrow.ppf(levels).round()], {"resolution": 1}),
    ):
        errors = (
            np.mean([l1_error(ppdist.fit_quantiles(levels, x, **given).pdf, truth) for x in sets])
            for given in ({}, option)
        )
        row(
            name,
            *(f"`{key}={value}`" for key, value in option.items()),
            *(f"{e:.2g}" for e in errors),
        )


def speed():
    levels, data = LEVELS["23, from 1 to 99%"], np.random.default_rng(0).gamma(3, size=100)
    header("23 quantiles of", "Time, over that of a fit of 100 values")
    for name, values in (
        ("gamma 3", SMOOTH["gamma 3"].ppf(levels)),
        ("those", np.quantile(data, levels)),
    ):
        row(name, ratio(lambda v=values: ppdist.fit_quantiles(levels, v), lambda: ppdist.fit(data)))


def picture():
    peaks = stats.norm([-1, 4], [1, 0.7])
    gamma = SMOOTH["gamma 3"]
    cases = [
        ("5, 25, 50, 75, 95%", "Five quantiles of a gamma", gamma.cdf, gamma.pdf, (-0.5, 10)),
        (
            "deciles",
            "The deciles of two peaks",
            lambda x: peaks.cdf(x) @ [0.55, 0.45],
            lambda x: peaks.pdf(x[:, None]) @ [0.55, 0.45],
            (-4.5, 7),
        ),
    ]
    figure = Figure(figsize=(10, 3.3), layout="constrained")
    for ax, (name, title, cdf, pdf, view) in zip(figure.subplots(1, 2), cases, strict=True):
        levels, x = LEVELS[name], np.linspace(*view, 1500)
        values = np.array([optimize.brentq(lambda v, p=p, f=cdf: f(v) - p, *view) for p in levels])
        ax.fill_between(x, pdf(x), color="0.85", linewidth=0, label="the truth")
        cubic = interpolated_pdf(PchipInterpolator, levels, values)
        ax.plot(x, cubic(x), "C3", linewidth=0.8, label="monotone cubic cdf")
        ax.plot(x, ppdist.fit_quantiles(levels, values).pdf(x), "C0", label="fit_quantiles")
        ax.plot(values, 0 * values, "k|", markersize=12, label="the quantiles")
        ax.set(title=title, xlim=view, ylim=(0, 0.32))
    figure.axes[0].legend(frameon=False)
    save(figure, "quantiles.png")


if __name__ == "__main__":
    from_quantiles()
    from_inexact_quantiles()
    from_buckets()
    from_real_columns()
    speed()
    picture()
