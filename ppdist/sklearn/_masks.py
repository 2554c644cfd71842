"""scikit-learn's validation drops the mask of an array, and would let its hidden values through."""

from typing import Any

import numpy as np


def without_mask(X: Any) -> tuple[Any, np.ndarray]:
    """The array with zeros for what numpy or astropy masked, and the mask. Else, a lone False."""
    if not (isinstance(X, np.ndarray) and hasattr(X, "mask") and hasattr(X, "filled")):
        return X, np.zeros((), bool)
    return X.filled(0), np.asarray(X.mask)
