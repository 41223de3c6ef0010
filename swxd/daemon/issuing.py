"""One run of one forecaster, from its start to its forecasts."""

from dataclasses import dataclass, field

from swxd.alerts.inputs import Inputs
from swxd.daemon import scorecard
from swxd.daemon.runner import Runner
from swxd.daemon.setup import Setup
from swxd.forecasting.contract import DEGRADED, OK, UNAVAILABLE, Forecast, Forecaster
from swxd.measurements.timeline import Timeline
from swxd.measurements.view import View
from swxd.store.records import Case


@dataclass(frozen=True)
class Moment:
    """What the station holds at one time."""

    timeline: Timeline
    view: View
    inputs: Inputs


@dataclass(frozen=True)
class Outcome:
    forecasts: list[Forecast]
    cases: list[Case] = field(default_factory=list)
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
    """All the plugin's code runs under the time limit, its part in the scorecard too."""

    def __init__(
        self,
        runner: Runner,
        setup: Setup,
        forecaster: Forecaster,
        moment: Moment,
        *,
        is_scored: bool,
        awaiting_truth: list[Case],
    ) -> None:
        self.forecaster = forecaster
        self.moment = moment
        self._runner = runner
        self._engine = engine = setup.engine

        def work() -> Outcome:
            forecasts = engine.run(forecaster, moment.view)
            cases = scorecard.close_cases(forecaster, moment.timeline, awaiting_truth)
            if is_scored:
                cases += scorecard.open_cases(forecaster, moment.view, forecasts)
            return Outcome(forecasts, cases)

        limit = setup.config.forecast.time_limit_seconds
        self._call = runner.start(forecaster.name, lambda: engine.load(forecaster), work, limit)

    def wait(self, seconds: float) -> Outcome | None:
        """None while it is still running."""
        if not self._call.wait(seconds):
            return None
        self._runner.finish(self._call)
        if self._call.fault is None and self._call.result is not None:
            return self._call.result
        return Outcome(self._engine.fail(self.forecaster, self.moment.view, str(self._call.fault)))
