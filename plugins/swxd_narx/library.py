"""The models of one export, ready to evaluate."""

from collections.abc import Iterable

import msgspec

from swxd.arrays import Floats, Integers
from swxd.forecasting.exports import Export, ExportError
from swxd_narx.catalogue import MEAN, NOWCAST, WIND_ALONE
from swxd_narx.drivers import Drivers
from swxd_narx.stack import MEDIAN, Stack
from swxd_narx.tables import Model, Reference, Settings


class Library:
    def __init__(self, references: dict[str, Reference], models: Iterable[Model] = ()) -> None:
        self.references = references
        self._stacks: dict[tuple[str, str, str], Stack] = {}
        for model in models:
            self.add(model)

    @classmethod
    def of(cls, export: Export) -> "Library":
        try:
            library = cls(msgspec.convert(export.manifest.settings, Settings).references)
            for name in export.manifest.files:
                library.add(msgspec.json.decode(export.read(name), type=Model))
        except (msgspec.DecodeError, KeyError, ValueError) as error:
            raise ExportError(
                f"{export.folder} does not hold NARX tables ({error}); rebuild it with `swxd train`"
            ) from None
        return library

    @property
    def models(self) -> list[Model]:
        return [stack.model for stack in self._stacks.values()]

    def add(self, model: Model) -> None:
        self._stacks[model.channel, model.family, model.variant] = Stack(model)

    def has(self, channel: str, family: str = MEAN, variant: str = WIND_ALONE) -> bool:
        return (channel, family, variant) in self._stacks

    def stack(self, channel: str, family: str, variant: str) -> Stack:
        return self._stacks[channel, family, variant]

    def nowcast(self, channel: str, drivers: Drivers, hours: Integers) -> Floats:
        """From the wind alone, the log flux of the days that ended `hours` ago."""
        quantiles = self.stack(channel, NOWCAST, WIND_ALONE).quantiles(drivers.earlier(hours))
        return quantiles[..., MEDIAN].reshape(hours.shape)
