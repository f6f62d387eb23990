"""Deform a mesh around a moving body with `Model.refit`, timed beside scipy.

    python examples/mesh.py [FIGURE]

The nodes on the body and on the outer wall have known displacements, and the model carries them
to the nodes between. Cross validation sees only the boundary, so it cannot tell that a narrow
kernel leaves the interior behind and folds the mesh. Use a kernel with no scale, such as the
thin-plate spline, and check the cells' areas.
"""

import argparse
import time
from pathlib import Path

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from scipy.interpolate import RBFInterpolator

import rbftune

AROUND, LAYERS, STEPS = 200, 10, 50


def as_points(z):
    return np.column_stack([z.real.ravel(), z.imag.ravel()])


def make_mesh():
    """Complex nodes (layers, around), from an ellipse out to a circle."""
    circle = np.exp(2j * np.pi * np.arange(AROUND) / AROUND)
    body, share = 0.5 * circle.real + 0.15j * circle.imag, np.linspace(0, 1, LAYERS)[:, None] ** 1.5
    return body + share * (2.5 * circle - body)


def displacements(mesh, phase):
    """Of the body, which pitches and heaves, and then of the wall, which stays."""
    moved = mesh[0] * np.exp(0.5j * phase) + 0.6j * phase
    return as_points(np.r_[moved - mesh[0], 0 * mesh[-1]])


def cells(nodes):
    """The corners of each cell, and whether it has turned inside out."""
    z = (nodes @ [1, 1j]).reshape(LAYERS, -1)
    ahead = np.roll(z, -1, axis=1)
    a, b, c, d = corners = np.array([z[:-1], z[1:], ahead[1:], ahead[:-1]]).reshape(4, -1)
    return corners.T, ((c - a).conj() * (d - b)).imag <= 0


def timed(step, moves):
    start = time.process_time()
    last = [step(move) for move in moves][-1]
    return last, 1000 * (time.process_time() - start) / len(moves)


def draw(meshes, times):
    figure = Figure(figsize=(13, 4.6), layout="constrained")
    *panels, bars = figure.subplots(1, 3)
    for axes, (title, nodes) in zip(panels, meshes.items(), strict=True):
        corners, folded = cells(nodes)
        z = (nodes @ [1, 1j]).reshape(LAYERS, -1)
        for lines in (np.c_[z, z[:, 0]].T, z[:, ::4]):
            axes.plot(lines.real, lines.imag, color="0.3", linewidth=0.5)
        shapes = np.stack([corners.real, corners.imag], axis=-1)[folded]
        axes.add_collection(PolyCollection(shapes, color="tab:red", linewidth=0.3))
        axes.set(title=title, aspect="equal", xlim=(-1.6, 1.6), ylim=(-1.1, 1.9))
    bars.bar_label(bars.bar([*times], [*times.values()]), fmt="%.1f")
    bars.set(title="One step with the thin-plate spline", ylabel="milliseconds, setup included")
    return figure


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("figure", nargs="?", type=Path, default="output/mesh.png")
    path = parser.parse_args().figure

    mesh = make_mesh()
    nodes, boundary = as_points(mesh), as_points(mesh[[0, -1]])
    moves = [displacements(mesh, phase) for phase in np.linspace(0, 1, STEPS + 1)[1:]]

    meshes = {}
    for kernel, regularizer in (("gaussian", "tikhonov"), ("thin_plate_spline", "none")):
        tuner = rbftune.Tuner(kernel=kernel, regularizer=regularizer, degree=1)
        result = tuner.tune(boundary, moves[-1])
        moved = nodes + result.model.predict(nodes)
        folded = cells(moved)[1].sum()
        print(f"{kernel}: CV error {result.score:.10f}, folded cells: {folded}")
        meshes[f"{kernel}: CV error {result.score:.1e}\n{folded} folded cells"] = moved

    model, times = result.model, {}
    theirs, times["scipy"] = timed(lambda move: RBFInterpolator(boundary, move)(nodes), moves)
    ours, times["refit"] = timed(lambda move: model.refit(move).predict(nodes), moves)
    # Where the nodes stay the same too, a step is one product.
    W, setup = timed(model.weights, [nodes])
    fastest, times["weights"] = timed(lambda move: W @ move, moves)
    times["weights"] += setup / STEPS
    np.testing.assert_allclose([ours, fastest], [theirs, theirs], atol=1e-6)
    print(f"{len(boundary)} boundary nodes move {len(nodes):,} nodes, over {STEPS} steps.")
    print("Milliseconds a step:", ", ".join(f"{name} {ms:.1f}" for name, ms in times.items()))

    path.parent.mkdir(parents=True, exist_ok=True)
    draw(meshes, times).savefig(path, dpi=100)
    print(f"Saved {path}")


if __name__ == "__main__":
    main()
