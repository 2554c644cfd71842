import sys

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

import ppdist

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


def test_a_missing_extra_names_its_install_line(z, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(ImportError, match=r'pip install "ppdist\[plot\]"'):
        ppdist.fit(z).plot()
