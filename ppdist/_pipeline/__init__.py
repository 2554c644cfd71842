"""The one line from a tally to an estimate, which every kind of input shares.

    tally -> reading of the ties -> cells -> guide -> partitions -> projections -> density

An **attempt** runs that line for one reading of the ties. Nearly always the first stands. If its
cdf leaves the sample's it is **mended**, which may take another attempt with more atoms.
"""

from .driver import fit_tally

__all__ = ["fit_tally"]
