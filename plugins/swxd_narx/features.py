"""Which inputs each family and variant of table sees. Training and forecasting both use it."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from swxd_narx.catalogue import DIFFERENTIAL, HOURLY, SECTOR, WIND_ALONE, WITH_DAILY, WITH_FLUX
from swxd_narx.drivers import Drivers
from swxd_narx.library import Library
from swxd_narx.measured import Measured
from swxd_narx.spans import LACK, Inputs


@dataclass(frozen=True)
class FluxFeatures:
    """The inputs from one channel's flux, each group worked out at most once."""

    measured: Measured
    drivers: Drivers
    library: Library

    def inputs(self, family: str, variant: str) -> Inputs:
        """For the channel's own tables, or as `wind+e2mev` for another's."""
        if variant == WIND_ALONE:
            return {}
        if variant == WITH_DAILY:
            return self._daily
        inputs = self._daily | self._changes
        if family == SECTOR or variant != WITH_FLUX:
            return inputs
        inputs |= self._on_site
        return inputs | self.measured.at_target() if family == HOURLY else inputs

    @cached_property
    def _daily(self) -> Inputs:
        estimate = partial(self.library.nowcast, self.measured.channel, self.drivers)
        return self.measured.daily(estimate) | self.measured.recurrence()

    @cached_property
    def _changes(self) -> Inputs:
        return self.measured.changes()

    @cached_property
    def _on_site(self) -> Inputs:
        return self.measured.on_site()


def other_channels(channel: str) -> list[str]:
    """Those whose flux helps a channel's own, when they happen to be measured."""
    if channel not in DIFFERENTIAL:
        return []
    return [name for name in ("e800kev", *DIFFERENTIAL) if name != channel]


def from_other_channels(own: Measured, others: Iterable[Measured]) -> Inputs:
    inputs: Inputs = {}
    known = np.zeros(len(own.age))
    for other in others:
        inputs |= own.beside(other)
        known += ~np.isnan(inputs[f"{other.channel}_ratio(day-1)"])
    return inputs | {f"{LACK}other_channels": 1 - known / len(DIFFERENTIAL)}
