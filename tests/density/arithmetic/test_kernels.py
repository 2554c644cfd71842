"""The two kernels of arithmetic, against plain quadrature and closed forms."""

import numpy as np
import pytest
from numpy.polynomial import Legendre
from scipy import integrate

from ppdist._density import Atoms
from ppdist._density.arithmetic import add, multiply
from ppdist._density.arithmetic.exact import of_pieces
from ppdist._density.arithmetic.interpolation_kernel import interpolate
from ppdist._density.arithmetic.tabulation import points_in


def random_density(rng, breakpoints, degree, discrete=False, atoms=None):
    """Positive, with a jump at every breakpoint."""
    coefficients = rng.uniform(-1, 1, (len(breakpoints) - 1, degree + 1)) / (degree + 1)
    coefficients[:, 0] = rng.uniform(1, 2, len(coefficients))
    return of_pieces(np.array(breakpoints, float), coefficients, discrete, atoms or Atoms())


@pytest.mark.parametrize(("left", "width"), [(-1.0, 2.0), (1e9, 1e-3)])
def test_a_polynomial_cdf_is_found_exactly_however_far_from_zero(left, width):
    series = np.array([0.5, 0.1, -0.05, 0.02, 0.1, 0.01, -0.03, 0.04])
    points = points_in(np.array([left]), np.array([left + width]), False)
    t = 2 * (points - left) / (points[0, -1] - left) - 1
    coefficients, errors = interpolate(points, Legendre(series).integ()(t), np.zeros(1), False)
    np.testing.assert_allclose(coefficients[0], series, atol=1e-12)
    assert errors[0] < 1e-13


def test_a_spike_between_the_points_shows_in_the_error_and_leaves_no_negative_height():
    points = points_in(np.zeros(1), np.ones(1), False)
    coefficients, errors = interpolate(points, 1.0 * (points > 0.6), np.zeros(1), False)
    assert errors[0] > 0.1
    assert coefficients[0, 0] == 0.5
    assert Legendre(coefficients[0])(np.linspace(-1, 1, 1001)).min() > -1e-12


@pytest.mark.parametrize("degree", [0, 7, 12])
def test_sums_and_products_agree_with_plain_quadrature(rng, degree):
    atoms = Atoms(np.array([-0.5, 2.0]), np.array([0.1, 0.2]))
    first = random_density(rng, [-1, 0.3, 1, 4], degree, atoms=atoms)
    second = random_density(rng, [-2, -1, 0.5, 3], 3)
    total, product = add(first, second), multiply(first, second)

    def expectation(function, kinks):
        places = np.concatenate([first.breakpoints, kinks, [0]]).clip(-1, 4)
        on_curve = integrate.quad(
            lambda x: first.pdf(x) * function(x), -1, 4, points=places, epsabs=1e-11, limit=200
        )[0]
        return on_curve + atoms.masses @ [function(x) for x in atoms.values]

    for z in (-2.5, -0.2, 0.01, 1.3, 5.0):
        expected = expectation(lambda x, z=z: second.cdf(z - x), z - second.breakpoints)
        assert total.cdf(z) == pytest.approx(expected, abs=5e-8)
        expected = expectation(
            lambda x, z=z: second.cdf(z / x) if x > 0 else second.sf(z / x), z / second.breakpoints
        )
        assert product.cdf(z) == pytest.approx(expected, abs=5e-8)


@pytest.mark.parametrize("n_pieces", [4, 700])
def test_a_sum_of_integers_is_the_convolution_of_their_probabilities(rng, n_pieces):
    first, second = (
        random_density(rng, np.sort(rng.choice(3000, n_pieces + 1, replace=False)), 3, True)
        for _ in range(2)
    )
    integers = np.arange(3000.0)
    expected = np.convolve(first.pdf(integers), second.pdf(integers))
    total = add(first, second)
    np.testing.assert_allclose(total.cdf(np.arange(5999.0)), expected.cumsum(), atol=5e-8)
