"""Registers the built-in readers."""

from collections.abc import Callable

from swxd.hooks import hookimpl
from swxd.readers.contract import Reader
from swxd.readers.iaga import IagaReader
from swxd.readers.omni2 import Omni2Reader
from swxd.readers.swpc_particles import DailyParticleReader
from swxd.readers.table import TableReader


@hookimpl
def swxd_register_readers(register: Callable[[Reader], None]) -> None:
    for reader in (Omni2Reader, IagaReader, DailyParticleReader, TableReader):
        register(reader())
