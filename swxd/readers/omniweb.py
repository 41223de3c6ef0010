"""An OMNIWeb listing, `NAME.lst`, whose columns only the `NAME.fmt` beside it names."""

import re
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from swxd.measurements.series import Priority
from swxd.readers.collector import Collector
from swxd.readers.contract import Document, Follower, LineReader, Reading, ReadOptions
from swxd.readers.limits import HEAD_BYTES
from swxd.readers.lines import number_rows
from swxd.readers.tables.cells import Cells
from swxd.readers.tables.names import meaning
from swxd.readers.tables.origins import Provider
from swxd.readers.tables.parser import TableParser
from swxd.readers.text import decode_text
from swxd.times import HOUR

_ROW = re.compile(r"^ *(?:19|20)\d\d +\d{1,3} +\d\d?(?: +-?[\d.]+)+ *$", re.MULTILINE)
_ITEM = re.compile(r"^ *\d{1,3} (.{1,80}?) +[IF](\d\d?)(?:\.(\d))?\s*$", re.MULTILINE)
_SUFFIXES = re.compile(r"(?:\.(?:lst|txt|dat|gz|bz2))+$", re.IGNORECASE)
_ROWS_IN_A_BLOCK = 20_000


@dataclass(frozen=True)
class _Item:
    name: str
    fill: float
    """Nines in every place of its Fortran format but the first."""


class OmniWebReader(LineReader):
    name = "OMNIWeb listing"

    def recognises(self, document: Document) -> bool:
        return bool(_ROW.search(document.head[:2048]) and _items(document.path))

    def follow(self, start: Document, options: ReadOptions) -> Follower:
        items = _items(start.path)
        roles = {found.role for item in items if (found := meaning(item.name))}
        is_hourly = "hour" in roles and "minute" not in roles
        # The same service lists single L1 craft, and only OMNI itself is at Earth.
        is_wind_craft = any(item.name.lower().startswith("kp_") for item in items)
        provider = Provider(
            Priority.DEFINITIVE,
            "l1" if is_wind_craft else "earth",
            HOUR if is_hourly else None,
            fills={item.name: item.fill for item in items},
        )
        return partial(self._read_lines, items, TableParser(options, provider))

    def _read_lines(self, items: list[_Item], parser: TableParser, document: Document) -> Reading:
        found = Collector(document.source, self.name)
        lines, table = number_rows(document, found, range(len(items)), [len(items)])
        for start in range(0, len(lines), _ROWS_IN_A_BLOCK):
            block = slice(start, start + _ROWS_IN_A_BLOCK)
            columns = {item.name: table[block, place].tolist() for place, item in enumerate(items)}
            parser.take(Cells.of_columns(lines[block], columns), found)
        parser.finish(found)
        return found.reading()


def _items(listing: Path | None) -> list[_Item]:
    if listing is None:
        return []
    stem = _SUFFIXES.sub("", listing.name)
    for suffix in (".fmt", ".fmt.txt", ".FMT"):
        path = listing.parent / (stem + suffix)
        if path != listing and path.is_file():
            with path.open("rb") as file:
                return [
                    _item(*match) for match in _ITEM.findall(decode_text(file.read(HEAD_BYTES)))
                ]
    return []


def _item(name: str, width: str, decimals: str) -> _Item:
    places = int(decimals or 0)
    digits = int(width) - 1 - (places + 1 if decimals else 0)
    name = "Kp*10" if name.lower().startswith("kp index") else name
    return _Item(name, float(np.round(10.0**digits - 10.0**-places, places)))
