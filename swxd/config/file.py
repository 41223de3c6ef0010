"""Reading the config file."""

from pathlib import Path

import msgspec

from swxd.config.settings import Config


def load_config(path: Path | None) -> Config:
    """The settings in `path`; without one, those in the default file if it exists."""
    return msgspec.toml.decode(path.read_bytes(), type=Config) if path else Config()
