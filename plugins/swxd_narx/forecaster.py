"""The forecaster of every electron flux product."""

from collections.abc import Iterator

from swxd.arrays import Floats
from swxd.errors import SwxdError
from swxd.forecasting.contract import Forecast, Forecaster, Request, Station
from swxd.forecasting.exports import open_export
from swxd.measurements.timeline import Timeline
from swxd.measurements.view import View
from swxd_narx import outcomes
from swxd_narx.catalogue import (
    ALWAYS_BY_LOCAL_TIME,
    CHANNELS,
    FLUENCE,
    NAME,
    SECTOR,
    VARIANTS,
    WIND_ALONE,
    list_products,
)
from swxd_narx.cycle import Cycle
from swxd_narx.library import Library, read_models
from swxd_narx.means import mean_forecasts
from swxd_narx.orbit import Orbit
from swxd_narx.situation import Situation
from swxd_narx.spans import HISTORY_HOURS
from swxd_narx.tables import file_name

_LEGEND = """\
J is the flux. Each input is standardised and clipped as its model's file lists; one that is
missing counts as 0. x(t-6..t-12) is the mean from 12 to 6 hours before the issue hour. Flux inputs
are log10, and day-1 is the last 24 hours measured. ERR is a term's error reduction ratio.
"""


class NarxForecaster(Forecaster):
    name = NAME
    variants = VARIANTS
    history_hours = HISTORY_HOURS

    _library: Library

    def __init__(self, station: Station) -> None:
        self._station = station
        self.products = list_products(_channels_by_local_time(station), station.satellites)
        self._by_channel = {
            channel: frozenset(one.name for one in self.products if one.variable == channel)
            for channel in CHANNELS
        }

    def load(self) -> None:
        self.export = open_export(NAME, self._station.model_folders)
        self._library = Library.of(self.export)

    def forecast(self, view: View, request: Request) -> Iterator[Forecast]:
        cycle = Cycle(view, self._library, self._station, request.variant)
        for channel, products in self._by_channel.items():
            if wanted := products & request.products:
                yield from self._forecast_channel(cycle, channel, wanted)

    def _forecast_channel(
        self, cycle: Cycle, channel: str, wanted: frozenset[str]
    ) -> Iterator[Forecast]:
        if not self._library.has(channel):
            yield from _untrained(cycle.view, wanted, f"{channel} flux")
            return
        situation = Situation(cycle, channel)
        by_local_time = wanted - {f"{channel}.daily", FLUENCE}
        if by_local_time != wanted:
            yield from mean_forecasts(situation)
        if by_local_time and self._library.has(channel, SECTOR):
            yield from Orbit(situation).forecasts(by_local_time)
        else:
            yield from _untrained(cycle.view, by_local_time, f"hourly {channel} flux")

    def describe(self) -> str:
        models = read_models(self.export) if self.export else ()
        return "\n".join([_LEGEND, *(model.equations() for model in models)])

    def observed(self, timeline: Timeline, forecast: Forecast) -> Floats:
        return outcomes.observed(timeline, forecast, self._station)

    def persistence(self, view: View, forecast: Forecast) -> Floats:
        return outcomes.persistence(view, forecast, self._station)


def _untrained(view: View, products: frozenset[str], data: str) -> Iterator[Forecast]:
    reason = f"the {NAME} export was trained without {data}"
    return (Forecast.unavailable(product, view.issued, reason) for product in products)


def _channels_by_local_time(station: Station) -> set[str]:
    """The export decides which products there are. If it is damaged, `load` will say so."""
    try:
        files = open_export(NAME, station.model_folders).manifest.files
    except (SwxdError, OSError):
        files = {}
    trained = {channel for channel in CHANNELS if file_name(channel, SECTOR, WIND_ALONE) in files}
    return trained | set(ALWAYS_BY_LOCAL_TIME)
