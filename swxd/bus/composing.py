"""From the engine's arrays to the wire's messages."""

import math
from functools import lru_cache

import numpy as np
from msgspec import UNSET, UnsetType

from swxd.arrays import Floats, Texts
from swxd.bus.messages import ForecastMessage, Mode, Row
from swxd.forecasting.contract import UNAVAILABLE, Forecast, Product
from swxd.times import format_time

# The products of one issue share a few dozen times between some 3,000 row ends.
time_text = lru_cache(maxsize=1024)(format_time)


def rounded(value: float) -> float:
    """To six significant digits, which is more than any forecast knows."""
    return float(f"{value:.6g}")


def _rounded_all(values: Floats) -> Floats:
    """`rounded` for a whole array. Powers of ten up to 1e22 are exact, so the digits are short."""
    magnitude = np.floor(np.log10(np.maximum(np.abs(values), 1e-17)))
    up, down = 10.0 ** np.maximum(5 - magnitude, 0), 10.0 ** np.maximum(magnitude - 5, 0)
    digits: Floats = np.rint(values * up / down) * down / up
    return digits


def rounded_with_gaps(values: Floats) -> list[float | None]:
    """A trace for the wire, with None where it has no number."""
    return [rounded(value) if math.isfinite(value) else None for value in values.tolist()]


def forecast_message(
    forecast: Forecast, index: int, product: Product, *, station: str, mode: Mode
) -> ForecastMessage:
    """The message for `forecast.issued[index]`."""
    status = forecast.status[index]
    longitude = math.nan if forecast.longitude is None else float(forecast.longitude[index])
    return ForecastMessage(
        station=station,
        mode=mode,
        product=forecast.product,
        issued=time_text(int(forecast.issued[index])),
        variant=_text(forecast.variant, index) or None,
        model=forecast.model,
        status=status,
        reason=_text(forecast.reason, index) or None,
        unit=product.unit,
        values=[] if status == UNAVAILABLE else _rows(forecast, index),
        satellite=_text(forecast.satellite, index),
        longitude=rounded(longitude) if math.isfinite(longitude) else UNSET,
        note=_text(forecast.note, index),
    )


def _text(texts: Texts | None, index: int) -> str | UnsetType:
    return str(texts[index]) if texts is not None and texts[index] else UNSET


def _rows(forecast: Forecast, index: int) -> list[Row]:
    numbers = forecast.value[index][None]
    if forecast.quantiles is not None:
        numbers = np.concatenate([numbers, forecast.quantiles[index].T])
    starts = map(time_text, forecast.start[index].tolist())
    ends = map(time_text, forecast.end[index].tolist())
    return list(map(Row, starts, ends, *_rounded_all(numbers).tolist()))
