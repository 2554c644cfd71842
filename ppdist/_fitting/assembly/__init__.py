"""From partitions of the cells to a density.

| Module | What it does |
|---|---|
| `projecting` | Has the solver project each run of cells onto a non-negative polynomial |
| `mixing` | Blends each piece into its windows, and mixes the default fit's candidates |
| `tails` | Adds an exponential tail at each open end |
| `frequencies` | Moves integers' probabilities towards their own frequencies, if counts are rough |
| `moments` | Tilts the density until it has its sample's mean and variance |
| `bending` | Brings a cdf that is too far from the sample's back within the cdf tolerance |

The default fit runs them in that order. The paper's algorithm only projects, and gives tails to
open-ended bins. A mixture, a tilt and a bend each give a positive function that is no piecewise
polynomial, and `make_pieces` in `_density` turns it back into one.
"""
