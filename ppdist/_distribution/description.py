"""A fit in words: one line for its repr, and a few for its summary."""

import numpy as np

from ppdist_solvers import ak_norm

from .._record import Record

# Enough intervals to see several missed peaks, and few enough that noise does not drown them.
INTERVALS = 8
# Resamples that show what noise alone gives. Exceeding all but one of them marks a poor fit.
RESAMPLES = 200
ATOMS_LISTED = 4


class Summary(str):
    """Text that a notebook or a prompt shows as it is, without quotes."""

    def __repr__(self) -> str:
        return str(self)


def describe(record: Record) -> str:
    return ", ".join([_pieces(record), f"n={record.report.sample_size:,}", *_findings(record)])


def summarise(record: Record) -> str:
    report, density = record.report, record.density
    sample = f"{report.sample_size:,} {'integers' if density.discrete else 'values'}"
    if report.effective_size < 0.999 * report.sample_size:
        sample += f", as informative as {report.effective_size:,.0f} independent ones"
    low, high = (_value(record, end) for end in density.support)
    lines = {
        "sample": sample,
        "detected": ", ".join(_findings(record)) or "no rounding and no atoms",
        "fit": f"{_pieces(record)}; support from {low} to {high}",
        "solver": f"{report.solver}: {len(report.distances)} projections, "
        f"{report.iterations:,} iterations",
    }
    if record.cumulative[-1] > 0 and density.atoms.masses.sum() < 1:
        distance, noise = _distance_and_noise(record)
        lines["distance"] = (
            f"A_{INTERVALS} distance to the data {distance:.2g}; "
            f"sampling noise alone gives about {np.median(noise):.2g}"
        )
        lines["verdict"] = (
            "too coarse: the data have structure that the fit misses"
            if distance > np.quantile(noise, 1 - 1 / RESAMPLES) + 2 / report.effective_size
            else "the fit is within sampling noise of the data"
        )
    return Summary("\n".join(f"{name:9} {text}" for name, text in lines.items()))


def _pieces(record: Record) -> str:
    pieces, terms = record.density.coefficients.shape
    return f"{pieces:,} piece{'s' * (pieces != 1)} of degree {terms - 1}"


def _findings(record: Record) -> list[str]:
    findings = []
    if record.axis.is_time:
        unit = str(record.axis.tick).removeprefix("1 ")
        findings.append(f"{record.axis.dtype} with density in 1/{unit}")
    if record.resolution:
        findings.append(f"resolution={record.resolution:g}")
    values, masses = record.density.atoms
    if values.size:
        largest = np.sort(np.argsort(-masses)[:ATOMS_LISTED])
        listed = [f"{_value(record, values[i])}: {masses[i]:.3g}" for i in largest]
        listed += [f"and {values.size - ATOMS_LISTED} more"] * (values.size > ATOMS_LISTED)
        findings.append(f"atoms={{{', '.join(listed)}}}")
    return findings


def _value(record: Record, offset: float) -> str:
    if np.isinf(offset):
        return str(offset)
    value = record.axis.from_offsets(np.float64(offset))
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def _distance_and_noise(record: Record) -> tuple[float, list[float]]:
    """The fit's distance to the cells, and the distances of resamples of the cells to them."""
    rest = 1 - record.density.atoms.masses.sum()
    observed = np.diff(record.cumulative, prepend=0, append=rest).clip(0)
    fitted = np.diff(record.density.curve.evaluate(record.edges, True), prepend=0, append=rest)
    size = min(max(round(record.report.effective_size * rest), 1), 2**62)
    resamples = np.random.default_rng(0).multinomial(size, observed / observed.sum(), RESAMPLES)
    noise = [ak_norm(counts / size * rest - observed, INTERVALS) for counts in resamples]
    return ak_norm(fitted - observed, INTERVALS), noise
