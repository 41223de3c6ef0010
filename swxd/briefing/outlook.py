"""The forecast in a few plain sentences."""

from collections.abc import Mapping
from typing import TypeAlias

from swxd.briefing import levels
from swxd.briefing.wording import amount, day, hours, lead_hours, percent, tenths, with_interval
from swxd.bus.messages import ForecastMessage, Row

Forecasts: TypeAlias = Mapping[str, ForecastMessage]
"""The latest of each product, by name."""


def rows_of(forecasts: Forecasts, product: str) -> list[Row]:
    """A product's rows; none if it is unavailable or was not issued."""
    return forecasts[product].values if product in forecasts else []


def row_at(forecasts: Forecasts, product: str, lead: int) -> Row | None:
    """The row that ends `lead` hours after the issue hour."""
    rows = rows_of(forecasts, product)
    return next((row for row in rows if lead_hours(row, forecasts[product].issued) == lead), None)


def peak(rows: list[Row]) -> Row:
    return max(rows, key=lambda row: row.value)


def sentences(forecasts: Forecasts) -> list[str]:
    """One sentence each on storms, Ca and electrons, where they were forecast."""
    said = (storm_sentence(forecasts), ca_sentence(forecasts), electron_sentence(forecasts))
    return [sentence for sentence in said if sentence]


def storm_sentence(forecasts: Forecasts) -> str:
    clauses = [_storm_odds(forecasts)]
    if rows := rows_of(forecasts, "kp"):
        top = peak(rows)
        when = f"{hours(top)} UT on {day(top.start)}"
        clauses.append(f"Kp peaks at {with_interval(top, write=tenths)}, {when}")
    return _sentence(forecasts, ("kp", *levels.STORM_PRODUCTS), "Kp", clauses)


def ca_sentence(forecasts: Forecasts) -> str:
    clauses = []
    if rows := rows_of(forecasts, "ca"):
        ahead = lead_hours(rows[-1], forecasts["ca"].issued)
        clauses.append(f"Ca is {amount(rows[0].value)} nT now")
        clauses[0] += f" and {with_interval(rows[-1])} in {ahead} h"
    if odds := rows_of(forecasts, levels.CA_PRODUCT):
        when = "by then" if rows else "within a day"
        chance = percent(odds[-1].value)
        clauses.append(f"the chance of Ca above {levels.CA_LEVEL} nT {when} is {chance}")
    return _sentence(forecasts, ("ca", levels.CA_PRODUCT), "Ca", clauses)


def electron_sentence(forecasts: Forecasts) -> str:
    level, product = min(levels.FLUX_PRODUCTS.items())
    clauses = []
    if mean := row_at(forecasts, "e2mev.daily", 24):
        clauses.append(f"the >2 MeV flux averages {with_interval(mean, 'pfu')} over the next day")
    if odds := row_at(forecasts, product, 72):
        what = "" if mean else ">2 MeV flux above "
        clauses.append(f"the chance of {what}{level} pfu within 3 days is {percent(odds.value)}")
    return _sentence(forecasts, ("e2mev.daily", product), ">2 MeV electron", clauses)


def _storm_odds(forecasts: Forecasts) -> str:
    odds = {
        level: peak(rows).value
        for level, product in enumerate(levels.STORM_PRODUCTS, start=1)
        if (rows := rows_of(forecasts, product))
    }
    if not odds:
        return ""
    likely = max((level for level in odds if odds[level] >= levels.LIKELY), default=0)
    possible = max((level for level in odds if odds[level] >= levels.POSSIBLE), default=0)
    if not possible:
        lowest = min(odds)
        storm = "storm" if lowest == 1 else f"G{lowest} storm"
        return f"no {storm} is expected (G{lowest}: at most {percent(odds[lowest])} in any 3 h)"
    level = likely or possible
    clause = f"a {levels.STORM_NAMES[level - 1]} (G{level}) storm is "
    clause += f"{'likely' if likely else 'possible'} ({percent(odds[level])})"
    if possible > level:
        clause += f" and G{possible} is possible ({percent(odds[possible])})"
    return clause


def _sentence(
    forecasts: Forecasts, products: tuple[str, ...], subject: str, clauses: list[str]
) -> str:
    statuses = {forecasts[name].status for name in products if name in forecasts}
    text = "; ".join(filter(None, clauses))
    if not text:
        # Silence about a missing forecast would read as all clear.
        return f"There is no {subject} forecast." if "unavailable" in statuses else ""
    return f"{text[0].upper()}{text[1:]}."
