"""What a verification finds. `swxd verify --format json` prints these records as they are."""

from typing import Literal, TypeAlias

import msgspec

MODEL = "model"
COMPARED = "compared"
PERSISTENCE = "persistence"
CLIMATOLOGY = "climatology"
MODELS = (MODEL, COMPARED)


class Estimate(msgspec.Struct, frozen=True):
    """A score and its 95% interval. What is undefined is NaN, and null in JSON."""

    value: float = float("nan")
    low: float = float("nan")
    high: float = float("nan")


Scores: TypeAlias = dict[str, Estimate]
"""By the measure's name."""


class LeadScores(msgspec.Struct, frozen=True, kw_only=True):
    """Every forecast's scores on the same cases."""

    lead_hours: int | None
    """None for all leads together."""
    cases: int
    events: int | None
    block_days: int
    scores: dict[str, Scores]
    """For `model` and `climatology`, and where there are any, `compared` and `persistence`."""

    def get(self, measure: str, forecast: str = MODEL) -> Estimate:
        return self.scores.get(forecast, {}).get(measure, Estimate())


class ConditionScores(msgspec.Struct, frozen=True, kw_only=True):
    """The model's scores over all leads, where it ran as one variant with one status."""

    variant: str
    status: str
    cases: int
    scores: dict[str, float]


class ProductScores(msgspec.Struct, frozen=True, kw_only=True):
    product: str
    forecaster: str
    summary: str
    kind: Literal["quantity", "probability"]
    unit: str
    scale: Literal["linear", "log10"]
    issue_times: dict[str, int]
    """How many had each status."""
    leads: list[LeadScores]
    conditions: list[ConditionScores]

    @property
    def is_pooled(self) -> bool:
        return self.leads[0].lead_hours is None

    @property
    def leads_ahead(self) -> list[LeadScores]:
        """Without a lead of zero, which is no forecast, unless there is no other."""
        return [lead for lead in self.leads if (lead.lead_hours or 0) > 0] or self.leads

    @property
    def models(self) -> list[str]:
        return [name for name in MODELS if name in self.leads[0].scores]

    @property
    def skill_measure(self) -> str:
        """The measure of skill over climatology."""
        return "prediction_efficiency" if self.kind == "quantity" else "brier_skill"


class ModelRecord(msgspec.Struct, frozen=True, kw_only=True):
    """An export that was scored."""

    forecaster: str
    role: str
    hash: str
    folder: str
    training_spans: list[tuple[str, str]]
    share_in_training: float
    """Of the scored cases, those whose outcome lies in a training span."""


class Verification(msgspec.Struct, frozen=True, kw_only=True):
    schema: int = 1
    station: str
    simulated: bool
    start: str
    end: str
    issue_times: int
    variant: str | None
    warnings: list[str]
    models: list[ModelRecord]
    products: list[ProductScores]
    unscored: dict[str, str]
    """By product: why."""
