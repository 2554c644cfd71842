"""A fit in words: one line for its repr, and a few for its summary.

Both lead with what the data say: the sample, its centre and spread, its modes, and what was found
in it. How the curve is built comes last, and only in the summary. All is read from the estimate, so
a loaded fit prints the same.
"""

import numpy as np

from ppdist._density.comb import comb_of
from ppdist._distribution.inference import agreement
from ppdist._distribution.inference.modes import modes_of_shape
from ppdist._distribution.inference.shape import shape_of
from ppdist._fitting.common_step import along_step
from ppdist._fitting.estimate import Estimate
from ppdist._typing import Floats

from . import derived, summaries
from .notation import Notation, percent

# At most this many atoms or modes are listed: the heaviest atoms, and the highest modes.
MOST_LISTED = 4
# A fit is called rough if at least this many integers have their own frequency, as its mass
# function then looks like noise. The summary then advises discrete=False.
MANY_OWN_FREQUENCIES = 500
# A derived distribution's mean or mode is written as 0 if it is within this share of the spread of
# zero, and its quartiles lie on both sides of that. A symmetric one is off by about this much.
CENTRE_ERROR = 1e-4
# The same share for any other. It only hides the distance from a pole at zero to the first piece.
POLE_ERROR = 1e-7
# The summary warns if dependent draws have an effective size under this. The size itself is then
# poorly known, and a chain may well have missed part of its distribution.
LEAST_TRUSTED_SIZE = 100
# The summary's words for each value of `Provenance.mending`.
MENDINGS = {
    "none": "",
    "bend": "the smooth fit was bent to follow the sample's cdf",
    "atoms": "values that no smooth cdf could pass were made atoms",
    "histogram": "no smooth fit followed the sample's cdf, so this is a fine histogram",
}
# The summary's verdict, by whether a test of fit rejects (see inference/agreement.py).
VERDICTS = {
    False: "the fit is within sampling noise of the data",
    True: "too coarse: the data have structure that the fit misses",
}
# The quantiles that the summary names if they lie in the extrapolated mass, with their levels.
QUARTILES = {"the lower quartile": 0.25, "the median": 0.5, "the upper quartile": 0.75}


class Summary(str):
    """Text that a notebook or a prompt shows as it is, without quotes."""

    def __repr__(self) -> str:
        return str(self)


def describe(estimate: Estimate, mean: float, std: float) -> str:
    """The one line of a fit's repr. The mean is an offset."""
    notation = _notation(estimate, std)
    provenance = estimate.provenance
    parts = [_size(estimate), f"mean={notation.rounded(mean)}", f"std={notation.length(std)}"]
    if modes := _modes(estimate, notation):
        parts.append(f"modes=[{modes}]")
    if provenance.form == "censored" and any(provenance.extrapolated):
        parts.append(f"extrapolated={percent(sum(provenance.extrapolated))}")
    parts += _findings(estimate, notation)
    if _own_frequencies(estimate) >= MANY_OWN_FREQUENCIES:
        parts.append("rough (discrete=False gives a smooth curve)")
    if estimate.derivation is not None:
        parts += derived.warnings_in_brief(estimate.density, estimate.derivation)
    return ", ".join(parts)


def summarise(estimate: Estimate, mean: float, std: float) -> str:
    """The text of ``summary()``: a line for each topic on which there is something to say."""
    notation, report = _notation(estimate, std), estimate.report
    lower, median, upper = map(notation.rounded, _quartiles(estimate))
    low, high = map(notation.exact, estimate.density.support)
    pieces, terms = along_step(estimate)[0].density.coefficients.shape
    derivation = estimate.derivation
    lines = {
        **(
            derived.lines_on_origin(derivation) if derivation else _sample_lines(estimate, notation)
        ),
        "centre": f"mean {notation.rounded(mean)}, median {median}",
        "spread": f"std {notation.length(std)}; the middle half is from {lower} to {upper}",
        "modes": _modes(estimate, notation),
        "detected": ", ".join(_findings(estimate, notation)),
        "support": f"from {low} to {high}",
        "mended": MENDINGS[estimate.provenance.mending],
        **(
            derived.lines_on_accuracy(estimate.density, derivation)
            if derivation
            else _verdict(estimate)
        ),
        "advice": _advice(estimate),
    }
    if pieces:
        along = " along the step" * (comb_of(estimate.density) is not None)
        solver = "" if derivation else f"; solver: {report.solver}"
        lines["method"] = (
            f"{pieces:,} polynomial piece{'s' * (pieces != 1)} of degree up to {terms - 1}"
            f"{along}{solver}"
        )
    return Summary("\n".join(f"{name:9} {text}" for name, text in lines.items() if text))


def _sample_lines(estimate: Estimate, notation: Notation) -> dict[str, str]:
    """The lines that begin the summary of a fit, by their headings."""
    return {
        "sample": _sample(estimate),
        **_entry_lines(estimate, notation),
        **_dependence_warning(estimate),
        "beyond": _extrapolation(estimate),
    }


def _dependence_warning(estimate: Estimate) -> dict[str, str]:
    """The summary's line "warning", if dependent draws are worth too few independent ones."""
    size = estimate.provenance.real_size
    if not estimate.provenance.n_chains or size >= LEAST_TRUSTED_SIZE:
        return {}
    return {
        "warning": f"an effective size under {LEAST_TRUSTED_SIZE} is too small to trust, and the "
        "bands may be too narrow; get more draws, and check for a trend or for chains that disagree"
    }


def _quartiles(estimate: Estimate) -> Floats:
    return estimate.density.quantiles(np.array([0.25, 0.5, 0.75]))


def _notation(estimate: Estimate, std: float) -> Notation:
    """It takes the interquartile range for the spread, or the std if that range is zero."""
    lower, _, upper = _quartiles(estimate)
    spread = upper - lower or std
    if estimate.derivation is None:
        return Notation(estimate.axis, spread)
    is_signed = lower < 0 < upper
    return Notation(estimate.axis, spread, spread * (CENTRE_ERROR if is_signed else POLE_ERROR))


def _size(estimate: Estimate) -> str:
    """The sample's size for the repr, and whatever makes it worth less."""
    provenance, notes = estimate.provenance, []
    if estimate.derivation is not None:
        return f"derived ({estimate.derivation.operation})"
    if provenance.form == "quantiles":
        return summaries.size_of_quantiles(estimate)
    if provenance.censored:
        notes.append(f"{percent(provenance.censored)} censored")
    if estimate.entry is not None:
        notes.append("delayed entry")
    causes = ["weighted"] * provenance.weighted + ["dependent"] * bool(provenance.n_chains)
    if causes:
        notes.append(f"{' and '.join(causes)}, worth {provenance.real_size:,.0f}")
    if provenance.discounted:
        notes.append(f"ties discounted to {estimate.report.effective_size:,.0f}")
    return f"n={estimate.report.sample_size:,}" + f" ({'; '.join(notes)})" * bool(notes)


def _sample(estimate: Estimate) -> str:
    """The summary's line on the sample: its size, and whatever makes it worth less."""
    if estimate.provenance.form == "quantiles":
        return summaries.sample_of_quantiles(estimate)
    if estimate.provenance.form == "censored":
        return _censored_sample(estimate)
    size, effective = estimate.report.sample_size, estimate.report.effective_size
    provenance, noun = estimate.provenance, "integer" if estimate.density.discrete else "value"
    sample = f"{size:,} {noun}{'s' * (size != 1)}"
    if provenance.n_chains:
        sample += f" in {provenance.n_chains:,} chains" * (provenance.n_chains > 1)
        sample += f", {'weighted and ' * provenance.weighted}dependent"
        sample += f": the effective size is {provenance.real_size:,.0f}"
    elif provenance.weighted:
        sample += f", weighted: as informative as {provenance.real_size:,.0f} of equal weight"
    if provenance.discounted:
        sample += f"; ties were discounted, so it is smoothed as if of {effective:,.0f}"
    return sample


def _extrapolation(estimate: Estimate) -> str:
    """The summary's line on the mass to which the data give no shape, or nothing."""
    if estimate.provenance.form == "censored":
        return _censored_extrapolation(estimate)
    return summaries.extrapolation(estimate)


def _modes(estimate: Estimate, notation: Notation) -> str:
    """The highest modes, as a list in words. It is empty for atoms alone."""
    if not len(estimate.density.coefficients):
        return ""
    shape = shape_of(estimate)
    modes = modes_of_shape(shape)
    if shape.smoothed:
        highest = _greatest(shape.probabilities(shape.step.sites_from(modes)))
    else:
        highest = _greatest(estimate.density.pdf(modes))
    return _listed([notation.rounded(mode) for mode in modes[highest]], modes.size)


def _findings(estimate: Estimate, notation: Notation) -> list[str]:
    """A phrase for each of these that the fit has: period, unit, step, atoms and time type."""
    axis, findings = estimate.axis, []
    if (turn := estimate.domain.turn) is not None:
        period = turn.period
        findings.append(f"period={notation.length(period) if axis.is_time else f'{period:g}'}")
    if axis.unit:
        findings.append(f"unit={axis.unit}")
    if estimate.resolution:
        step = notation.length(estimate.resolution) if axis.is_time else f"{estimate.resolution:g}"
        findings.append(f"resolution={step}")
    if (comb := comb_of(estimate.density)) is not None:
        findings.append(f"step={comb.step.size}")
    values, masses = estimate.density.atoms.values.tolist(), estimate.density.atoms.masses
    if values:
        heaviest = [f"{notation.exact(values[i])}: {masses[i]:.3g}" for i in _greatest(masses)]
        findings.append(f"atoms={{{_listed(heaviest, len(values))}}}")
    if axis.is_time:
        unit = str(axis.tick).removeprefix("1 ")
        findings.append(f"{axis.dtype} with density in 1/{unit}")
    if axis.dtype.kind == "M":
        findings.append("times are naive (zoned ones were taken to UTC)")
    return findings


def _greatest(sizes: Floats) -> np.ndarray:
    """The indices of the `MOST_LISTED` greatest sizes, in increasing order of index."""
    return np.sort(np.argsort(-sizes, kind="stable")[:MOST_LISTED])


def _listed(items: list[str], total: int) -> str:
    """For example "1, 2, and 3 more", for two items out of a `total` of five."""
    return ", ".join(items + [f"and {total - len(items)} more"] * (total > len(items)))


def _verdict(estimate: Estimate) -> dict[str, str]:
    """The summary's lines "check" and "verdict", or none if there is nothing to test."""
    if estimate.nonparametric is not None:
        gap = agreement.worst_nonparametric_gap(
            estimate.density, estimate.nonparametric, estimate.resolution
        )
        return {"check": _censored_check(estimate, gap), "verdict": VERDICTS[gap.too_large]}
    if not (len(estimate.density.coefficients) and estimate.cumulative[-1] > 0):
        return {}
    if not estimate.provenance.counted:
        return {}
    gap = agreement.cdf_gap(estimate)
    check = f"the fit's cdf is within {gap.seen:.2g} of the sample's; noise allows {gap.noise:.2g}"
    too_coarse = gap.too_large
    # The second test looks for missed peaks. Discounting ties smooths heaps away on purpose, so
    # such a fit is spared it.
    if not too_coarse and not estimate.provenance.discounted:
        misplaced = agreement.misplaced_mass(estimate)
        if too_coarse := misplaced.too_large:
            check = (
                f"the fit's probabilities of {agreement.AK_INTERVALS} ranges are off by "
                f"{misplaced.seen:.2g} in all; noise allows {misplaced.noise:.2g}"
            )
    if summaries.has_counted_bins(estimate):
        worst = agreement.worst_bin(estimate)
        check += f". {summaries.check_of_bins(worst)}"
        too_coarse |= worst.too_large
    return {"check": check, "verdict": VERDICTS[too_coarse]}


def _advice(estimate: Estimate) -> str:
    """The summary's line that suggests another value of `discrete`, or nothing."""
    if (comb := comb_of(estimate.density)) is not None and not comb.toothed.all():
        return (
            f"the step has too many multiples, so {percent(comb.flat_mass)} of the mass is spread "
            f"over all integers; to keep it on the step, fit data // {comb.step.size}"
        )
    if (own := _own_frequencies(estimate)) >= MANY_OWN_FREQUENCIES:
        return (
            f"{own:,} integers keep frequencies of their own; "
            "for a smooth curve, as of prices, fit with discrete=False"
        )
    if _looks_like_counts(estimate) and estimate.provenance.form not in ("censored", "derived"):
        return "if these are counts held as floats, fit with discrete=True"
    one_sided = estimate.nonparametric and estimate.nonparametric.censoring != "intervals"
    if one_sided and _looks_like_counts(estimate):
        return "if these are lifetimes in whole periods, fit with discrete=True"
    return ""


def _own_frequencies(estimate: Estimate) -> int:
    """The number of integers that have their own frequency, and so are a piece by themselves."""
    density = along_step(estimate)[0].density
    return (
        int((np.diff(density.breakpoints) == 1).sum())
        if density.discrete and estimate.derivation is None
        else 0
    )


def _looks_like_counts(estimate: Estimate) -> bool:
    """Whether a continuous fit is of whole numbers: rounded to 1, or all on whole atoms."""
    density = estimate.density
    if density.discrete or estimate.axis.is_time or (density.atoms.values % 1).any():
        return False
    return estimate.resolution == 1 or not len(density.coefficients)


def _censored_sample(estimate: Estimate) -> str:
    """The summary's line on the sample, for censored data or delayed entry."""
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


def _entry_lines(estimate: Estimate, notation: Notation) -> dict[str, str]:
    """The summary's lines on delayed entry, by their headings, if there was any."""
    if estimate.entry is None:
        return {}
    first, few_until = map(notation.exact, estimate.entry)
    condition = "lasting more than" if estimate.density.discrete else "surviving to"
    lines = {"entry": f"delayed: the fit is conditional on {condition} {first}"}
    if estimate.entry.few_until > estimate.entry.first:
        lines["warning"] = (
            f"very few are at risk before {few_until}, and the whole curve rests on them; "
            "for a steadier one, drop what ends by then and raise the earlier entries to it"
        )
    return lines


def _censored_extrapolation(estimate: Estimate) -> str:
    """The summary's line on the mass past the follow-up, and on what depends on that mass."""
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


def _censored_check(estimate: Estimate, gap: agreement.Discrepancy) -> str:
    """The summary's line on the `gap` between the fit's cdf and the nonparametric one."""
    assert estimate.nonparametric is not None
    whose = (
        "Turnbull's" if estimate.nonparametric.censoring == "intervals" else "Kaplan and Meier's"
    )
    return (
        f"where it is furthest for the noise, the fit's cdf is {gap.seen:.2g} from {whose}; "
        f"noise there allows {gap.noise:.2g}"
    )
