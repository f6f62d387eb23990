"""The panel of one output's Sobol indices."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from rbftune._base import Array
from rbftune._report.plots.labels import legend_below, literal

MOST_BARS = 30


def draw_importance(ax: Axes, first: Array, total: Array, inputs: Sequence[str], name: str) -> None:
    order = np.argsort(-total, kind="stable")[:MOST_BARS]
    places = np.arange(len(order))
    ax.barh(places, total[order], 0.7, color="C0", alpha=0.35, label="total: with its interactions")
    ax.barh(places, first[order], 0.7, color="C0", label="first order: alone")
    ax.set_yticks(places, [literal(inputs[k]) for k in order])
    ax.set(xlabel=f"share of the variance of {literal(name)}", ylim=(len(order) - 0.5, -0.5))
    ax.set_xlim(left=0)
    shown = f": the first {len(order)} of {len(inputs)} inputs" * (len(order) < len(inputs))
    ax.set_title(f"Sobol indices{shown}", fontsize="medium")
    legend_below(ax)
