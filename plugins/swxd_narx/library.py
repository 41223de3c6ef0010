"""The models of one export, ready to evaluate."""

from collections.abc import Iterator

import msgspec

from swxd.arrays import Floats, Integers
from swxd.forecasting.exports import Export, ExportError
from swxd_narx.catalogue import MEAN, NOWCAST, WIND_ALONE
from swxd_narx.drivers import Drivers
from swxd_narx.spans import Inputs
from swxd_narx.stack import MEDIAN, Stack
from swxd_narx.tables import Model, Reference, Settings


def read_models(export: Export) -> Iterator[Model]:
    return (msgspec.json.decode(export.read(name), type=Model) for name in export.manifest.files)


class Library:
    def __init__(self, references: dict[str, Reference]) -> None:
        self.references = references
        self._stacks: dict[tuple[str, str, str], Stack] = {}

    @classmethod
    def of(cls, export: Export) -> "Library":
        try:
            library = cls(msgspec.convert(export.manifest.settings, Settings).references)
            for model in read_models(export):
                library.add(model)
        except (msgspec.DecodeError, ValueError) as error:
            raise ExportError(
                f"{export.folder} does not hold NARX tables ({error}); rebuild it with `swxd train`"
            ) from None
        return library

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

    def from_wind(self, channel: str, drivers: Drivers) -> Inputs:
        """The wind-only model's medians, as inputs of the others: it knows the most years."""
        now = self.stack(channel, NOWCAST, WIND_ALONE).quantiles(drivers.inputs)[:, 0, 0, MEDIAN]
        stack = self.stack(channel, MEAN, WIND_ALONE)
        ahead = stack.quantiles(drivers.inputs)[:, 0, :, MEDIAN]
        inputs = {f"{channel}_from_wind(t)": now}
        for lead, median in zip(stack.leads, ahead.T, strict=True):
            if lead:
                inputs[f"{channel}_rise_from_wind(t+{lead})"] = median - now
        return inputs
