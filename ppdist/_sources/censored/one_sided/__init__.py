"""Right censoring and delayed entry, by a change of axis. Left censoring is the mirror image.

An **event** is a value that was seen, and a **limit** the time at which a subject was last known to
be without one. A subject is **at risk** from its **entry** to its event or limit. With Y(t) the
number at risk, the **exposure** up to t is the integral of Y. Along the exposure, the events are a
plain sample whose density is proportional to the hazard, so the ordinary pipeline can fit them.

| Module | Turns | Into |
|---|---|---|
| `placing` | Tallies of events, limits and entries | Their places, given rounding and atoms |
| `study` | Those places | The number at risk at any time |
| `hazard` | The events, moved to the exposure (`exposure`) | A smooth hazard |
| `survival` | The hazard and the atoms | A density, continued past the follow-up (`beyond`) |
| `product_limit` | The study | Kaplan and Meier's steps and their noise |
| `reshaping` | A smooth density | The pieces that ``pieces=`` or ``degree=0`` asks for |

`fitting` runs them in turn. Only tallies are used, so no large sample is sorted or copied.
"""

from .fitting import fit_one_sided

__all__ = ["fit_one_sided"]
