"""The plain table as delimited text."""

from swxd.readers.contract import Document, Follower, LineReader, ReadOptions, UnreadableError
from swxd.readers.limits import MOST_COLUMNS, TOO_MANY_COLUMNS
from swxd.readers.tables.delimited import DelimitedTable
from swxd.readers.tables.header import find_header


class PlainCsvReader(LineReader):
    name = "plain table (CSV)"
    is_fallback = True

    def recognises(self, document: Document) -> bool:
        return "\0" not in document.head[:256] and find_header(document.head) is not None

    def follow(self, start: Document, options: ReadOptions) -> Follower:
        header = find_header(start.head)
        assert header is not None
        if len(header.names) > MOST_COLUMNS:
            raise UnreadableError(TOO_MANY_COLUMNS, header.first_row - 1)
        return DelimitedTable(self.name, header, options)
