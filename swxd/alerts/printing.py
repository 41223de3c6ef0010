"""Rules as the config file would write them."""

import json
from collections.abc import Mapping

import msgspec

from swxd.alerts.rules import Rule


def rules_as_toml(rules: Mapping[str, Rule]) -> str:
    return "\n\n".join(_table(name, rule) for name, rule in rules.items())


def _table(name: str, rule: Rule) -> str:
    fields = msgspec.structs.asdict(rule)
    lines = (f"{key} = {_value(value)}" for key, value in fields.items() if value is not None)
    return "\n".join([f"[rules.{_value(name)}]", *lines])


def _value(value: object) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_value(key)} = {_value(value[key])}" for key in value) + " }"
    if isinstance(value, tuple):
        return "[" + ", ".join(map(_value, value)) + "]"
    if isinstance(value, float):
        return repr(value)
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
