"""Names for the array types that annotations use, and one conversion."""

import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray

Codes = NDArray[np.uint16]  # monomer codes
Ints = NDArray[np.integer[Any]]
Floats = NDArray[np.float64]
Bools = NDArray[np.bool_]


def as_floats(values: NDArray[Any]) -> Floats:
    """Python integers past the range of a float become infinite."""
    if values.dtype == object:
        large = np.abs(values) > sys.float_info.max
        values = np.where(large, np.where(values > 0, np.inf, -np.inf), values)
    return values.astype(float)
