"""The three ways to fit a tally, each in a file that reads from top to bottom.

| Method | Chosen by | Module |
|---|---|---|
| `DefaultMethod` | No option | `default`, with `mending` |
| `HistogramMethod` | ``degree=0`` | `histogram` |
| `PaperMethod` | ``pieces=`` or ``family=`` | `paper` |

A **task** is a tally with all that a method may ask about it. An **attempt** is a method's fit of
one reading of the ties. Nearly always the first stands. If the default's cdf leaves the sample's it
is **mended**, which may take another attempt with more atoms.
"""

from ppdist._data.input.options import Options

from .default import DefaultMethod
from .histogram import HistogramMethod
from .method import Attempt, Method, Task
from .paper import PaperMethod

__all__ = ["Attempt", "Method", "Task", "method_for"]


def method_for(options: Options) -> Method:
    """The one place where the method is chosen."""
    if options.follows_the_paper:
        return PaperMethod(options)
    return HistogramMethod(options) if options.degree == 0 else DefaultMethod(options)
