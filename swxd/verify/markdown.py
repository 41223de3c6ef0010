"""Tables of scores for model cards."""

import math
from collections.abc import Iterable, Sequence

import numpy as np


def markdown_table(header: Sequence[str], rows: Iterable[Sequence[object]], digits: int = 3) -> str:
    """A table with no final newline. Floats get `digits` decimals; None and NaN are a dash."""
    lines: list[Sequence[object]] = [header, ["---"] * len(header), *rows]
    for line in lines:
        if len(line) != len(header):
            raise ValueError(f"a row has {len(line)} cells under {len(header)} headings")
    return "\n".join(f"| {' | '.join(_cell(value, digits) for value in line)} |" for line in lines)


def _cell(value: object, digits: int) -> str:
    if isinstance(value, float | np.floating):
        return "–" if math.isnan(value) else f"{value:z.{digits}f}"
    return "–" if value is None else " ".join(str(value).replace("|", r"\|").split())
