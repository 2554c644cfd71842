"""What the summary says of a fit of censored data, or of data with delayed entry."""

from ppdist._distribution.inference.agreement import Discrepancy
from ppdist._fitting.estimate import Estimate

from .notation import Notation, percent

QUARTILES = {"the lower quartile": 0.25, "the median": 0.5, "the upper quartile": 0.75}


def sample(estimate: Estimate) -> str:
    size, provenance = estimate.report.sample_size, estimate.provenance
    nonparametric = estimate.nonparametric
    text = f"{size:,} value{'s' * (size != 1)}"
    if nonparametric is None or nonparametric.censoring == "intervals":
        worth = f"smoothed as if of {estimate.report.effective_size:,.0f} exact ones"
        return f"{text}, {percent(provenance.censored)} censored: {worth}"
    if provenance.censored:
        exact = round(size * (1 - provenance.censored))
        text += f", {percent(provenance.censored)} censored on the {nonparametric.censoring}"
        text += f" and {exact:,} exact"
    return text + "; ties were discounted" * provenance.discounted


def entry(estimate: Estimate, notation: Notation) -> dict[str, str]:
    """The lines on delayed entry, if there was any."""
    if estimate.entry is None:
        return {}
    first, few_until = map(notation.exact, estimate.entry)
    lines = {"entry": f"delayed: the fit is conditional on surviving to {first}"}
    if estimate.entry.few_until > estimate.entry.first:
        lines["warning"] = (
            f"very few are at risk before {few_until}, and the whole curve rests on them; "
            "for a steadier one, drop what ends by then and raise the earlier entries to it"
        )
    return lines


def extrapolation(estimate: Estimate) -> str:
    """The share of the mass whose place the data do not show, and what rests on it."""
    below, above = estimate.provenance.extrapolated
    past = "the limits of censoring" if estimate.provenance.censored else "the last value"
    if not below + above:
        return f"none of the mass is extrapolated past {past}"
    text = f"{percent(below + above)} of the mass is extrapolated past {past}"
    # An older release kept no nonparametric cdf, and did not save the two sides apart.
    if estimate.nonparametric is None:
        return f"{text}; the mean and std rest on it"
    sides = [f"the lowest {percent(below)}"] * (below > 0)
    sides += [f"the highest {percent(above)}"] * (above > 0)
    text += f"; the mean and std rest on it, as do the quantiles of {' and '.join(sides)}"
    named = [name for name, level in QUARTILES.items() if not below <= level <= 1 - above]
    return text + f" ({', '.join(named)})" * bool(named)


def check(estimate: Estimate, gap: Discrepancy) -> str:
    assert estimate.nonparametric is not None
    whose = (
        "Turnbull's" if estimate.nonparametric.censoring == "intervals" else "Kaplan and Meier's"
    )
    return (
        f"where it is furthest for the noise, the fit's cdf is {gap.seen:.2g} from {whose}; "
        f"noise there allows {gap.noise:.2g}"
    )
