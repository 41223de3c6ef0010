"""CSV as CDAWeb's form saves it: `#` lines, a header with units, rows, and more `#` lines."""

import re

from swxd.readers.contract import Document, Follower, LineReader, ReadOptions, UnreadableError
from swxd.readers.spdf import spdf_provider
from swxd.readers.tables.delimited import DelimitedTable
from swxd.readers.tables.header import Header, split

_BANNER = re.compile(r"^#[ *]+(?:GLOBAL ATTRIBUTES|RECORD VARYING VARIABLES)", re.MULTILINE)
_DATASET = re.compile(r"^#\s+LOGICAL_(?:SOURCE|FILE_ID)\s+(\S+)", re.MULTILINE)
_FIRST_UNCOMMENTED = re.compile(r'^"?[^#"\s].*', re.MULTILINE)


class CdaWebReader(LineReader):
    name = "CDAWeb CSV"

    def recognises(self, document: Document) -> bool:
        return _BANNER.search(document.head[:4096]) is not None

    def follow(self, start: Document, options: ReadOptions) -> Follower:
        line = _FIRST_UNCOMMENTED.search(start.head)
        delimiter = max(",;\t", key=line[0].count) if line else ","
        if line is None or delimiter not in line[0]:
            raise UnreadableError("it has no CSV header; in CDAWeb's form, choose CSV")
        _, *names = split(line[0], delimiter)
        first_row = start.head.count("\n", 0, line.start()) + 2
        header = Header(("time", *names), delimiter, first_row)
        dataset = _DATASET.search(start.head)
        provider = spdf_provider(dataset[1] if dataset else "", start.head[: line.end()])
        return DelimitedTable(self.name, header, options, provider)
