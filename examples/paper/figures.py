"""The paper's three panels: chosen ε, time and test error."""

import numpy as np
from experiments import SPARSE, Array
from journal import Journal
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator


def draw(choices: Journal, repeats: int, times: Journal, timed: int) -> Figure:
    experiment = choices.experiment
    figure = Figure(figsize=(14, 4.7), layout="constrained")
    figure.suptitle(f"Test {experiment.name}: {experiment.title}")
    chosen, clock, error = figure.subplots(1, 3)

    for ax, field, label in ((chosen, "epsilon", "Chosen ε"), (error, "test_error", "Test error")):
        _compare(ax, choices, field, repeats)
        ax.set_title(f"{label}, {_count(repeats)}")
    chosen.set_ylabel("ε")
    error.set_ylabel("L2 norm of the errors on the test grid")

    if timed:
        x = _compare(clock, times, "tune", timed)
        clock.plot(x, times.era("literal"), ":", color="k", label="literal ERA (inv), search only")
        clock.set(title=f"Time to tune, {_count(timed)}", ylabel="seconds")
        if clock.get_yscale() == "linear":
            clock.set_ylim(bottom=0)
    else:
        clock.text(0.5, 0.5, "Not timed: run the step 'times'", ha="center")
        clock.set_axis_off()
    entries = (clock if timed else chosen).get_legend_handles_labels()
    figure.legend(*entries, loc="outside lower center", ncols=4)
    return figure


def _compare(ax: Axes, runs: Journal, field: str, repeats: int) -> Array:
    """SERA's boxes and the others' lines, against n or the ratio. Returns their positions."""
    experiment, sera = runs.experiment, runs.sera(field, repeats)
    by_size = len(experiment.problems) > 1
    x = np.array([problem.n if by_size else ratio for problem, ratio in experiment.settings])
    boxes = ax.boxplot(
        sera.T,
        positions=x,
        widths=0.11 * x if by_size else 0.02,
        manage_ticks=False,
        patch_artist=True,
        boxprops={"facecolor": "#cfe2f3", "edgecolor": "C0"},
        medianprops={"color": "C0", "linewidth": 2},
        flierprops={"marker": "+", "markersize": 4, "markeredgecolor": "0.4"},
    )
    boxes["boxes"][0].set_label("SERA")
    ax.plot(x, runs.era(field), "--", color="C3", label="ERA", zorder=3)
    ax.plot(x, runs.era(field, SPARSE), "o-", color="C2", mfc="none", lw=1, label="Vecchia")
    if by_size or sera.max() > 20 * sera.min():
        ax.set_yscale("log")
    if by_size:
        ax.set(xscale="log", xlabel="points, n")
        ax.set_xticks(x, [str(n) for n in x], fontsize="small")
        ax.xaxis.set_minor_locator(NullLocator())
    else:
        ax.set_xlabel("ratio, s/n")
    return x


def _count(repeats: int) -> str:
    return f"{repeats} repeat{'s' * (repeats > 1)}"
