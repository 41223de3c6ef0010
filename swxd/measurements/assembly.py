"""From merged tracks to layers: checked, shifted to Earth and averaged."""

from collections.abc import Iterator, Mapping

import numpy as np

from swxd.measurements import quality
from swxd.measurements.layer import Layer
from swxd.measurements.propagation import ASSUMED_SPEED, delay_seconds
from swxd.measurements.quality import Checked
from swxd.measurements.spreading import Spread
from swxd.measurements.tracks import CADENCES, Track, TrackKey
from swxd.measurements.variables import VARIABLES, daily

SUSPECT_PLASMA = "suspect_plasma"
"""A flag on the timeline: 1 where the speed contradicts the field, else 0."""

FROZEN_FIELD = "frozen_field"
FROZEN_PLASMA = "frozen_plasma"
"""Flags on the timeline: 1 where Bz, or the speed, has stopped changing, else 0."""

_FROZEN_FLAGS = {"bz": FROZEN_FIELD, "speed": FROZEN_PLASMA}


def assemble(tracks: Mapping[TrackKey, Track]) -> dict[TrackKey, Layer]:
    """A layer for each track, and for each quality flag."""
    checked = {
        key: quality.drop_spikes(key.variable, track) for key, track in tracks.items() if len(track)
    }
    flags = dict(_flags(checked))
    speeds = _shifting_speeds(checked, flags)
    everything = checked | flags
    layers: dict[TrackKey, Layer] = {}
    for group in _measured_together(everything):
        first, samples = group[0], everything[group[0]]
        delay = delay_seconds(samples, speeds[first.cadence]) if first.location == "l1" else 0
        spread = Spread(samples, delay)
        layers |= {key: spread.layer(everything[key].value) for key in group}
    return {_timeline_key(key): layers[key] for key in everything}


def _measured_together(checked: Mapping[TrackKey, Checked]) -> list[list[TrackKey]]:
    """The tracks, in groups that have the same place and the same times."""
    groups: list[list[TrackKey]] = []
    for key, samples in checked.items():
        for group in groups:
            first = group[0]
            is_alike = (first.location, first.cadence) == (key.location, key.cadence)
            if is_alike and samples.has_times_of(checked[first]):
                group.append(key)
                break
        else:
            groups.append([key])
    return groups


def _timeline_key(key: TrackKey) -> TrackKey:
    variable = VARIABLES.get(key.variable)
    if variable and variable.kind == "flux" and key.cadence == "daily":
        return key._replace(variable=daily(key.variable))
    return key


def _flags(checked: Mapping[TrackKey, Checked]) -> Iterator[tuple[TrackKey, Checked]]:
    for key, samples in checked.items():
        if key.variable in _FROZEN_FLAGS and key.cadence in ("minute", "subhourly"):
            flag = quality.frozen(samples).astype(np.float64)
            yield key._replace(variable=_FROZEN_FLAGS[key.variable]), samples.with_values(flag)
        if key.variable == "speed":
            field = checked.get(key._replace(variable="b"), samples.select(slice(0)))
            flag = quality.contradicts_field(samples, field).astype(np.float64)
            yield key._replace(variable=SUSPECT_PLASMA), samples.with_values(flag)


def _shifting_speeds(
    checked: Mapping[TrackKey, Checked], flags: Mapping[TrackKey, Checked]
) -> dict[str, list[Checked]]:
    """For each cadence, the L1 speeds to shift by: its own first."""
    speeds = {}
    for cadence in CADENCES:
        key = TrackKey("speed", "l1", cadence, "")
        if key not in checked:
            continue
        speed = checked[key]
        suspect = flags.get(key._replace(variable=SUSPECT_PLASMA))
        if suspect is not None:
            speed = speed.with_values(np.where(suspect.value > 0, ASSUMED_SPEED, speed.value))
        speeds[cadence] = speed
    return {
        cadence: [speeds[other] for other in sorted(speeds, key=cadence.__ne__)]
        for cadence in CADENCES
    }
