"""Evaluating all of a model's tables at once, with numpy alone."""

from collections.abc import Sequence

import numpy as np

from swxd.arrays import Floats, Integers, Mask, clip
from swxd_narx.spans import Inputs, is_by_target
from swxd_narx.tables import Model, Scaling, Term

MEDIAN = 2
"""Its place among the five quantiles."""

_DEGREE = 3
_BEYOND_LEVEL = 0.5
"""In dex: how far a forecast may pass a measured level that lies outside the trained range."""


class Scaler:
    """Turns inputs into what the terms multiply."""

    def __init__(self, scalings: Sequence[Scaling]) -> None:
        self.names = [one.name for one in scalings]
        columns = [(one.centre, one.scale, one.lowest, one.highest) for one in scalings]
        self._centre, self._scale, *self._range = np.array(columns).reshape(-1, 4).T[..., None]

    def __call__(self, values: Floats) -> Floats:
        """Inputs are the first of two axes."""
        scaled = clip(values, *self._range)
        scaled -= self._centre
        scaled /= self._scale
        scaled[np.isnan(scaled)] = 0.0
        return scaled


class _Products:
    """For each term, the product of those of its factors that are among some inputs."""

    def __init__(self, scalings: Sequence[Scaling], terms: Sequence[list[str]]) -> None:
        self._scaler = Scaler(scalings)
        place = {name: index for index, name in enumerate(self._scaler.names)}
        self._factors = np.full((_DEGREE, len(terms)), len(place))
        for column, factors in enumerate(terms):
            own = [place[name] for name in factors if name in place]
            self._factors[: len(own), column] = own
        self._factors = self._factors[: max((self._factors < len(place)).any(axis=1).sum(), 1)]

    def __call__(self, inputs: Inputs, rows: Mask | slice) -> Floats:
        """Shaped (terms, issue times), with the targets as a third axis if the inputs have one."""
        values = np.array([inputs[name] for name in self._scaler.names])[:, rows]
        padded = np.ones((len(values) + 1, values[0].size))
        padded[:-1] = self._scaler(values.reshape(len(values), -1))
        product: Floats = padded.take(self._factors[0], axis=0)
        for factor in self._factors[1:]:
            product *= padded.take(factor, axis=0)
        return product.reshape(-1, *values.shape[1:])


class Stack:
    """A model's distinct terms as one index matrix, and its polynomials as one matrix over them.

    A term is a part that all target hours share, times a part that differs between them.
    """

    def __init__(self, model: Model) -> None:
        self.leads = [table.lead for table in model.tables]
        self._level = model.level
        self._flux_range = model.flux_range
        self.needs = frozenset(one.name for one in model.inputs)
        self.needs_from_wind = any("_from_wind(" in name for name in self.needs)
        polynomials = [table.mean for table in model.tables]
        polynomials += [table.spread for table in model.tables]
        factors = {term.term: term.factors for polynomial in polynomials for term in polynomial}
        if unknown := {name for term in factors.values() for name in term} - self.needs:
            raise ValueError(f"{model.file_name} does not list the input {min(unknown)}")
        terms = sorted(factors, key=lambda term: any(map(is_by_target, factors[term])))
        self._coefficients = _coefficient_matrix(polynomials, terms)

        shared = [one for one in model.inputs if not is_by_target(one.name)]
        self._shared = _Products(shared, [factors[term] for term in terms])
        varying = [factors[term] for term in terms if any(map(is_by_target, factors[term]))]
        by_target = [one for one in model.inputs if is_by_target(one.name)]
        self._varying = _Products(by_target, varying) if varying else None
        self._first_varying = len(terms) - len(varying)

        ranges = [table.mean_range for table in model.tables]
        self._ranges = np.array(ranges + [table.spread_range for table in model.tables]).T
        self._offsets = np.array([table.offsets for table in model.tables])
        self._weights = _interpolation(self.leads)

    def quantiles(self, inputs: Inputs, rows: Mask | slice = slice(None)) -> Floats:
        """Log flux shaped (issue times, targets, tables, 5), at some of the issue times.

        There is one target unless a term depends on the target hour.
        """
        polynomials = clip(self._polynomials(inputs, rows), *self._ranges)[..., None]
        tables = len(self._offsets)
        quantiles = polynomials[:, :, :tables] + np.exp(polynomials[:, :, tables:]) * self._offsets
        lowest, highest = self._flux_range
        if self._level is None:
            return clip(quantiles, lowest, highest)
        level = inputs[self._level][rows, None, None, None]
        return clip(
            level + quantiles,
            np.minimum(lowest, level - _BEYOND_LEVEL),
            np.maximum(highest, level + _BEYOND_LEVEL),
        )

    def weights(self, leads: Integers) -> Floats:
        """Each table's share in each lead, along a new last axis."""
        return self._weights.take(leads, axis=0, mode="clip")

    def _polynomials(self, inputs: Inputs, rows: Mask | slice) -> Floats:
        terms, first = self._shared(inputs, rows), self._first_varying
        total = (self._coefficients[:, :first] @ terms[:first])[..., None]
        if self._varying is not None:
            parts = self._varying(inputs, rows)
            parts *= terms[first:, :, None]
            varying = self._coefficients[:, first:] @ parts.reshape(len(parts), -1)
            total = total + varying.reshape(-1, *parts.shape[1:])
        return total.transpose(1, 2, 0)


def _coefficient_matrix(polynomials: list[list[Term]], terms: list[str]) -> Floats:
    column = {term: index for index, term in enumerate(terms)}
    matrix = np.zeros((len(polynomials), len(terms)))
    for row, polynomial in zip(matrix, polynomials, strict=True):
        row[[column[term.term] for term in polynomial]] = [term.coefficient for term in polynomial]
    return matrix


def _interpolation(leads: list[int]) -> Floats:
    """For each whole hour up to the last lead, each table's share."""
    hours = np.arange(leads[-1] + 1)
    return np.array([np.interp(hours, leads, unit) for unit in np.eye(len(leads))]).T
