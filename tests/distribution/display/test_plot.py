import base64
import io
import re
import sys

import matplotlib
import numpy as np
import pytest
from astropy import units
from matplotlib import pyplot
from matplotlib.figure import Figure

import ppdist
from exact import uniform

matplotlib.use("agg")

DATA = {
    "plain": np.exp,
    "atoms": lambda z: np.r_[np.exp(np.minimum(z, 1)), [9999] * 50],
    "only atoms": lambda z: np.where(z > 0, 1.0, 2.5),
    "integers": lambda z: np.exp(z + 1).astype(int),
    "rough integers": lambda z: 10 * np.exp(z + 4).astype(int),
}


@pytest.fixture
def ax():
    return Figure().add_subplot()


def test_draws_the_density_as_a_line_on_the_current_axes(z):
    dist = ppdist.fit(z)
    ax = dist.plot(z, color="red")
    assert ax is pyplot.gca()
    pyplot.close()
    (line,) = ax.lines
    assert line.get_ydata() == pytest.approx(dist.pdf(line.get_xdata()))
    assert line.get_color() == "red"


@pytest.mark.parametrize("wild", [lambda z: z / z[::-1], lambda z: np.r_[z, 1e12]])
def test_the_view_ignores_heavy_tails_and_outliers(z, ax, wild):
    low, high = ppdist.fit(wild(z)).plot(wild(z), ax).get_xlim()
    assert -25 < low < -2.5
    assert 2.5 < high < 25


@pytest.mark.parametrize(
    "options", [{}, {"cdf": True}, {"logx": True, "logy": True}, {"breakpoints": True}], ids=str
)
@pytest.mark.parametrize("kind", DATA)
def test_every_kind_of_fit_renders_with_its_median_in_view(z, ax, kind, options):
    data = DATA[kind](z)
    assert ppdist.fit(data).plot(data, ax, **options) is ax
    ax.figure.draw_without_rendering()
    assert ax.get_xlim()[0] < np.median(data) < ax.get_xlim()[1]
    assert ax.get_xscale() == ("log" if "logx" in options else "linear")


def test_atoms_are_stems_or_are_noted(z, ax):
    ppdist.fit(DATA["atoms"](z)).plot(ax=ax)
    ((foot, _),) = ax.collections[0].get_segments()
    assert foot.tolist() == [np.e, 0]
    assert "out of view" in ax.texts[-1].get_text()


def test_dates_are_drawn_as_dates(z, ax):
    days = np.datetime64("2024-06-01") + np.rint(30 * z).astype("m8[D]")
    ppdist.fit(days).plot(days, ax).figure.draw_without_rendering()
    assert "Jun" in [label.get_text() for label in ax.get_xticklabels()]


def drawn_at(ax, x):
    return np.interp(x, *ax.lines[0].get_data())


def bars(ax):
    """The histogram's edges and heights."""
    corners = ax.collections[0].get_paths()[0].vertices
    edges = np.unique(corners[:, 0])
    flat = (corners[1:, 1] == corners[:-1, 1]) & (corners[1:, 0] != corners[:-1, 0])
    lefts, tops = np.minimum(corners[1:, 0], corners[:-1, 0])[flat], corners[1:, 1][flat]
    return edges, np.array([tops[lefts == edge].max() for edge in edges[:-1]])


def test_an_edge_is_vertical(ax):
    uniform(0, 1).plot(ax=ax)
    assert drawn_at(ax, [-1e-9, 1e-9, 1 - 1e-9, 1 + 1e-9]) == pytest.approx([0, 1, 1, 0])


def test_a_pole_does_not_flatten_the_rest(rng, ax):
    data = rng.beta(0.5, 0.5, 5000)
    ppdist.fit(data, bounds=(0, 1)).plot(data, ax)
    assert 3 < ax.get_ylim()[1] < 6  # the density in the middle is 0.64
    assert "out of view: heights up to" in ax.texts[0].get_text()
    assert drawn_at(ax, 1 + 1e-9) == 0


def test_a_narrow_peak_that_holds_much_mass_is_drawn_whole(z, ax):
    ppdist.fit(np.r_[z[:1000] / 100, z[1000:2000] + 20]).plot(ax=ax)
    assert ax.get_ylim()[1] == pytest.approx(50 / np.sqrt(2 * np.pi), rel=0.25)


@pytest.mark.parametrize("dtype", [float, int])
def test_on_a_log_axis_equal_clusters_are_equally_high(z, ax, dtype):
    data = (np.exp(z / 4) * np.tile([50, 20_000], z.size // 2)).astype(dtype)
    ppdist.fit(data).plot(data, ax, logx=True)
    assert drawn_at(ax, [50, 20_000]) == pytest.approx(2 / np.sqrt(2 * np.pi), rel=0.1)
    edges, heights = bars(ax)
    assert heights @ np.diff(np.log(edges)) == pytest.approx(1, abs=0.002)
    assert "per unit of log x" in ax.get_ylabel()


@pytest.mark.parametrize("size", [6, 149, 150, 1001])
def test_the_last_bar_of_integers_is_not_short(ax, size):
    ppdist.fit(np.arange(size)).plot(np.arange(size), ax)
    edges, heights = bars(ax)
    assert edges[[0, -1]].tolist() == [-0.5, size - 0.5]
    assert heights == pytest.approx(1 / size)


def test_a_notebook_gets_a_picture_and_the_summary(z, monkeypatch):
    dist = ppdist.fit(z[:500])
    page = dist._repr_html_()
    picture = pyplot.imread(io.BytesIO(base64.b64decode(re.search('base64,(.*?)"', page)[1])))
    assert (picture[..., 2] - picture[..., 0] > 0.4).any()  # the curve's blue
    assert "sample    500 values" in page
    assert not pyplot.get_fignums()
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    assert dist._repr_html_() is None


def test_a_missing_extra_names_its_install_line(z, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(ImportError, match=r'pip install "ppdist\[plot\]"'):
        ppdist.fit(z).plot()


@pytest.mark.parametrize("name", ["$ / %$", "$a$", r"\$", "$"])
def test_a_unit_is_drawn_as_plain_text(z, name):
    dist = ppdist.fit(z * units.def_unit(name))
    ax = dist.plot(ax=Figure().add_subplot())
    plain = ax.text(0, 0, name, parse_math=False, fontproperties=ax.xaxis.label.get_font())
    assert ax.get_xlabel() == name
    assert ax.xaxis.label.get_window_extent().width == pytest.approx(
        plain.get_window_extent().width
    )
    assert name in dist._repr_html_()
