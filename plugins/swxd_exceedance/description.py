"""A model as text, for `swxd models`."""

from swxd_exceedance.events import LEVELS
from swxd_exceedance.model import Model
from swxd_exceedance.reservoir import Reservoir
from swxd_exceedance.shares import ShareRule
from swxd_exceedance.tables import COLUMNS, Table, TableKey


def describe_model(model: Model) -> str:
    """The one-day forecasts. The export's CSV files hold every window."""
    longest = {key.family: key for key in sorted(model.tables, key=lambda key: key.history_days)}
    rules = [_rule_line(rule) for rule in model.rules if rule.window_days == 1]
    parts = [
        "The one-day forecasts follow. The export's CSV files hold every window and history.",
        *map(_reservoir_text, model.reservoirs.values()),
        *(_table_text(key, model.tables[key]) for key in longest.values()),
        "\n".join(["The paper's variants", *rules]),
    ]
    return "\n\n".join(parts)


def _reservoir_text(reservoir: Reservoir) -> str:
    lines = [
        f"{reservoir.name} = ln Σ exp(source − softplus of each loss since), over 3-hour blocks",
        f"  {'factor':36}{'source':>12}{'loss':>12}",
    ]
    rows = zip(reservoir.factors, reservoir.source, reservoir.loss, strict=True)
    lines += [f"  {factor:36}{source:12.3f}{loss:12.3f}" for factor, source, loss in rows]
    return "\n".join(lines)


def _table_text(key: TableKey, table: Table) -> str:
    columns = [COLUMNS.index(f"above{level}_day1") for level in LEVELS]
    lines = [
        f"{key.file_name}: log odds = Σ coefficient · term",
        f"  {'term':36}" + "".join(f"{f'above{level}':>12}" for level in LEVELS),
    ]
    rows = [("constant", table.constant), *zip(table.terms, table.coefficients, strict=True)]
    for term, coefficients in rows:
        lines.append(f"  {term:36}" + "".join(f"{value:12.3f}" for value in coefficients[columns]))
    return "\n".join(lines)


def _rule_line(rule: ShareRule) -> str:
    source = rule.input
    side = "below" if source.sign < 0 else "above"
    share = (
        f"share of the last {rule.input_days} d with {source.label} {side} "
        f"{rule.threshold:.4g} {source.unit}"
    )
    answer = (
        f"the {share}" if rule.trigger is None else f"1 if the {share} is over {rule.trigger:g}"
    )
    return f"  {rule.variant}, above{rule.level}: {answer}"
