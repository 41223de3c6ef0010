"""One polynomial from many searches: each on part of the data, averaged, then pruned."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from swxd.arrays import Floats, Integers, Mask
from swxd_narx.training.candidates import Columns, Monomial, Monomials, multiply
from swxd_narx.training.search import Search

FOLDS = 4

_SLOPE_RIDGE = 70


@dataclass(frozen=True)
class Effort:
    """How to search for one table."""

    rounds: int = 3
    """The searches for each of the `FOLDS` parts of the data that is left out."""
    most_rows: int = 4000
    """Of one search."""
    most_terms: int = 44
    input_share: float = 0.75
    """The share of the inputs that one search is offered."""
    in_pairs: int = 24
    in_triples: int = 8
    restarts: int = 1
    penalty: float = 2.0
    """APRESS's λ, for rows that are independent."""
    ridge: float = 5.0
    kept_terms: int = 72
    widening: float = 1.08
    """Of the intervals: a later year's errors are larger than those on held-out blocks."""


@dataclass(frozen=True)
class Polynomial:
    """Terms in the order in which they were chosen."""

    monomials: list[Monomial]
    coefficients: Floats
    error_reduction: Floats

    def __call__(self, inputs: Floats) -> Floats:
        return self.coefficients @ term_columns(inputs, self.monomials)


def term_columns(inputs: Floats, monomials: list[Monomial]) -> Floats:
    return np.array([multiply(inputs, monomial) for monomial in monomials])


def fit_ensemble(
    inputs: Floats,
    target: Floats,
    block: Integers,
    may_multiply: Mask,
    effort: Effort,
    random: np.random.Generator,
) -> tuple[Polynomial, Floats]:
    """The polynomial, and for each row the mean of the searches that never saw its `block`.

    `inputs` are standardised, and shaped (inputs, rows).
    """
    block = np.unique(block, return_inverse=True)[1]
    fold = random.permutation(block.max() + 1)[block] % FOLDS
    average: dict[Monomial, float] = defaultdict(float)
    held_out = np.zeros(len(target))
    for left_out in range(FOLDS):
        usefulness = np.zeros(len(inputs))
        unseen = inputs[:, fold == left_out]
        for _ in range(effort.rounds):
            rows = random.permutation(np.flatnonzero(fold != left_out))[: effort.most_rows]
            offered = _draw_inputs(usefulness, may_multiply, effort, random)
            seen = inputs[:, rows]
            member = _search(seen, target[rows], offered, may_multiply, effort)
            slopes = _slopes(seen, target[rows] - member(seen), _SLOPE_RIDGE * effort.ridge)
            held_out[fold == left_out] += (member(unseen) + slopes @ unseen) / effort.rounds
            for monomial, coefficient in zip(member.monomials, member.coefficients, strict=True):
                average[monomial] += coefficient / (effort.rounds * FOLDS)
                usefulness[list(monomial)] += abs(coefficient)
            for index, slope in enumerate(slopes):
                average[index,] += slope / (effort.rounds * FOLDS)
    rows = random.permutation(len(target))[: 2 * effort.most_rows]
    return _prune(average, inputs[:, rows], target[rows], effort.kept_terms), held_out


def _draw_inputs(
    usefulness: Floats, may_multiply: Mask, effort: Effort, random: np.random.Generator
) -> Integers:
    """Some of the inputs. Those that earlier searches used tend to be first, and so to multiply."""
    weight = usefulness + (usefulness.mean() or 1.0) / 2
    order = np.lexsort((random.exponential(size=len(weight)) / weight, ~may_multiply))
    is_offered = random.random(len(order)) < effort.input_share
    is_offered[: effort.in_triples] = True
    return order[is_offered]


def _search(
    inputs: Floats, target: Floats, order: Integers, may_multiply: Mask, effort: Effort
) -> Polynomial:
    factors = int(may_multiply[order].sum())
    in_pairs, in_triples = min(effort.in_pairs, factors), min(effort.in_triples, factors)
    candidates = Monomials(inputs[order], 3, in_pairs, in_triples)
    mean = target.mean()
    search = Search(candidates, target - mean, effort.most_terms, effort.penalty, effort.ridge, [0])
    found = search.iofr(effort.restarts)
    monomials = [
        tuple(sorted(order[list(candidates.monomial(index))].tolist())) for index in found.indices
    ]
    found.coefficients[0] += mean
    return Polynomial(monomials, found.coefficients, found.error_reduction)


def _slopes(inputs: Floats, residual: Floats, ridge: float) -> Floats:
    """Many inputs each help too little to be chosen. A stiff ridge fit gathers what they add."""
    stiffened = inputs @ inputs.T + (ridge + 1) * np.eye(len(inputs))
    return np.linalg.solve(stiffened, inputs @ residual).astype(np.float64)


def _prune(average: dict[Monomial, float], inputs: Floats, target: Floats, kept: int) -> Polynomial:
    """The few terms that best reproduce the average. Fitting that, not the data, adds no noise."""
    monomials = sorted(average, key=len)
    columns = term_columns(inputs, monomials)
    smooth = np.array([average[monomial] for monomial in monomials]) @ columns
    found = Search(Columns(columns), smooth, kept - 1, penalty=None, given=[0]).frols()
    in_order = range(len(found.indices))
    centred = target - target.mean()
    shares = Search(Columns(columns[found.indices]), centred, 0, given=in_order).frols()
    chosen = [monomials[index] for index in found.indices]
    return Polynomial(chosen, found.coefficients, shares.error_reduction)
