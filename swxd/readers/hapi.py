"""A HAPI server's CSV, with its JSON header in `#` lines."""

import math
import re
from dataclasses import replace

import msgspec

from swxd.readers.contract import Document, Follower, LineReader, ReadOptions, UnreadableError
from swxd.readers.limits import MOST_COLUMNS, TOO_MANY_COLUMNS
from swxd.readers.spdf import column_names, spdf_provider, used_names
from swxd.readers.tables.delimited import DelimitedTable
from swxd.readers.tables.header import Header
from swxd.readers.tables.names import meaning

_HEADER = re.compile(r"\s*#\s*\{.*(?:\n+#.*)*")


class _Parameter(msgspec.Struct):
    name: str
    units: str | list[str | None] | None = None
    fill: str | float | None = None
    size: list[int] = []


class _Info(msgspec.Struct):
    parameters: list[_Parameter]
    id: str = ""


class HapiReader(LineReader):
    name = "HAPI CSV"

    def recognises(self, document: Document) -> bool:
        header = _HEADER.match(document.head)
        return header is not None and '"HAPI"' in header[0]

    def follow(self, start: Document, options: ReadOptions) -> Follower:
        comments = _HEADER.findall(start.head)[0]
        info = _info(comments)
        names = ["time"]
        fills = {}
        for parameter in info.parameters[1:]:
            size = math.prod(parameter.size)
            if not 0 < size <= MOST_COLUMNS - len(names):
                raise UnreadableError(TOO_MANY_COLUMNS)
            for name in column_names(parameter.name, size):
                with_unit = f"{name} ({parameter.units})"
                names.append(with_unit if meaning(with_unit) else name)
                fills[names[-1]] = _number(parameter.fill)
        provider = replace(spdf_provider(info.id, comments), fills=fills)
        header = Header(tuple(used_names(names)), ",", comments.count("\n") + 2)
        return DelimitedTable(self.name, header, options, provider)


def _info(comments: str) -> _Info:
    text = re.sub(r"^\s*#", "", comments, flags=re.MULTILINE)
    try:
        return msgspec.json.decode(text[: text.rfind("}") + 1], type=_Info)
    except (ValueError, RecursionError) as error:
        raise UnreadableError(f"its HAPI header cannot be read: {error}", line=1) from None


def _number(fill: str | float | None) -> float:
    try:
        return math.nan if fill is None else float(fill)
    except ValueError:
        return math.nan
