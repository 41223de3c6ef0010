"""A call's own choices, laid over the config."""

import msgspec

from swxd.config.settings import Config


def with_choices(
    config: Config, products: tuple[str, ...], variant: str | None, models: tuple[str, ...]
) -> Config:
    """Products and a variant replace the config's; folders of models go before its own."""
    forecast = msgspec.structs.replace(
        config.forecast,
        products=products or config.forecast.products,
        variant=variant or config.forecast.variant,
        models=(*models, *config.forecast.models),
    )
    return msgspec.structs.replace(config, forecast=forecast)
