"""Estimators for scikit-learn. Needs ``ppdist[sklearn]``."""

from ppdist._extras import import_extra

import_extra("sklearn", "sklearn")

from ._density import PiecewiseDensity
from ._transformer import PiecewiseTransformer

__all__ = ["PiecewiseDensity", "PiecewiseTransformer"]
