"""The panel of the search: each candidate's score, the choice, and what could not be solved."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.ticker import MaxNLocator

from rbftune._base import Array
from rbftune._tuning.record import Record, Trial
from rbftune.criteria._base import is_likelihood

_SYMBOLS = {"epsilon": "ε", "lam": "λ"}
_WIDE = 20  # the ratio of the ends from which a scale is logarithmic


def draw_scores(ax: Axes, record: Record) -> None:
    """Scores against the one parameter or against ε. With no single ε, in the order tried."""
    trials = record.trials
    names = list(dict.fromkeys(name for trial in trials for name in trial.parameters))
    shared = all(len(trial.parameters) == len(names) for trial in trials)
    along = names[0] if len(names) == 1 else "epsilon"
    scores = _scale_scores(ax, record)

    if shared and along in names:
        x = _values(trials, along)
        ax.set(xlabel=_SYMBOLS.get(along, along), xscale="log" if _is_wide(x) else "linear")
        _draw_against(ax, trials, x, scores, [name for name in names if name != along])
    else:
        x = np.arange(1.0, len(trials) + 1)
        ax.plot(x, scores, ".", label="candidates")
        ax.step(x, np.fmin.accumulate(scores), where="post", color="0.4", label="best so far")
        ax.set_xlabel(f"trial, over {len(names)} parameters")
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))

    _mark_edge(ax, x[np.isnan(scores)], 0.97, "x", "C3", "unsolvable")
    alone = np.array([trial in record.sketch_choices for trial in trials])
    _mark_edge(ax, x[alone], 0.03, "^", "C2", "one sketch's choice")
    if record.best in trials:
        best = trials.index(record.best)
        ax.plot(x[best], scores[best], "*", color="C1", markersize=14, mec="k", label="chosen")
    elif shared and along == "epsilon" in names and np.ndim(record.epsilon) == 0:
        ax.axvline(float(record.epsilon), color="C1", label="chosen")
    ax.set_title(_title(record), fontsize="medium")
    ax.legend(fontsize="small")


def _draw_against(
    ax: Axes, trials: Sequence[Trial], x: Array, scores: Array, others: list[str]
) -> None:
    if not others:
        order = np.argsort(x)
        ax.plot(x[order], scores[order], ".-", linewidth=0.8, label="candidates")
        return
    shades = _values(trials, others[0])
    norm = LogNorm() if _is_wide(shades) else None
    dots = ax.scatter(x, scores, s=20, c=shades, norm=norm, label="candidates")
    ax.figure.colorbar(dots, ax=ax, label=_SYMBOLS.get(others[0], others[0]))


def _scale_scores(ax: Axes, record: Record) -> Array:
    """Label and scale the score axis. Returns the heights to draw, NaN where unsolvable."""
    scores = np.array([np.nan if trial.score is None else trial.score for trial in record.trials])
    solved, criterion = scores[~np.isnan(scores)], record.settings.criterion
    label = criterion.name
    if is_likelihood(criterion) and len(solved):  # only differences mean anything
        scores, label = scores - solved.min(), "log likelihood lost against the best"
        ax.set_yscale("symlog", linthresh=1)
        ax.set_ylim(-0.3, 3 * max(np.ptp(solved), 0.5))
    elif _is_wide(solved):
        ax.set_yscale("log")
    if record.sketched:
        label = f"sketched {label} (only ranks candidates)"
    ax.set_ylabel(label)
    ax.margins(y=0.12)  # room for the marks along the edges
    return scores


def _mark_edge(ax: Axes, x: Array, height: float, marker: str, colour: str, label: str) -> None:
    """Mark candidates at a fixed share of the panel's height."""
    if len(x):
        edge = ax.get_xaxis_transform()
        ax.plot(x, np.full(len(x), height), marker, color=colour, transform=edge, label=label)


def _title(record: Record) -> str:
    title = "Sketched scores" if record.sketched else "Scores"
    if record.sampled:
        title += " on a sample of the data"
    if record.best is not None and len(record.best.parameters) <= 2:
        chosen = record.best.parameters.items()
        title += "\nchosen: " + ", ".join(f"{_SYMBOLS.get(k, k)} = {v:.3g}" for k, v in chosen)
    return title


def _values(trials: Sequence[Trial], name: str) -> Array:
    return np.array([trial.parameters[name] for trial in trials])


def _is_wide(values: Array) -> bool:
    return len(values) > 0 and bool(0 < _WIDE * values.min() < values.max())
