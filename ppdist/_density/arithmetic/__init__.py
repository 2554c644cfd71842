"""The density of a function of independent variables, from their own densities.

In and out go `Density` objects. Nothing here knows of axes, units or samples.

Atoms combine exactly, and so does a curve that is only moved, scaled or cut. For any other
operation there is a formula for the cdf of the result's curve, such as the integral of
f(x) G(z - x) for a sum. **Tabulating** turns that formula into polynomial pieces. Working on the
cdf means that no spike can hide between the points tried, and that a pole is only a steep place.

| Module | Its job |
|---|---|
| `tabulation`, `interpolation_kernel` | From a cdf to pieces, adaptively. Start reading here |
| `exact` | Moves, scales, truncates and clips a density, and turns its tails into pieces |
| `point_masses` | Combines atoms, and converts between atoms and integers |
| `convolution`, `convolution_kernel` | Sums and products of two variables |
| `smoothing` | Keeps a sum or a product with too much detail within the limits |
| `choices` | Mixtures, and the greatest of several variables |
| `functions` | The exponential, log, absolute value and powers of one variable |
| `copies` | The sum of a fixed or a random number of copies |
"""

from .choices import clipped, maximum, maximum_of_copies, mixture
from .convolution import add, divide, multiply
from .copies import compound_sum, sum_of_copies
from .exact import affine, constant, constant_value, negated, truncated
from .functions import absolute, exponential, logarithm, power
from .point_masses import as_real, gathered, of_integers, whole_power, whole_product
from .tabulation import LEAST_NOISE, Cdf, measured_noise, of_atoms, recorded_smoothing, tabulate

__all__ = [
    "LEAST_NOISE",
    "Cdf",
    "absolute",
    "add",
    "affine",
    "as_real",
    "clipped",
    "compound_sum",
    "constant",
    "constant_value",
    "divide",
    "exponential",
    "gathered",
    "logarithm",
    "maximum",
    "maximum_of_copies",
    "measured_noise",
    "mixture",
    "multiply",
    "negated",
    "of_atoms",
    "of_integers",
    "power",
    "recorded_smoothing",
    "sum_of_copies",
    "tabulate",
    "truncated",
    "whole_power",
    "whole_product",
]
