"""Means over spans of the past. Arrays run from the oldest to the newest along their last axis."""

import re
from collections.abc import Sequence
from functools import cache
from itertools import pairwise
from typing import TypeAlias

import numpy as np

from swxd.arrays import Floats

Span: TypeAlias = tuple[int, int]
"""From and to how many hours ago."""

Terms: TypeAlias = dict[str, Floats]
"""One value for each issue time, by the name that the coefficient tables use."""

BLOCK_HOURS = 3

_SPAN_END = re.compile(r"-(\d+)h\]")


def term_name(quantity: str, span: Span) -> str:
    return f"{quantity}[{span[0]}-{span[1]}h]"


def reach_hours(term: str) -> int:
    """How much history a term needs."""
    return max(map(int, _SPAN_END.findall(term)), default=0)


def spans_between(*edges: int) -> tuple[Span, ...]:
    return tuple(pairwise(edges))


def span_means(
    quantities: Sequence[str], values: Floats, spans: tuple[Span, ...], step_hours: int
) -> Terms:
    """A term for each quantity and span, from (quantities, issue times, steps) with no gaps."""
    weights = _mean_weights(spans, step_hours)
    means = values[..., -len(weights) :] @ weights
    columns = means.transpose(0, 2, 1).reshape(len(quantities) * len(spans), -1)
    return dict(zip(_names(tuple(quantities), spans), columns, strict=True))


@cache
def span_weights(spans: tuple[Span, ...], step_hours: int) -> Floats:
    """(steps, spans): 1 where a step lies in a span."""
    age = np.arange(0, max(stop for _, stop in spans), step_hours)[::-1]
    return np.array([(age >= start) & (age < stop) for start, stop in spans], np.float64).T


@cache
def _mean_weights(spans: tuple[Span, ...], step_hours: int) -> Floats:
    weights = span_weights(spans, step_hours)
    means: Floats = weights / weights.sum(axis=0)
    return means


@cache
def _names(quantities: tuple[str, ...], spans: tuple[Span, ...]) -> list[str]:
    return [term_name(quantity, span) for quantity in quantities for span in spans]
