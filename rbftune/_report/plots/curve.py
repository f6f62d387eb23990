"""The panel of the fitted curve, with the points."""

import numpy as np
from matplotlib.axes import Axes

from rbftune._report.plots.labels import (
    MOST_POINTS,
    dot_area,
    input_label,
    mark_outliers,
    output_label,
    steps_over,
    thin,
)
from rbftune._report.plots.slices import Slice
from rbftune._tuning.record import Record

_STEPS = 1000


def draw_curve(ax: Axes, record: Record, output: int) -> None:
    data, model = record.data, Slice(record, output)
    (axis,), (rows, note) = data.frame.columns.axes, thin(np.arange(len(data)), MOST_POINTS)
    x = data.X[rows, axis]
    # With the points among the steps, an interpolant is seen to pass through them.
    steps = np.union1d(steps_over(data.X[:, axis], _STEPS), x)
    ax.scatter(x, model.values(rows), s=dot_area(len(rows)), linewidths=0, label="data")
    ax.plot(steps, model.predict(steps[:, None]), color="C1", label="fit")
    if (out := data.discounted) is not None:
        mark_outliers(ax, out.X[:, axis], model.moved(out.X, out.y))
    ax.set(xlabel=input_label(data, axis), ylabel=output_label(data, output))
    ax.set_title(f"Fitted curve{model.note()}{note}", fontsize="medium")
    ax.legend(fontsize="small")
