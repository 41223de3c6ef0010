"""From the engine's arrays to the wire's messages."""

import math
from functools import lru_cache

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
    numbers = [forecast.value[index].tolist()]
    if forecast.quantiles is not None:
        numbers += forecast.quantiles[index].T.tolist()
    starts = map(time_text, forecast.start[index].tolist())
    ends = map(time_text, forecast.end[index].tolist())
    return list(map(Row, starts, ends, *(map(rounded, column) for column in numbers)))
