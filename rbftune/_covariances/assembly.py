"""From settings to a covariance, and back."""

from typing import Any

from rbftune._core import Covariance
from rbftune._covariances.labelled import Labelled, Similarity
from rbftune._covariances.stretched import Stretched
from rbftune._covariances.summed import Summed
from rbftune._data.frame import Frame
from rbftune.kernels import Kernel
from rbftune.kernels._sum import terms_of


def covariance_of(kernel: Kernel, epsilon: Any, similarity: Similarity, frame: Frame) -> Covariance:
    """A number that is still to be tuned counts as one."""
    first, *rest = terms_of(kernel)
    own = Stretched(first.kernel, frame.inner(1.0 if epsilon is None else epsilon))
    found: Covariance = own
    if rest:
        terms = [(t.weight or 1.0, Stretched(t.kernel, frame.inner(t.epsilon or 1))) for t in rest]
        found = Summed(kernel, own.epsilon, ((1.0, own), *terms))
    if frame.axes == frame.inputs:
        return found
    similarity = similarity or ((1.0, 0.0),) * len(frame.columns.categories)
    return Labelled(kernel, own.epsilon, found, frame.dim, similarity)


def terms_in(covariance: Any) -> tuple[tuple[float, Stretched], ...]:
    """Each with its weight."""
    inner = getattr(covariance, "inner", covariance)
    return getattr(inner, "terms", ((1.0, inner),))


def similarity_in(covariance: Covariance) -> Similarity:
    return getattr(covariance, "similarity", ())
