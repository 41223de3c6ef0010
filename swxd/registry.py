"""Finding the installed plugins and asking each what it offers."""

from __future__ import annotations

import logging
from collections.abc import Callable, Mapping
from importlib.metadata import entry_points
from typing import TYPE_CHECKING, Any

import pluggy

from swxd import hooks

if TYPE_CHECKING:
    from swxd.alerts.rules import Rule
    from swxd.forecasting.contract import Forecaster, Station
    from swxd.readers.contract import Reader
    from swxd.sources.contract import Source, SourceContext
    from swxd.train.contract import Trainer

log = logging.getLogger(__name__)


class Registry:
    """The plugins of one process. One that fails is reported and left out."""

    def __init__(self, plugins: Mapping[str, object] | None = None) -> None:
        """Use these plugins by name, or else all that are installed."""
        self.faults: dict[str, str] = {}
        self._plugins = pluggy.PluginManager("swxd")
        self._plugins.add_hookspecs(hooks)
        if plugins is None:
            for point in entry_points(group="swxd"):
                self._admit(point.name, point.load)
        else:
            for name, plugin in plugins.items():
                self._plugins.register(plugin, name)

    def forecasters(self, station: Station) -> list[Forecaster]:
        """All forecasters, those that are reissued most often first."""
        found: list[Forecaster] = []

        def register(forecaster: Forecaster) -> None:
            names = {product.name for product in forecaster.products}
            for other in found:
                shared = names & {product.name for product in other.products}
                if shared or other.name == forecaster.name:
                    raise ValueError(f"{min(shared, default=other.name)} is already registered")
            found.append(forecaster)

        self._call("swxd_register_forecasters", register=register, station=station)
        return sorted(found, key=lambda one: (one.reissue_seconds, one.name))

    def rules(self) -> dict[str, Rule]:
        found: dict[str, Rule] = {}
        self._call("swxd_register_rules", register=found.__setitem__)
        return found

    def readers(self) -> list[Reader]:
        found: list[Reader] = []
        self._call("swxd_register_readers", register=found.append)
        return found

    def sources(self, context: SourceContext) -> list[Source]:
        found: list[Source] = []
        self._call("swxd_register_sources", register=found.append, context=context)
        return found

    def trainers(self) -> list[Trainer]:
        found: list[Trainer] = []
        self._call("swxd_register_trainers", register=found.append)
        return found

    def _admit(self, name: str, load: Callable[[], object]) -> None:
        try:
            self._plugins.register(load(), name)
        except (Exception, SystemExit) as error:
            self._report(name, error)

    def _call(self, hook: str, **arguments: Any) -> None:
        # One at a time: in a plain pluggy call, one exception would silence the plugins after it.
        for implementation in getattr(self._plugins.hook, hook).get_hookimpls():
            try:
                implementation.function(*(arguments[name] for name in implementation.argnames))
            except (Exception, SystemExit) as error:
                self._report(implementation.plugin_name, error)

    def _report(self, name: str, error: BaseException) -> None:
        self.faults[name] = f"the plugin {name} is left out: {type(error).__name__}: {error}"
        log.error("%s", self.faults[name])
