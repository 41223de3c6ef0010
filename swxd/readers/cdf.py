"""NASA's Common Data Format: OMNI, and the L1 craft's own files."""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from swxd.arrays import Floats, Times
from swxd.errors import require_extra
from swxd.readers.calendar import from_unix
from swxd.readers.collector import Collector, Rows
from swxd.readers.contract import Document, Reader, Reading, ReadOptions, UnreadableError
from swxd.readers.limits import MOST_BYTES, MOST_COLUMNS, format_size
from swxd.readers.spdf import column_names, spdf_provider, used_names
from swxd.readers.tables.cells import MEASURED, find_roles
from swxd.readers.tables.intervals import Intervals, from_centres
from swxd.readers.unpacking import unpack
from swxd.times import NEVER

_SIGNATURES = (b"\xcd\xf3\x00\x01", b"\xcd\xf2\x60\x02", b"\x00\x00\xff\xff\x00\x00\xff\xff")
_COMPRESSED = b"\xcc\xcc\x00\x01"


class CdfReader(Reader):
    name = "CDF"

    def recognises(self, document: Document) -> bool:
        return document.content.startswith(_SIGNATURES)

    def read(self, document: Document, options: ReadOptions) -> Reading:
        require_extra("archives", "Reading CDF", "cdflib")
        import cdflib

        _check_length(document.content)
        found = Collector(document.source, self.name, counts_rows=True)
        # cdflib opens only a path, and the content may have been compressed or piped.
        with tempfile.TemporaryDirectory(prefix="swxd-") as folder:
            path = Path(folder, "copy.cdf")
            path.write_bytes(document.content)
            try:
                dataset, tables = _load(cdflib.CDF(path), found)
            except UnreadableError:
                raise
            except Exception as error:  # cdflib has no error type of its own
                raise UnreadableError(f"the CDF is damaged or cut off ({error})") from None
        if not tables:
            raise UnreadableError(
                f"none of the variables of {dataset or 'this CDF'} is one swxd uses"
            )
        found.format = f"CDF ({dataset[:40]})" if dataset else self.name
        provider = spdf_provider(dataset)
        location = provider.location or options.location or "l1"
        for time, columns in tables:
            lines = np.arange(1, len(time) + 1)
            is_timed = found.check_times(time, lines) != NEVER
            rows = Rows(time, np.full(len(time), NEVER), lines).select(is_timed)
            timed = {name: values[is_timed] for name, values in columns.items()}
            for ended, family in Intervals().complete(None, rows, timed, found):
                found.add(from_centres(ended), family, provider.priority, location)
        return found.reading()


def _check_length(content: bytes) -> None:
    """cdflib reads zeros past the end of a cut-off file, and unpacks without a limit."""
    width = 8 if content.startswith(_SIGNATURES[0]) else 4  # of an offset, by the CDF's version

    def offset_at(place: int) -> int:
        return int.from_bytes(content[place : place + width])

    if content[4:8] == _COMPRESSED:
        length = 8 + offset_at(8)
        unpack(content[16 + 3 * width : length], MOST_BYTES)
    else:
        global_record = offset_at(12 + width)
        length = offset_at(global_record + 4 + 4 * width)
    if not 0 < length <= len(content):
        raise UnreadableError("the CDF is damaged or cut off: it is shorter than it says")


def _load(cdf: Any, found: Collector) -> tuple[str, list[tuple[Times, dict[str, Floats]]]]:
    """The data set's name, and for each time variable the columns that depend on it."""
    import cdflib

    dataset = str(cdf.globalattsget().get("Logical_source", [""])[0])
    components = list(_components(cdf))
    roles = find_roles(used_names([name for name, _, _ in components]))
    by_epoch: dict[str, dict[str, Floats]] = {}
    for role in sorted(MEASURED & roles.keys()):
        _, variable, component = components[roles[role][0][0]]
        attributes = cdf.varattsget(variable)
        stored = np.asarray(_records(cdf, variable))
        stored = stored[:, component] if stored.ndim > 1 else np.atleast_1d(stored)
        values = found.without(stored == attributes.get("FILLVAL"), stored.astype(np.float64))
        is_in_tenths = role == "kp" and dataset.lower().startswith("omni")
        epoch = attributes.get("DEPEND_0", "Epoch")
        by_epoch.setdefault(epoch, {})[role] = values / 10 if is_in_tenths else values
    tables = []
    for epoch, columns in by_epoch.items():
        stamps = cdflib.cdfepoch.to_datetime(np.ravel(_records(cdf, epoch)))
        time = from_unix(stamps.astype("datetime64[ms]").astype(np.int64) / 1000)
        if any(len(values) != len(time) for values in columns.values()):
            raise UnreadableError(f"its variables and {epoch} are not all of one length")
        tables.append((time, columns))
    return dataset, tables


def _components(cdf: Any) -> Iterator[tuple[str, str, int]]:
    """Each column's header, variable and place in that variable."""
    info = cdf.cdf_info()
    for variable in [*info.zVariables, *info.rVariables][:MOST_COLUMNS]:
        description = cdf.varinq(variable)
        size = _size(description)
        if description.Rec_Vary and description.Last_Rec >= 0 and size in (1, 3):
            for component, name in enumerate(column_names(variable, size)):
                yield name, variable, component


def _size(description: Any) -> int:
    sizes = zip(description.Dim_Sizes, description.Dim_Vary, strict=False)
    return int(np.prod([size for size, varies in sizes if varies]))


def _records(cdf: Any, variable: str) -> Any:
    """A CDF may compress its variables, so the size that it claims is checked first."""
    description = cdf.varinq(variable)
    if (description.Last_Rec + 1) * _size(description) * 8 > MOST_BYTES // 8:
        raise UnreadableError(
            f"{variable} is larger than the limit of {format_size(MOST_BYTES // 8)}"
        )
    return cdf.varget(variable)
