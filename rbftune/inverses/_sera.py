"""The stochastic extended Rippa algorithm (SERA): Algorithm 1 of Ling and Marchetti (2022).

Draw W (n × s), form U = K W, and let V_s = W U⁺ stand in for K⁻¹ in ERA (`_core/era.py`). Then
rank(V_s) ≤ s and V_n = K⁻¹. V_s stays in factors, so the memory is O(ns).
"""

from collections.abc import Iterable
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from rbftune.inverses._base import Inverse
from rbftune.parts import (
    Array,
    Conditioning,
    Count,
    LowRankSolution,
    Positive,
    Seed,
    SettingsError,
    Solution,
    System,
    condition_of,
    linalg,
    require_doubles,
)
from rbftune.regularizers import Regularizer

_DEFAULT_RATIO = 0.2
_WORKING_COPIES = 8  # n × s arrays alive at the peak, beside the sketches


class Sera(Inverse):
    """Rank candidates on a random sketch of K. Its scores do not estimate the error.

    Attributes:
        ratio: The sketch has s = ⌊ratio·n⌋ columns. With neither `ratio` nor `size`, it is 0.2.
        size: s itself, in place of `ratio`.
        seed: Seeds W. One W serves every candidate.
        repeats: How many independent sketches to average.
    """

    name = "sera"
    ratio: Annotated[Positive, Field(le=1)] | None = None
    size: Count | None = None
    seed: Seed = 0
    repeats: Count = 1

    @model_validator(mode="before")
    @classmethod
    def _default_ratio(cls, given: Any) -> Any:
        bare = isinstance(given, dict) and given.get("ratio") is None and given.get("size") is None
        return {**given, "ratio": _DEFAULT_RATIO} if bare else given

    @model_validator(mode="after")
    def _one_size(self) -> Self:
        if self.ratio is not None and self.size is not None:
            raise ValueError("give sera a ratio or a size, not both")
        return self

    def solve(self, system: System, regularizer: Regularizer) -> Iterable[Solution]:
        for W in system.cached(("sketches", self), lambda: self._sketches(system)):
            yield _sketched_inverse(system, regularizer, W)

    def check_problem(self, system: System, largest_fold: int) -> None:
        n = len(system)
        s = self._columns(n)
        if s > n:
            raise SettingsError(f"A sketch of size {s} is larger than the {n} rows. Lower size.")
        if not s:
            raise SettingsError(
                f"A ratio of {self.ratio:g} leaves the sketch of {n} rows with no column, so every "
                "fold is larger than it. Raise the ratio, or give a size."
            )
        if s < largest_fold:
            raise SettingsError(
                f"A fold of {largest_fold} rows is larger than the sketch of {s} columns, which "
                "makes its block singular. Raise the sketch's ratio or size, or use smaller folds."
            )
        require_doubles(
            n * s * (self.repeats + _WORKING_COPIES),
            f"A sketch of {s:,} columns on {n:,} points",
            "Lower the sketch's ratio, size or repeats.",
        )

    def _columns(self, n: int) -> int:
        # The nudge keeps 0.29 · 100 from rounding down to 28.
        return self.size or int((self.ratio or 0) * n + 1e-9)

    def _sketches(self, system: System) -> list[Array]:
        """Each repeat's W. V_s depends on its span alone, and orthonormal columns round least."""
        (rows, n), generator = system.origin, np.random.default_rng(self.seed)
        s = self._columns(n)
        usable = min(s, len(system) - system.tail.shape[1])
        draws = (generator.standard_normal((n, s))[rows, :usable] for _ in range(self.repeats))
        bases = (linalg.qr(system.project(W))[0] for W in draws)
        return [np.ascontiguousarray(system.project(W)) for W in bases]


def _sketched_inverse(system: System, regularizer: Regularizer, W: Array) -> Solution:
    """V_s = W U⁺. A function of its own, so that one repeat's work is freed before the next."""
    if not W.size:  # the tail alone fits these rows
        return LowRankSolution(system, W, W)
    U = system.project(system.matmul(W))
    left, right = regularizer.pinv(U, system.project(system.y))
    solution = _Sketched(system, linalg.matmul(left.T, W.T).T, right)
    # The norm of U⁺ is that of `left` only if `right` has orthonormal columns. A plugin's may not.
    start = 1 + np.cos(np.arange(right.shape[1]) ** 2)
    known = abs(np.linalg.norm(linalg.product(right, start)) - np.linalg.norm(start)) < 1e-8
    rank = right.shape[1] + system.tail.shape[1]
    solution.of_sketch = Conditioning(condition_of(U, left), rank) if known else Conditioning()
    return solution


class _Sketched(LowRankSolution):
    of_sketch: Conditioning

    def conditioning(self) -> Conditioning:
        return self.of_sketch
