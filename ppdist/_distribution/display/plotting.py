"""Draw a fit with Matplotlib.

`plot` draws the density or the cdf, with its band, its atoms and the data. `as_html` wraps a small
plot and the summary for a notebook.

A `View` is the range of offsets that is drawn, and its `shown` converts offsets for Matplotlib. On
a log x axis, heights are per unit of log x, so that equal areas still hold equal probability. A
*refit* is the fit of one bootstrap resample.

For integers on a step, or with frequencies of their own, the line is the fit's `Shape`. Its height
is the probability of one site along the step.
"""

import base64
import html
import io
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ppdist._density import Density
from ppdist._density.comb import comb_of
from ppdist._distribution.inference.band import cdf_band, has_cdf_band
from ppdist._distribution.inference.bootstrap import Refit, pointwise_band
from ppdist._distribution.inference.shape import Shape
from ppdist._extras import import_extra
from ppdist._fitting.estimate import Estimate
from ppdist._typing import Floats

from .observed import Observed, read_observed
from .view import View

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# If at most this many integers are in view, each gets a marker.
MARKED_INTEGERS = 60
# If a discrete fit has more pieces than this in view, they would be a smear of ink. So the view is
# cut into about this many ranges, and the mean probability in each is drawn.
MOST_PIECES_DRAWN = 400
# A spike is a peak too narrow to see, and the y axis cuts it off. To find one, the density is
# averaged over ranges that are each 1 / PARTS_OF_VIEW of the view.
PARTS_OF_VIEW = 40
# A spike has height > SPIKE_RATIO * the greatest of those averages.
SPIKE_RATIO = 2.0
# A peak is no spike if at least this share of the mass is where the curve exceeds half its maximum.
MASS_OF_A_PEAK = 0.2
# A linear y axis ends at this many times the greatest height that is to be shown. The factor is
# applied twice if there is a note at the top.
HEADROOM = 1.08
# Atoms out of view are noted if they hold at least this much, which prints as 0.1%.
LEAST_NOTED_MASS = 5e-4
# The band may raise that greatest height by up to this factor.
MOST_RAISED_BY_BAND = 1.5
# The data's histogram may then raise it by up to this factor.
MOST_RAISED_BY_HISTOGRAM = 2
# The same for an integer that stands out from a smoothed shape. A taller one is cut off.
MOST_RAISED_BY_SPIKES = 2.0
# The histogram of n values has about this times n^(1/3) bins.
BINS_PER_CUBE_ROOT = 3
# The least and the greatest number of bins that it aims at.
BINS_RANGE = (10, 150)
# The height of a breakpoint's mark, as a share of the axes' height.
BREAKPOINT_MARK = 0.04
# If at most this many atoms are in view, each gets a label. With more, labels would collide, so
# only the heaviest gets one.
LABELLED_ATOMS = 4
# The stem of an atom of mass one, as a share of the axes' height. It leaves room for the label.
TALLEST_STEM = 0.9
# The characters that TeX reads as commands, if Matplotlib is set to use it.
TEX_CHARACTERS = "$%&#_^~{}\\"
# A difference of two values of a cdf has enough digits to draw if it is above this.
LEAST_PLAIN_DIFFERENCE = 1e-10
# The light grey of the data's histogram.
DATA_COLOUR = "0.8"
# Matplotlib's arguments for the shading of a confidence band.
BAND_STYLE = {"alpha": 0.25, "linewidth": 0}
# The same for the stem of an integer that stands out from a smoothed shape.
SPIKE_STYLE = {"alpha": 0.5, "linewidth": 1.5}

# The width and height of a notebook's picture.
NOTEBOOK_INCHES = (5.0, 2.0)
# The resolution at which a notebook shows the picture.
SHOWN_DOTS_PER_INCH = 90
# The picture is rendered at twice that, so that it is sharp on a dense screen.
RENDERED_DOTS_PER_INCH = 2 * SHOWN_DOTS_PER_INCH


@dataclass(frozen=True)
class Style:
    """The arguments of a fit's `plot`."""

    cdf: bool
    refits: list[Refit] | None  # of the shape, if the density is to have its band
    confidence: float
    breakpoints: bool
    logx: bool
    logy: bool
    line: dict[str, Any]  # Matplotlib's arguments for the fit's line


def plot(estimate: Estimate, shape: Shape, data: Any, ax: "Axes | None", style: Style) -> "Axes":
    observed = None if data is None else read_observed(data, estimate)
    view = View(estimate, style.logx, style.logy)
    ax = import_extra("matplotlib.pyplot", "plot").gca() if ax is None else ax
    if style.logx:
        ax.set_xscale("log")
    # Atoms draw no density, so there may be none in view for a log axis to show.
    if style.logy and (style.cdf or estimate.density.pdf(view.grid()).any()):
        ax.set_yscale("log")
    if style.cdf:
        _draw_cdf(ax, view, observed, style)
    else:
        _draw_density(ax, view, shape, observed, style)
    if style.breakpoints:
        comb = comb_of(estimate.density)  # its teeth would fill the axis, so those are not marked
        breaks = comb.step.values(comb.of_sites.breakpoints) if comb else view.density.breakpoints
        places = view.shown(view.inside(breaks))
        ax.vlines(
            places,
            0,
            BREAKPOINT_MARK,
            color="0.3",
            linewidth=0.6,
            transform=ax.get_xaxis_transform(),
        )
    ax.set_xlim(*view.shown(view.limits()))
    _label_x_axis(ax, estimate)
    return ax


def _label_x_axis(ax: Any, estimate: Estimate) -> None:
    axis = estimate.axis
    if axis.dtype.kind == "M":
        dates = import_extra("matplotlib.dates", "plot")
        ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(ax.xaxis.get_major_locator()))
    elif axis.origin and not axis.is_time:  # integers too large for floats to tell apart
        ax.set_xlabel(f"value - {axis.origin}")
    elif not ax.get_xlabel():
        label = str(axis.tick).removeprefix("1 ") if axis.is_time else axis.unit or ""
        ax.set_xlabel(label)
        # A unit's name is plain text. These settings outlast it, so they are made only if needed.
        if "$" in label:
            ax.xaxis.label.set_parse_math(False)
        if any(character in label for character in TEX_CHARACTERS):
            ax.xaxis.label.set_usetex(False)


def _draw_cdf(ax: Any, view: View, observed: Observed | None, style: Style) -> None:
    grid = view.grid()
    x = view.shown(grid)
    drawstyle = "steps-post" if view.density.discrete else "default"
    (drawn,) = ax.plot(x, view.density.cdf(grid), **{"drawstyle": drawstyle, **style.line})
    if has_cdf_band(view.estimate):
        band = cdf_band(view.estimate, grid, style.confidence)
        ax.fill_between(x, *band, step="post", color=drawn.get_color(), **BAND_STYLE)
    if observed is not None:
        ax.plot(x, observed.cdf(grid), drawstyle="steps-post", color="0.4", linewidth=0.7, zorder=1)
    ax.set_ylabel("cumulative probability")


def _draw_density(
    ax: Any, view: View, shape: Shape, observed: Observed | None, style: Style
) -> None:
    density = shape.estimate.density
    is_own_shape = density is view.density
    grid, height = _points_and_height(view) if is_own_shape else _sites_and_height(view, shape)
    heights = height(density)
    marker = "o" if view.density.discrete and grid.size <= MARKED_INTEGERS else ""
    (drawn,) = ax.plot(view.shown(grid), heights, **{"marker": marker, **style.line})

    # `top` is the greatest height that is to be shown. It is 0 for a fit of atoms alone.
    top = heights.max() if style.logy else _height_worth_showing(view, shape, grid, heights)
    if style.refits is not None:
        low, high = pointwise_band(density, style.refits, height, style.confidence)
        ax.fill_between(view.shown(grid), low, high, color=drawn.get_color(), **BAND_STYLE)
        top = max(top, min(high[heights <= top].max(), MOST_RAISED_BY_BAND * top))
    if observed is not None and heights.any():
        top = max(top, min(_draw_histogram(ax, view, observed), MOST_RAISED_BY_HISTOGRAM * top))
    spikes = _draw_spikes(ax, view, shape, drawn.get_color()) if shape.smoothed else np.empty(0)
    top = spikes[style.logy | (spikes <= MOST_RAISED_BY_SPIKES * top)].max(initial=top)
    unseen = []
    if (highest := spikes.max(initial=heights.max())) > HEADROOM * top:
        unseen.append(f"heights up to {highest:.3g}")
    if (hidden := _draw_atoms(ax, view, drawn.get_color())) >= LEAST_NOTED_MASS:
        unseen.append(f"atoms with {hidden:.1%} of the mass")
    if unseen:
        on_top = {"transform": ax.transAxes, "ha": "center", "va": "top", "fontsize": "small"}
        ax.text(0.5, 0.98, f"out of view: {', '.join(unseen)}", **on_top)
        top *= HEADROOM
    _set_y_limits(ax, top, heights[(grid >= view.low) & (grid <= view.high)])
    name = "probability" if view.density.discrete else "density"
    name = f"smoothed {name}" if shape.smoothed else name
    per_step = f" per step of {view.step}" if view.step > 1 else ""
    ax.set_ylabel(f"{name} per unit of log x" if view.logx else name + per_step)


def _draw_spikes(ax: Any, view: View, shape: Shape, colour: Any) -> Floats:
    """Draw a light stem for each integer that stands out from the shape; return their heights."""
    x = view.inside(shape.step.values(shape.estimate.density.atoms.values))
    heights = view.density.pdf(x) * view.jacobian(x, view.step)
    if x.size:
        ax.vlines(view.shown(x), 0, heights, color=colour, **SPIKE_STYLE)
    return heights


def _sites_and_height(view: View, shape: Shape) -> tuple[Floats, Callable[[Density], Floats]]:
    """As `_points_and_height`, for a shape of integers and its refits. The x are on its step."""
    step = shape.step
    sites = np.unique(step.sites_from(view.grid()))
    sites = sites[step.values(sites) <= max(view.high, step.values(sites[0]))]
    grid = step.values(sites)
    # Site j is [j, j + 1) in a discrete density, and [j - 1/2, j + 1/2) in a smoothed one.
    starts = sites - 0.5 * shape.smoothed
    jacobian = view.jacobian(grid, step.size)

    def height(density: Density) -> Floats:
        masses = density.curve.evaluate(starts + 1, True) - density.curve.evaluate(starts, True)
        # Where sites are very many, the difference loses its digits, and the middle is as good.
        middles = density.curve.evaluate(sites, False)
        return np.where(masses > LEAST_PLAIN_DIFFERENCE, masses, middles) * jacobian

    return grid, height


def _points_and_height(view: View) -> tuple[Floats, Callable[[Density], Floats]]:
    """The x values to draw, and a function that gives a fit's or a refit's heights at them."""
    if view.density.discrete and view.inside(view.density.breakpoints).size > MOST_PIECES_DRAWN:
        edges = np.unique(np.rint(view.spaced(MOST_PIECES_DRAWN))) - 0.5
        return (edges[1:] + edges[:-1]) / 2, lambda f: np.diff(f.cdf(edges)) / view.widths(edges)
    grid = view.grid()
    return grid, lambda f: f.pdf(grid) * view.jacobian(grid)


def _height_worth_showing(view: View, shape: Shape, grid: Floats, heights: Floats) -> float:
    """The curve's greatest height, unless that is a spike which would flatten all the rest."""
    top, (size, anchor) = heights.max(), shape.step

    def mass_below(x: Floats) -> Floats:
        return shape.estimate.density.curve.evaluate((x - anchor) / size, cumulative=True)

    if view.low == view.high or (view.density.discrete and grid.size <= MARKED_INTEGERS):
        return top
    edges = view.spaced(4 * PARTS_OF_VIEW + 1)
    # The ranges overlap, each by three quarters, so that no peak is only seen split between two.
    below = mass_below(edges)
    places = np.append(0, view.widths(edges, size).cumsum())
    broad_top = ((below[4:] - below[:-4]) / (places[4:] - places[:-4])).max()
    masses = np.diff(mass_below(grid))
    upper_half = masses[heights[:-1] > top / 2].sum()
    is_spike = top > SPIKE_RATIO * broad_top > 0 and upper_half < MASS_OF_A_PEAK * masses.sum()
    return broad_top if is_spike else top


def _set_y_limits(ax: Any, top: float, heights: Floats) -> None:
    """Show heights up to `top`. A curve never lowers a linear axis that an earlier plot has set."""
    if ax.get_yscale() == "log":
        ax.set_ylim(heights[heights > 0].min(initial=top) / 2, 2 * heights.max(initial=top))
    elif top == 0:  # atoms alone, whose stems can then be read off the axis as masses
        ax.set_ylim(0, 1 / TALLEST_STEM)
    else:
        earlier = ax.get_ylim()[1] if not ax.get_autoscaley_on() else 0
        ax.set_ylim(0, max(HEADROOM * top, earlier))


def _draw_histogram(ax: Any, view: View, observed: Observed) -> float:
    """Draw the values that are not atoms, and return the height of the tallest bar."""
    smooth = ~np.isin(observed.values, view.density.atoms.values)
    rest, masses = observed.values[smooth], observed.masses[smooth]
    edges = _bin_edges(view, rest)
    if edges.size < 2:
        return 0.0
    heights = np.histogram(rest, edges, weights=masses)[0] / view.widths(edges, view.step or 1)
    ax.fill_between(
        view.shown(edges),
        np.append(heights, heights[-1]),
        step="post",
        color=DATA_COLOUR,
        linewidth=0,
        zorder=0,
    )
    return float(heights.max())


def _bin_edges(view: View, values: Floats) -> Floats:
    """The histogram's edges. They stop with the data, or with their outer rounding intervals."""
    low = max(view.low, values.min(initial=np.inf))
    high = min(view.high, values.max(initial=-np.inf))
    if low > high:
        return np.empty(0)
    bins = int(np.clip(BINS_PER_CUBE_ROOT * values.size ** (1 / 3), *BINS_RANGE))
    edges = (np.geomspace if view.logx else np.linspace)(low, high, bins + 1)
    step = view.step or view.estimate.resolution
    if not step:
        return np.unique(edges)
    # Rounded values get bins of a whole number of rounding steps, with edges halfway between two
    # values. Otherwise bars would hold unequal numbers of values, and rise and fall in turn.
    distinct, counts = np.unique(values, return_counts=True)
    anchor = distinct[counts.argmax()]
    steps = np.rint((edges - anchor) / step)
    stop = steps[-1] + 1
    if view.logx:
        steps = steps[:-1]  # or the last value would be a bin by itself, with a bar far too tall
    else:
        width = max((stop - steps[0]) // bins, 1)
        steps = np.arange(steps[0], stop - width + 1, width)  # the last bin takes what is left over
    edges = anchor + step * (np.union1d(steps, stop) - 0.5)
    if not view.density.discrete:  # a bound cuts the rounding interval that it lies in
        edges = np.unique(edges.clip(*view.density.support))
    return edges[edges > 0] if view.logx else edges


def _draw_atoms(ax: Any, view: View, colour: Any) -> float:
    """Draw a stem for each atom in view, and return the mass of those out of view.

    A mass is not a density, so a stem takes TALLEST_STEM * mass of the axes' height.
    """
    values, masses = view.density.atoms
    visible = (values >= view.low) & (values <= view.high)
    if visible.any():
        x, tops = view.shown(values[visible]), TALLEST_STEM * masses[visible]
        on_axis = {"transform": ax.get_xaxis_transform(), "color": colour}
        ax.vlines(x, 0, tops, linewidth=2, **on_axis)
        ax.plot(x, tops, "o", markersize=5, clip_on=False, scaley=False, **on_axis)
        for i in range(x.size) if x.size <= LABELLED_ATOMS else [tops.argmax()]:
            inwards = "right" if values[visible][i] > view.spaced(3)[1] else "left"
            ax.text(x[i], tops[i] + 0.03, f" {masses[visible][i]:.1%} ", ha=inwards, **on_axis)
    return float(masses[~visible].sum())


def as_html(draw: Callable[..., object], title: str, summary: str) -> str | None:
    """An image tag with what ``draw(ax=...)`` draws, and the summary below it.

    Without Matplotlib it is None, on which a notebook falls back to the repr.
    """
    try:
        from matplotlib.figure import Figure
    except ImportError:
        return None
    # A figure that pyplot does not know of, or the notebook would show it a second time.
    figure = Figure(figsize=NOTEBOOK_INCHES, layout="constrained")
    draw(ax=figure.add_subplot())
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=RENDERED_DOTS_PER_INCH)
    source = "data:image/png;base64," + base64.b64encode(picture.getvalue()).decode()
    width = round(NOTEBOOK_INCHES[0] * SHOWN_DOTS_PER_INCH)
    return (
        f'<div><img src="{source}" width="{width}" alt="{html.escape(title)}">'
        f"<pre>{html.escape(summary)}</pre></div>"
    )
