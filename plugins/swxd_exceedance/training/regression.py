"""One table: a penalised logistic regression for each level and day."""

from dataclasses import dataclass

import numpy as np
from sklearn.linear_model import LogisticRegression

from swxd.arrays import Floats, Mask
from swxd_exceedance.averages import Terms
from swxd_exceedance.tables import COLUMNS, Table

PENALTY = 100.0
"""On the square of a standardised coefficient whose freedom is 1."""

_FREE = 20.0
"""The freedom of what is as good as unpenalised."""


@dataclass(frozen=True)
class Regression:
    """What one table is fitted to."""

    terms: Terms
    freedom: dict[str, float]
    """The table's terms. A coefficient's penalty falls with the square of its freedom."""
    rows: Mask
    events: Floats
    """(all rows, `COLUMNS`); NaN where unknown."""
    records: Floats
    """(all rows, records): 1 in the rows of a record that has an offset. The table has none."""
    parent: Table | None = None
    """A table over some of the same terms, whose log odds this one starts from."""


def fit_table(regression: Regression) -> Table:
    table = blank_table(regression)
    design = table.design(regression.terms, regression.rows)
    centre = design.mean(axis=0)
    scale = np.array(list(regression.freedom.values())) / np.maximum(design.std(axis=0), 0.02)
    shared = np.hstack([(design - centre) * scale, _FREE * regression.records[regression.rows]])
    inherited = _inherited(table, regression.parent)
    classifier = new_classifier()
    for column, events in enumerate(regression.events[regression.rows].T):
        is_known = ~np.isnan(events)
        if len(np.unique(events[is_known])) < 2:
            count, hits = is_known.sum(), np.nansum(events)
            table.constant[column] = np.log((hits + 0.5) / (count - hits + 0.5))
            continue
        start = (design - centre) @ inherited[:, column]
        classifier.fit(np.column_stack([shared, _FREE * start])[is_known], events[is_known])
        weights = classifier.coef_[0]
        coefficients = weights[: len(scale)] * scale + _FREE * weights[-1] * inherited[:, column]
        table.coefficients[:, column] = coefficients
        table.constant[column] = classifier.intercept_[0] - centre @ coefficients
    return table


def new_classifier() -> LogisticRegression:
    return LogisticRegression(C=1 / PENALTY, solver="newton-cholesky", tol=1e-4, warm_start=True)


def blank_table(regression: Regression) -> Table:
    """The terms and their ranges, with every coefficient zero."""
    values = np.array([regression.terms[name][regression.rows] for name in regression.freedom])
    return Table(
        terms=list(regression.freedom),
        lowest=values.min(axis=1),
        highest=values.max(axis=1),
        coefficients=np.zeros((len(values), len(COLUMNS))),
        constant=np.zeros(len(COLUMNS)),
    )


def _inherited(table: Table, parent: Table | None) -> Floats:
    coefficients = np.zeros_like(table.coefficients)
    if parent is not None:
        coefficients[[table.terms.index(term) for term in parent.terms]] = parent.coefficients
    return coefficients
