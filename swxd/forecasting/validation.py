"""The checks that a forecast passes before anyone sees it."""

import numpy as np

from swxd.arrays import Times
from swxd.forecasting.contract import DEGRADED, OK, QUANTILE_LEVELS, UNAVAILABLE, Forecast, Product


def find_fault(forecast: Forecast, product: Product, issued: Times) -> str | None:
    """What breaks the contract, in words that follow "the forecaster returned"; or None."""
    return _shape_fault(forecast, product, issued) or _value_fault(forecast, product)


def _shape_fault(forecast: Forecast, product: Product, issued: Times) -> str | None:
    if forecast.issued is not issued and not np.array_equal(forecast.issued, issued):
        return "other issue times than it was asked for"
    rows = (len(issued), *np.shape(forecast.value)[1:2])
    expected = {"value": rows, "start": rows, "end": rows}
    expected |= dict.fromkeys(("variant", "status", "reason"), issued.shape)
    for name in ("satellite", "longitude", "note"):
        if getattr(forecast, name) is not None:
            expected[name] = issued.shape
    if product.kind == "quantity" and rows[-1]:
        expected["quantiles"] = (*rows, len(QUANTILE_LEVELS))
    for name, shape in expected.items():
        found = getattr(getattr(forecast, name), "shape", None)
        if found != shape or len(rows) != 2:
            return f"the wrong shape: {name} is {found}, for {len(issued)} issue times"
    if forecast.start.dtype.kind != "i" or forecast.end.dtype.kind != "i":
        return "row times that are not whole Unix seconds"
    return None


def _value_fault(forecast: Forecast, product: Product) -> str | None:
    statuses = set(forecast.status.tolist())
    if not statuses <= {OK, DEGRADED, UNAVAILABLE}:
        return f"an unknown status among {sorted(map(str, statuses))}"
    if statuses != {OK} and not all(forecast.reason[forecast.status != OK]):
        return "a degraded or unavailable forecast with no reason"
    if statuses <= {UNAVAILABLE}:
        return None
    if UNAVAILABLE in statuses:
        forecast = forecast.select(forecast.is_available)
    if not forecast.value.size:
        return "no rows"
    if not np.isfinite(forecast.value).all():
        return "a value that is NaN or infinite"
    if (forecast.end < forecast.start).any():
        return "a row that ends before it starts"
    if product.kind == "probability" and not 0 <= forecast.value.min() <= forecast.value.max() <= 1:
        return "a probability outside 0 to 1"
    if forecast.quantiles is None:
        return None
    if not np.isfinite(forecast.quantiles).all():
        return "a quantile that is NaN or infinite"
    if (forecast.quantiles[..., 1:] < forecast.quantiles[..., :-1]).any():
        return "quantiles out of order"
    return None
