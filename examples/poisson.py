"""Solve Poisson's equation on scattered nodes with `Model.weights`, and show its convergence.

    python examples/poisson.py [FIGURE]

Δu = f in the unit disc, with u given on the circle. The Laplacian's weights at the inner nodes
are the rows of a linear system for u at the nodes. With patches that system is sparse.
"""

import argparse
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy.sparse import issparse
from scipy.sparse.linalg import spsolve

import rbftune

SIZES = (100, 200, 400, 800)


def exact(X):
    return np.sin(4 * X[:, 0] + 1) * np.cos(3 * X[:, 1])


def source(X):
    return -25 * exact(X)


def nodes(n):
    """n nodes on a sunflower's spiral, and a ring at the same spacing, which is also returned."""
    spacing, k = np.sqrt(np.pi / n), np.arange(n) + 0.5
    inner = (1 - spacing / 2) * np.sqrt(k / n) * np.exp(1j * np.pi * (3 - np.sqrt(5)) * k)
    ring = np.exp(1j * np.linspace(0, 2 * np.pi, int(2 * np.pi / spacing), endpoint=False))
    return np.c_[inner.real, inner.imag], np.c_[ring.real, ring.imag], spacing


def solve(inner, ring, method):
    """The solution, as a model. The weights do not depend on y, so zeros will do at first."""
    X, n = np.vstack([inner, ring]), len(inner)
    model = rbftune.Tuner(kernel="quintic", degree=4, method=method).fit(X, np.zeros(len(X)))
    L = model.weights(inner, "laplacian")
    right = source(inner) - L[:, n:] @ exact(ring)
    u = spsolve(L[:, :n], right) if issparse(L) else np.linalg.solve(L[:, :n], right)
    return model.refit(np.r_[u, exact(ring)])


def draw(model, spacings, errors, orders):
    figure = Figure(figsize=(13, 4), layout="constrained")
    solution, misses, convergence = figure.subplots(1, 3)
    X = model.centers
    u = model.predict(X)
    for axes, values, title in (
        (solution, u, f"By patches, on {len(X):,} nodes"),
        (misses, u - exact(X), "Its error"),
    ):
        size = np.abs(values).max()
        shades = axes.tripcolor(*X.T, values, shading="gouraud", cmap="RdBu_r", clim=(-size, size))
        figure.colorbar(shades, ax=axes)
        axes.set(title=title, aspect="equal", xlabel="x", ylabel="y")
    solution.scatter(*X.T, s=1, color="black", linewidths=0)
    for method, style in zip(errors, ("o-", "s--"), strict=True):
        label = f"{method}: order {orders[method]:.1f}"
        convergence.loglog(spacings, errors[method], style, label=label)
    convergence.set(title="Convergence", xlabel="spacing of the nodes", ylabel="largest error")
    convergence.set_xticks(spacings, [f"{h:.3f}" for h in spacings])
    convergence.set_xticks([], minor=True)
    convergence.legend()
    return figure


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("figure", nargs="?", type=Path, default="output/poisson.png")
    path = parser.parse_args().figure

    grids, checks, errors, orders = [nodes(n) for n in SIZES], nodes(1000)[0], {}, {}
    spacings = [spacing for *_, spacing in grids]
    for method in ("dense", "patches"):
        models = [solve(inner, ring, method) for inner, ring, _ in grids]
        errors[method] = [np.abs(own.predict(checks) - exact(checks)).max() for own in models]
        orders[method] = np.polyfit(np.log(spacings), np.log(errors[method]), 1)[0]
        print(f"{method}: order {orders[method]:.1f}, down to the error {errors[method][-1]:.7f}")

    path.parent.mkdir(parents=True, exist_ok=True)
    draw(models[-1], spacings, errors, orders).savefig(path, dpi=100)
    print(f"Saved {path}")


if __name__ == "__main__":
    main()
