"""The hooks that a plugin implements. They only register; swxd does the calling.

A plugin is a module named by an entry point in the group `swxd`.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import pluggy

if TYPE_CHECKING:
    from swxd.alerts.rules import Rule
    from swxd.forecasting.contract import Forecaster, Station
    from swxd.readers.contract import Reader
    from swxd.sources.contract import Source, SourceContext
    from swxd.train.contract import Trainer

hookspec = pluggy.HookspecMarker("swxd")
hookimpl = pluggy.HookimplMarker("swxd")


@hookspec
def swxd_register_forecasters(register: Callable[[Forecaster], None], station: Station) -> None:
    """Register forecasters. Leave opening their exports to `Forecaster.load`."""


@hookspec
def swxd_register_rules(register: Callable[[str, Rule], None]) -> None:
    """Register default alert rules by name."""


@hookspec
def swxd_register_readers(register: Callable[[Reader], None]) -> None:
    """Register readers of file formats."""


@hookspec
def swxd_register_sources(register: Callable[[Source], None], context: SourceContext) -> None:
    """Register the sources that the daemon's settings ask for."""


@hookspec
def swxd_register_trainers(register: Callable[[Trainer], None]) -> None:
    """Register trainers. Import training libraries only inside `Trainer.run`."""
