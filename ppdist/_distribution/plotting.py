"""Draw a fit with Matplotlib."""

from typing import Any

import numpy as np

from ppdist_solvers._problem import Floats

from .._extras import import_extra
from .._record import Record
from .._sample import read_sample
from .._units import magnitudes
from .band import cdf_band

GRID_POINTS = 1500
# Up to this many integers in view get a marker each.
MARKED_INTEGERS = 60
# More pieces than this would be a smear of ink, so the mean probability of runs is drawn.
MOST_PIECES_DRAWN = 400
# The view shows all but this much mass at each end...
LEFT_OUT = 2e-4
# ...unless that is further than this many times the middle 90% beyond it, as in a heavy tail.
FENCE = 0.75
LABELLED_ATOMS = 4
TALLEST_STEM = 0.9
DATA_COLOUR = "0.8"


def plot(
    record: Record,
    data: Any,
    ax: Any,
    cdf: bool,
    confidence: float,
    breakpoints: bool,
    logx: bool,
    logy: bool,
    line: dict[str, Any],
) -> Any:
    data = magnitudes(data, record.axis.unit)
    sample = None if data is None else read_sample(data, nan_policy="omit")
    values = (
        None if sample is None else record.axis.to_offsets(sample.values[~np.isnan(sample.values)])
    )
    view = _View(record, logx, logy)
    ax = import_extra("matplotlib.pyplot", "plot").gca() if ax is None else ax
    if logx:
        ax.set_xscale("log")
    if logy and (cdf or len(record.density.coefficients)):  # atoms alone draw no density
        ax.set_yscale("log")
    if cdf:
        _draw_cdf(ax, view, values, confidence, line)
    else:
        _draw_density(ax, view, values, line)
    if breakpoints:
        places = view.shown(view.inside(record.density.breakpoints))
        ax.vlines(places, 0, 0.04, color="0.3", linewidth=0.6, transform=ax.get_xaxis_transform())
    ax.set_xlim(*view.shown(view.limits()))
    if record.axis.origin and not record.axis.is_time:  # floats cannot tell such values apart
        ax.set_xlabel(f"value - {record.axis.origin}")
    if record.axis.dtype.kind == "M":
        dates = import_extra("matplotlib.dates", "plot")
        ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(ax.xaxis.get_major_locator()))
    return ax


class _View:
    """The range worth showing, as offsets."""

    def __init__(self, record: Record, logx: bool, logy: bool) -> None:
        self.record, self.density, self.logx = record, record.density, logx
        if logx and (record.axis.is_time or record.axis.origin or self.density.sf(0.0) < 0.01):
            raise ValueError("logx=True needs positive numbers; leave it out")
        # Quantiles of all but the atoms, and on a log axis of its positive part.
        curve = self.density.curve
        start = curve.evaluate(float(self.density.discrete), True) if logx else 0.0
        rest = curve.evaluate(np.inf, True) - start
        if rest > 0:
            left_out = max(LEFT_OUT, 0.3 / record.report.effective_size)
            levels = np.array([min(left_out, 0.05), 0.05, 0.95, max(1 - left_out, 0.95)])
            low, inner_low, inner_high, high = self.density.inverse.evaluate(start + rest * levels)
        else:
            low, inner_low, inner_high, high = self._range_of_atoms()
        reach = (inner_high - inner_low + self.density.discrete) * (5 if logy else FENCE)
        if not logx:
            low, high = max(low, inner_low - reach), min(high, inner_high + reach)
        atoms, margin = self.density.atoms.values, high - low
        near = atoms[
            (atoms >= low - margin) & (atoms <= high + margin) & ((atoms > 0) | (not logx))
        ]
        self.low, self.high = min([low, *near]), max([high, *near])
        if self.density.discrete:
            self.low, self.high = np.floor(self.low), np.ceil(self.high)

    def _range_of_atoms(self) -> Floats:
        values = self.density.atoms.values
        return (values[values > 0] if self.logx else values)[[0, 0, -1, -1]]

    def limits(self) -> Floats:
        if self.logx:
            margin = max(self.high / self.low, 10) ** 0.03
            return np.array([self.low / margin, self.high * margin])
        margin = 0.03 * (self.high - self.low) or 0.1 * abs(self.low) or 1
        return np.array([self.low, self.high]) + max(
            margin, 0.6 * self.density.discrete
        ) * np.array([-1, 1])

    def spaced(self, number: int) -> Floats:
        return (np.geomspace if self.logx else np.linspace)(self.low, self.high, number)

    def grid(self) -> Floats:
        """Even, with more points where the mass is, and on both sides of each jump."""
        quantiles = self.density.quantiles(np.linspace(0, 1, GRID_POINTS // 3)[1:-1])
        jumps = np.concatenate([self.density.breakpoints, self.density.atoms.values])
        before = jumps - 1 if self.density.discrete else np.nextafter(jumps, -np.inf)
        points = np.concatenate([self.spaced(GRID_POINTS), quantiles, jumps, before])
        if self.density.discrete:
            return np.unique(np.rint(self.inside(points)))
        return np.unique(np.clip(np.concatenate([points, self.limits()]), *self.limits()))

    def inside(self, offsets: Floats) -> Floats:
        return offsets[(offsets >= self.low) & (offsets <= self.high)]

    def shown(self, offsets: Floats) -> np.ndarray:
        """As Matplotlib takes them: datetimes as such, and all else as numbers."""
        axis = self.record.axis
        if axis.dtype.kind != "M":
            return offsets + float(axis.origin) * axis.is_time
        fractions = (offsets - np.rint(offsets)) * (axis.tick / np.timedelta64(1, "us"))
        return axis.from_offsets(offsets).astype("M8[us]") + fractions.astype("m8[us]")


def _draw_cdf(
    ax: Any, view: _View, values: Floats | None, confidence: float, line: dict[str, Any]
) -> None:
    grid = view.grid()
    x, style = view.shown(grid), "steps-post" if view.density.discrete else "default"
    (drawn,) = ax.plot(x, view.density.cdf(grid), **{"drawstyle": style, **line})
    band = cdf_band(view.record, grid, confidence)
    ax.fill_between(x, *band, step="post", color=drawn.get_color(), alpha=0.2, linewidth=0)
    if values is not None and values.size:
        observed = np.searchsorted(np.sort(values), grid, "right") / values.size
        ax.plot(x, observed, drawstyle="steps-post", color="0.4", linewidth=0.7, zorder=1)
    ax.set_ylabel("cumulative probability")


def _draw_density(ax: Any, view: _View, values: Floats | None, line: dict[str, Any]) -> None:
    density, grid = view.density, view.grid()
    heights = density.pdf(grid)
    if density.discrete and view.inside(density.breakpoints).size > MOST_PIECES_DRAWN:
        edges = np.unique(np.rint(view.spaced(MOST_PIECES_DRAWN)))
        grid, heights = (edges[1:] + edges[:-1]) / 2, np.diff(density.cdf(edges)) / np.diff(edges)
    marker = "o" if density.discrete and grid.size <= MARKED_INTEGERS else ""
    (drawn,) = ax.plot(view.shown(grid), heights, **{"marker": marker, **line})
    top = heights.max()
    if not (density.discrete or view.logx):  # a pole would flatten all the rest
        top = min(top, 3 * np.sort(density.pdf(view.spaced(GRID_POINTS)))[-3] or top)
    if values is not None and values.size and heights.any():
        top = max(top, min(_draw_histogram(ax, view, values), 2 * top))
    if ax.get_yscale() == "log":
        visible = heights[(grid >= view.low) & (grid <= view.high) & (heights > 0)]
        ax.set_ylim(visible.min(initial=top) / 2, 2 * heights.max())
    elif top == 0:
        ax.set_ylim(0, 1 / TALLEST_STEM)
    else:
        earlier = ax.get_ylim()[1] if not ax.get_autoscaley_on() else 0
        ax.set_ylim(0, max(1.08 * top, earlier))
    ax.set_ylabel("probability" if density.discrete else "density")
    _draw_atoms(ax, view, drawn.get_color())


def _draw_histogram(ax: Any, view: _View, values: Floats) -> float:
    """Returns the height of the tallest bar."""
    rest = values[~np.isin(values, view.density.atoms.values)]
    edges = view.spaced(int(np.clip(3 * rest.size ** (1 / 3), 10, 150)) + 1)
    step = 1 if view.density.discrete else view.record.resolution
    if step and rest.size:  # bars of unequal numbers of steps would draw a comb of their own
        if not view.logx:
            width = step * max(np.floor((edges[1] - edges[0]) / step), 1)
            edges = np.arange(view.low, view.high + step + width, width)
        edges = np.unique(rest[0] + step * (np.rint((edges - rest[0]) / step) - 0.5))
    heights = np.histogram(rest, edges)[0] / np.diff(edges) / values.size
    ax.fill_between(
        view.shown(edges),
        np.append(heights, 0),
        step="post",
        color=DATA_COLOUR,
        linewidth=0,
        zorder=0,
    )
    return float(heights.max(initial=0))


def _draw_atoms(ax: Any, view: _View, colour: Any) -> None:
    """A mass is not a density, so a stem's height is its share of the axes' height."""
    values, masses = view.density.atoms
    visible = (values >= view.low) & (values <= view.high)
    if visible.any():
        x, tops = view.shown(values[visible]), TALLEST_STEM * masses[visible]
        on_axis = {"transform": ax.get_xaxis_transform(), "color": colour}
        ax.vlines(x, 0, tops, linewidth=2, **on_axis)
        ax.plot(x, tops, "o", markersize=5, clip_on=False, scaley=False, **on_axis)
        for i in range(x.size) if x.size <= LABELLED_ATOMS else [tops.argmax()]:
            ax.text(x[i], tops[i] + 0.03, f" {masses[visible][i]:.1%}", **on_axis)
    if not visible.all():
        note = f"out of view: atoms with {masses[~visible].sum():.1%} of the mass"
        ax.text(0.99, 0.98, note, transform=ax.transAxes, ha="right", va="top", fontsize="small")
