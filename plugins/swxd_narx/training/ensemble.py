"""One polynomial from many searches: each on part of the data, averaged, then pruned."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from swxd.arrays import Floats, Integers, Mask
from swxd_narx.training.candidates import Columns, Monomial, Monomials, multiply
from swxd_narx.training.search import Search

FOLDS = 4


@dataclass(frozen=True)
class Effort:
    """How hard to search for one table."""

    rounds: int = 4
    """Each round runs one search for each of `FOLDS` parts of the data left out."""
    most_rows: int = 5000
    """Of one search."""
    most_terms: int = 36
    input_share: float = 0.75
    """The share of the inputs that one search is offered."""
    in_pairs: int = 24
    in_triples: int = 8
    restarts: int = 2
    penalty: float = 4.0
    """APRESS's λ, for rows that are independent."""
    ridge: float = 5.0
    kept_terms: int = 60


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
    average: dict[Monomial, float] = defaultdict(float)
    usefulness = np.zeros(len(inputs))
    held_out = np.zeros(len(target))
    for _ in range(effort.rounds):
        fold = random.permutation(block.max() + 1)[block] % FOLDS
        for left_out in range(FOLDS):
            is_left_out = fold == left_out
            rows = np.sort(random.permutation(np.flatnonzero(~is_left_out))[: effort.most_rows])
            offered = _draw_inputs(usefulness, may_multiply, effort, random)
            member = _search(inputs[:, rows], target[rows], offered, may_multiply, effort)
            held_out[is_left_out] += member(inputs)[is_left_out] / effort.rounds
            for monomial, coefficient in zip(member.monomials, member.coefficients, strict=True):
                average[monomial] += coefficient / (effort.rounds * FOLDS)
                usefulness[list(monomial)] += abs(coefficient) / (effort.rounds * FOLDS)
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
