"""The panels of a comparison: each tuner's errors, its time, and its curve over ε."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from rbftune._report.comparison import Entry, as_row, measures
from rbftune._report.plots.labels import is_wide, literal, numbers_of, parameter_of


def draw_errors(ax: Axes, entries: Sequence[Entry]) -> None:
    rows, places, kinds = [as_row(each) for each in entries], range(len(entries)), measures(entries)
    scores, tests = np.array([[row["score"], row["test_error"]] for row in rows], dtype=float).T
    ax.plot(scores, places, "o", label="CV score")
    if np.isfinite(tests).any():
        ax.plot(tests, places, "+", color="C4", markersize=10, mew=1.5, label="test rmse")
    for place in np.flatnonzero(np.isnan(scores)).tolist():
        ax.text(0.02, place, "failed", color="C3", va="center", transform=ax.get_yaxis_transform())
    ax.set_xlabel("scores of different kinds" if len(kinds) > 1 else literal("".join(kinds)))
    ax.set_xscale("log" if is_wide(np.r_[scores, tests]) else "linear")
    ax.grid(axis="y", color="0.9")
    ax.legend(fontsize="small")
    _name_rows(ax, entries, "Errors")


def draw_seconds(ax: Axes, entries: Sequence[Entry]) -> None:
    ax.barh(range(len(entries)), [each.seconds if each.outcome else 0 for each in entries], 0.5)
    ax.set_xlabel("seconds")
    _name_rows(ax, entries, "Time to tune and fit")


def _name_rows(ax: Axes, entries: Sequence[Entry], title: str) -> None:
    ax.set_yticks(range(len(entries)), [literal(str(each.label)) for each in entries])
    ax.set_ylim(len(entries) - 0.5, -0.5)
    ax.set_title(title, fontsize="medium")


def has_curve(entry: Entry) -> bool:
    """Whether it tuned ε alone, on errors of all the data."""
    if (own := entry.record) is None or own.approximate or own.sampled:
        return False
    return list(own.best.parameters) == ["epsilon"] and not own.settings.criterion.is_likelihood


def draw_curves(ax: Axes, entries: Sequence[Entry]) -> None:
    lines, labels = [], []
    for entry in filter(has_curve, entries):
        label, record = entry.label, entry.record
        assert record is not None
        trials = sorted(record.trials, key=lambda trial: trial.parameters["epsilon"])
        x = parameter_of(trials, "epsilon")
        scores, tests = numbers_of(trials, "score"), numbers_of(trials, "test_error")
        (line,) = ax.plot(x, scores, linewidth=1.2)
        ax.plot(x, tests, "--", color=line.get_color(), linewidth=0.9)
        ax.plot(record.best.parameters["epsilon"], record.score, "o", color=line.get_color())
        lines.append(line)
        labels.append(literal(str(label)))
    ax.set(xlabel="ε", xscale="log" if is_wide(ax.dataLim.intervalx) else "linear")
    ax.set(ylabel="error", yscale="log" if is_wide(ax.dataLim.intervaly) else "linear")
    tested = any(each.outcome and each.outcome.test_error is not None for each in entries)
    ax.set_title("CV score" + ", and test rmse (dashed)" * tested, fontsize="medium")
    ax.legend(lines, labels, fontsize="small")  # a label that starts with _ would be dropped
