"""Calibrate the constants of `ppdist.families`.

For each family: the error with half and twice its pieces, relative to that with its own (near or
above 1 if the number is well chosen), and the worst 90th percentile of the error at
`samples_needed`, relative to the error asked for (at most 1 if the promise holds).
"""

import numpy as np
from scipy import stats

import ppdist
from cases import KINDS, NORMAL, PAPER, mixture
from measure import header, row
from ppdist import families

ERRORS = (0.2, 0.08, 0.03)
REPEATS = 10

steps = mixture(
    (0.2, stats.uniform(0, 3)), (0.5, stats.uniform(3, 0.5)), (0.3, stats.uniform(5, 2))
)
tent = mixture(stats.triang(0.8))
decays = mixture((0.5, stats.expon()), (0.5, stats.expon(scale=8)))
geometrics = mixture((0.5, stats.geom(0.01)), (0.5, stats.nbinom(20, 0.05)))


def on_integers(masses):
    return mixture(stats.rv_discrete(values=(np.arange(masses.size), masses / masses.sum()))())


def with_hazards(hazards):
    return on_integers(hazards * np.cumprod(np.append(1, 1 - hazards[:-1])))


# Hard members spread their mass evenly over many scales, so that every piece matters.
k = np.arange(2000)
cusp = on_integers(1 / (np.abs(k - 1000) + 1))
two_cusps = on_integers(1 / (np.abs(k % 1000 - 500) + 1))
rising_hazards = with_hazards(2.0 ** (k // 250) / 2500)
spikes = mixture(*((0.25, stats.uniform(place, 0.1**place)) for place in range(4)))
far_bells = mixture(*((1 / 6, stats.norm(10 * place, 0.3**place)) for place in range(6)))
far_cusps = mixture((0.5, stats.laplace()), (0.5, stats.laplace(30, 0.01)))
reciprocal = mixture(stats.loguniform(1, 10**4))  # its bound is 10**4 / log(10**4)
claw = KINDS["multimodal"]

MEMBERS = [
    (families.Histogram(4), [steps]),
    (families.Histogram(7), [spikes]),
    (families.PiecewisePolynomial(2, 1), [tent]),
    (families.PiecewisePolynomial(2, 2), [KINDS["bounded"]]),
    (families.LogConcaveMixture(1), [NORMAL, mixture(stats.laplace())]),
    (families.LogConcaveMixture(2), [PAPER["Gaussian mixture"], PAPER["gamma mixture"], far_cusps]),
    (families.GaussianMixture(1), [NORMAL]),
    (families.GaussianMixture(2), [PAPER["Gaussian mixture"]]),
    (families.GaussianMixture(6), [claw, far_bells]),
    (families.MonotoneMixture(1, 1), [mixture(stats.halfnorm()), mixture(stats.expon())]),
    (families.MonotoneMixture(1, 1, bound=1100), [reciprocal]),
    (families.MonotoneMixture(1, 2, bound=1100), [reciprocal]),
    (families.MonotoneMixture(2, 2), [decays]),
    (families.MonotoneMixture(2, 3), [decays]),
    (families.Besov(1), [tent, mixture(stats.laplace())]),
    (families.Besov(2), [mixture(stats.beta(3, 5)), PAPER["Gaussian mixture"]]),
    (families.Besov(2, norm=36), [claw, far_bells]),
    (families.ModalMixture(2000), [cusp]),
    (families.ModalMixture(2000, 2), [geometrics, KINDS["discrete"], two_cusps]),
    (families.HazardRateMixture(2000), [rising_hazards, mixture(stats.geom(0.005))]),
    (families.HazardRateMixture(2000, 2), [geometrics, KINDS["discrete"]]),
    (
        families.BinomialMixture(2),
        [
            mixture((0.4, stats.binom(900, 0.2)), (0.6, stats.binom(900, 0.5))),
            mixture((0.5, stats.binom(10**5, 0.01)), (0.5, stats.binom(10**5, 0.5))),
        ],
    ),
    (
        families.PoissonMixture(2),
        [
            mixture((0.5, stats.poisson(30)), (0.5, stats.poisson(400))),
            mixture((0.5, stats.poisson(500)), (0.5, stats.poisson(50_000))),
        ],
    ),
]


def calibration(family, members):
    ratios, promises = [], []
    for target in ERRORS:
        n = family.samples_needed(target)
        pieces, degree = family.pieces_and_degree(n)
        choices = max(pieces // 2, 1), pieces, 2 * pieces
        for member in members:
            errors = np.array(
                [
                    [member.error(ppdist.fit(data, pieces=p, degree=degree)) for p in choices]
                    for data in (member.draw(n, seed) for seed in range(REPEATS))
                ]
            )
            ratios.append(errors.mean(axis=0) / errors[:, 1].mean())
            promises.append(np.quantile(errors[:, 1], 0.9) / target)
    halved, _, doubled = stats.gmean(ratios)
    return halved, doubled, max(promises)


if __name__ == "__main__":
    np.seterr(over="ignore")  # between two far peaks, the true probabilities all but vanish
    header("Family", "Half the pieces", "Twice the pieces", "Error reached / asked")
    for family, members in MEMBERS:
        row(f"`{family}`", *(f"{value:.2f}" for value in calibration(family, members)))
