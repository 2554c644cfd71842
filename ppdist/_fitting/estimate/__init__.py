"""The result of fitting, and its way to a JSON file and back. docs/format.md has the format.

An `Estimate` is a fitted density, with the sample's cdf at the edges of its cells, its
`Provenance`, and the `Report` that users see. The sample itself is gone, so every later answer
comes from the estimate, and a loaded fit answers as the original did. An estimate of censored data
also keeps their `NonparametricCdf`: the Kaplan-Meier estimate, or Turnbull's.

The **state** is the estimate as plain dictionaries, lists, strings and numbers. It is what
``to_dict`` returns and what a pickle holds. `schema.encode` makes it, and `files.write` stores it.
`array_files` stores the states of an array of estimates in one binary file.

Loading checks everything, as the compiled kernels do not check their indices:

1. `files.read` refuses text that is not strict JSON, or that would take too much memory.
2. `schema.decode` refuses unknown versions, and fields that are missing or of the wrong type.
3. The numbers must make a distribution: in order, not negative, and of mass one (`validity`).
4. A checksum of the values catches damage that leaves a valid but different distribution.
"""

from .array_files import Estimates
from .estimate import Entry, Estimate, NonparametricCdf, kaplan_meier_survival
from .provenance import Derivation, Operation, Provenance, Report

__all__ = [
    "Derivation",
    "Entry",
    "Estimate",
    "Estimates",
    "NonparametricCdf",
    "Operation",
    "Provenance",
    "Report",
    "kaplan_meier_survival",
]
