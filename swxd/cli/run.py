"""`swxd run`."""

from collections.abc import Callable
from pathlib import Path

import click
from msgspec.structs import replace

from swxd.cli.daemon_options import state_option, with_daemon_options
from swxd.config.settings import Config


@click.command("run")
@click.option(
    "--watch",
    multiple=True,
    metavar="DIR",
    type=click.Path(file_okay=False, allow_dash=True),
    help="Read the files in this folder as they come; repeatable. - is standard input.",
)
@click.option("--stdin", is_flag=True, help="Read rows from standard input.")
@click.option("--pull", metavar="URL", help="Take rows as JSON here, as tcp://127.0.0.1:5572.")
@state_option("Keep history and alerts in this folder.  [default: the platform's]")
@with_daemon_options
def command(
    configure: Callable[[], Config],
    watch: tuple[str, ...],
    stdin: bool,
    pull: str | None,
    state: Path | None,
) -> None:
    """Run the daemon: measurements in, forecasts and alerts out.

    SIGHUP reloads the config and the keys. SIGTERM or Ctrl-C stops it.

    \b
    Example:
      swxd run --watch incoming/ --state state/
    """
    from swxd.daemon.process import daemon_process

    def configure_live() -> Config:
        config = configure()
        folders = tuple(folder for folder in watch if folder != "-")
        sources = replace(
            config.sources,
            watch=folders or config.sources.watch,
            stdin=stdin or "-" in watch or config.sources.stdin,
        )
        return replace(
            config,
            sources=sources,
            bus=replace(config.bus, pull=pull or config.bus.pull),
            store=replace(config.store, state=str(state) if state else config.store.state),
        )

    with daemon_process() as controls:
        from swxd.daemon.live import run_live

        run_live(configure_live, controls=controls)
