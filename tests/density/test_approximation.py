"""Pieces that stand in for a function: here, for a polynomial that numpy can evaluate too."""

import numpy as np
import pytest
from numpy.polynomial import Legendre

from ppdist._density import Curve, Pieces, cut_at, make_pieces
from ppdist._fitting.assembly.mixture_kernel import GuidedMixture

NO_HINTS = np.empty(0)


def wavy(width, discrete):
    """One piece of degree 12, and the same as a numpy series."""
    series = np.zeros(13)
    series[[0, 5, 12]] = 0.5, 0.2, 0.25
    pieces = Pieces(np.array([0.0, width]), series[None], discrete)
    return GuidedMixture(None, None, pieces.curve, 1.0, discrete), Legendre(
        series * 2 / width, [0, width]
    )


@pytest.mark.parametrize("size", [100, 10**8])
@pytest.mark.parametrize("degree", [4, 7])
def test_the_error_is_a_small_part_of_the_sampling_noise(size, degree):
    function, truth = wavy(3.0, False)
    found = Pieces(*make_pieces(function, np.array([0.0, 3]), NO_HINTS, degree, False, size), False)
    x = np.linspace(0, 3, 30_001)[1:-1]
    error = 3 * np.abs(found.curve.evaluate(x, False) - truth(x)).mean()
    assert error < 0.04 * np.sqrt(len(found.coefficients) / size)
    assert not found.jumps


@pytest.mark.parametrize("width", [5, 40, 3000])
def test_integers_keep_their_masses(width):
    function, truth = wavy(width, True)
    breaks = np.array([0.0, width])
    found = Pieces(*make_pieces(function, breaks, NO_HINTS, 7, True, 1e8), True)
    masses = np.diff(truth.integ()(np.arange(width + 1)))
    assert (found.breakpoints % 1 == 0).all()
    assert np.abs(found.curve.evaluate(np.arange(width) + 0.0, False) - masses).sum() < 1e-5


def test_jumps_are_found_where_they_are():
    steps = Pieces(np.array([0.0, 1, 2, 4]), np.array([[0.1], [0.1], [0.3]]), False)
    assert steps.jumps == [2]


@pytest.mark.parametrize("degree", [0, 3, 7, 12])
def test_cut_pieces_are_the_same_polynomials(rng, degree):
    breakpoints, coefficients = np.array([0.0, 1, 4]), rng.normal(size=(2, degree + 1))
    finer = np.array([0.2, 0.21, 1, 4])
    for row, low, high in zip(
        cut_at(breakpoints, coefficients, finer), finer, finer[1:], strict=False
    ):
        old = int(low >= 1)
        before = Legendre(coefficients[old], breakpoints[old : old + 2]) / np.diff(breakpoints)[old]
        x = np.linspace(low, high, 20)
        assert Legendre(row, [low, high])(x) / (high - low) == pytest.approx(before(x), abs=1e-9)


def test_a_function_of_vast_mass_takes_about_as_many_pieces_as_one_of_mass_one():
    def pieces_for(mass):
        series = mass * np.array([[0.5, 0.1, 0.1, 0.05, 0.05, 0.02]])
        curve = Curve(np.array([0.0, 3]), series, False, None, mass)
        function = GuidedMixture(None, None, curve, 1.0, False)
        return len(make_pieces(function, np.array([0.0, 3]), NO_HINTS, 3, False, 1e4)[1])

    assert 1 < pieces_for(1.0) <= pieces_for(1e80) <= 2 * pieces_for(1.0)
