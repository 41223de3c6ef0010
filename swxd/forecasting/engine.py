"""Calling forecasters so that a broken one costs only its own products."""

import logging
import threading
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase

from swxd.arrays import Times
from swxd.errors import SwxdError, WrongCallError
from swxd.forecasting.contract import Forecast, Forecaster, Product, Request
from swxd.forecasting.validation import find_faults
from swxd.measurements.timeline import Timeline
from swxd.measurements.view import View
from swxd.texts import closest

log = logging.getLogger(__name__)

BATCH = 512
"""Issue times in one call of a hindcast: enough to be fast, few enough to keep memory flat."""


class Engine:
    """Runs the chosen products. `products` takes globs, and none means all.

    `variant` is forced on the forecasters that have it; the others choose their own.
    """

    def __init__(
        self,
        forecasters: Iterable[Forecaster],
        products: Sequence[str] = (),
        variant: str | None = None,
    ) -> None:
        everyone = list(forecasters)
        offered = {product.name: product for one in everyone for product in one.products}
        chosen = _match(products, list(offered))
        self.products: dict[str, Product] = {name: offered[name] for name in chosen}
        self.forecasters = [
            one for one in everyone if any(product.name in chosen for product in one.products)
        ]
        self.faults: dict[str, str] = {}
        """By forecaster: why its last call failed. Missing data is no fault."""
        self._variant = variant
        self._load_faults: dict[str, str | None] = {}
        self._loading = {one.name: threading.Lock() for one in self.forecasters}
        _check_variant(variant, self.forecasters)

    def owner(self, product: str) -> Forecaster:
        """The forecaster that makes a product."""
        return next(
            one for one in self.forecasters if any(own.name == product for own in one.products)
        )

    def load(self, forecaster: Forecaster) -> str | None:
        """Load a forecaster once. Returns why it cannot be, or None."""
        with self._loading[forecaster.name]:
            if forecaster.name not in self._load_faults:
                fault = None
                try:
                    forecaster.load()
                except (Exception, SystemExit) as error:
                    fault = _explain(forecaster, error)
                self._load_faults[forecaster.name] = fault
        return self._load_faults[forecaster.name]

    def run(self, forecaster: Forecaster, view: View) -> list[Forecast]:
        """One forecast for each of a forecaster's chosen products. It never raises."""
        fault = self.load(forecaster)
        if fault:
            return self.fail(forecaster, view, fault)
        try:
            return self._call(forecaster, view)
        except (Exception, SystemExit) as error:
            return self.fail(forecaster, view, _explain(forecaster, error))

    def fail(self, forecaster: Forecaster, view: View, fault: str) -> list[Forecast]:
        """Record a fault, and give the forecaster's products as unavailable for that reason."""
        self._record(forecaster, fault)
        return [Forecast.unavailable(name, view.issued, fault) for name in self._wanted(forecaster)]

    def issue(self, view: View) -> list[Forecast]:
        """Every chosen product."""
        return [forecast for one in self.forecasters for forecast in self.run(one, view)]

    def hindcast(self, timeline: Timeline, issued: Times) -> Iterator[list[Forecast]]:
        """Every chosen product, a batch of issue times at a time."""
        for first in range(0, len(issued), BATCH):
            yield self.issue(timeline.as_of(issued[first : first + BATCH]))

    def _wanted(self, forecaster: Forecaster) -> list[str]:
        return [product.name for product in forecaster.products if product.name in self.products]

    def _call(self, forecaster: Forecaster, view: View) -> list[Forecast]:
        wanted = self._wanted(forecaster)
        has_variant = any(variant.name == self._variant for variant in forecaster.variants)
        request = Request(frozenset(wanted), self._variant if has_variant else None)
        returned = {forecast.product: forecast for forecast in forecaster.forecast(view, request)}
        model = forecaster.export.hash if forecaster.export else ""
        given = [returned[name] for name in wanted if name in returned]
        faults = find_faults(given, self.products, view.issued)
        forecasts = []
        last_fault = None
        for name in wanted:
            forecast = returned.get(name)
            if forecast is None or name in faults:
                fault = faults.get(name, "nothing")
                last_fault = f"the {forecaster.name} forecaster returned {fault}"
                forecast = Forecast.unavailable(name, view.issued, last_fault)
            forecasts.append(forecast if forecast.model else replace(forecast, model=model))
        self._record(forecaster, last_fault)
        return forecasts

    def _record(self, forecaster: Forecaster, fault: str | None) -> None:
        if fault is None:
            self.faults.pop(forecaster.name, None)
        elif self.faults.get(forecaster.name) != fault:
            self.faults[forecaster.name] = fault
            log.error("%s", fault)


def _explain(forecaster: Forecaster, error: BaseException) -> str:
    if isinstance(error, SwxdError):
        return str(error)
    log.debug("the %s forecaster raised", forecaster.name, exc_info=error)
    return f"the {forecaster.name} forecaster failed: {type(error).__name__}: {error}"


def _match(patterns: Sequence[str], names: list[str]) -> list[str]:
    def matches(name: str, pattern: str) -> bool:
        return name == pattern or fnmatchcase(name.lower(), pattern.lower())

    for pattern in patterns:
        if not any(matches(name, pattern) for name in names):
            close = closest(pattern, names)
            hint = f"did you mean {close}?" if close else "`swxd models` lists them"
            raise WrongCallError(f'no product matches "{pattern}"; {hint}')
    return [name for name in names if any(matches(name, one) for one in patterns or ["*"])]


def _check_variant(variant: str | None, forecasters: list[Forecaster]) -> None:
    known = list(dict.fromkeys(own.name for one in forecasters for own in one.variants))
    if variant is not None and variant not in known:
        raise WrongCallError(f'there is no variant "{variant}"; choose from {", ".join(known)}')
