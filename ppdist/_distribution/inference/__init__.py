"""What an estimate says of the distribution that its sample came from.

Everything here takes an `Estimate` or its density, and works in offsets on its axis.

- How sure the fit is: `band` for the cdf, and `bootstrap` for the density.
- Where the mass is: `modes` for the peaks that the counts support, and `regions` for the smallest
  set of a given mass.
- Whether the fit follows its own sample: `agreement`.
- The rate of events among the survivors: `hazard`.
"""
