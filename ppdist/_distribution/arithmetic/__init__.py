"""Arithmetic on the caller's distributions and numbers, with their units, times and sources.

`ppdist._density.arithmetic` works out the densities. This package decides what is asked of it.

| Module | Its job |
|---|---|
| `operators` | The operators and methods of the public classes, and numpy's functions |
| `calls` | Checks the arguments of each of those, and of `mixture` and `approximate` |
| `operations` | One function of variables for each, with its rules for integers, units and times |
| `variables` | Reads an operand as a `Variable`, and turns a result into an `Estimate` |
| `axes` | Brings two variables onto one axis, and finds the axis of a result |
| `unit_algebra` | Converts and multiplies physical units by their names |
| `approximation` | Makes a density of one of scipy's distributions |
"""
