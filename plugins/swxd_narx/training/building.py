"""Fitting every model that some data can support."""

import logging
import zlib
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field

import msgspec
import numpy as np

from swxd.forecasting.wind import WIND_INPUTS
from swxd.measurements.timeline import Timeline
from swxd.train.contract import TrainedModel
from swxd_narx.catalogue import (
    CHANNELS,
    HOURLY,
    LIVE_CHANNEL,
    MEAN,
    NOWCAST,
    SECTOR,
    WIND_ALONE,
    WITH_DAILY,
    WITH_E2MEV,
    WITH_FLUX,
)
from swxd_narx.library import Library
from swxd_narx.tables import Reference, Settings
from swxd_narx.training.ensemble import Effort
from swxd_narx.training.fitting import Plan, TooFewRowsError, fit_model
from swxd_narx.training.samples import Sampler
from swxd_narx.training.sources import Source, Span, find_sources

log = logging.getLogger(__name__)

_HOURLY_LEADS = (1, 2, 4, 8, 12, 18, 24)
_SECTOR_LEADS = (1, 5, 12, 24)
_FLUENCE_LEADS = {WITH_FLUX: (1, 4, 18, 36), WITH_DAILY: (0, 36), WIND_ALONE: (0, 36)}


@dataclass(frozen=True)
class Recipe:
    """What to fit, and how hard."""

    seed: int
    effort: Effort = field(default_factory=Effort)
    most_issue_times: int = 8000
    """From one satellite's hourly record."""
    span: Span | None = None
    channels: Collection[str] = tuple(CHANNELS)
    families: Collection[str] = (MEAN, SECTOR, HOURLY)


@dataclass(frozen=True)
class Built:
    library: Library
    sources: list[Source]

    def trained_model(self) -> TrainedModel:
        flux = dict.fromkeys(source.variable for source in self.sources)
        return TrainedModel(
            files={model.file_name: model.encode() for model in self.library.models},
            inputs=[*WIND_INPUTS, "kp", *flux],
            training_spans=_merged([source.span for source in self.sources]),
            settings=msgspec.to_builtins(Settings(self.library.references)),
        )


def build(timeline: Timeline, recipe: Recipe, progress: Callable[[int, int], None]) -> Built:
    """A channel with too little data is left out."""
    built = Built(Library({}), [])
    for done, channel in enumerate(recipe.channels):
        progress(done, len(recipe.channels))
        sources = find_sources(timeline, channel, recipe.span)
        if sources:
            _build_channel(timeline, sources, recipe, built.library)
            built.sources.extend(sources)
    progress(len(recipe.channels), len(recipe.channels))
    return built


def _build_channel(
    timeline: Timeline, sources: list[Source], recipe: Recipe, library: Library
) -> None:
    """The wind-only tables come first, since the others' noise terms are their errors."""
    reference = sources[0]
    channel = reference.channel
    library.references[channel] = Reference(reference.satellite, reference.longitude)
    stages = [([reference], [WIND_ALONE])]
    if channel != LIVE_CHANNEL and library.has(LIVE_CHANNEL):
        stages = [([reference], [WIND_ALONE, WITH_E2MEV])]
    stages.append((sources, [WITH_DAILY, WITH_FLUX] if reference.is_hourly else [WITH_DAILY]))

    sampler = Sampler(timeline, library, recipe.most_issue_times, _random(recipe, channel))
    for used, variants in stages:
        for variant, samples in sampler.draw(used, variants).items():
            plans = _plans(channel, variant, reference.is_hourly, recipe.families)
            try:
                models = [fit_model(p, samples, recipe.effort, _random(recipe, p)) for p in plans]
            except TooFewRowsError as error:
                if variant == WIND_ALONE:
                    raise
                log.warning("%s; that variant is left out", error)
                continue
            for model in models:
                library.add(model)


def _plans(channel: str, variant: str, is_hourly: bool, families: Collection[str]) -> list[Plan]:
    for_fluence = _FLUENCE_LEADS.get(variant, ()) if channel == LIVE_CHANNEL else ()
    leads: dict[str, Sequence[int]] = {MEAN: [*CHANNELS[channel].daily_leads, *for_fluence]}
    if is_hourly:
        leads[SECTOR] = _SECTOR_LEADS
    if variant == WITH_FLUX:
        leads[HOURLY] = _HOURLY_LEADS
    leads = {family: leads[family] for family in leads if family in families}
    if variant == WIND_ALONE:
        leads[NOWCAST] = [0]
    return [Plan(channel, family, variant, tuple(sorted(leads[family]))) for family in leads]


def _random(recipe: Recipe, purpose: object) -> np.random.Generator:
    """Its own stream for each model, so that leaving one out does not change the others."""
    return np.random.default_rng([recipe.seed, zlib.crc32(repr(purpose).encode())])


def _merged(spans: list[Span]) -> list[Span]:
    merged: list[Span] = []
    for start, end in sorted(spans):
        if merged and start <= merged[-1][1]:
            merged[-1] = merged[-1][0], max(end, merged[-1][1])
        else:
            merged.append((start, end))
    return merged
