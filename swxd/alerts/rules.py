"""What an alert rule says. Plugins register defaults, and the config changes or adds to them."""

import msgspec


class Rule(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """A condition on one product's rows, or on one measurement."""

    product: str | None = None
    measurement: str | None = None
    levels: dict[str, float]
    """The threshold at or above which each severity holds."""
    leads: tuple[float, float] | None = None
    """Only rows whose lead, in hours, lies in this closed range; all of them by default."""
    title: str = ""
    """What it warns of, for the alert's text: "G1 geomagnetic storm"."""
    hysteresis: float = 0.25
    """A severity stands until the value falls this share of its threshold below it..."""
    hold_hours: float = 3.0
    """...and stays there this long."""
