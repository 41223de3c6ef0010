"""Plain tables from the archives' formats that no reader takes."""

import io
import math
import re
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from swxd.arrays import Floats
from swxd.errors import SwxdError
from swxd.times import DAY, HOUR, MINUTE, format_time, parse_time

EPEAD_CHANNELS = ("e800kev", "e2mev")
MAGED_CHANNELS = ("e40kev", "e75kev", "e150kev", "e275kev", "e475kev")
"""Both in the order in which NOAA numbers them from 1."""

_SAMPLE_SECONDS = 5 * MINUTE
# Flux swings with local time, so a daily mean needs more of its samples than an hourly one.
_LEAST_SHARE = {HOUR: 0.5, DAY: 0.75}

_BACKGROUND = re.compile(r"^(\d{4}) (\d\d) (\d\d) .*?[ <]([ABCMX])(\d+\.\d) ", re.MULTILINE)
_CLASS_FLUX = {"A": 1e-8, "B": 1e-7, "C": 1e-6, "M": 1e-5, "X": 1e-4}
_SWPC_SCALING = 0.7
"""SWPC multiplied the 1–8 Å flux of GOES-8 to 15 by this; today's feed is unscaled."""


class LayoutError(SwxdError):
    """A body that is not what its archive should hold."""


def epead_table(satellite: str, content: bytes) -> bytes:
    """Hourly means of the two detectors' proton-corrected flux."""
    detectors = {
        channel: [f"E{number}{side}_COR_FLUX" for side in "EW"]
        for number, channel in enumerate(EPEAD_CHANNELS, 1)
    }
    return _flux_table(satellite, content, detectors, HOUR)


def maged_table(satellite: str, content: bytes) -> bytes:
    """Daily means of the nine telescopes' corrected flux."""
    detectors = {
        channel: [f"M_{telescope}ME{number}_DTC_COR_FLUX" for telescope in range(1, 10)]
        for number, channel in enumerate(MAGED_CHANNELS, 1)
    }
    return _flux_table(satellite, content, detectors, DAY)


def xray_table(content: bytes) -> bytes:
    """The X-ray background, which the daily solar data gives as a flare class such as B4.2."""
    text = content.decode(errors="replace")
    if "daily solar data" not in text[:4096].lower():
        raise LayoutError("it is not SWPC's daily solar data")
    rows = []
    for year, month, day, letter, number in _BACKGROUND.findall(text):
        # A0.0 stands for a background below the detector's floor, A1.0.
        flux = max(_CLASS_FLUX[letter] * float(number), _CLASS_FLUX["A"]) / _SWPC_SCALING
        rows.append((parse_time(f"{year}-{month}-{day}"), [_cell(flux)]))
    return _table(["xray_background"], rows, DAY)


def _flux_table(
    satellite: str, content: bytes, detectors: Mapping[str, Sequence[str]], period: int
) -> bytes:
    variables = _netcdf_variables(content)
    for name in ("time_tag", *(name for names in detectors.values() for name in names)):
        if name not in variables or variables[name].shape != (variables["time_tag"].size,):
            raise LayoutError(f"the netCDF has no {name} with one value for each time")
    is_stamped = variables["time_tag"] > 0
    seconds = (variables["time_tag"][is_stamped] / 1000).astype(np.int64)
    starts, bins = np.unique(seconds // period * period, return_inverse=True)
    columns = []
    for names in detectors.values():
        flux = _mean_of_detectors(variables, names)[is_stamped]
        counts = np.bincount(bins, ~np.isnan(flux))
        is_covered = counts >= _LEAST_SHARE[period] * period / _SAMPLE_SECONDS
        sums = np.bincount(bins, np.nan_to_num(flux))
        columns.append(sums / np.where(is_covered, counts, np.nan))
    rows = [
        (start, [*map(_cell, means), satellite])
        for start, *means in zip(starts.tolist(), *columns, strict=True)
        if not np.isnan(means).all()
    ]
    return _table([*detectors, "satellite"], rows, period)


def _netcdf_variables(content: bytes) -> dict[str, Floats]:
    from scipy.io import netcdf_file

    try:
        with netcdf_file(io.BytesIO(content), mmap=False) as file:
            return {
                name: variable.data.astype(np.float64)
                for name, variable in file.variables.items()
                if variable.data.dtype.kind in "if"
            }
    except Exception:  # SciPy has no error type of its own for this
        raise LayoutError("it is not a whole classic netCDF file") from None


def _mean_of_detectors(variables: Mapping[str, Floats], names: Sequence[str]) -> Floats:
    """Fills are negative, and a flag other than 0 marks a bad sample."""
    flux = np.array([variables[name] for name in names])
    is_good = flux > 0
    for row, name in enumerate(names):
        flag = variables.get(re.sub("(_DTC)?_COR_FLUX", "_QUAL_FLAG", name))
        if flag is not None:
            is_good[row] &= flag == 0
    counts = is_good.sum(axis=0)
    mean: Floats = flux.sum(axis=0, where=is_good) / np.where(counts, counts, np.nan)
    return mean


def _cell(value: float) -> str:
    return "" if math.isnan(value) else f"{value:.5g}"


def _table(names: Sequence[str], rows: Iterable[tuple[int, list[str]]], period: int) -> bytes:
    """Empty if there are no rows."""
    lines = [[format_time(start), format_time(start + period), *cells] for start, cells in rows]
    if lines:
        lines.insert(0, ["time", "end", *names])
    return "".join(",".join(line) + "\n" for line in lines).encode()
