"""A table's measured columns, in their standard units."""

import numpy as np

from swxd.arrays import Floats, Integers, is_among
from swxd.measurements.variables import VARIABLES
from swxd.readers.collector import Collector, quoted
from swxd.readers.contract import ReadOptions, settled_by
from swxd.readers.fills import look_like_fills
from swxd.readers.tables.cells import MEASURED, Cells
from swxd.readers.tables.numbers import NumberParser
from swxd.readers.tables.origins import Provider

_METRES = 1000
_KP_TENTHS = [whole * 10 + third for whole in range(10) for third in (0, 3, 7)][:-2]


class Values:
    """Remembers what earlier rows showed about their columns."""

    def __init__(self, options: ReadOptions, provider: Provider) -> None:
        self.numbers = NumberParser(options.decimal_mark)
        self._speed_unit = options.speed_unit
        self._fills = provider.fills
        self._kp_in_tenths: bool | None = None
        self._unlabelled: set[str] = set()

    def of_block(self, cells: Cells, found: Collector) -> dict[str, Floats]:
        """Each variable's numbers. Those whose header names no unit still need `settle_units`."""
        used = {role: columns for role, columns in cells.roles.items() if role in MEASURED}
        texts = {place: cells.column(place) for columns in used.values() for place, _ in columns}
        self.numbers.settle_mark(texts.values())
        variables: dict[str, Floats] = {}
        for role, columns in used.items():
            for place, meaning in columns:
                values = self.numbers.parse(role, texts[place], cells.lines, found)
                if cells.names[place] in self._fills:
                    values = found.without(values == self._fills[cells.names[place]], values)
                if meaning.factor is None:
                    self._unlabelled.add(role)
                elif meaning.factor != 1:
                    values = _scaled(role, values, meaning.factor, found)
                if role in variables:
                    names = cells.names[columns[0][0]], cells.names[place]
                    values = _merged(role, names, variables[role], values, cells.lines, found)
                variables[role] = values
        return variables

    def settle_units(self, columns: dict[str, Floats], lines: Integers, found: Collector) -> None:
        """Judge a batch's speed and Kp as a whole, where the header does not give their units."""
        if "speed" in columns and "speed" in self._unlabelled:
            columns["speed"] = self._speed(columns["speed"], lines, found)
        if "kp" in columns and "kp" in self._unlabelled:
            columns["kp"] = self._kp(columns["kp"], found)

    def _speed(self, speed: Floats, lines: Integers, found: Collector) -> Floats:
        possible = VARIABLES["speed"]
        in_metres = (speed >= possible.lowest * _METRES) & (speed <= possible.highest * _METRES)
        in_metres[in_metres] = ~look_like_fills(speed[in_metres])
        in_kilometres = (speed >= possible.lowest) & (speed <= possible.highest)
        if self._speed_unit == "km/s" or in_metres.sum() <= in_kilometres.sum():
            return speed
        if self._speed_unit == "m/s":
            return _scaled("speed", speed, 1 / _METRES, found)
        row = int(np.argmax(in_metres))
        cause = f"speed {speed[row]:.0f} looks like m/s, not km/s, so the column is left out; "
        found.problem("doubtful units", int(lines[row]), cause + settled_by("speed_unit", "m/s"))
        return np.full(len(speed), np.nan)

    def _kp(self, kp: Floats, found: Collector) -> Floats:
        given = kp[(kp >= 0) & (kp <= _KP_TENTHS[-1])]
        if self._kp_in_tenths is None and not is_among(given, (0, 3, 7)).all():
            self._kp_in_tenths = bool(is_among(given, _KP_TENTHS).mean() > 0.9 and given.max() > 9)
        if (given % 1).any():
            self._kp_in_tenths = False
        if not self._kp_in_tenths:
            return kp
        found.note("kp is read as Kp × 10: 47 is 5−")
        return _scaled("kp", kp, 0.1, found)


def _scaled(name: str, values: Floats, factor: float, found: Collector) -> Floats:
    """Fills go first, since a scaled one may look like a measurement."""
    is_large = np.abs(values) >= (99 if name == "kp" else 999)
    is_fill = is_large & look_like_fills(values) & (values != 1e5) & (values != 1e7)
    with np.errstate(over="ignore"):
        return found.without(is_fill, values) * factor


def _merged(
    role: str,
    names: tuple[str, str],
    first: Floats,
    second: Floats,
    lines: Integers,
    found: Collector,
) -> Floats:
    with np.errstate(invalid="ignore", over="ignore"):
        differs = np.abs(first - second) > 1e-3 * np.abs(first)
    if differs.any():
        both = " and ".join(map(quoted, names))
        cause = f"the columns {both} both give {role}, and differ; the first is used"
        found.problem_once("doubled columns", int(lines[np.argmax(differs)]), cause)
    return np.where(np.isnan(first), second, first)
