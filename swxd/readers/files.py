"""Which files in a folder are data."""

import os
from collections.abc import Callable, Iterator
from pathlib import Path

_UNFINISHED = (".tmp", ".temp", ".part", ".partial", ".crdownload", ".swp", ".lock", "~")
_CLUTTER = ("thumbs.db", "desktop.ini", "__macosx")


def data_files(folder: Path, on_error: Callable[[OSError], None]) -> Iterator[os.DirEntry[str]]:
    """The regular files in and below a folder, without hidden ones and unfinished downloads."""
    pending = [os.fspath(folder)]
    visited: set[tuple[int, int]] = set()
    while pending:
        try:
            path = pending.pop()
            status = os.stat(path)  # noqa: PTH116 (a Path for each of many folders is slow)
            if (status.st_dev, status.st_ino) in visited:
                continue  # a link back to a folder above
            visited.add((status.st_dev, status.st_ino))
            with os.scandir(path) as entries:
                for entry in entries:
                    if _is_passed_over(entry.name.lower()):
                        continue
                    if entry.is_dir():
                        pending.append(entry.path)
                    elif entry.is_file():
                        yield entry
        except OSError as error:
            on_error(error)


def _is_passed_over(name: str) -> bool:
    return name.startswith((".", "~$")) or name.endswith(_UNFINISHED) or name in _CLUTTER
