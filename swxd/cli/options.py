"""Options that several commands share."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from swxd.config.choices import with_choices
from swxd.config.file import load_config
from swxd.config.settings import Config
from swxd.errors import WrongCallError
from swxd.times import parse_duration, parse_time

Command = Callable[..., Any]


def _parsed_by(parse: Callable[[str], int], name: str) -> click.ParamType[int]:
    class Parsed(click.ParamType[int]):
        def convert(self, value: Any, param: Any, ctx: Any) -> int:
            try:
                return value if isinstance(value, int) else parse(value)
            except WrongCallError as error:
                self.fail(str(error), param, ctx)

    Parsed.name = name
    return Parsed()


TIME = _parsed_by(parse_time, "time")
DURATION = _parsed_by(parse_duration, "duration")
FOLDER = click.Path(exists=True, file_okay=False, path_type=Path)

files_argument = click.argument(
    "files",
    nargs=-1,
    required=True,
    metavar="FILE...",
    type=click.Path(exists=True, allow_dash=True, path_type=Path),
)


def with_config(command: Command) -> Command:
    """Adds `--config`, and passes the settings as `config`."""

    @click.option(
        "--config",
        "config_file",
        type=click.Path(exists=True, dir_okay=False, path_type=Path),
        help="The station's TOML config.",
    )
    @functools.wraps(command)
    def wrapper(config_file: Path | None, **arguments: Any) -> Any:
        return command(config=load_config(config_file), **arguments)

    return wrapper


def with_forecast_options(command: Command) -> Command:
    """Adds `--product`, `--variant` and `--models` to `config`. Goes below `with_config`."""

    @click.option("--product", "products", multiple=True, help="A product or a glob; repeatable.")
    @click.option("--variant", help="Force this variant on the models that have it.")
    @click.option("--models", multiple=True, type=FOLDER, help="Prefer this folder's exports.")
    @functools.wraps(command)
    def wrapper(
        config: Config,
        products: tuple[str, ...],
        variant: str | None,
        models: tuple[Path, ...],
        **arguments: Any,
    ) -> Any:
        config = with_choices(config, products, variant, tuple(map(str, models)))
        return command(config=config, **arguments)

    return wrapper
