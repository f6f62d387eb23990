"""The panel of the search: each candidate's score, test error and condition, and the choice."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.ticker import MaxNLocator

from rbftune._base import Array
from rbftune._report.plots.heat import draw_heat, is_grid
from rbftune._report.plots.labels import (
    BAR,
    STAR,
    is_wide,
    legend_below,
    numbers_of,
    parameter_of,
    symbol,
)
from rbftune._tuning.record import Record


def draw_scores(ax: Axes, record: Record) -> None:
    """Scores over a grid, or against one parameter or ε. With no single ε, in the order tried."""
    trials, names = record.trials, list(record.trials[0].parameters)
    names = [name for name in names if np.ptp(parameter_of(trials, name))] or names
    (scores, label), twins = _heights(record), []
    if is_grid(trials, names):
        draw_heat(ax, record, names, scores, label)
    else:
        ax.set_ylabel(label)
        twins = _draw_trials(ax, record, names, scores)
    ax.set_title(_title(record), fontsize="medium")
    legend_below(ax, *twins)


def _draw_trials(ax: Axes, record: Record, names: list[str], scores: Array) -> list[Axes]:
    """Returns the further axes that it put on the right."""
    trials, alone = record.trials, len(names) == 1
    along = names[0] if alone else "epsilon"
    if along in names:
        x = parameter_of(trials, along)
        ax.set(xlabel=symbol(along), xscale="log" if is_wide(x) else "linear")
        _draw_against(ax, record, x, scores, [name for name in names if name != along])
    else:
        x = np.arange(1.0, len(trials) + 1)
        ax.plot(x, scores, ".", label="candidates")
        ax.step(x, np.fmin.accumulate(scores), where="post", color="0.4", label="best so far")
        ax.set_xlabel(f"trial, over {len(names)} parameters")
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))

    _mark_edge(ax, x[np.isnan(scores)], 0.97, "x", "C3", "unsolvable")
    chosen_alone = np.array([trial in record.sketch_choices for trial in trials])
    _mark_edge(ax, x[chosen_alone], 0.03, "^", "C2", "one sketch's choice")
    if record.best in trials:
        best = trials.index(record.best)
        ax.plot(x[best], scores[best], **STAR)
    elif along == "epsilon" in names and np.ndim(record.epsilon) == 0:
        ax.axvline(float(record.epsilon), color="C1", label="chosen")

    order, twins, shown = np.argsort(x), list[Axes](), scores
    if np.isfinite(tests := numbers_of(trials, "test_error")).any():
        # Only an error of the same kind may share the scores' scale.
        if (
            (own := record.settings.criterion).uses_loss
            and own.loss_name == "rmse"
            and not record.approximate
        ):
            on, shown = ax, np.r_[scores, tests]
        else:
            on = _on_the_right(ax, twins, "test rmse", "C4", is_wide(tests))
        on.plot(
            x[order], tests[order], "--+" if alone else "+", c="C4", lw=1, ms=4, label="test rmse"
        )
    if alone and np.isfinite(conditions := numbers_of(trials, "condition")).any():
        label = "condition number" + " of the sketch" * record.sketched
        on = _on_the_right(ax, twins, label, "0.45", is_wide(conditions))
        on.plot(x[order], conditions[order], ":", color="0.45", label="condition number")
    if record.settings.criterion.is_likelihood:
        ax.set_yscale("symlog", linthresh=1)
        ax.set_ylim(-0.3, 3 * max(np.nanmax(scores), 0.5))
    elif is_wide(shown):
        ax.set_yscale("log")
    ax.margins(y=0.12)  # room for the marks along the edges
    return twins


def _draw_against(ax: Axes, record: Record, x: Array, scores: Array, others: list[str]) -> None:
    if not others:
        order = np.argsort(x)
        ax.plot(x[order], scores[order], ".-", linewidth=0.8, label="candidates")
        return
    shades = parameter_of(record.trials, others[0])
    norm = LogNorm() if is_wide(shades) else None
    dots = ax.scatter(x, scores, s=20, c=shades, norm=norm, label="candidates")
    ax.figure.colorbar(dots, cax=ax.inset_axes(BAR), label=symbol(others[0]))


def _on_the_right(ax: Axes, twins: list[Axes], label: str, colour: str, log: bool) -> Axes:
    twin = ax.twinx()
    twin.spines["right"].set_position(("outward", 55 * len(twins)))
    twin.set_yscale("log" if log else "linear")
    twin.set_ylabel(label, color=colour)
    twin.tick_params(axis="y", colors=colour)
    twins.append(twin)
    return twin


def _heights(record: Record) -> tuple[Array, str]:
    """The scores as they are drawn, with NaN where unsolvable, and their name."""
    scores, criterion = numbers_of(record.trials, "score"), record.settings.criterion
    label = criterion.name
    if criterion.is_likelihood:  # only differences mean anything
        scores, label = scores - np.nanmin(scores), "log likelihood lost against the best"
    if record.settings.inverse.is_sparse:
        return scores, f"approximate {label}"
    return scores, f"sketched {label} (only ranks candidates)" if record.sketched else label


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
        title += "\nchosen: " + ", ".join(f"{symbol(k)} = {v:.3g}" for k, v in chosen)
    return title
