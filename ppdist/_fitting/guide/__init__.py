"""From cells to the guide: a smooth first estimate, on whose ranks the pieces are then fitted.

A polynomial needs six to eight coefficients for one smooth peak, where the log density needs under
three. So a spline is fitted to the log density, under several **warps** of the values (none, logs,
a cube root, and so on) and at several **penalties** on its roughness. The **guide** g is their
average.

If G is the guide's cdf, then the **rank** u = G(x) is uniform wherever the guide is right. The A_k
norm does not change under a rising map, so merging and projection work on u as they do on x. They
give a correction p, and the guided density is g(x) p(G(x)).

`warps` lists the warps, `spline_kernel` fits one spline, `average_kernel` averages the splines, and
`guide` does all that for each cluster of cells.
"""

from .guide import Guide, GuidePlan

__all__ = ["Guide", "GuidePlan"]
