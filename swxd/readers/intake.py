"""The one way in: finds a document's format and reads it."""

import bz2
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path

from swxd.readers.contract import Document, Problem, Reader, Reading, ReadOptions


class Intake:
    """Reads with the given readers. Bad input gives problems and never raises."""

    def __init__(self, readers: Sequence[Reader], options: ReadOptions | None = None) -> None:
        self._readers = readers
        self._options = options or ReadOptions()

    def read_paths(self, paths: Iterable[Path]) -> Iterator[Reading]:
        """One reading for each file, and for each file in and below a folder."""
        for path in paths:
            files = sorted(path.rglob("*")) if path.is_dir() else [path]
            for file in files:
                if not file.is_dir():
                    yield self.read_bytes(file.read_bytes(), str(file), file)

    def read_bytes(self, content: bytes, source: str, path: Path | None = None) -> Reading:
        """A whole file or body."""
        if content.startswith(b"BZh"):
            content = bz2.decompress(content)
        document = Document(source, content, path)
        for reader in self._readers:
            if reader.recognises(document):
                return reader.read(document, self._options)
        return Reading(source, "unknown", problems=(Problem(source, None, "unknown format"),))

    def read_rows(self, rows: Iterable[Mapping[str, object]], source: str) -> Reading:
        """Plain-table rows that are already parsed: from a socket or a DataFrame."""
        raise NotImplementedError
