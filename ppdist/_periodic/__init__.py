"""Periodic data, such as angles and times of day: a density on a circle.

The **seam** is where the caller's two bounds meet. It means nothing to the data, so it must not
show in the fit. Values are first **wrapped** into the bounds (`wrapping`). The circle is then
**cut** open at its emptiest place, and fitted as any line is. That fit has two loose ends, so near
them it is faded into a second one, which was cut on the opposite side (`cutting`).
"""

from .cutting import around_the_circle
from .wrapping import across_the_seam, split_at_seam, wrapped_sample, wrapped_tally

__all__ = [
    "across_the_seam",
    "around_the_circle",
    "split_at_seam",
    "wrapped_sample",
    "wrapped_tally",
]
