"""From merged tracks to layers: checked, shifted to Earth and averaged."""

from collections.abc import Iterator, Mapping

import numpy as np

from swxd.measurements import quality
from swxd.measurements.layer import Layer, build_layer
from swxd.measurements.propagation import ASSUMED_SPEED, delay_seconds
from swxd.measurements.quality import Checked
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
    layers = {}
    for key, samples in (checked | flags).items():
        delay = delay_seconds(samples, speeds[key.cadence]) if key.location == "l1" else 0
        layers[_timeline_key(key)] = build_layer(samples, delay)
    return layers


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
