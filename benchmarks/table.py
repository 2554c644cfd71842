"""The distributions on which `accuracy.py` scores the default fit."""

from scipy import stats

from cases import KINDS, PAPER, mixture


def _between(low, high):
    return stats.uniform(low, high - low)


ONE_PEAK = {
    "normal": KINDS["smooth"],
    "logistic": mixture(stats.logistic(20, 2)),
    "skew normal": mixture(stats.skewnorm(5)),
    "Gumbel": mixture(stats.gumbel_r(3)),
    "left Gumbel": mixture(stats.gumbel_l()),
    "gamma 3": mixture(stats.gamma(3)),
    "Weibull 1.5": mixture(stats.weibull_min(1.5)),
    "Weibull 5": mixture(stats.weibull_min(5)),
    "lognormal 0.5": mixture(stats.lognorm(0.5)),
    "lognormal 1": mixture(stats.lognorm(1)),
    "shifted lognormal": mixture(stats.lognorm(0.8, -7)),
    "inverse Gaussian": mixture(stats.invgauss(1)),
    "beta 2, 5": mixture(stats.beta(2, 5)),
    "beta 8, 2": mixture(stats.beta(8, 2)),
    "t 4": mixture(stats.t(4)),
    "t 1.5": KINDS["heavy-tailed"],
    "log-logistic": mixture(stats.fisk(2)),
    "asymmetric Laplace": mixture(stats.laplace_asymmetric(2)),
}

EDGES = {
    "uniform": mixture(_between(-3, 5)),
    "exponential": mixture(stats.expon()),
    "half normal": mixture(stats.halfnorm(2)),
    "left exponential": mixture(stats.weibull_max(1)),
    "Pareto 2.5": mixture(stats.pareto(2.5)),
    "gamma 0.6": mixture(stats.gamma(0.6)),
    "arcsine": mixture(stats.arcsine()),
    "truncated normal": mixture(stats.truncnorm(-1, 2)),
    "trapezoid": mixture(stats.trapezoid(0.2, 0.7)),
    "two levels": mixture((0.75, _between(0, 1)), (0.25, _between(1, 2))),
    "stairs": mixture((0.2, _between(-4, -2)), (0.45, _between(-2, -1.5)), (0.35, _between(0, 4))),
    "step on a slope": KINDS["bounded"],
}

SEVERAL_PEAKS = {
    **PAPER,
    "claw": KINDS["multimodal"],
    "shoulder": mixture((0.75, stats.norm()), (0.25, stats.norm(1.5, 1 / 3))),
    "three peaks": mixture(*((1 / 3, stats.norm(mean, 0.8)) for mean in (-3, 0, 4))),
    "far apart": mixture((0.7, stats.norm()), (0.3, stats.gamma(4, 200))),
    "contaminated": mixture((0.93, stats.norm()), (0.07, stats.norm(2, 8))),
    "line on a slope": mixture((0.85, stats.gamma(1.5, scale=4)), (0.15, stats.norm(9, 0.15))),
}

INTEGERS = {
    "Poisson 0.8": mixture(stats.poisson(0.8)),
    "Poisson 12": mixture(stats.poisson(12)),
    "geometric": mixture(stats.geom(0.05)),
    "negative binomial": mixture(stats.nbinom(2, 0.01)),
    "extra zeros": mixture((0.3, stats.randint(0, 1)), (0.7, stats.nbinom(5, 0.2))),
    "two counts": KINDS["discrete"],
    "even integers": mixture(stats.randint(10, 500)),
}

GROUPS = {
    "one peak": ONE_PEAK,
    "edges": EDGES,
    "several peaks": SEVERAL_PEAKS,
    "integers": INTEGERS,
}
