"""Charts as images that a page carries within itself."""

import base64
import io
from collections.abc import Callable
from dataclasses import dataclass

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from swxd.plots import style

NARROW = 3.7
WIDE = 11.0
"""Inches: a phone's width or a third of a page, and a whole page."""

_LEFT, _RIGHT, _TOP, _BOTTOM, _AXIS_LABEL = 0.58, 0.2, 0.3, 0.26, 0.18
_WEB = {"svg.fonttype": "none", "font.sans-serif": ["Arial", "Liberation Sans", "DejaVu Sans"]}


@dataclass(frozen=True)
class Picture:
    title: str
    caption: str
    image: str
    wide_image: str | None = None
    """For pages wider than a phone."""


def render(draw: Callable[[Axes], None], width: float = NARROW, height: float = 2.5) -> str:
    """A data URL of an SVG with the chart's legend above it."""
    svg = io.BytesIO()
    with style.house_style(_WEB):
        figure = Figure(figsize=(width, height))
        axes = figure.add_axes((0, 0, 1, 1))
        draw(axes)
        bottom = _BOTTOM + (_AXIS_LABEL if axes.get_xlabel() else 0)
        wide, high = width - _LEFT - _RIGHT, height - _TOP - bottom
        axes.set_position((_LEFT / width, bottom / height, wide / width, high / height))
        tight = {"columnspacing": 0.8, "handletextpad": 0.4, "handlelength": 1.3}
        figure.legend(loc="upper left", ncols=4, borderpad=0, borderaxespad=0.3, **tight)
        figure.savefig(svg, format="svg", metadata=dict.fromkeys(("Date", "Creator")))
    return f"data:image/svg+xml;base64,{base64.b64encode(svg.getvalue()).decode()}"
