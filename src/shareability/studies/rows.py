"""Between Arrow tables and NumPy columns."""

from typing import Any

import numpy as np
from numpy.typing import NDArray


def sum_by(group: NDArray[Any], values: NDArray[Any], groups: int = 0) -> NDArray[np.int64]:
    """The sum of whole `values` in each group, exact below 2**53."""
    return np.bincount(group, values, minlength=groups).astype(np.int64)
