"""A running station's samples, and its timeline kept up to date cheaply."""

from collections.abc import Iterable, Iterator

import numpy as np

from swxd.measurements.assembly import assemble
from swxd.measurements.layer import Layer
from swxd.measurements.series import Series
from swxd.measurements.timeline import Timeline
from swxd.measurements.tracks import Track, TrackKey, oldest_first, revise, split_by_key
from swxd.times import HOUR

# Hours before the seam are averaged once. The rest are averaged again for every forecast, from
# samples that start early enough for the quality checks and the L1 delay to come out the same.
_SEAM_BEHIND = 4 * HOUR
_SEAM_MOVES_AFTER = 12 * HOUR
_CONTEXT = 5 * HOUR


class History:
    """Gives the same forecasts as `Timeline.of` on the same samples, for the present alone."""

    def __init__(self) -> None:
        self._tracks: dict[TrackKey, Track] = {}
        self._settled: dict[TrackKey, Layer] = {}
        self._seam: int | None = None

    def add(self, series: Iterable[Series]) -> list[Series]:
        """Take in samples and return those that changed anything.

        At equal priority a value replaces one from an earlier call. A sample whose interval has
        not ended is kept, and counts once it has.
        """
        changed: list[Series] = []
        for one in oldest_first(series):
            for key, arrivals in split_by_key(one):
                self._tracks[key], changes = revise(self._tracks.get(key), arrivals)
                if not len(changes):
                    continue
                changed.extend(changes.as_series(key))
                if self._seam is not None and changes.time[0] < self._seam + HOUR:
                    self._seam = None
        return changed

    def forget_before(self, time: int) -> None:
        """Drop the samples that ended before `time`."""
        kept = {key: track.select(track.end >= time) for key, track in self._tracks.items()}
        self._tracks = {key: track for key, track in kept.items() if len(track)}
        self._seam = None

    def series(self, since: int | None = None) -> Iterator[Series]:
        """All that is held, or all that ends after `since`."""
        for key, track in self._tracks.items():
            part = track if since is None else track.select(track.end > since)
            yield from part.as_series(key)

    def timeline(self, now: int) -> Timeline:
        """The timeline for the issue time `now`. Its final hourly means reach back in full."""
        if self._seam is None or not _SEAM_BEHIND <= now - self._seam <= _SEAM_MOVES_AFTER:
            self._seam = now // HOUR * HOUR - _SEAM_BEHIND
            layers = assemble(self._between(None, now))
            self._settled = {key: layer.without_detail() for key, layer in layers.items()}

        layers = dict(self._settled)
        for key, recent in assemble(self._between(self._seam - _CONTEXT, now)).items():
            settled = layers.get(key)
            if settled is None:
                layers[key] = recent
            elif recent.samples.end[-1] > self._seam:
                layers[key] = recent.after(settled, self._first_open_hour(key, recent))
        return Timeline(layers)

    def _first_open_hour(self, key: TrackKey, recent: Layer) -> int:
        assert self._seam is not None
        if key.cadence == "daily":
            return min(self._seam // HOUR, recent.first_hour + (key.location == "l1"))
        return self._seam // HOUR

    def _between(self, start: int | None, now: int) -> dict[TrackKey, Track]:
        """The samples that end in `(start, now]`."""
        tracks = {}
        for key, track in self._tracks.items():
            if start is not None:
                first = max(int(np.searchsorted(track.time, start)) - 1, 0)
                track = track.select(slice(first + int(track.end[first] <= start), None))
            has_ended = track.end <= now
            tracks[key] = track if has_ended.all() else track.select(has_ended)
        return tracks
