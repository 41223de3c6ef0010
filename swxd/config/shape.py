"""Holding a parsed file to the keys and types of `Config`."""

from collections.abc import Iterator
from typing import Any

import msgspec
from msgspec import inspect

from swxd.config.faults import Fault, Keys, dotted, quoted, spelling
from swxd.config.settings import Config
from swxd.texts import closest

_PLAIN_WORDS = {
    inspect.StrType: "text in quotes",
    inspect.BoolType: "true or false",
    inspect.FloatType: "a number",
    inspect.IntType: "a whole number",
    inspect.DictType: "a table",
    inspect.StructType: "a table",
}
_BOUND_WORDS = {"gt": "above", "ge": "at least", "lt": "under", "le": "at most"}


def known_keys(table: type[msgspec.Struct] = Config, above: Keys = ()) -> Iterator[Keys]:
    """Every key that holds a value or a table of the user's own names."""
    for field in msgspec.structs.fields(table):
        if _is_table(field.type):
            yield from known_keys(field.type, (*above, field.name))
        else:
            yield (*above, field.name)


def shape_config(table: dict[str, Any]) -> tuple[Config, list[Fault]]:
    """The settings, with defaults in place of whatever is at fault."""
    faults: list[Fault] = []
    config: Config = _shape_table(table, Config, (), faults)
    return config, faults


def _is_table(kind: Any) -> bool:
    return isinstance(kind, type) and issubclass(kind, msgspec.Struct)


def _shape_table(table: dict[str, Any], kind: Any, above: Keys, faults: list[Fault]) -> Any:
    types = {field.name: field.type for field in msgspec.structs.fields(kind)}
    shaped = {}
    for key, value in table.items():
        name, keys = spelling(key), (*above, key)
        if name not in types:
            faults.append(Fault(keys, _unknown(keys, value, list(types))))
        elif name in shaped:
            faults.append(Fault(keys, f"{dotted((*above, name))} is set twice"))
        elif (held := _shape(value, types[name], (*above, name), faults)) is not None:
            shaped[name] = held
    try:
        return kind(**shaped)
    except ValueError as error:
        faults.append(Fault(above, f"[{dotted(above)}]: {error}"))
        return kind()


def _shape(value: Any, kind: Any, keys: Keys, faults: list[Fault]) -> Any:
    """The value as its type, or None after noting why it is not."""
    if isinstance(value, dict) and _is_table(kind):
        return _shape_table(value, kind, keys, faults)
    wanted = inspect.type_info(kind)
    if isinstance(value, dict) and isinstance(wanted, inspect.DictType):
        inner = kind.__args__[1]
        entries = {key: _shape(each, inner, (*keys, key), faults) for key, each in value.items()}
        return {key: each for key, each in entries.items() if each is not None}
    for reading in _readings(value):
        try:
            return msgspec.convert(reading, kind)
        except msgspec.ValidationError:
            continue
    faults.append(Fault(keys, f"{dotted(keys)} must be {_words(wanted)}, not {quoted(value)}"))
    return None


def _readings(value: Any) -> list[Any]:
    """One text stands for a list of one, and a choice may be in any letter case."""
    return [value, [value], value.lower()] if isinstance(value, str) else [value]


def _words(wanted: inspect.Type) -> str:
    match wanted:
        case inspect.UnionType():
            kinds = [each for each in wanted.types if not isinstance(each, inspect.NoneType)]
            return ", or ".join(map(_words, kinds))
        case inspect.LiteralType():
            return " or ".join(map(quoted, wanted.values))
        case inspect.VarTupleType():
            return f"a list of {_words(wanted.item_type)}"
    bounds = [
        f"{word} {bound:.12g}"
        for name, word in _BOUND_WORDS.items()
        if (bound := getattr(wanted, name, None)) is not None
    ]
    return f"{_PLAIN_WORDS.get(type(wanted), 'something else')} {' and '.join(bounds)}".strip()


def _unknown(keys: Keys, value: Any, here: list[str]) -> str:
    name = spelling(keys[-1])
    subject = f"table [{dotted(keys)}]" if isinstance(value, dict) else f"key {dotted(keys)}"
    elsewhere = {known[-1]: known for known in known_keys()}
    if name not in elsewhere and (close := closest(name, here)):
        return f"there is no {subject}; did you mean {close}?"
    if close := closest(name, elsewhere, 0.8):
        *table, key = elsewhere[close]
        place = f"under [{dotted(tuple(table))}]" if table else "above the first table"
        return f"there is no {subject}; {key} belongs {place}"
    return f"there is no {subject}; the choices there are {', '.join(here)}"
