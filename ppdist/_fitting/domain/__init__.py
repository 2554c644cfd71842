"""Where a fit lives: on a line, or on a circle.

A **domain** knows its ends, which values are neighbours, and which of the sample's moments and
checks a fit can be held to. The methods ask it, and never test which kind it is.

| Domain | For | Module |
|---|---|---|
| `Line` | Most data | `line` |
| `OpenLine` | Data with mass that lies only somewhere beyond an end | `line` |
| `CensoredLine` | Shares of censored observations | `line` |
| `Circle` | Periodic data, such as angles and times of day | `circle` |

On a circle, the **seam** is where the caller's two bounds meet. It means nothing to the data, so it
must not show in the fit. Values are **wrapped** into one **turn** (`turn`, `many_turns`). The
circle is **cut** open at its emptiest place, and its ties are modelled and fitted as those of any
line (`rounded_angles`). That fit has two loose ends, so near them it is faded into a second one,
which was cut on the opposite side (`circle`).
"""

from ppdist._data.input.options import Options
from ppdist._data.input.source import Source

from .circle import Circle
from .domain import Domain
from .line import CensoredLine, Line, OpenLine
from .many_turns import wrapped_sample
from .turn import Turn

__all__ = ["Circle", "Domain", "Line", "Turn", "domain_for", "wrapped_sample"]


def domain_for(source: Source, options: Options) -> Domain:
    """The one place where the domain is chosen."""
    if options.periodic:
        return Circle(Turn.between_bounds(options, source.axis))
    if source.horizons:
        return CensoredLine(source.horizons)
    return OpenLine() if any(source.beyond) else Line()
