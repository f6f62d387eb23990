"""A surrogate for a simulator: the flow through a borehole, from 80 runs of its eight inputs.

python examples/surrogate.py [FIGURE]
"""

import argparse
from pathlib import Path

import numpy as np
from engineering import MODELS, runs
from matplotlib.figure import Figure

import rbftune


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("figure", nargs="?", type=Path, default="output/surrogate.png")
    path = parser.parse_args().figure

    X, y, Z, truth = runs("borehole", seed=0)
    chosen, plain = rbftune.tune(X, y), rbftune.tune(X, y, transform="identity", warp="none")
    print(chosen)

    figure = Figure(figsize=(10, 3.8), layout="constrained")
    misses, warp = figure.subplots(1, 2)
    for label, result in (("Plain", plain), ("Chosen", chosen)):
        errors = result.model.predict(Z) - truth
        rmse = np.sqrt(np.mean(errors**2))
        print(f"{label} model, error at new runs: {rmse:.3f}")
        misses.plot(truth, errors, ".", markersize=3, label=f"{label}: RMSE {rmse:.2g}")
    misses.set(xlabel="true flow (m³ a year)", ylabel="error", title="2,000 new runs")
    misses.legend(markerscale=3)
    warp.barh([*MODELS["borehole"][1]], chosen.tuner.warp, color="C1")
    warp.set(xlabel="strength (a positive one stretches the low end)", title="The chosen warp")
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=100)
    print(f"Saved {path}")


if __name__ == "__main__":
    main()
