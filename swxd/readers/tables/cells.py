"""A block of a table's rows, and which of its columns holds what."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from swxd.arrays import Integers
from swxd.measurements.variables import VARIABLES
from swxd.readers.collector import GSE_COLUMNS
from swxd.readers.tables.names import Meaning, meaning

MEASURED = frozenset([*VARIABLES, *GSE_COLUMNS])
_WORDS = "nan nat null none nil na n/a n.a. #n/a <na> missing - -- --- – — . ... ?"
MISSING_WORDS = frozenset(["", *_WORDS.split()])

Column = Sequence[Any]
"""Text from a file, or any value from JSON or a DataFrame."""


@dataclass(frozen=True)
class Cells:
    lines: Integers
    names: Sequence[str]
    column: Callable[[int], Column]
    """By its place in `names`. A column that is not asked for is never built."""

    @classmethod
    def of_records(cls, lines: Integers, records: Sequence[Mapping[Any, Any]]) -> "Cells":
        keys = dict.fromkeys(records[0])
        if any(record.keys() != keys.keys() for record in records):
            keys = dict.fromkeys(key for record in records for key in record)
        order = list(keys)
        return cls(
            lines,
            [str(key) for key in order],
            lambda place: [record.get(order[place]) for record in records],
        )

    @classmethod
    def of_lists(cls, lines: Integers, names: Sequence[str], rows: Sequence[Column]) -> "Cells":
        return cls(lines, names, lambda place: [row[place] for row in rows])

    @classmethod
    def of_columns(cls, lines: Integers, columns: Mapping[str, Column]) -> "Cells":
        return cls(lines, list(columns), list(columns.values()).__getitem__)

    def named(self, name: str) -> Column:
        return self.column(self.names.index(name))

    @cached_property
    def roles(self) -> dict[str, list[tuple[int, Meaning]]]:
        return find_roles(self.names)

    def in_role(self, role: str) -> Column:
        """The role's column. Where it is empty, a second column in that role fills in."""
        first, *others = (self.column(place) for place, _ in self.roles[role])
        for other in others:
            pairs = zip(first, other, strict=True)
            first = [second if cell is None or cell == "" else cell for cell, second in pairs]
        return first


def find_roles(names: Sequence[str]) -> dict[str, list[tuple[int, Meaning]]]:
    """The columns in each role, the one under the plain table's own name first."""
    roles: dict[str, list[tuple[int, Meaning]]] = {}
    for place, name in enumerate(names):
        if found := meaning(name):
            columns = roles.setdefault(found.role, [])
            is_own_name = name.strip().lower() == found.role
            is_first = is_own_name and all(names[other] != name for other, _ in columns)
            columns.insert(0 if is_first else len(columns), (place, found))
    if along_x := roles.pop("bx_gse", None):
        roles.setdefault("bx", along_x)  # GSE and GSM share their x axis
    if not has_time(roles) and "t" in names:
        roles["time"] = [(names.index("t"), Meaning("time"))]
        roles["temperature"] = [one for one in roles["temperature"] if names[one[0]] != "t"]
    return {role: columns for role, columns in roles.items() if columns}


def has_time(roles: Iterable[str]) -> bool:
    present = set(roles)
    has_calendar = "year" in present and not present.isdisjoint(["day", "doy"])
    return has_calendar or not present.isdisjoint(["time", "date", "mjd"])


def is_missing(cell: object) -> bool:
    return str(cell).strip().lower() in MISSING_WORDS
