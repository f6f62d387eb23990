"""The panel of predicted against observed values."""

import numpy as np
from matplotlib.axes import Axes

from rbftune._report.plots.labels import dot_area, mark_outliers, output_label, thin
from rbftune._tuning.record import Record

_MOST_POINTS = 5000


def draw_predictions(ax: Axes, record: Record, output: int) -> None:
    """Each value against the prediction made without its fold."""
    data = record.data
    errors = record.errors[:, output]
    scored = np.flatnonzero(np.isfinite(errors))
    rows, note = thin(scored, _MOST_POINTS)
    observed = data.y[rows, output]
    alpha = 0.8 if len(rows) < 500 else 0.4
    ax.scatter(observed, observed - errors[rows], s=dot_area(len(rows)), alpha=alpha, linewidths=0)
    ends = data.y[:, output].min(), data.y[:, output].max()
    ax.plot(ends, ends, color="0.3", linewidth=0.8, zorder=0)

    if (out := data.discounted) is not None:
        mark_outliers(ax, out.y[:, output], record.fit.predict(out.X)[0][:, output])
        ax.legend(fontsize="small")
    title = "Cross validation"
    if len(scored):
        title += f": rmse {np.sqrt(np.mean(errors[scored] ** 2)):.3g}"
    if record.sketched:
        title += ", not sketched"
    if len(scored) < len(data):
        note += f"\nnot scored: {len(data) - len(scored):,} of {len(data):,} rows"
    name = output_label(data, output)
    ax.set(xlabel=f"observed {name}", ylabel=f"predicted {name}")
    ax.set_title(title + note, fontsize="medium")
