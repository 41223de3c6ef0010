"""Providers' marks for "no value"."""

import numpy as np

from swxd.arrays import Floats, Mask

# These count as fills only where the value is also impossible.
_NINES = [10.0**digits - 10.0**-places for digits in range(2, 9) for places in range(4)]
_USUAL_FILLS = np.sort([0.0, 1.0, 9.9, 1e5, 1e7, *_NINES])
_HUGE_FILL = 1e30

# These lie inside the range of Dst and SYM-H, but no storm has reached them.
INDEX_FILLS = {"dst": (-999.0, -999.9, -999.99), "symh": (-999.0, -999.9, -999.99)}


def look_like_fills(values: Floats) -> Mask:
    """Which values are among the usual marks for "no value", if they are not possible ones."""
    size = np.abs(values)
    is_fill: Mask = (size >= _HUGE_FILL) & np.isfinite(size)
    # A fill may have been a 32-bit float, so it is matched to seven digits.
    above = np.searchsorted(_USUAL_FILLS * (1 + 1e-7), size).clip(max=len(_USUAL_FILLS) - 1)
    is_fill |= np.abs(size - _USUAL_FILLS[above]) <= _USUAL_FILLS[above] * 1e-7
    return is_fill
