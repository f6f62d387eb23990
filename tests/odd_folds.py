"""CV schemes whose folds do not partition the rows."""

import numpy as np
from scipy.spatial import KDTree
from slow_reference import random_folds

import rbftune


class Buffered(rbftune.CVScheme):
    """Score each row without its neighbours, so that the omitted rows overlap."""

    name = "test_buffered"
    radius: float = 0.45

    def folds(self, X, groups):
        near = KDTree(X).query_ball_point(X, self.radius)
        return [rbftune.Fold(test=[i], omit=rows) for i, rows in enumerate(near)]


class Repeated(rbftune.CVScheme):
    """Several shuffles into eight folds, so that each row is scored several times."""

    name = "test_repeated"
    times: int = 2

    def folds(self, X, groups):
        shuffles = (random_folds(len(X), 8, seed) for seed in range(self.times))
        return [rbftune.Fold(v) for folds in shuffles for v in folds]


class FirstRows(rbftune.CVScheme):
    """Score rows 0 to 9 one at a time, and the others never."""

    name = "test_first_rows"

    def folds(self, X, groups):
        return [rbftune.Fold([i]) for i in np.arange(10)]
