"""Evaluating all of a model's tables at once, with numpy alone."""

import numpy as np

from swxd.arrays import Floats, Integers, Mask
from swxd_narx.spans import Inputs
from swxd_narx.tables import Model, Scaling

MEDIAN = 2
"""Its place among the five quantiles."""

_DEGREE = 3
_BEYOND_LEVEL = 0.5
"""In dex: how far a forecast may pass a measured level that lies outside the trained range."""


class Scaler:
    """Turns inputs, along the first axis, into what the terms multiply."""

    def __init__(self, scalings: list[Scaling]) -> None:
        self.names = [one.name for one in scalings]
        columns = [(one.centre, one.scale, one.lowest, one.highest) for one in scalings]
        self._columns = np.array(columns).reshape(-1, 4).T[..., None]

    def __call__(self, values: Floats, which: Integers | slice = slice(None)) -> Floats:
        centre, scale, lowest, highest = self._columns[:, which]
        flat = values.reshape(len(values), -1)
        scaled: Floats = (np.minimum(np.maximum(flat, lowest), highest) - centre) / scale
        scaled[np.isnan(scaled)] = 0.0
        return scaled.reshape(values.shape)


class Stack:
    """A model's distinct terms as one index matrix, and its polynomials as one matrix over them."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self._scaler = Scaler(model.inputs)
        self._leads = np.array([table.lead for table in model.tables])
        polynomials = [table.mean for table in model.tables]
        polynomials += [table.spread for table in model.tables]
        terms = {term.term: term.factors for polynomial in polynomials for term in polynomial}
        place = {name: index for index, name in enumerate(self._scaler.names)}
        ones = [len(place)] * _DEGREE
        self._factors = np.array(
            [[place[name] for name in factors] + ones[len(factors) :] for factors in terms.values()]
        ).reshape(len(terms), _DEGREE)
        column = {term: index for index, term in enumerate(terms)}
        self._coefficients = np.zeros((len(polynomials), len(terms)))
        for row, polynomial in zip(self._coefficients, polynomials, strict=True):
            row[[column[term.term] for term in polynomial]] = [t.coefficient for t in polynomial]
        ranges = [table.mean_range for table in model.tables]
        self._ranges = np.array(ranges + [table.spread_range for table in model.tables]).T
        self._offsets = np.array([table.offsets for table in model.tables])

    def quantiles(self, inputs: Inputs, rows: Mask | slice = slice(None)) -> Floats:
        """Log flux shaped (issue times, targets, tables, 5), at some of the issue times.

        An input with a second axis has one value for each target. With none there is one target.
        """
        polynomials = np.clip(self._polynomials(inputs, rows), *self._ranges)
        mean, spread = np.split(polynomials[..., None], 2, axis=2)
        quantiles: Floats = mean + np.exp(spread) * self._offsets
        lowest, highest = self.model.flux_range
        if self.model.level is None:
            return np.clip(quantiles, lowest, highest)
        level = inputs[self.model.level][rows, None, None, None]
        return np.clip(
            level + quantiles,
            np.minimum(lowest, level - _BEYOND_LEVEL),
            np.maximum(highest, level + _BEYOND_LEVEL),
        )

    def weights(self, leads: Integers) -> Floats:
        """Each table's share in each lead, along a new last axis."""
        position = np.interp(leads, self._leads, np.arange(len(self._leads)))
        distance = np.abs(position[..., None] - np.arange(len(self._leads)))
        shares: Floats = np.maximum(1 - distance, 0.0)
        return shares

    def _polynomials(self, inputs: Inputs, rows: Mask | slice) -> Floats:
        """A term is the product of a part that all targets share and a part that they do not."""
        values = [inputs[name] for name in self._scaler.names]
        varies = np.array([one.ndim > 1 for one in values] + [False])
        shared = self._scaled(values, ~varies[:-1], rows)
        terms = self._multiply(shared, ~varies, self._factors)
        is_varying = varies[self._factors].any(axis=1)
        if not is_varying.any():
            return (self._coefficients @ terms).T[:, None]
        fixed = self._coefficients[:, ~is_varying] @ terms[~is_varying]
        varying = self._scaled(values, varies[:-1], rows)
        parts = self._multiply(varying, varies, self._factors[is_varying])
        parts *= terms[is_varying, :, None]
        total: Floats = fixed[..., None] + np.tensordot(self._coefficients[:, is_varying], parts, 1)
        return total.transpose(1, 2, 0)

    def _scaled(self, values: list[Floats], which: Mask, rows: Mask | slice) -> Floats:
        places = np.flatnonzero(which)
        return self._scaler(np.array([values[place] for place in places])[:, rows], places)

    @staticmethod
    def _multiply(scaled: Floats, which: Mask, factors: Integers) -> Floats:
        """Each term's product of those of its factors that are among `which`."""
        padded = np.concatenate([scaled, np.ones_like(scaled[:1])])
        first, second, third = np.where(which, which.cumsum() - 1, len(scaled))[factors].T
        product: Floats = padded[first]
        product *= padded[second]
        product *= padded[third]
        return product
