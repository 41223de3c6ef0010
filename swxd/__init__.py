"""Space weather forecasts and alerts from the solar wind.

The names here are imported on first use, so that the daemon never loads pandas.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from swxd.api import forecast, hindcast
    from swxd.bus.subscriber import Subscriber
    from swxd.errors import SwxdError
    from swxd.hooks import hookimpl

__all__ = ["Subscriber", "SwxdError", "forecast", "hindcast", "hookimpl"]

_HOMES = {
    "Subscriber": "swxd.bus.subscriber",
    "SwxdError": "swxd.errors",
    "forecast": "swxd.api",
    "hindcast": "swxd.api",
    "hookimpl": "swxd.hooks",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'swxd' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)
