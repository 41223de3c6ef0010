"""For one channel at each issue time: the variant, whose flux it is for, and what is amiss."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from swxd.arrays import Floats, Integers, Mask, Texts, Times, clip
from swxd.forecasting.contract import Forecast
from swxd.forecasting.findings import Findings
from swxd.forecasting.flux import LEAST_FLUX, assess_flux, scale_note, stated_longitude
from swxd.measurements.variables import VARIABLES
from swxd_narx.catalogue import (
    CHANNELS,
    LIVE_CHANNEL,
    MEAN,
    VARIANTS,
    WIND_ALONE,
    WITH_DAILY,
    WITH_E2MEV,
    WITH_FLUX,
)
from swxd_narx.cycle import Cycle
from swxd_narx.features import from_other_channels, other_channels
from swxd_narx.localtime import longitude_from_cycle
from swxd_narx.spans import Inputs
from swxd_narx.stack import MEDIAN

_WHOLE_HISTORY_DAYS = 6
_NONE = np.array(None)
_BESIDE_MEDIAN = np.array([0, 1, 3, 4])


class Situation:
    def __init__(self, cycle: Cycle, channel: str) -> None:
        self.cycle = cycle
        self.channel = channel
        self.own = cycle.flux(channel)
        self.reference = cycle.library.references[channel]
        self.findings = cycle.findings.copy()
        self._rows = self._choose_variants()
        self.is_own = self.rows(WITH_FLUX) | self.rows(WITH_DAILY)
        self._assess()

    def rows(self, variant: str) -> Mask:
        """The issue times at which a variant runs."""
        return self._rows.get(variant, self.cycle.never)

    def variants(self) -> Iterator[tuple[str, Mask]]:
        return iter(self._rows.items())

    def evaluate(
        self, family: str, variant: str, leads: Integers, places: Inputs | None = None
    ) -> tuple[Floats, Floats]:
        """A model's log quantiles at the issue times of its variant, and its tables' weights."""
        stack = self.cycle.library.stack(self.channel, family, variant)
        flux = self.cycle.flux(LIVE_CHANNEL) if variant == WITH_E2MEV else self.own
        inputs = self.cycle.drivers.inputs | (places or {})
        if flux is not None:
            inputs |= flux.inputs(family, variant)
        if stack.needs_from_wind:
            inputs |= self._from_wind
        if self.own and variant in (WITH_FLUX, WITH_DAILY) and other_channels(self.channel):
            held = [self.cycle.flux(name) for name in other_channels(self.channel)]
            inputs |= from_other_channels(self.own.measured, [one.measured for one in held if one])
            unmeasured = stack.needs - inputs.keys()
            inputs |= dict.fromkeys(unmeasured, np.full(len(self.cycle.view), np.nan))
        rows = self.rows(variant)
        return stack.quantiles(inputs, slice(None) if rows.all() else rows), stack.weights(leads)

    @cached_property
    def _from_wind(self) -> Inputs:
        return self.cycle.library.from_wind(self.channel, self.cycle.drivers)

    def physical(self, logarithms: Floats) -> Floats:
        """Flux that is no lower than the satellite can read. Issue times are the first axis."""
        # Quantiles that are clipped alike can cross by a rounding error, or by a correction.
        ordered = np.sort(logarithms, axis=-1)
        flux: Floats = clip(10**ordered, LEAST_FLUX, VARIABLES[self.channel].highest)
        if self.own is None:
            return flux
        floor = np.where(self.is_own, self.own.measured.least_reading, 0.0)
        return np.maximum(flux.T, floor).T

    @cached_property
    def stated_longitude(self) -> Floats:
        """Of the satellite that the forecast is for; NaN where nothing says."""
        reference = self.reference.longitude
        longitude = np.full(len(self.cycle.view), np.nan if reference is None else reference)
        if self.own is None:
            return longitude
        satellite = self.own.measured.window.satellite
        own = stated_longitude(self.cycle.view, self.channel, satellite, self.cycle.station)
        return np.where(self.is_own, own, longitude)

    @cached_property
    def longitude(self) -> Floats:
        """As stated, or else from the daily cycle of the satellite's flux."""
        is_unknown = np.isnan(self.stated_longitude)
        if self.own is None or not is_unknown.any():
            return self.stated_longitude
        estimate = longitude_from_cycle(self.cycle.view.issue_hour, self.own.measured.cycle)
        return np.where(is_unknown & self.is_own, estimate, self.stated_longitude)

    def forecasts(
        self,
        products: Sequence[str],
        start: Times,
        end: Times,
        quantiles: Floats,
        longitude: Floats | None,
        findings: Findings | None = None,
    ) -> Iterator[Forecast]:
        """`quantiles` is shaped (issue times, products, rows, 5), with the median among them."""
        findings = findings or self.findings
        variant, satellite, note = self._labels
        is_available = findings.is_available
        if not is_available.all():
            quantiles = np.where(is_available[:, None, None, None], quantiles, np.nan)
            variant, satellite, note = (np.where(is_available, one, _NONE) for one in self._labels)
        for index, product in enumerate(products):
            yield Forecast(
                product=product,
                issued=findings.issued,
                start=start,
                end=end,
                value=quantiles[:, index, :, MEDIAN],
                quantiles=quantiles[:, index].take(_BESIDE_MEDIAN, axis=-1),
                variant=variant,
                status=findings.status,
                reason=findings.reason,
                satellite=satellite,
                longitude=longitude,
                note=note,
                model=self.cycle.library.hash,
            )

    @cached_property
    def _labels(self) -> tuple[Texts, Texts, Texts]:
        variant = np.full(len(self.cycle.view), None, object)
        for name, rows in self.variants():
            variant[rows] = name
        satellite = np.full(len(variant), self.reference.satellite, object)
        if self.own is not None:
            satellite[self.is_own] = self.own.measured.window.satellite[self.is_own]
        note = np.full(len(variant), None, object)
        energy = CHANNELS[self.channel].energy
        note[~self.is_own] = scale_note(energy, self.reference.scale)
        return variant, satellite, note

    def _choose_variants(self) -> dict[str, Mask]:
        forced = self.cycle.forced_variant
        is_open = np.ones(len(self.cycle.view), bool)
        chosen = {}
        for name in [forced] if forced else [variant.name for variant in VARIANTS]:
            if self.cycle.library.has(self.channel, MEAN, name):
                rows = is_open & self._can_feed(name)
                if rows.any():
                    chosen[name] = rows
                    is_open &= ~rows
                    if not is_open.any():
                        return chosen
        self.findings.withhold(is_open, self._why_not(forced or WIND_ALONE))
        return chosen

    def _can_feed(self, variant: str) -> Mask | bool:
        flux = self.cycle.flux(LIVE_CHANNEL) if variant == WITH_E2MEV else self.own
        if variant == WIND_ALONE or flux is None:
            return variant == WIND_ALONE
        return flux.measured.is_fresh if variant == WITH_FLUX else flux.measured.has_day

    def _why_not(self, variant: str) -> str:
        if not self.cycle.library.has(self.channel, MEAN, variant):
            return f"the export has no {variant} tables for {self.channel}"
        needed = LIVE_CHANNEL if variant == WITH_E2MEV else self.channel
        age = "hours" if variant == WITH_FLUX else "three days"
        return f"the variant {variant} needs {needed} flux from the last {age}"

    def _assess(self) -> None:
        days = self.cycle.wind_days
        self.findings.degrade(
            ~self.is_own & (days < _WHOLE_HISTORY_DAYS),
            lambda row: f"only {int(days[row] * 24)} h of solar wind stand in for measured flux",
        )
        if self.own is not None and self.cycle.forced_variant in (None, WITH_FLUX, WITH_DAILY):
            known = self.own.measured.days_known
            assess_flux(self.findings, self.own.measured.window, np.ones(len(days), bool))
            self.findings.degrade(
                self.is_own & (known < 3),
                lambda row: f"only {known[row]} of the last 3 days have {self.channel} flux",
            )
        if WITH_E2MEV in self._rows and (live := self.cycle.flux(LIVE_CHANNEL)):
            assess_flux(self.findings, live.measured.window, self._rows[WITH_E2MEV])
