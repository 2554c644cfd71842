"""The ways to fit a tally. Each calls the stages of the other packages in its own order.

| Method | Chosen by | Module |
|---|---|---|
| `DefaultMethod` | No option | `default`, with `mending` |
| `HistogramMethod` | ``degree=0`` | `default` |
| `PaperMethod` | ``pieces=`` or ``family=`` | `paper` |
| `ShapeMethod` | The modes and the plot of heaped integers | `shape` |

A method takes a `Task`, which is a tally with its options and domain. It returns an `Attempt`,
which is its fit under one tie model. If the default's first attempt exceeds the cdf tolerance it is
mended, which may take another attempt with more atoms.
"""

from ppdist._data.input.options import Options

from .default import DefaultMethod, HistogramMethod
from .method import Attempt, Method, Task
from .paper import PaperMethod
from .shape import ShapeMethod

__all__ = ["Attempt", "Method", "ShapeMethod", "Task", "method_for"]


def method_for(options: Options) -> Method:
    """The one place where the method is chosen."""
    if options.follows_the_paper:
        return PaperMethod(options)
    return HistogramMethod(options) if options.degree == 0 else DefaultMethod(options)
