"""The terms that a search may pick. It needs only their inner products, never their matrix."""

from typing import Protocol, TypeAlias

import numpy as np

from swxd.arrays import Floats, Integers

Monomial: TypeAlias = tuple[int, ...]
"""The inputs that a term multiplies, in ascending order. The constant is `()`."""


class Candidates(Protocol):
    """Columns of equal length."""

    def column(self, index: int) -> Floats: ...

    def inner_products(self, vector: Floats) -> Floats:
        """Of every column with `vector`."""

    def squared_norms(self) -> Floats: ...


class Columns:
    """Candidates that are few enough to hold, shaped (candidates, rows)."""

    def __init__(self, columns: Floats) -> None:
        self._columns = columns

    def column(self, index: int) -> Floats:
        column: Floats = self._columns[index]
        return column

    def inner_products(self, vector: Floats) -> Floats:
        return self._columns @ vector

    def squared_norms(self) -> Floats:
        norms: Floats = np.einsum("ij,ij->i", self._columns, self._columns)
        return norms


class Monomials:
    """The constant, each input, and their products up to cubic. No product is ever stored.

    With the inputs as the rows of X, the inner products of all pairs with a vector v are the one
    small matrix (X·v)Xᵀ, and those of all triples that start with xᵢ are (X·v·xᵢ)Xᵀ.

    Only the first `in_pairs` inputs form pairs and the first `in_triples` triples; by default all.
    """

    def __init__(
        self,
        inputs: Floats,
        degree: int,
        in_pairs: int | None = None,
        in_triples: int | None = None,
    ) -> None:
        if degree not in (1, 2, 3):
            raise ValueError(f"the degree must be 1, 2 or 3, not {degree}")
        self._inputs = np.ascontiguousarray(inputs, np.float64)
        self._in_pairs = len(inputs[:in_pairs]) if degree >= 2 else 0
        self._in_triples = len(inputs[:in_triples]) if degree == 3 else 0
        self._pairs = np.triu_indices(self._in_pairs)
        self._tails = [
            np.triu_indices(self._in_triples - first) for first in range(self._in_triples)
        ]
        self._factors = self._list_factors()

    def __len__(self) -> int:
        return len(self._factors)

    def monomial(self, index: int) -> Monomial:
        return tuple(factor for factor in self._factors[index].tolist() if factor >= 0)

    def column(self, index: int) -> Floats:
        return multiply(self._inputs, self.monomial(index))

    def inner_products(self, vector: Floats) -> Floats:
        return self._sums(self._inputs, vector)

    def squared_norms(self) -> Floats:
        return self._sums(self._inputs**2, np.ones(self._inputs.shape[1]))

    def _sums(self, inputs: Floats, vector: Floats) -> Floats:
        paired = inputs[: self._in_pairs]
        pairs = (paired * vector) @ paired.T
        parts = [vector.sum(keepdims=True), inputs @ vector, pairs[self._pairs]]
        for first, tail in enumerate(self._tails):
            rest = inputs[first : self._in_triples]
            parts.append(((rest * (rest[0] * vector)) @ rest.T)[tail])
        return np.concatenate(parts)

    def _list_factors(self) -> Integers:
        def padded(first: Integers | int, second: Integers | int, third: Integers) -> Integers:
            return np.stack(np.broadcast_arrays(first, second, third), axis=1)

        parts = [padded(-1, -1, np.arange(-1, len(self._inputs))), padded(-1, *self._pairs)]
        for first, (second, third) in enumerate(self._tails):
            parts.append(padded(first, first + second, first + third))
        return np.concatenate(parts)


def multiply(inputs: Floats, monomial: Monomial) -> Floats:
    """One term's values, from inputs shaped (inputs, rows)."""
    product: Floats = inputs[list(monomial)].prod(axis=0)
    return product
