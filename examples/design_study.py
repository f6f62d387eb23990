"""A simulator's surrogate at work: which inputs matter, where to run next, and two fidelities.

python examples/design_study.py [FIGURE]
"""

import argparse
from pathlib import Path

import numpy as np
from engineering import MODELS, box, runs, waves
from matplotlib.figure import Figure
from reporting import rmse

import rbftune


def rank(ax):
    model = rbftune.tune(*runs("piston", seed=0)[:2]).model
    model.inputs = tuple(MODELS["piston"][1])
    model.outputs = ("a piston's cycle time",)
    print(importance := model.importance())
    importance.plot(ax)


def explore_then_optimise(ax):
    (X, y, *_), result = runs("waves", seed=0, per_input=12), None
    axis = np.linspace(0, 1, 80)
    heights = waves(np.dstack(np.meshgrid(axis, axis)).reshape(-1, 2)).reshape(80, 80)
    ax.figure.colorbar(ax.contourf(axis, axis, heights, 12, cmap="Greys_r", alpha=0.6), label="y")
    ax.plot(*X.T, "o", color="C0", label="the design")
    for goal, batches, count, style in (("explore", 1, 12, "sC2"), ("min", 3, 2, "^C3")):
        for _ in range(batches):
            result = rbftune.tune(X, y, start=result)
            new = result.model.suggest(count, goal, bounds=box("waves"))
            X, y = np.r_[X, new], np.r_[y, waves(new)]
        ax.plot(*X[-batches * count :].T, style, clip_on=False, label=f'goal="{goal}"')
    print(f"Least value found: {y.min():.4f}; on a fine grid: {heights.min():.4f}")
    ax.set(xlabel="x1", ylabel="x2", aspect="equal")
    ax.set_title("Where to run next", fontsize="medium")
    ax.legend(
        loc="upper center", bbox_to_anchor=(0.5, -0.15), ncols=3, frameon=False, fontsize="small"
    )


def combine_fidelities(ax):
    def fine(x):
        return np.sin(9 * x) * np.exp(x)

    few, many, x = np.linspace(0.05, 0.95, 4), np.linspace(0, 1, 14), np.linspace(0, 1, 200)
    coarse = fine(many) + 0.8 - 0.6 * many
    table = np.c_[np.r_[few, many], [1] * 4 + [0] * 14]
    both = rbftune.tune(table, np.r_[fine(few), coarse], categories=1).model
    curves = {"from both": both.predict(np.c_[x, np.ones(200)])}
    curves["from the fine runs"] = rbftune.Tuner(kernel="cubic").fit(few, fine(few)).predict(x)
    ax.plot(x, fine(x), color="0.7", linewidth=4, label="the fine simulator")
    for label, values in curves.items():
        print(f"Error {label}: {rmse(values - fine(x)):.3f}")
        ax.plot(x, values, label=label)
    ax.plot(few, fine(few), "ko", label="fine runs")
    ax.plot(many, coarse, "k+", label="coarse runs")
    ax.set(xlabel="x", ylabel="y")
    ax.set_title("Coarse and fine runs", fontsize="medium")
    ax.legend(
        loc="upper center", bbox_to_anchor=(0.5, -0.15), ncols=2, frameon=False, fontsize="small"
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("figure", nargs="?", type=Path, default="output/design_study.png")
    path, figure = parser.parse_args().figure, Figure(figsize=(13, 4.4), layout="constrained")
    for draw, ax in zip(
        (rank, explore_then_optimise, combine_fidelities), figure.subplots(1, 3), strict=True
    ):
        draw(ax)
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=90)
    print(f"Saved {path}")


if __name__ == "__main__":
    main()
