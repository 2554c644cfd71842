"""From a tally to cells: adjoining intervals, each with the count of the values in it.

A tally's buckets reach only from their least value to their greatest. The **finest** cells give
each bucket an interval, with edges midway between neighbours. A gap far too wide for chance becomes
an **empty** cell, and so does the **margin** beyond each open **end**. Later stages join the finest
cells into fewer, of about equal count.

`layout` makes the finest cells, with its loops in `edges_kernel`. `cells_kernel` holds cells and
joins them.
"""

from .cells_kernel import Cells
from .edges_kernel import single_value_cells
from .layout import INNER_SHARE, End, Layout, lay_out, lay_out_on_range, with_spacing

__all__ = [
    "INNER_SHARE",
    "Cells",
    "End",
    "Layout",
    "lay_out",
    "lay_out_on_range",
    "single_value_cells",
    "with_spacing",
]
