"""The array types that pass between the layers, and numpy idioms that small arrays need."""

from collections.abc import Iterable
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.int64]
Mask: TypeAlias = NDArray[np.bool_]
Texts: TypeAlias = NDArray[np.object_]
Times: TypeAlias = NDArray[np.int64]
"""Unix seconds, UTC."""


def starts_of_runs(values: Floats | Integers) -> Mask:
    """Where a value differs from the one before it, and the first."""
    starts = np.empty(len(values), bool)
    starts[:1] = True
    starts[1:] = values[1:] != values[:-1]
    return starts


def distinct(values: Integers) -> Integers:
    """The different values, in order. `np.unique` is slower on times, and imports `numpy.ma`."""
    if values.size < 2:
        return values.copy()
    ordered = np.sort(values, kind="stable")
    different: Integers = ordered[starts_of_runs(ordered)]
    return different


def clip(values: Floats, lowest: Floats | float, highest: Floats | float) -> Floats:
    """`np.clip` without its overhead, which counts when a cycle is thousands of small calls."""
    clipped: Floats = np.minimum(np.maximum(values, lowest), highest)
    return clipped


def is_among(values: Floats, choices: Iterable[float]) -> Mask:
    """`np.isin` for a few choices. That imports `numpy.ma`, a megabyte of a daemon's memory."""
    is_found = np.zeros(values.shape, bool)
    for choice in choices:
        is_found |= values == choice
    return is_found
