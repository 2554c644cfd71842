"""`PiecewiseTransformer` beside scikit-learn's `QuantileTransformer`, both with their defaults."""

from functools import partial

import numpy as np
from scipy import stats
from sklearn.compose import TransformedTargetRegressor
from sklearn.linear_model import LinearRegression
from sklearn.preprocessing import QuantileTransformer

from cases import KINDS, PAPER, mixture
from measure import header, row, seconds
from ppdist.sklearn import PiecewiseTransformer

TRUTHS = [
    *(truth for truth in KINDS.values() if not truth.discrete),
    PAPER["gamma mixture"],
    mixture(stats.lognorm(1.5)),
]
UNSEEN_ROWS = 100_000
SAMPLES = 10


def table(rows, seed):
    draws = [truth.draw(rows, [seed, column]) for column, truth in enumerate(TRUTHS)]
    return np.column_stack(draws)


def transformers(rows):
    # The default of 1,000 quantiles is lowered to the number of rows anyway, but with a warning.
    return PiecewiseTransformer(), QuantileTransformer(n_quantiles=min(rows, 1000), random_state=0)


def departures_from_uniform(places):
    """Kolmogorov's distance, and the total variation over 100 bins; means over the columns."""
    gaps = stats.ks_1samp(places, stats.uniform.cdf).statistic
    shares = [np.histogram(column, 100, (0, 1))[0] / len(places) for column in places.T]
    return gaps.mean(), np.abs(np.subtract(shares, 0.01)).sum(axis=1).mean() / 2


def as_target_transformers(rows=1000, samples=50):
    """A linear model of a lognormal target, whose log is a feature plus noise of half its size."""
    header("Output", "Transformer", "Largest prediction over largest target: median", "Worst")
    for output in ("uniform", "normal"):
        for each in transformers(rows):
            each.set_params(output_distribution=output)
            model, ratios = TransformedTargetRegressor(LinearRegression(), transformer=each), []
            for seed in range(samples):
                feature, noise = np.random.default_rng(seed).normal(size=(2, rows))
                X, y = feature[:, None], np.exp(feature + noise / 2)
                ratios.append(model.fit(X, y).predict(X).max() / y.max())
            row(output, type(each).__name__, f"{np.median(ratios):.1f}", f"{max(ratios):.1f}")


def main():
    unseen = table(UNSEEN_ROWS, seed=SAMPLES)
    header("Rows", "Transformer", "Kolmogorov", "Total variation", "fit, ms", "transform, ms")
    for rows in (100, 1000, 10_000, 1_000_000):
        samples = [table(rows, seed) for seed in range(SAMPLES)]
        pair = transformers(rows)
        fitting = seconds(*(partial(each.fit, samples[0]) for each in pair))
        applying = seconds(*(partial(each.transform, unseen) for each in pair))
        for each, *times in zip(pair, fitting, applying, strict=True):
            errors = [departures_from_uniform(each.fit(X).transform(unseen)) for X in samples]
            cells = [f"{error:.4f}" for error in np.mean(errors, axis=0)]
            row(f"{rows:,}", type(each).__name__, *cells, *(round(1000 * t) for t in times))
    places = np.column_stack([truth.cdf(x) for truth, x in zip(TRUTHS, unseen.T, strict=True)])
    row("", "The true cdf", *(f"{error:.4f}" for error in departures_from_uniform(places)), "", "")


if __name__ == "__main__":
    main()
    as_target_transformers()
