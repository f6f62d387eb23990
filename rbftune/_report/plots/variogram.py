"""The panel of the semivariogram."""

import numpy as np
from matplotlib.axes import Axes

from rbftune._report.plots.labels import legend_below
from rbftune._report.variogram import variogram_of
from rbftune._tuning.record import Record

_BEYOND = 4


def draw_variogram(ax: Axes, record: Record, name: str) -> None:
    found, tuner = variogram_of(record), record.settings
    sizes = 12 + 70 * np.sqrt(found.counts / found.counts.max())
    ax.scatter(found.lags, found.observed, sizes, zorder=3, label="data (larger with more pairs)")
    ax.plot(found.lags, found.expected, color="C1", label="model, on the same pairs")
    # A model that is tuned to the shortest lags may rise far past the data.
    if found.expected.max() > _BEYOND * found.observed.max() and found.observed.min() > 0:
        ax.set(xscale="log", yscale="log")
    else:
        if found.nugget > 1e-3 * found.observed.max():
            label = "the model's noise (nugget)"
            ax.plot(0, found.nugget, "D", color="C1", clip_on=False, label=label)
        ax.set(xlim=(0, None), ylim=(0, None))
    fitted = name if tuner.transform.is_identity else f"transformed {name}"
    ax.set(xlabel=found.measure, ylabel=f"semivariance of {fitted}")
    trend = ", without the trend" * (record.fit.surface.nodes.tail.rank > 1)
    suspects = "\nsuspect rows are left out" * (record.data.suspects is not None)
    ax.set_title(f"Semivariogram{trend}{suspects}", fontsize="medium")
    legend_below(ax)
