"""One run of one forecaster, from its start to its forecasts."""

from dataclasses import dataclass
from functools import partial

from swxd.alerts.inputs import Inputs
from swxd.bus.composing import forecast_messages
from swxd.bus.messages import ForecastMessage, Mode, encode
from swxd.daemon import scorecard
from swxd.daemon.logs import one_line
from swxd.daemon.runner import Runner
from swxd.daemon.setup import Setup
from swxd.forecasting.contract import DEGRADED, OK, UNAVAILABLE, Forecast, Forecaster
from swxd.measurements.timeline import Timeline
from swxd.measurements.view import View
from swxd.store.records import Case, IssuedForecast


@dataclass(frozen=True)
class Moment:
    """What the station holds at one time."""

    timeline: Timeline
    view: View
    inputs: Inputs


@dataclass(frozen=True)
class Outcome:
    forecasts: list[Forecast]
    messages: list[ForecastMessage]
    frames: list[IssuedForecast]
    cases: list[Case]
    """For the scorecard: those that it opens, and those that it closes."""

    @property
    def status(self) -> str:
        return joint_status([forecast.status[0] for forecast in self.forecasts])


def joint_status(statuses: list[str]) -> str:
    """Of a forecaster whose products may differ."""
    if set(statuses) <= {UNAVAILABLE}:
        return UNAVAILABLE
    return OK if set(statuses) == {OK} else DEGRADED


class Job:
    """The plugin's code, and all that its results could break, runs under the time limit."""

    def __init__(
        self,
        runner: Runner,
        setup: Setup,
        forecaster: Forecaster,
        moment: Moment,
        *,
        mode: Mode,
        is_scored: bool,
        awaiting_truth: list[Case],
    ) -> None:
        self.forecaster = forecaster
        self.moment = moment
        self._runner = runner
        self._setup = setup
        self._mode = mode
        self._call = runner.start(
            forecaster.name,
            partial(setup.engine.load, forecaster),
            partial(self._work, is_scored, awaiting_truth),
            setup.config.forecast.time_limit_seconds,
        )

    def wait(self, seconds: float) -> Outcome | None:
        """None while it is still running."""
        if not self._call.wait(seconds):
            return None
        self._runner.finish(self._call)
        if self._call.fault is None and self._call.result is not None:
            return self._call.result
        fault = one_line(str(self._call.fault))
        return self._outcome(self._setup.engine.fail(self.forecaster, self.moment.view, fault), [])

    def _work(self, is_scored: bool, awaiting_truth: list[Case]) -> Outcome:
        forecasts = self._setup.engine.run(self.forecaster, self.moment.view)
        cases = scorecard.close_cases(self.forecaster, self.moment.timeline, awaiting_truth)
        if is_scored:
            cases += scorecard.open_cases(self.forecaster, self.moment.view, forecasts)
        return self._outcome(forecasts, cases)

    def _outcome(self, forecasts: list[Forecast], cases: list[Case]) -> Outcome:
        products, station = self._setup.engine.products, self._setup.config.station
        messages = forecast_messages(forecasts, 0, products, station=station, mode=self._mode)
        now = self.moment.inputs.time
        frames = [IssuedForecast(now, message.product, encode(message)) for message in messages]
        return Outcome(forecasts, messages, frames, cases)
