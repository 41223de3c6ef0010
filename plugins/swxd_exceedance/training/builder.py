"""Fitting a whole model to all of the data, or to what a held-out experiment leaves."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from swxd.arrays import Mask, Times
from swxd.errors import SwxdError
from swxd.measurements.timeline import Timeline
from swxd.times import DAY, HOUR
from swxd_exceedance.events import CHANNEL, LONGEST_HOURS
from swxd_exceedance.model import Model
from swxd_exceedance.shares import ShareRule
from swxd_exceedance.training import paper
from swxd_exceedance.training.fitting import LEAST_ROWS, CalibratedFit
from swxd_exceedance.training.samples import (
    HOURLY_SPACING,
    Samples,
    Source,
    collect_samples,
    find_sources,
)
from swxd_exceedance.training.search import daily_events, search_all

_QUICK_ROWS = 400


@dataclass(frozen=True)
class Builder:
    timeline: Timeline
    samples: Samples
    reference: int
    """The source whose scale the forecasts without flux are on."""

    @classmethod
    def prepare(
        cls, timeline: Timeline, seed: int, quick: bool, advance: Callable[[int, int], None]
    ) -> "Builder":
        sources = find_sources(timeline)
        reference = _choose_reference(sources)
        if quick:
            sources = [_thinned(source) for source in sources]
        return cls(timeline, collect_samples(timeline, sources, seed, advance), reference)

    @property
    def source(self) -> Source:
        return self.samples.sources[self.reference]

    def fit(self, rows: Mask, rules: Sequence[ShareRule]) -> Model:
        fit = CalibratedFit(self.samples, rows, self.reference).run()
        view = self.timeline.only_satellite(self.source.satellite).as_of(self.source.issued)
        longitude = view.longitude(CHANNEL)
        longitude = longitude[~np.isnan(longitude)]
        return Model(
            satellite=self.source.satellite,
            longitude=round(float(np.median(longitude)), 1) if len(longitude) else None,
            reservoirs=fit.reservoirs,
            tables=fit.tables,
            rules=rules,
        )

    def search_rules(self, held_out: tuple[int, int] | None = None) -> list[ShareRule]:
        """The paper's variants on the reference satellite, with missing flux as unknown."""
        issued = self.source.issued
        days = np.arange(issued[0] // DAY * DAY, issued[-1], DAY, dtype=np.int64)
        events = daily_events(self.timeline, self.source.satellite, days, as_paper=False)
        if held_out is not None:
            events[..., ~is_clear_of(days, held_out)] = np.nan
        return search_all(self.timeline, days, events).rules


def is_clear_of(issued: Times, held_out: tuple[int, int]) -> Mask:
    """Whether a forecast's windows share no hour with those of any forecast in the span."""
    margin = LONGEST_HOURS * HOUR
    return (issued <= held_out[0] - margin) | (issued >= held_out[1] + margin)


def _choose_reference(sources: Sequence[Source]) -> int:
    """GOES-15, as the other flux products have it, or else the longest hourly record."""
    lengths = [len(source.issued) if source.is_hourly else 0 for source in sources]
    if max(lengths, default=0) < LEAST_ROWS:
        raise too_little_data(max(lengths, default=0))
    for index, source in enumerate(sources):
        if source.satellite == paper.SATELLITE and lengths[index] >= LEAST_ROWS:
            return index
    return int(np.argmax(lengths))


def too_little_data(rows: int) -> SwxdError:
    found, needed = (count * HOURLY_SPACING // DAY for count in (rows, LEAST_ROWS))
    return SwxdError(
        f"the training data has {found} days of one satellite's hourly {CHANNEL} flux beside "
        f"solar wind, and over {needed} are needed; `swxd download` fetches more"
    )


def _thinned(source: Source) -> Source:
    return source.select(slice(None, None, max(len(source.issued) // _QUICK_ROWS, 1)))
