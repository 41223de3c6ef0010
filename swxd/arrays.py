"""The array types that pass between the layers."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.int64]
Mask: TypeAlias = NDArray[np.bool_]
Texts: TypeAlias = NDArray[np.object_]
Times: TypeAlias = NDArray[np.int64]
"""Unix seconds, UTC."""


def distinct(values: Integers) -> Integers:
    """The different values, in order. `np.unique` is slower on times, and imports `numpy.ma`."""
    ordered = np.sort(values, kind="stable")
    different: Integers = ordered[np.diff(ordered, prepend=ordered[:1] - 1) != 0]
    return different
