"""Which indices a forecast may use, and which variant each issue time gets."""

import numpy as np

from swxd.arrays import Integers
from swxd.forecasting.contract import Variant
from swxd.forecasting.findings import Findings
from swxd.forecasting.wind import WIND_INPUTS
from swxd.measurements.view import View
from swxd.times import HOUR, KP_BIN, NEVER, format_duration
from swxd_ca.window import Window

VARIANTS = (
    Variant("wind+aa", (*WIND_INPUTS, "aa"), "Ca so far from the aa index itself"),
    Variant("wind+kp", (*WIND_INPUTS, "kp"), "Ca so far from Kp and the wind"),
    Variant("wind", WIND_INPUTS, "up to 30 days of solar wind alone"),
)
NAMES = tuple(variant.name for variant in VARIANTS)
WITH_AA, WITH_KP, WIND_ALONE = range(len(VARIANTS))

INDEX_LOST_HOURS = 24
_LATE_AFTER = KP_BIN
_INDICES = {WITH_AA: ("aa", "aa"), WITH_KP: ("kp", "Kp")}


def choose_variant(view: View, forced: str | None, findings: Findings) -> Integers:
    """Each issue time's place in `VARIANTS`. A late or absent index goes into `findings`."""
    chosen = np.full(len(view), NAMES.index(forced) if forced else WIND_ALONE)
    if not forced:
        for variant in (WITH_KP, WITH_AA):
            overdue = view.latest(_INDICES[variant][0]).overdue
            chosen[overdue <= INDEX_LOST_HOURS * HOUR] = variant
    for variant in _INDICES:
        _check_index(view, findings, chosen, variant)
    return chosen


def restricted(window: Window, variant: Integers) -> Window:
    """The window without the indices that its variant does not use. Kp fills gaps in aa."""
    without_aa = window.without(variant[:, None] != WITH_AA, "aa")
    return without_aa.without(variant[:, None] == WIND_ALONE, "kp")


def _check_index(view: View, findings: Findings, chosen: Integers, variant: int) -> None:
    name, label = _INDICES[variant]
    is_used = chosen == variant
    latest = view.latest(name)

    def cause(row: int) -> str:
        if latest.end[row] == NEVER:
            return f"no {label}, which {NAMES[variant]} needs"
        return f"the last {label} is {format_duration(view.issued[row] - latest.end[row])} old"

    findings.withhold(is_used & (latest.overdue > INDEX_LOST_HOURS * HOUR), cause)
    findings.degrade(is_used & (latest.overdue >= _LATE_AFTER), cause)
