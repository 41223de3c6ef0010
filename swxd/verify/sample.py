"""The forecast rows of one product whose outcome is known, as flat columns."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from swxd.arrays import Floats, Integers, Mask, Texts, Times
from swxd.forecasting.contract import DEGRADED, QUANTILE_LEVELS
from swxd.times import HOUR
from swxd.verify.cases import Cases


@dataclass(frozen=True)
class Sample:
    """One entry for each case, in order of issue."""

    issued: Times
    start: Times
    end: Times
    variant: Texts
    is_degraded: Mask
    observed: Floats
    persistence: Floats
    forecasts: Floats
    """(cases, models, 5): the value, then the quantiles, which are NaN for a probability."""

    @classmethod
    def of(cls, cases: Cases, leads: Collection[int] = ()) -> "Sample":
        """The rows at these leads, or at any, that have both a forecast and an outcome."""
        forecast = cases.forecast
        is_kept = forecast.is_available[:, None] & np.isfinite(cases.observed)
        if leads:
            is_kept &= np.isin(np.ceil(forecast.lead_hours), list(leads))
        if cases.product.logarithmic:
            is_kept &= cases.observed > 0
        issue = is_kept.nonzero()[0]
        forecasts = np.full((len(issue), 1, 1 + len(QUANTILE_LEVELS)), np.nan)
        forecasts[:, 0, 0] = forecast.value[is_kept]
        if forecast.quantiles is not None:
            forecasts[:, 0, 1:] = forecast.quantiles[is_kept]
        return cls(
            issued=forecast.issued[issue],
            start=forecast.start[is_kept],
            end=forecast.end[is_kept],
            variant=forecast.variant[issue],
            is_degraded=(forecast.status == DEGRADED)[issue],
            observed=cases.observed[is_kept],
            persistence=cases.persistence[is_kept],
            forecasts=forecasts,
        )

    @classmethod
    def joined(cls, parts: Sequence["Sample"]) -> "Sample":
        names = [field.name for field in fields(cls)]
        return cls(*(np.concatenate([getattr(part, name) for part in parts]) for name in names))

    def __len__(self) -> int:
        return len(self.issued)

    @property
    def lead_hours(self) -> Integers:
        """Rounded up to whole hours."""
        return -((self.issued - self.end) // HOUR)

    def select(self, which: Mask | Integers) -> "Sample":
        return Sample(*(getattr(self, field.name)[which] for field in fields(self)))

    def at_lead(self, hours: int) -> "Sample":
        return self.select(np.flatnonzero(self.lead_hours == hours))

    def beside(self, other: "Sample") -> "Sample":
        """The cases that both hold, with the other's forecasts as a further model."""
        theirs = {row: index for index, row in enumerate(other._rows())}
        match = np.array([theirs.get(row, -1) for row in self._rows()], np.int64)
        shared = self.select(match >= 0)
        forecasts = [shared.forecasts, other.forecasts[match[match >= 0]]]
        return replace(shared, forecasts=np.concatenate(forecasts, axis=1))

    def with_persistence(self) -> "Sample":
        """The cases that persistence forecasts too. If it lacks most, all of them without it."""
        is_known = np.isfinite(self.persistence)
        if 2 * is_known.sum() >= len(self):
            return self.select(is_known)
        return replace(self, persistence=np.full(len(self), np.nan))

    def in_log10(self) -> "Sample":
        """A forecast of zero or less counts as the smallest observation, not as no forecast."""

        def log10(values: Floats) -> Floats:
            return np.log10(np.where(values <= 0, self.observed.min(), values))

        return replace(
            self,
            observed=np.log10(self.observed),
            persistence=log10(self.persistence),
            forecasts=log10(self.forecasts),
        )

    def _rows(self) -> list[tuple[int, int, int]]:
        return list(zip(self.issued.tolist(), self.start.tolist(), self.end.tolist(), strict=True))
