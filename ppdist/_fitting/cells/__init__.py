"""From a tally to cells: adjoining intervals, each with the count of the values in it.

A tally's buckets reach only from their least value to their greatest. The **finest** cells give
each bucket an interval, with edges midway between neighbours. A gap far too wide for chance becomes
an **empty** cell, and so does the **margin** beyond each open **end**. Later stages join the finest
cells into fewer, of about equal count.
"""

from .cells_kernel import Cells
from .layout import Layout, lay_out, lay_out_on_range
from .margins import End

__all__ = ["Cells", "End", "Layout", "lay_out", "lay_out_on_range"]
