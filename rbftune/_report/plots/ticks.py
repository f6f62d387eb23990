"""Tick labels that do not overlap, at whatever size the axes are drawn."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.cbook import is_math_text
from matplotlib.textpath import text_to_path
from matplotlib.ticker import FixedLocator, Locator, LogLocator, NullFormatter

_GAP = 0.6  # between labels, in font sizes


class _Spaced(Locator):
    """Every k-th tick of another locator, for the least k that leaves room for the labels."""

    def __init__(self, inner: Locator) -> None:
        self._inner = inner

    def nonsingular(self, v0: float, v1: float) -> tuple[float, float]:
        return self._inner.nonsingular(v0, v1)

    def view_limits(self, vmin: float, vmax: float) -> tuple[float, float]:
        return self._inner.view_limits(vmin, vmax)

    def __call__(self) -> Any:
        axis: Any = self.axis
        ticks, across = np.asarray(self._inner()), axis.axis_name == "x"
        scale = axis.get_transform().transform
        low, high = scale(np.asarray(axis.get_view_interval()))
        shares = (scale(ticks) - low) / (high - low)
        ticks, shares = (each[np.abs(shares - 0.5) < 0.5 + 1e-9] for each in (ticks, shares))
        if len(ticks) < 2:
            return ticks
        length = axis.axes.bbox.size[1 - across] * 72 / axis.axes.figure.dpi
        font = axis.majorTicks[0].label1.get_fontproperties()
        measure, room = text_to_path.get_text_width_height_descent, font.get_size_in_points()
        labels = axis.get_major_formatter().format_ticks(ticks) if across else ()
        widest = max((measure(text, font, is_math_text(text))[0] for text in labels), default=room)
        needed = 1.05 * widest + _GAP * room
        for step in range(1, len(ticks)):
            if np.abs(np.diff(shares[::step])).min() * length >= needed:
                return ticks[::step]
        return ticks[[len(ticks) // 2]]


def space_ticks(ax: Axes) -> None:
    for axis in (axis for each in (ax, *ax.child_axes) for axis in (each.xaxis, each.yaxis)):
        locator, numeric = axis.get_major_locator(), axis.get_scale() == "function"
        if isinstance(locator, _Spaced) or (isinstance(locator, FixedLocator) and not numeric):
            continue  # names must all stay
        if axis.get_scale() == "log":
            _label_log_scale(axis)
        axis.set_major_locator(_Spaced(axis.get_major_locator()))


def _label_log_scale(axis: Axis) -> None:
    """On a short scale, matplotlib would label the minor ticks, however close they lie."""
    axis.set_minor_formatter(NullFormatter())
    low, high = sorted(axis.get_view_interval())
    if high < 100 * low:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high > 5 * low else range(1, 10)))
        axis.set_major_formatter("{x:g}")
