"""A fit in words: one line for its repr, and a few for its summary.

Both lead with what the data say: the sample, its centre and spread, its modes, and what was found
in it. How the curve is built comes last, and only in the summary. All is read from the record, so
a loaded fit prints the same.
"""

import numpy as np

from ppdist_solvers._problem import Floats

from .._record import Record
from . import agreement
from .modes import supported_modes
from .notation import Notation

# Longer lists of atoms or modes are cut to their greatest.
MOST_LISTED = 4
# With this many integers at frequencies of their own, a mass function is a comb to the eye.
MANY_OWN_FREQUENCIES = 500


class Summary(str):
    """Text that a notebook or a prompt shows as it is, without quotes."""

    def __repr__(self) -> str:
        return str(self)


def describe(record: Record, mean: float, std: float) -> str:
    """One line. The mean is an offset."""
    notation = _notation(record, std)
    size = f"n={record.report.sample_size:,}"
    if record.censoring is not None:
        size += f" ({_percent(record.censoring.censored)} censored)"
    elif agreement.ties_were_discounted(record):
        size += f" (ties discounted to {record.report.effective_size:,.0f})"
    elif agreement.is_weighted(record):
        size += f" (weighted, worth {record.report.effective_size:,.0f})"
    parts = [size, f"mean={notation.rounded(mean)}", f"std={notation.length(std)}"]
    if modes := _modes(record, notation):
        parts.append(f"modes=[{modes}]")
    if record.censoring is not None and record.censoring.extrapolated:
        parts.append(f"extrapolated={_percent(record.censoring.extrapolated)}")
    parts += _findings(record, notation)
    if _own_frequencies(record) >= MANY_OWN_FREQUENCIES:
        parts.append("rough (discrete=False gives a smooth curve)")
    return ", ".join(parts)


def summarise(record: Record, mean: float, std: float) -> str:
    """A line for each topic on which there is something to say."""
    notation, report = _notation(record, std), record.report
    lower, median, upper = map(notation.rounded, _quartiles(record))
    low, high = map(notation.exact, record.density.support)
    pieces, terms = record.density.coefficients.shape
    lines = {
        "sample": _sample(record),
        "beyond": _extrapolation(record),
        "centre": f"mean {notation.rounded(mean)}, median {median}",
        "spread": f"std {notation.length(std)}; the middle half is from {lower} to {upper}",
        "modes": _modes(record, notation),
        "detected": ", ".join(_findings(record, notation)),
        "support": f"from {low} to {high}",
        **_verdict(record),
        "advice": _advice(record),
    }
    if pieces:
        lines["method"] = (
            f"{pieces:,} polynomial piece{'s' * (pieces != 1)} of degree up to {terms - 1}; "
            f"solver: {report.solver}"
        )
    return Summary("\n".join(f"{name:9} {text}" for name, text in lines.items() if text))


def _quartiles(record: Record) -> Floats:
    return record.density.quantiles(np.array([0.25, 0.5, 0.75]))


def _notation(record: Record, std: float) -> Notation:
    lower, _, upper = _quartiles(record)
    return Notation(record.axis, upper - lower or std)


def _sample(record: Record) -> str:
    size, effective = record.report.sample_size, record.report.effective_size
    noun = "integer" if record.density.discrete else "value"
    sample = f"{size:,} {noun}{'s' * (size != 1)}"
    if record.censoring is not None:
        censored = _percent(record.censoring.censored)
        return f"{sample}, {censored} censored: smoothed as if of {effective:,.0f} exact ones"
    if agreement.ties_were_discounted(record):
        return f"{sample}; ties were discounted, so it is smoothed as if of {effective:,.0f}"
    if agreement.is_weighted(record):
        return f"{sample}, weighted: as informative as {effective:,.0f} of equal weight"
    return sample


def _extrapolation(record: Record) -> str:
    if record.censoring is None:
        return ""
    if not record.censoring.extrapolated:
        return "none of the mass is extrapolated past the limits of censoring"
    return (
        f"{_percent(record.censoring.extrapolated)} of the mass is extrapolated past the limits of "
        "censoring; the mean and std rest on it"
    )


def _percent(share: float) -> str:
    return f"{100 * share:.3g}%"


def _modes(record: Record, notation: Notation) -> str:
    # Atoms are listed as such, and the teeth of a comb are no peaks to a reader.
    if not len(record.density.coefficients) or _own_frequencies(record) >= MANY_OWN_FREQUENCIES:
        return ""
    modes = supported_modes(record)
    highest = _greatest(record.density.pdf(modes))
    return _listed([notation.rounded(mode) for mode in modes[highest]], modes.size)


def _findings(record: Record, notation: Notation) -> list[str]:
    axis, findings = record.axis, []
    if record.circle is not None:
        period = record.circle.period
        findings.append(f"period={notation.length(period) if axis.is_time else f'{period:g}'}")
    if axis.unit:
        findings.append(f"unit={axis.unit}")
    if record.resolution:
        step = notation.length(record.resolution) if axis.is_time else f"{record.resolution:g}"
        findings.append(f"resolution={step}")
    values, masses = record.density.atoms
    if values.size:
        heaviest = [f"{notation.exact(values[i])}: {masses[i]:.3g}" for i in _greatest(masses)]
        findings.append(f"atoms={{{_listed(heaviest, values.size)}}}")
    if axis.is_time:
        unit = str(axis.tick).removeprefix("1 ")
        findings.append(f"{axis.dtype} with density in 1/{unit}")
    if axis.dtype.kind == "M":
        findings.append("times are naive (zoned ones were taken to UTC)")
    return findings


def _greatest(sizes: Floats) -> np.ndarray:
    """The indices of those to list, in order."""
    return np.sort(np.argsort(-sizes, kind="stable")[:MOST_LISTED])


def _listed(items: list[str], total: int) -> str:
    return ", ".join(items + [f"and {total - len(items)} more"] * (total > len(items)))


def _verdict(record: Record) -> dict[str, str]:
    if not (len(record.density.coefficients) and record.cumulative[-1] > 0):
        return {}
    if record.censoring is not None:  # its cells are an estimate, whose noise is not a sample's
        return {}
    gap = agreement.cdf_gap(record)
    check = f"the fit's cdf is within {gap.seen:.2g} of the sample's; noise allows {gap.noise:.2g}"
    too_coarse = gap.too_large
    # Heaps and copies are the very peaks that discounting ties means to smooth away.
    if not too_coarse and not agreement.ties_were_discounted(record):
        misplaced = agreement.misplaced_mass(record)
        if too_coarse := misplaced.too_large:
            check = (
                f"the fit's probabilities of {agreement.INTERVALS} ranges are off by "
                f"{misplaced.seen:.2g} in all; noise allows {misplaced.noise:.2g}"
            )
    verdict = (
        "too coarse: the data have structure that the fit misses"
        if too_coarse
        else "the fit is within sampling noise of the data"
    )
    return {"check": check, "verdict": verdict}


def _advice(record: Record) -> str:
    if (own := _own_frequencies(record)) >= MANY_OWN_FREQUENCIES:
        return (
            f"{own:,} integers keep frequencies of their own; "
            "for a smooth curve, as of prices, fit with discrete=False"
        )
    if _looks_like_counts(record) and record.censoring is None:
        return "if these are counts held as floats, fit with discrete=True"
    return ""


def _own_frequencies(record: Record) -> int:
    """How many integers are a piece by themselves."""
    density = record.density
    return int((np.diff(density.breakpoints) == 1).sum()) if density.discrete else 0


def _looks_like_counts(record: Record) -> bool:
    density = record.density
    if density.discrete or record.axis.is_time or (density.atoms.values % 1).any():
        return False
    return record.resolution == 1 or not len(density.coefficients)
