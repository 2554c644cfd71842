"""The fitted function: evaluate it, invert it, integrate over it. It knows nothing of fitting.

In go the numbers that define a `Density`, and points as float64 offsets. Out come heights,
probabilities, quantiles and expectations. A density has three parts, whose masses add up to one:

- **Pieces** are polynomials between **breakpoints**. Piece i maps its interval, of width w, to t in
  [-1, 1), and its height is (2 / w) sum_j c[i, j] P_j(t), with P_j the Legendre polynomials. Only
  P_0 has an integral other than zero, so the piece's mass is 2 c[i, 0].
- A **tail** decays exponentially from an outer breakpoint, as far as its **limit**.
- An **atom** is one value with a probability of its own.

The **curve** is the pieces and the tails, without the atoms.

| Module | Its job |
|---|---|
| `density` | The whole distribution, with scipy's conventions. Start reading here |
| `parts` | Pieces, tails and atoms, each by itself |
| `density_kernel` | Evaluates a whole distribution, or a `Stack` of many in one call |
| `comb` | Spreads a density over integers that are a step apart |
| `comb` | Spreads a density over integers that are a step apart |
| `curve_kernel` | Evaluates the curve and its integral |
| `quantile_kernel` | Inverts that integral |
| `moments_kernel` | Integrates it again, for the mean, the variance and the scores |
| `pieces_kernel` | Cuts and rescales pieces, and finds their extremes |
| `approximation_kernel` | Makes pieces of another function |
| `integrals` | Higher moments, entropy and expectations |
| `quadrature` | Gauss rules and adaptive integration, for any function |
| `arithmetic` | The density of a sum, a product or another function of variables |

On the integers, the probability of k is the curve's integral over [k, k + 1). Sums are then
integrals, and one implementation serves both domains.
"""

from .approximation_kernel import Approximation, make_pieces
from .curve_kernel import Curve
from .density import Density
from .density_kernel import Stack
from .parts import SMOOTH_DEGREE, Atoms, Pieces, Tail
from .pieces_kernel import cut_at, minima, scaled_to, subdivided, turning_places

__all__ = [
    "SMOOTH_DEGREE",
    "Approximation",
    "Atoms",
    "Curve",
    "Density",
    "Pieces",
    "Stack",
    "Tail",
    "cut_at",
    "make_pieces",
    "minima",
    "scaled_to",
    "subdivided",
    "turning_places",
]
