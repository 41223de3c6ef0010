"""Gathering, for each issue time, the answer of the best variant that can give one."""

import numpy as np

from swxd.arrays import Floats, Mask, Texts, Times
from swxd.forecasting.contract import UNAVAILABLE, Forecast
from swxd.forecasting.findings import Findings
from swxd.forecasting.flux import describe_scale, scale_note
from swxd.times import DAY, HOUR
from swxd_exceedance.events import LEVELS, WINDOW_DAYS, coherent, product_name
from swxd_exceedance.model import Model


class Answers:
    """Starts with no answer at any issue time. The first variant to give one keeps it."""

    def __init__(self, issued: Times, model: Model) -> None:
        count = len(issued)
        self.findings = Findings(issued)
        self.findings.status[:] = UNAVAILABLE
        self.chances: Floats = np.full((count, len(LEVELS), len(WINDOW_DAYS)), np.nan)
        self._variant: Texts = np.full(count, None, object)
        self._satellite: Texts = np.full(count, model.satellite, object)
        self._longitude: Floats = np.full(count, model.longitude, np.float64)
        note = scale_note(">2 MeV", describe_scale(model.satellite, model.longitude))
        self._note: Texts = np.full(count, note, object)
        self.is_open: Mask = np.ones(count, bool)

    def give(self, variant: str, rows: Mask, chances: Floats, findings: Findings) -> None:
        """`chances` are those of `rows` alone."""
        self.chances[rows] = chances
        self._variant[rows] = variant
        self.is_open = self.is_open & ~rows
        self.explain(rows, findings)

    def explain(self, rows: Mask, findings: Findings) -> None:
        self.findings.status[rows] = findings.status[rows]
        self.findings.reason[rows] = findings.reason[rows]

    def place(self, rows: Mask, satellite: Texts, longitude: Floats) -> None:
        """Say that these answers are for a satellite that reports."""
        self._satellite[rows] = satellite[rows]
        self._longitude[rows] = longitude[rows]
        self._note[rows] = None

    def forecasts(self) -> list[Forecast]:
        issue_hour = self.findings.issued[:, None] // HOUR * HOUR
        end = issue_hour + DAY * np.array(WINDOW_DAYS)
        start = issue_hour.repeat(len(WINDOW_DAYS), axis=1)
        self._satellite[self.is_open] = self._note[self.is_open] = None
        self._longitude[self.is_open] = np.nan
        chances = coherent(self.chances)
        return [
            Forecast(
                product=product_name(level),
                issued=self.findings.issued,
                start=start,
                end=end,
                value=chances[:, at],
                quantiles=None,
                variant=self._variant,
                status=self.findings.status,
                reason=self.findings.reason,
                satellite=self._satellite,
                longitude=self._longitude,
                note=self._note,
            )
            for at, level in enumerate(LEVELS)
        ]
