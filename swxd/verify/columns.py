"""The columns of the report's full tables."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

from swxd.verify.results import CLIMATOLOGY, MODEL, PERSISTENCE, LeadScores, ProductScores
from swxd.verify.verdicts import error_size, lead_text, number, share

Row = tuple[str, ProductScores, LeadScores]


@dataclass(frozen=True)
class Column:
    heading: str
    measure: str
    write: Callable[[float], str] = number
    forecast: str | None = None
    """Whose score it is, if not that of the row's model."""


_brier = partial(number, digits=4)

_COLUMNS = {
    "quantity": (
        Column("RMSE", "rmse", error_size),
        Column("RMSE of persistence", "rmse", error_size, PERSISTENCE),
        Column("RMSE of climatology", "rmse", error_size, CLIMATOLOGY),
        Column("Bias", "bias"),
        Column("Correlation", "correlation"),
        Column("PE", "prediction_efficiency"),
        Column("Quantile score", "quantile_score", error_size),
        Column("90% held", "coverage_90", share),
        Column("TDM", "temporal_distortion_mix"),
    ),
    "probability": (
        Column("Brier", "brier", _brier),
        Column("Brier of persistence", "brier", _brier, PERSISTENCE),
        Column("Brier of climatology", "brier", _brier, CLIMATOLOGY),
        Column("Brier skill", "brier_skill"),
        Column("ROC area", "roc_area"),
        Column("Precision", "precision"),
        Column("Recall", "recall"),
        Column("F", "f_score"),
        Column("Peirce", "peirce"),
    ),
}


def columns_for(rows: Sequence[Row], kind: str) -> list[Column]:
    """Those that some row has a score for."""
    return [
        column
        for column in _COLUMNS[kind]
        if any(column.measure in lead.scores.get(column.forecast or MODEL, {}) for *_, lead in rows)
    ]


def rows_by_lead(product: ProductScores) -> list[Row]:
    return [(lead_text(lead.lead_hours), product, lead) for lead in product.leads]


def rows_by_product(products: Sequence[ProductScores]) -> list[Row]:
    return [(product.product, product, product.leads[0]) for product in products]
