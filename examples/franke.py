"""A table for a paper: five kernels on Franke's function, each at the ε that LOOCV chooses.

python examples/franke.py [FIGURE]
"""

import argparse
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy.stats import qmc

import rbftune

POINTS, TEST_SIDE = 289, 40
KERNELS = ("gaussian", "inverse_multiquadric", "matern_c4", "wendland_c2", "thin_plate_spline")


def franke(X):
    x, y = 9 * X.T
    return (
        0.75 * np.exp(-((x - 2) ** 2 + (y - 2) ** 2) / 4)
        + 0.75 * np.exp(-((x + 1) ** 2) / 49 - (y + 1) / 10)
        + 0.5 * np.exp(-((x - 7) ** 2 + (y - 3) ** 2) / 4)
        - 0.2 * np.exp(-((x - 4) ** 2) - (y - 7) ** 2)
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("figure", nargs="?", type=Path, default="output/franke.png")
    path = parser.parse_args().figure

    X = qmc.Halton(2, scramble=False).random(POINTS)
    Z = np.indices((TEST_SIDE, TEST_SIDE)).reshape(2, -1).T / (TEST_SIDE - 1)
    tuners = {kernel: rbftune.Tuner(kernel=kernel) for kernel in KERNELS}

    comparison = rbftune.compare(tuners, X, franke(X), test=(Z, franke(Z)))
    print(comparison)

    closer = rbftune.Tuner(
        kernel="gaussian", search=rbftune.searches.Grid(low=3, high=15, count=49)
    )
    sweep = closer.tune(X, franke(X), test=(Z, franke(Z)))

    figure = Figure(figsize=(11, 4.4), layout="constrained")
    curves, errors = figure.subplots(1, 2)
    sweep.plot(curves)
    curves.set_title("The Gaussian: CV and test error on a grid of ε", fontsize="medium")
    comparison.plot(errors)
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=100)
    print(f"\nSaved {path}")


if __name__ == "__main__":
    main()
