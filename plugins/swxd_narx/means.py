"""The 24-hour means and the daily fluence."""

from collections.abc import Iterator

import numpy as np

from swxd.arrays import Floats, Integers
from swxd.forecasting.contract import Forecast
from swxd.times import DAY, HOUR
from swxd_narx.catalogue import CHANNELS, FLUENCE, FLUENCE_DAYS, LIVE_CHANNEL, MEAN, WITH_FLUX
from swxd_narx.situation import Situation


def mean_forecasts(situation: Situation) -> Iterator[Forecast]:
    """`.daily`, and for >2 MeV the fluence: the same means, of windows that end at midnight."""
    channel = situation.channel
    issue_hour = situation.cycle.view.issue_hour[:, None]
    fixed = CHANNELS[channel].daily_leads
    leads = np.array([fixed]).repeat(len(issue_hour), axis=0)
    if channel == LIVE_CHANNEL:
        midnights = 24 * np.arange(1, FLUENCE_DAYS + 1) - issue_hour % DAY // HOUR
        leads = np.concatenate([leads, midnights], axis=1)
    means = _window_means(situation, leads)
    end = issue_hour + leads * HOUR

    def forecasts(product: str, rows: slice, factor: float) -> Iterator[Forecast]:
        window = end[:, rows] - DAY, end[:, rows]
        flux = factor * means[:, None, rows]
        return situation.forecasts([product], *window, flux, situation.longitude)

    yield from forecasts(f"{channel}.daily", slice(len(fixed)), 1)
    if channel == LIVE_CHANNEL:
        yield from forecasts(FLUENCE, slice(len(fixed), None), DAY)


def _window_means(situation: Situation, leads: Integers) -> Floats:
    """The quantiles of the mean flux in the 24 hours that end at each lead."""
    logarithms = np.full((*leads.shape, 5), np.nan)
    for variant, rows in situation.variants():
        at_tables, weights = situation.evaluate(MEAN, variant, leads[rows])
        logarithms[rows] = weights @ at_tables[:, 0]
    means = situation.physical(logarithms)
    is_fresh = situation.rows(WITH_FLUX)
    if situation.own is not None and is_fresh.any():
        # What is already measured is added as it stands, so the interval closes as a day fills.
        known_hours = np.maximum(24 - leads, 0)
        known = situation.own.measured.sum_of_last(known_hours)
        whole = (known[..., None] + (24 - known_hours[..., None]) * means) / 24
        means[is_fresh] = whole[is_fresh]
    return means
