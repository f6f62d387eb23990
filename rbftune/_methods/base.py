"""What a method offers."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple, Self

import numpy as np

from rbftune._base import Array, Finding, Index, Mask, Work, name_rows
from rbftune._base.errors import DataError, UnsupportedError
from rbftune._core import Folds, Nodes, Trend, leave_one_out
from rbftune._data.dataset import Dataset
from rbftune._methods.candidate import Candidate, Sample, Validation
from rbftune._methods.surface import Surface


class Fitted(NamedTuple):
    surface: Surface
    validation: Validation | None
    findings: tuple[Finding, ...] = ()


@dataclass(frozen=True)
class Method(ABC):
    """A way of fitting one data set. `folds` is None where a fit cannot be cross-validated."""

    surface: ClassVar[type[Surface]]
    # The least λ that suits it, as a share of the kriging variance of a row that is left out.
    least_ridge: ClassVar[float] = 0.0
    fits_slopes: ClassVar[bool] = False

    data: Dataset
    trend: Trend
    folds: Folds | None

    @property
    def is_one_system(self) -> bool:
        return self.surface.unlike_one_system is None

    def require_one_system(self, what: str) -> None:
        if not self.is_one_system:
            raise UnsupportedError(f'{what} can only be had with method="dense".')

    def nodes(self) -> Nodes:
        data = self.data
        return Nodes(data.points, data.y, data.noise, self.trend, slopes=data.slopes)

    @abstractmethod
    def check(self, candidate: Candidate) -> None:
        """Refuse, before any work, parts that this method cannot use or fit into memory."""

    def check_folds(self, folds: Folds) -> None:
        """Refuse folds that leave too little to fit."""
        tail = self.nodes().tail
        if not (weak := tail.weak_folds(folds)).size:
            return
        fold, n = folds[int(weak[0])], len(self.data)
        left, needed = n - len(fold.omit), max(tail.rank, 1)
        where = f"Leaving out {name_rows(self.data.first[fold.omit])}"
        if left < needed - self.trend.drift:
            raise DataError(
                f"{where} leaves {left} of the {n} points, and a fit needs at least {needed}. "
                "Add points, use smaller folds, or lower the degree of the tail."
            )
        if self.trend.drift:
            raise DataError(
                f"{where} leaves too little to determine the drift, as where one fold has all the "
                "rows of a label. Change the folds, or take that column out of the drift."
            )
        raise DataError(
            f"{where} leaves points that lie on one line, plane or curve, which cannot determine "
            f"a polynomial tail of degree {self.trend.degree}. Lower the degree, or change the "
            "folds."
        )

    @abstractmethod
    def samples(self, metric: float | Array) -> list[Sample]:
        """The problems on which candidates are scored. `metric` is a first guess at ε's shape."""

    @abstractmethod
    def fit(self, candidate: Candidate, work: Work, run_scheme: bool) -> Fitted:
        """Fit all the data. Without `run_scheme`, validation is optional and by fast formula."""

    def among(self, kept: Mask) -> Self:
        """The same on some of the rows."""
        assert self.folds is not None
        folds = sample_of(self.nodes(), self.folds, np.flatnonzero(kept)).folds
        return replace(self, data=self.data.take(kept), folds=folds)

    def random_sample(self, size: int) -> Sample:
        assert self.folds is not None
        return sample_of(self.nodes(), self.folds, self.data.random_rows(size))


def sample_of(nodes: Nodes, folds: Folds, rows: Index, scoring: Mask | None = None) -> Sample:
    """Some rows as a problem for scoring candidates, without the folds that would exhaust it.

    Where folds are so large that none is left, it falls back on leaving out single rows.
    """
    own, local = nodes.take(rows), folds.restrict(rows, scoring)[0]
    if (weak := own.tail.weak_folds(local)).size:
        local = local.only(~np.isin(local.fold, weak))
    return Sample(own, local if len(local) else leave_one_out(len(rows)))
