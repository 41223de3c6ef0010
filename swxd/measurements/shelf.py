"""One track of a running station, kept a day to a block so that old days can be packed."""

import zlib

import numpy as np

from swxd.arrays import distinct
from swxd.measurements.tracks import Track, revise
from swxd.times import DAY

_WORTH_PACKING = 100


class Shelf:
    """Packed, a month of 1-minute samples is small, and a new one copies only its own day."""

    def __init__(self) -> None:
        self._days: dict[int, Track | bytes] = {}
        self._longest = 0

    def __bool__(self) -> bool:
        return bool(self._days)

    @property
    def first_day(self) -> int:
        return min(self._days)

    def revise(self, arrivals: Track) -> Track:
        """Merge arrivals in, and return those that changed anything, in order."""
        self._longest = max(self._longest, int((arrivals.end - arrivals.time).max()))
        day_of = arrivals.time // DAY
        changed = []
        days = distinct(day_of).tolist()
        for day in days:
            held = self._days.get(day)
            own = arrivals.select(day_of == day) if len(days) > 1 else arrivals
            track, changes = revise(None if held is None else self._open(day), own)
            changed.append(changes)
            if len(changes):
                self._days[day] = track
                if not isinstance(held, Track):
                    self._pack_before(max(self._days) - 1)
        return changed[0].followed_by(*changed[1:])

    def between(self, start: int, stop: int) -> Track | None:
        """The samples that end in `(start, stop]`, if there are any."""
        first, last = (start - self._longest) // DAY, stop // DAY
        parts = [self._open(day) for day in sorted(self._days) if first <= day <= last]
        if not parts:
            return None
        track = parts[0].followed_by(*parts[1:])
        track = track.select((track.end > start) & (track.end <= stop))
        return track if len(track) else None

    def forget_before(self, time: int) -> None:
        """Drop the samples that ended before `time`."""
        for day in [day for day in self._days if day <= time // DAY]:
            track = self._open(day)
            self._days[day] = kept = track.select(track.end >= time)
            if not len(kept):
                del self._days[day]

    def _open(self, day: int) -> Track:
        held = self._days[day]
        return _unpack(held) if isinstance(held, bytes) else held

    def _pack_before(self, stop_day: int) -> None:
        for day, held in self._days.items():
            if day < stop_day and isinstance(held, Track) and len(held) >= _WORTH_PACKING:
                self._days[day] = _pack(held)


def _pack(track: Track) -> bytes:
    steps = np.diff(track.time, prepend=0)
    columns = [steps, track.end - track.time, track.value.view(np.int64), track.priority]
    return zlib.compress(np.stack(columns).tobytes(), 1)


def _unpack(packed: bytes) -> Track:
    steps, length, value, priority = np.frombuffer(zlib.decompress(packed), np.int64).reshape(4, -1)
    time = steps.cumsum()
    return Track(time, time + length, value.view(np.float64), priority.astype(np.uint8))
