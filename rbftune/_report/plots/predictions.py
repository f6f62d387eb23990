"""The panel of predicted against observed values, or of the errors where those are tiny."""

import numpy as np
from matplotlib.axes import Axes

from rbftune._report.plots.labels import dot_area, legend_below, mark_outliers, thin
from rbftune._tuning.record import Record

_MOST_POINTS = 4000
_TINY = 0.01  # of the range of the values: errors that would hide behind the diagonal


def draw_predictions(ax: Axes, record: Record, name: str) -> None:
    """Each value against the prediction made without its fold."""
    data = record.data
    errors = record.errors[:, 0]
    scored = np.flatnonzero(np.isfinite(errors))
    rows, note = thin(scored, _MOST_POINTS)
    observed = data.y[rows, 0]
    alpha = 0.8 if len(rows) < 500 else 0.4
    ends = data.y[:, 0].min(), data.y[:, 0].max()
    rmse = np.sqrt(np.mean(errors[scored] ** 2))
    tiny = rmse < _TINY * (ends[1] - ends[0])
    heights = errors[rows] if tiny else observed - errors[rows]
    ax.scatter(
        observed,
        heights,
        s=dot_area(len(rows)),
        alpha=alpha,
        linewidths=0,
        label="each row, left out",
    )
    ax.plot(ends, (0, 0) if tiny else ends, color="0.3", linewidth=0.8, zorder=0, label="no error")

    if (out := data.suspects) is not None:
        x, predicted = out.y[:, 0], record.fit.ordinary.values(out.X)[:, 0]
        mark_outliers(ax, record, x, x - predicted if tiny else predicted)
    legend_below(ax)
    title = f"CV error: {record.score:.4g} {record.settings.criterion.loss_name}"
    if record.targets is not None:
        title += " at the points given"
    title += " over the area" * record.for_area
    if record.sketched:
        title += ", not sketched"
    if len(scored) < len(data):
        note += f"\nnot scored: {len(data) - len(scored):,} of {len(data):,} rows"
    ax.set(xlabel=f"observed {name}", ylabel="observed − " * int(tiny) + f"predicted {name}")
    ax.set_title(title + note, fontsize="medium")
