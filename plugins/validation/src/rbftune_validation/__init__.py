"""Folds for clustered data, and two more criteria."""

import rbftune
from rbftune_validation.gcv import Gcv
from rbftune_validation.huber import Huber
from rbftune_validation.repeated import RepeatedKFold
from rbftune_validation.spatial import BufferedLoocv, SpatialBlocks

__all__ = ["BufferedLoocv", "Gcv", "Huber", "RepeatedKFold", "SpatialBlocks"]


@rbftune.hookimpl
def rbftune_cv_schemes() -> list[type[rbftune.CVScheme]]:
    return [BufferedLoocv, SpatialBlocks, RepeatedKFold]


@rbftune.hookimpl
def rbftune_criteria() -> list[type[rbftune.Criterion]]:
    return [Huber, Gcv]
