"""The two engines of a comparison: the models in use, and those of a retrained folder."""

from pathlib import Path

import msgspec

from swxd.config.settings import Config
from swxd.errors import SwxdError, WrongCallError
from swxd.forecasting.engine import Engine
from swxd.forecasting.exports import MANIFEST
from swxd.offline import build_engine
from swxd.registry import Registry


def engines_to_compare(config: Config, registry: Registry, folder: Path) -> tuple[Engine, Engine]:
    """The configured models without `folder`, and the forecasters whose export is in it."""
    if (folder / MANIFEST).is_file():
        above = folder.resolve().parent
        raise WrongCallError(f"{folder} is one export; compare the folder above it, {above}")
    others = [one for one in config.forecast.models if Path(one).resolve() != folder.resolve()]
    engine = build_engine(_with_models(config, others), registry)
    compared = build_engine(_with_models(config, [str(folder), *others]), registry)
    retrained = []
    for forecaster in compared.forecasters:
        fault = compared.load(forecaster)
        if fault and (folder / forecaster.name).exists():
            raise SwxdError(fault)
        if forecaster.export and forecaster.export.folder.parent == folder:
            retrained.append(forecaster)
    if not retrained:
        names = ", ".join(forecaster.name for forecaster in compared.forecasters)
        raise WrongCallError(f"{folder} holds no export of {names}; `swxd train` writes them")
    compared.forecasters = retrained
    return engine, compared


def _with_models(config: Config, folders: list[str]) -> Config:
    forecast = msgspec.structs.replace(config.forecast, models=tuple(folders))
    return msgspec.structs.replace(config, forecast=forecast)
