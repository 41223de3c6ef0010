"""How the daemon's clients are told where it is."""

import functools
import signal
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import click
import msgspec

from swxd.cli.options import Command, with_config
from swxd.config.settings import Config


def with_bus(command: Command) -> Command:
    """Adds `--config`, `--publish`, `--request` and `--keys`, and passes the result as `bus`."""

    @with_config
    @click.option("--publish", metavar="URL", help="Where the daemon publishes.")
    @click.option("--request", metavar="URL", help="Where the daemon answers requests.")
    @click.option(
        "--keys",
        type=click.Path(exists=True),
        help="A client's NAME.key_secret, with server.key beside it, or the daemon's folder.",
    )
    @functools.wraps(command)
    def wrapper(
        config: Config, publish: str | None, request: str | None, keys: str | None, **arguments: Any
    ) -> Any:
        bus = msgspec.structs.replace(
            config.bus,
            publish=publish or config.bus.publish,
            request=request or config.bus.request,
            keys=keys or config.bus.keys,
        )
        return command(bus=bus, **arguments)

    return wrapper


@contextmanager
def until_stopped() -> Iterator[None]:
    """Ctrl-C and SIGTERM are the usual ends of a live display: clean up, and exit with 0."""
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with suppress(KeyboardInterrupt):
            yield
    finally:
        signal.signal(signal.SIGTERM, previous)
