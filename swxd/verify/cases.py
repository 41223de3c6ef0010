"""Past forecasts, each beside what happened and what persistence said."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from swxd.arrays import Floats, Times
from swxd.errors import SwxdError
from swxd.forecasting.contract import Forecast, Forecaster, Product
from swxd.forecasting.engine import BATCH, Engine
from swxd.measurements.timeline import Timeline
from swxd.measurements.view import View


@dataclass(frozen=True)
class Cases:
    """One product. `observed` and `persistence` are shaped like `forecast.value`."""

    product: Product
    forecast: Forecast
    observed: Floats
    persistence: Floats


def collect_cases(
    engine: Engine,
    timeline: Timeline,
    issued: Times,
    truth: Timeline | None = None,
    advance: Callable[[int], object] | None = None,
) -> dict[str, Cases]:
    """Hindcast the engine's products from `timeline`. Raises if a forecaster fails.

    What happened, and persistence, come from `truth` where it is given, so that `timeline` can
    lack inputs. `advance` is told how many more issue times are done.
    """
    batches: dict[str, list[Cases]] = {name: [] for name in engine.products}
    for first in range(0, len(issued), BATCH):
        times = issued[first : first + BATCH]
        view = timeline.as_of(times)
        full_view = view if truth is None else truth.as_of(times)
        for forecaster in engine.forecasters:
            for cases in issue_cases(engine, forecaster, view, truth or timeline, full_view):
                batches[cases.product.name].append(cases)
        if advance:
            advance(len(times))
    return {name: join_cases(parts) for name, parts in batches.items() if parts}


def issue_cases(
    engine: Engine, forecaster: Forecaster, view: View, truth: Timeline, full_view: View
) -> list[Cases]:
    """One forecaster's products at one batch of issue times. Raises if it fails."""
    forecasts = engine.run(forecaster, view)
    if forecaster.name in engine.faults:
        raise SwxdError(engine.faults[forecaster.name])
    batch = []
    for forecast in forecasts:
        observed = persistence = forecast.value
        if forecast.value.size:
            observed = _per_row(forecaster.observed(truth, forecast), forecast)
            persistence = _per_row(forecaster.persistence(full_view, forecast), forecast)
        batch.append(Cases(engine.products[forecast.product], forecast, observed, persistence))
    return batch


def _per_row(values: Floats, forecast: Forecast) -> Floats:
    return np.broadcast_to(np.asarray(values, np.float64), forecast.value.shape)


def join_cases(parts: Sequence[Cases]) -> Cases:
    """Batches of one product, end to end. Rows that a batch lacks are NaN."""
    forecasts = [part.forecast for part in parts]
    counts = [len(forecast.issued) for forecast in forecasts]
    arrays: dict[str, Any] = {}
    for field in fields(Forecast):
        held = [getattr(forecast, field.name) for forecast in forecasts]
        if any(isinstance(array, np.ndarray) for array in held):
            arrays[field.name] = _join(held, counts)
    return Cases(
        product=parts[0].product,
        forecast=replace(forecasts[0], **arrays),
        observed=_join([part.observed for part in parts], counts),
        persistence=_join([part.persistence for part in parts], counts),
    )


def _join(arrays: Sequence[NDArray[Any] | None], counts: Sequence[int]) -> NDArray[Any]:
    widest = max((array for array in arrays if array is not None), key=lambda one: one.shape[1:])
    blank = {"f": np.nan, "i": 0}.get(widest.dtype.kind)
    dtype = object if blank is None else widest.dtype
    joined = np.full((sum(counts), *widest.shape[1:]), blank, dtype)
    for array, block in zip(arrays, np.split(joined, np.cumsum(counts)[:-1]), strict=True):
        if array is not None:
            block[tuple(map(slice, array.shape))] = array
    return joined
