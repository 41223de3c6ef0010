"""What a reader is given and what it returns."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from pathlib import Path

import msgspec

from swxd.measurements.series import Series


class ReadOptions(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """Answers to what a file leaves ambiguous. Also the config's `[input]` table."""


@dataclass(frozen=True)
class Problem:
    """Something that was skipped, and why."""

    source: str
    line: int | None
    cause: str

    def __str__(self) -> str:
        place = self.source if self.line is None else f"{self.source} line {self.line}"
        return f"{place}: {self.cause}"


@dataclass(frozen=True)
class Reading:
    """The good samples of one file, body or batch of rows, and what was wrong with the rest."""

    source: str
    format: str
    series: tuple[Series, ...] = ()
    problems: tuple[Problem, ...] = ()
    simulated: bool = False
    """The data says of itself that it is simulated."""


@dataclass(frozen=True)
class Document:
    """A file or body, already decompressed."""

    source: str
    content: bytes
    path: Path | None = None


class Reader(ABC):
    """One format."""

    name: str

    @abstractmethod
    def recognises(self, document: Document) -> bool:
        """Whether the content, not the name, is in this format. Looks at the start only."""

    @abstractmethod
    def read(self, document: Document, options: ReadOptions) -> Reading:
        """The document's samples. Bad rows become problems; they do not raise."""
