"""The type of the arrays that the stages pass on."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
