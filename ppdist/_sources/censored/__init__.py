"""Censored data: from observations that are only known to lie in a range, to an estimate.

An **event**, or exact value, is a value that was seen. A **limit** is a censoring time: the value
is only known to be above it (right censoring) or below it (left censoring).

`fitting` runs the `checks`, and then chooses among three methods. All assume that censoring is
independent of the values, and put the mass beyond the outermost limit into a tail.

If all limits are on one side, `right_censoring` smooths the hazard. It allows delayed entry, and
takes left censoring as the mirror image. It works from tallies, so no large sample is sorted.

| Module | Turns | Into |
|---|---|---|
| `tied_times` | Tallies of events, limits and entries | A `Study`, given rounding and atoms |
| `risk_set` | The study | The number at risk at any time |
| `hazard` | The study | A smooth hazard |
| `survival` | The hazard and the atoms | A density, continued past the follow-up |
| `kaplan_meier` | The study | The Kaplan-Meier estimate, to check the density against |
| `study_fit` | The study and its density | The estimate |

With ``discrete=True``, `whole_periods` uses the same smooth hazard, and then lets single periods
depart from it.

| Module | Turns | Into |
|---|---|---|
| `life_table` | A study in whole numbers | Each period's counts, and a study without its spikes |
| `own_hazards` | The life table and the smooth hazard | Each period's hazard |

With intervals, or limits on both sides, `interval_censoring` apportions each observation among
the cells that it covers.

| Module | Turns | Into |
|---|---|---|
| `turnbull` | Intervals | A grid of cells, the EM algorithm on it, and Turnbull's estimate |
| `log_spline` | The grid | A smooth first estimate of the cells' masses |
"""

from .fitting import fit_censored

__all__ = ["fit_censored"]
