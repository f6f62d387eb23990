"""Finished runs, one JSON line each, so that an interrupted job resumes where it stopped."""

import json
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from itertools import product
from pathlib import Path

import numpy as np
from experiments import SPARSE, Array, Experiment, Problem, Ratio
from tqdm import tqdm

Measure = Callable[[Problem, Ratio, int], dict[str, float]]


class Journal:
    """Runs by (n, ratio, seed). ERA and Vecchia draw nothing, so they have seed 0 alone."""

    def __init__(self, path: Path, experiment: Experiment) -> None:
        self.path, self.experiment = path, experiment
        self._runs = {}
        for line in path.read_text().splitlines() if path.exists() else []:
            with suppress(json.JSONDecodeError):  # a line that an interruption cut short
                run = json.loads(line)
                self._runs[run["n"], run["ratio"], run["seed"]] = run

    def fill(self, measure: Measure, repeats: int, minutes: float | None = None) -> None:
        """Do the missing runs, a whole repeat at a time, so that all settings keep in step.

        No further repeat starts if it would be likely to end after `minutes`.
        """
        start = time.monotonic()
        for seed in range(self.repeats(repeats), repeats):
            began, label = time.monotonic(), f"{self.path.stem}: repeat {seed + 1} of {repeats}"
            for problem, ratio in tqdm(self._missing(seed), label, leave=False, disable=None):
                key = {"n": problem.n, "ratio": ratio, "seed": seed}
                self._add(key | measure(problem, ratio, seed))
            now = time.monotonic()
            print(f"{label} took {now - began:.0f} s", file=sys.stderr)
            if minutes is not None and (now - start) + (now - began) > 60 * minutes:
                return

    def repeats(self, most: int) -> int:
        """How many repeats every setting has, up to `most`."""
        return next((seed for seed in range(most) if self._missing(seed)), most)

    def sera(self, field: str, repeats: int) -> Array:
        """One row for each setting, and one column for each repeat."""
        return np.array(
            [
                [self._runs[problem.n, ratio, seed][field] for seed in range(repeats)]
                for problem, ratio in self.experiment.settings
            ]
        )

    def era(self, field: str, inverse: str | None = None) -> Array:
        """One value for each setting, by the exact inverse or the one named."""
        settings = self.experiment.settings
        return np.array([self._runs[problem.n, inverse, 0][field] for problem, _ in settings])

    def _missing(self, seed: int) -> list[tuple[Problem, Ratio]]:
        once = product(self.experiment.problems, (None, SPARSE)) if seed == 0 else ()
        runs = [*once, *self.experiment.settings]
        return [(problem, r) for problem, r in runs if (problem.n, r, seed) not in self._runs]

    def _add(self, run: dict) -> None:
        self.path.parent.mkdir(parents=True, exist_ok=True)
        with self.path.open("a") as file:
            file.write("\n" + json.dumps(run))  # first, to end a line that was cut short
        self._runs[run["n"], run["ratio"], run["seed"]] = run
