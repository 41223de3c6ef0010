"""Measurements in the database: one row for each interval of each track."""

import sqlite3
from collections.abc import Iterable, Iterator
from itertools import repeat

import numpy as np

from swxd.measurements.series import Series
from swxd.measurements.tracks import Track, TrackKey, split_by_key
from swxd.measurements.variables import VARIABLES

_ROW = np.dtype([("time", np.int64), ("seconds", np.int64), ("value", float), ("priority", "u1")])
# Python's numbers take four times the room of an array's.
_ROWS_AT_ONCE = 4096


def write_samples(connection: sqlite3.Connection, samples: Iterable[Series]) -> None:
    """Each sample replaces what was stored for its interval."""
    for series in samples:
        for key, track in split_by_key(series):
            number = _track_number(connection, key)
            for first in range(0, len(track), _ROWS_AT_ONCE):
                part = track.select(slice(first, first + _ROWS_AT_ONCE))
                columns = (part.time, part.end - part.time, part.value, part.priority)
                connection.executemany(
                    "INSERT OR REPLACE INTO samples VALUES (?, ?, ?, ?, ?)",
                    zip(repeat(number), *(column.tolist() for column in columns)),
                )


def _track_number(connection: sqlite3.Connection, key: TrackKey) -> int:
    # A name that is not valid Unicode would make every write fail.
    key = key._replace(satellite=key.satellite.encode(errors="replace").decode())
    found = connection.execute(
        "SELECT id FROM tracks WHERE (variable, location, cadence, satellite) = (?, ?, ?, ?)", key
    ).fetchone()
    if found is None:
        return (
            connection.execute("INSERT INTO tracks VALUES (NULL, ?, ?, ?, ?)", key).lastrowid or 0
        )
    return int(found[0])


def read_samples(connection: sqlite3.Connection) -> Iterator[Series]:
    for number, *key in connection.execute("SELECT * FROM tracks").fetchall():
        cursor = connection.execute(
            "SELECT time, seconds, value, priority FROM samples WHERE track = ?", (number,)
        )
        rows = np.fromiter(cursor, _ROW)
        if key[0] in VARIABLES:
            end = rows["time"] + rows["seconds"]
            track = Track(rows["time"], end, rows["value"], rows["priority"])
            yield from track.as_series(TrackKey(*key))


def forget_samples(connection: sqlite3.Connection, before: int) -> None:
    """Drop the samples that ended before a time."""
    connection.execute(
        "DELETE FROM samples WHERE track IN (SELECT id FROM tracks) "
        "AND time < ?1 AND time + seconds < ?1",
        (before,),
    )
    connection.execute(
        "DELETE FROM tracks WHERE NOT EXISTS (SELECT 1 FROM samples WHERE track = tracks.id)"
    )
