"""The panel of the fitted curve, with the points."""

import numpy as np
from matplotlib.axes import Axes

from rbftune._report.plots.labels import (
    MOST_POINTS,
    dot_area,
    input_label,
    legend_below,
    mark_outliers,
    show_dates,
    steps_over,
    thin,
)
from rbftune._report.plots.slices import Slice
from rbftune._tuning.record import Record

_STEPS = 1000


def draw_curve(ax: Axes, record: Record, name: str) -> None:
    data, model = record.data, Slice(record)
    (axis,), (rows, note) = data.space.columns.axes, thin(np.arange(len(data)), MOST_POINTS)
    x = data.X[rows, axis]
    # With the points among the steps, an interpolant is seen to pass through them.
    marked = x[:0] if data.suspects is None else data.suspects.X[:, axis]
    steps = np.union1d(steps_over(np.r_[data.X[:, axis], marked], _STEPS), np.r_[x, marked])
    ax.scatter(x, model.values(rows), s=dot_area(len(rows)), linewidths=0, label="data")
    ax.plot(steps, model.predict(steps[:, None]), color="C1", label="fit")
    if (out := data.suspects) is not None:
        # The ordinary rows set the scale, or a slip would flatten them.
        ax.set_ylim(
            *steps_over(np.r_[model.values(rows), Slice(record, True).predict(steps[:, None])], 2)
        )
        mark_outliers(ax, record, out.X[:, axis], model.moved(out.X, out.y))
    ax.set(xlabel=input_label(data, axis), ylabel=name)
    show_dates(ax.xaxis, data, axis)
    ax.set_title(f"Fitted curve{model.note()}{note}", fontsize="medium")
    legend_below(ax)
