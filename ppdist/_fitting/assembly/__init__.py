"""From partitions to a density.

The solver **projects** each run of cells onto a non-negative polynomial (`projecting`). For the
paper's algorithm that is all. The default fit goes on: it **blends** each piece into the windows
across its breaks (`blending`), and **mixes** its candidates (`mixing`). The result gets exponential
`tails`, and integers may get their own `frequencies` back. Last, a **tilt** gives it the sample's
`moments`, and a **bend** brings back a cdf that has left the sample's (`bending`).

All but the projections are positive functions that `_density.approximation_kernel` turns back into
polynomial pieces.
"""
