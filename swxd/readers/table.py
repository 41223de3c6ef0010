"""The plain table, as CSV."""

import numpy as np

from swxd.measurements.satellites import standard_name
from swxd.measurements.series import Priority
from swxd.measurements.variables import VARIABLES
from swxd.readers.collector import GSE_COLUMNS, Collector, Rows
from swxd.readers.contract import Document, Reader, Reading, ReadOptions


class TableReader(Reader):
    name = "plain table"

    def recognises(self, document: Document) -> bool:
        return document.head.startswith("time,") or "\ntime," in document.head

    def read(self, document: Document, options: ReadOptions) -> Reading:
        found = Collector(document.source, self.name)
        text = document.content.decode().splitlines()
        header, *rows = (line.split(",") for line in text if line and line[0] != "#")
        cells = dict(zip(header, zip(*rows, strict=True), strict=True))
        times = {
            name: np.array([cell.rstrip("Z") for cell in cells[name]], "M8[s]").astype(np.int64)
            for name in ("time", "end")
            if name in cells
        }
        time = times["time"]
        end = times["end"] if "end" in times else time + int(np.median(np.diff(time)))
        columns = {
            name: np.array([cell or "nan" for cell in column], float)
            for name, column in cells.items()
            if name in VARIABLES or name in GSE_COLUMNS
        }
        satellite = standard_name(cells.get("satellite", [""])[0])
        location = "earth" if cells.get("location", [""])[0] == "earth" else "l1"
        found.add(Rows(time, end), columns, Priority.STATION, location, satellite)
        return found.reading()
