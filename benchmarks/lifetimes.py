"""Censored fits: their error, their band's coverage and their cost. It also draws their picture."""

import numpy as np
from matplotlib.figure import Figure
from scipy import stats

import ppdist
from measure import header, peak_bytes, ratio, row, save

WEIBULL = stats.weibull_min(1.5)
# A lifetime, the mean of the exponential follow-up, and the latest time of entry.
STUDIES = {
    "Light censoring": (WEIBULL, 8.0, 0),
    "Half censored": (WEIBULL, 1.1, 0),
    "Heavy censoring": (stats.weibull_min(3), 0.35, 0),
    "Rare events": (stats.weibull_min(0.8, scale=100), 1.0, 0),
    "Delayed entry": (WEIBULL, 2.0, 1),
}
MONTHS, DAYS = np.arange(1, 49), np.arange(1, 2001)
# The chance of ending in each whole period, from period 1 on.
HAZARDS = {
    "Three periods": np.full(3, 0.3),
    "Level, 48 months": np.full(48, 0.03),
    "A spike each year": np.where(MONTHS % 12, 0.03, 0.2),
    "Heaped on odd months": np.where(MONTHS % 2, 0.06, 0.02),
    "Rising, 2,000 days": DAYS**0.5 / 18_000,
}
SAMPLES = 200


def drawn(lifetime, follow_up, last_entry, size, seed):
    """The data, and the entries and the exits of those among `size` who lived to enter."""
    rng = np.random.default_rng([seed, size])
    lives = lifetime.rvs(size, random_state=rng)
    entries = rng.uniform(-last_entry / 4, last_entry, size).clip(0)
    lives, entries = lives[lives > entries], entries[lives > entries]
    exits = np.minimum(lives, entries + rng.exponential(follow_up, lives.size))
    return stats.CensoredData.right_censored(exits, exits < lives), entries, exits


def error_and_coverage():
    header("Study", "n", "Censored", "Largest error of the cdf", "95% band holds")
    for name, (lifetime, *design) in STUDIES.items():
        for size in (200, 2000):
            results = []
            for seed in range(SAMPLES):
                data, entries, exits = drawn(lifetime, *design, size, seed)
                if data.num_censored() == len(data):
                    continue
                dist = ppdist.fit(data, entry=entries)
                x = np.sort(np.concatenate([exits, np.nextafter(exits, 0)]))
                truth, (low, high) = lifetime.cdf(x), dist.cdf_band(x)
                error = np.abs(dist.cdf(x) - truth)[:-8].max()  # while five are at risk
                holds = ((low <= truth) & (truth <= high)).all()
                results.append((data.num_censored() / len(data), error, holds))
            censored, error, holds = np.mean(results, axis=0)
            row(name, f"{size:,}", f"{censored:.0%}", f"{error:.3f}", f"{holds:.1%}")


def in_whole_periods(hazards, size, seed):
    """The errors of the fit's hazard and of the life table's, and whether the band holds."""
    rng = np.random.default_rng([seed, size])
    periods, cdf = np.arange(1, hazards.size + 1), 1 - np.cumprod(1 - hazards)
    lives = np.searchsorted(cdf, rng.random(size)) + 1
    exits = np.minimum(lives, rng.integers(1, 2 * hazards.size, size).clip(max=hazards.size))
    dist = ppdist.fit(stats.CensoredData.right_censored(exits, exits < lives), discrete=True)

    events = np.bincount(exits, exits == lives, hazards.size + 1)[1:]
    at_risk = np.bincount(exits, minlength=hazards.size + 1)[:0:-1].cumsum()[::-1]
    estimates = np.array([dist.hazard(periods), events / at_risk.clip(1)])
    errors = np.abs(estimates - hazards) @ at_risk / (hazards @ at_risk)
    low, high = dist.cdf_band(periods)
    return *errors, ((low <= cdf) & (cdf <= high)).all()


def whole_periods():
    header("Hazard", "n", "Error of the hazard", "Of the life table's", "95% band holds")
    for name, hazards in HAZARDS.items():
        for size in (200, 2000):
            results = [in_whole_periods(hazards, size, seed) for seed in range(SAMPLES)]
            row(name, f"{size:,}", *(f"{share:.1%}" for share in np.mean(results, axis=0)))


def cost(size=10**7):
    header("10^7 values", "Time, over np.histogram(x, 256)", "Extra memory, over the data's size")
    for name in ("Half censored", "Delayed entry"):
        lifetime, follow_up, last_entry = STUDIES[name]
        drawn_size = int(size * (1.3 if last_entry else 1))  # some die before they enter
        data, entries, exits = drawn(lifetime, follow_up, last_entry, drawn_size, 0)
        entry = entries if last_entry else None

        def fit(data=data, entry=entry):
            return ppdist.fit(data, entry=entry, progress=False)

        slowness = ratio(fit, lambda exits=exits: np.histogram(exits, 256))
        row(name, slowness, peak_bytes(fit) / exits.nbytes)


def picture():
    """Early failures and then wear, in a study that lasts for eight years at most."""
    rng, size = np.random.default_rng(1), 1500
    early, wear = stats.weibull_min(0.8, scale=20), stats.weibull_min(4, scale=6.5)
    lives = np.minimum(early.rvs(size, random_state=rng), wear.rvs(size, random_state=rng))
    exits = np.minimum(lives, rng.uniform(1, 12, size).clip(max=8))
    data = stats.CensoredData.right_censored(exits, exits < lives)
    dist, x = ppdist.fit(data), np.linspace(0.02, 10, 1000)

    figure = Figure(figsize=(10, 3.4), layout="constrained")
    left, right = figure.subplots(1, 2)
    dist.plot(data, left, cdf=True)
    left.set(title="dist.plot(data, cdf=True)", xlabel="years")
    truth = sum(part.pdf(x) / part.sf(x) for part in (early, wear))
    right.fill_between(x, truth, color="0.85", linewidth=0, label="the truth")
    right.plot(x, dist.hazard(x), label="the estimate")
    right.axvline(8, color="0.4", linestyle=":", label="the end of the study")
    right.set(title="dist.hazard(x)", xlabel="years", xlim=(0, 10), ylim=(0, 1.8))
    right.legend(frameon=False)
    save(figure, "lifetimes.png")


if __name__ == "__main__":
    picture()
    cost()
    error_and_coverage()
    whole_periods()
