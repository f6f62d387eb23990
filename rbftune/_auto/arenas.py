"""Which rows candidates are compared on. Its cost is bounded, however many rows there are."""

import numpy as np

from rbftune._auto.candidate import Arena, Candidate
from rbftune._base.bounds import extent
from rbftune._base.types import Array
from rbftune._methods.base import Method
from rbftune._methods.candidate import Sample
from rbftune._methods.patches.method import Patches, leverage
from rbftune._methods.subset.method import Subset

WHOLE = 700  # rows up to which every candidate sees all the data
SCREEN = 500  # random rows on which more are screened
REFINE = 1500  # random rows on which the two best are then tuned
SCREEN_PATCHES = 12  # on which kernels are compared
REFINE_PATCHES = 64  # on which the winner's shape is settled, since it varies from place to place
# The share of its own value that the fit follows. Far below it, neighbours differ by noise alone.
_INFORMATIVE = 0.3


def on_random_rows(method: Method, size: int) -> Arena:
    samples = Subset(method.data, method.degree, method.folds).samples(1.0, size)
    return Arena(samples, extent(method.data.points))


def on_patches(patches: Patches, metric: Array, rows: int) -> tuple[Arena, Arena]:
    """A few and many neighbourhoods within `rows` random rows. They see the finest detail."""
    samples = patches.samples(metric, rows, min(REFINE_PATCHES, rows // 40))
    spans = extent(patches.data.points)

    def arena(some: list[Sample]) -> Arena:
        points = np.vstack([sample.nodes.points for sample in some])
        return Arena(some, spans, len(points) / len(np.unique(points, axis=0)))

    return arena(samples[-SCREEN_PATCHES:]), arena(samples)


def thinning(candidate: Candidate) -> float:
    """By how much to thin the rows so that a patch spans signal as well as noise."""
    if candidate.best is None:
        return 1.0
    share = leverage(candidate.setup, candidate.recorder.scorer.samples[:8])
    return _INFORMATIVE / max(share, 0.003) if share < _INFORMATIVE / 2 else 1.0
