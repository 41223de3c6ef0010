"""SWPC's daily particle data, `YYYY_DPD.txt`: electron fluence, read as daily mean flux."""

import re
from dataclasses import dataclass
from functools import partial

import numpy as np

from swxd.arrays import Floats, Texts
from swxd.measurements.satellites import standard_name
from swxd.measurements.series import Priority
from swxd.readers.calendar import from_date
from swxd.readers.collector import Collector, Rows
from swxd.readers.contract import Document, Follower, LineReader, Reading, ReadOptions
from swxd.readers.lines import number_rows
from swxd.times import DAY, MONTH_NAMES

_DAY = rf"({'|'.join(MONTH_NAMES)})[a-z]* +(\d\d?)"
_SPAN = re.compile(rf"{_DAY} *(?:-|to) *{_DAY}", re.IGNORECASE)
_SATELLITE = re.compile(r"GOES-?\d+", re.IGNORECASE)
_ELECTRON_SATELLITE = re.compile(r"(GOES-?\d+) +Electron Fluence", re.IGNORECASE)
_CHANNELS = re.compile(r"Date((?:\s+> *[\d.]+ *MeV){2,9})", re.IGNORECASE)
_VARIABLES = {"0.8": "e800kev", "2": "e2mev"}
_DATE_FIELDS = 3


@dataclass(frozen=True)
class _Header:
    satellite: str
    stand_ins: list[tuple[str, int, int]]
    """Satellites that a note names, each from one day to another, as month × 100 + day."""
    channels: list[str]
    """Each column's threshold in MeV."""


class DailyParticleReader(LineReader):
    name = "SWPC daily particle data"

    def recognises(self, document: Document) -> bool:
        head = document.head[:4096]
        return "daily particle data" in head.lower() and _CHANNELS.search(head) is not None

    def follow(self, start: Document, options: ReadOptions) -> Follower:
        head = start.head[:4096]
        satellite = _ELECTRON_SATELLITE.search(head)
        stand_ins = [
            (standard_name(name[0]), _month_day(*span[:2]), _month_day(*span[2:]))
            for line in head.split("\n")
            if (name := _SATELLITE.search(line)) and "proton" not in line.lower()
            for span in _SPAN.findall(line)
        ]
        channels = re.findall(r"[\d.]+", _CHANNELS.findall(head)[0])
        header = _Header(standard_name(satellite[1]) if satellite else "", stand_ins, channels)
        return partial(self._read_lines, header)

    def _read_lines(self, header: _Header, document: Document) -> Reading:
        found = Collector(document.source, self.name)
        used = [channel for channel in _VARIABLES if channel in header.channels]
        wanted = [0, 1, 2, *(_DATE_FIELDS + header.channels.index(channel) for channel in used)]
        least = _DATE_FIELDS + len(header.channels)
        lines, table = number_rows(document, found, wanted, (least + 1, least))
        year, month, day, *fluences = table.T
        rows = Rows.lasting(DAY, found.check_times(from_date(year, month, day), lines), lines)
        fluxes = {
            _VARIABLES[channel]: found.without(fluence <= 0, fluence) / DAY
            for channel, fluence in zip(used, fluences, strict=True)
        }
        if "0.6" in header.channels:
            found.note("the >0.6 MeV column is not the >800 keV channel, and is left out")
        satellites = _satellites(header, month.clip(0, 12) * 100 + day)
        for name in sorted(set(satellites)):
            its = satellites == name
            columns = {variable: flux[its] for variable, flux in fluxes.items()}
            found.add(rows.select(its), columns, Priority.PROVISIONAL + 2, satellite=name)
        return found.reading()


def _month_day(month: str, day: str) -> int:
    return (MONTH_NAMES.index(month.lower()) + 1) * 100 + int(day)


def _satellites(header: _Header, month_day: Floats) -> Texts:
    names = np.full(len(month_day), header.satellite, object)
    for name, first, last in header.stand_ins:
        names[(month_day >= first) & (month_day <= last)] = name
    return names
