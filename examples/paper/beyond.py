"""SERA and its warning outside the paper's tests: small problems, searched over the default range.

Run it with `python examples/paper/beyond.py`.
"""

from collections.abc import Iterator
from itertools import product

import numpy as np
from tables import markdown, warning_table
from tqdm import tqdm

import rbftune

POINTS, RATIOS = 150, (0.1, 0.2, 0.5)
KERNELS = ("gaussian", "matern_c2", "inverse_multiquadric")
FREE = ("ε", "ε and λ", "ε per axis and λ")


def runs(inputs: int, kernel: str, noise: float, free: str) -> Iterator[tuple[float, float, bool]]:
    """Each sketch's ratio, its CV error over the exact search's, and whether it warned."""
    generator = np.random.default_rng(inputs)
    X = generator.uniform(-1, 1, (POINTS, inputs))
    y = np.sin(3 * X[:, 0]) * np.cos(X[:, -1]) + noise * generator.standard_normal(POINTS)
    lam = max(noise**2, 1e-10) if free == FREE[0] else "auto"
    settings = {
        "kernel": kernel,
        "regularizer": {"name": "tikhonov", "lam": lam},
        "anisotropy": "axes" if free == FREE[2] else "none",
    }
    tuners = {"exact": rbftune.Tuner(**settings)}
    for ratio, seed in product(RATIOS, range(3)):
        sera = rbftune.inverses.Sera(ratio=ratio, seed=seed)
        tuners[ratio, seed] = rbftune.Tuner(inverse=sera, **settings)
    exact, *sketched = rbftune.compare(tuners, X, y, progress=False).rows
    for row in sketched:
        warned = any("sketch" in warning for warning in row["warnings"])
        yield row["label"][0], row["score"] / exact["score"], warned


def main() -> None:
    for free in FREE:
        dimensions = (2, 4) if free == FREE[2] else (1, 2, 4)
        problems = tqdm(list(product(dimensions, KERNELS, (0, 0.03))), free, leave=False)
        found = [run for problem in problems for run in runs(*problem, free)]
        ratios, losses, warned = map(np.array, zip(*found, strict=True))
        medians = [np.median(losses[ratios == ratio]) for ratio in RATIOS]
        typical = markdown({"ratio": RATIOS, "median CV error over ERA's": medians})
        print(f"Tuning {free}", typical, warning_table(losses, warned), sep="\n\n", end="\n\n")


if __name__ == "__main__":
    main()
