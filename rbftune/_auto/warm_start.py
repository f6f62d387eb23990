"""Start one model's search where another model's ended."""

from typing import cast

import numpy as np

from rbftune._covariances.family import OneKernel
from rbftune._covariances.stretched import stretch
from rbftune._methods.candidate import Candidate
from rbftune._parts.parameter import by_name, middles
from rbftune._tuning.scoring import Scorer
from rbftune.kernels import Kernel


def _half_width(kernel: Kernel) -> float:
    """The t at which φ has halved, by which one kernel's ε suggests another's."""
    t = np.linspace(0, 8, 801)
    phi = kernel.phi(t)
    return float(t[np.argmax(phi < phi[0] / 2)]) or 1.0


def start_near(scorer: Scorer, like: Candidate) -> list[float] | None:
    """The values at which a search is nearest to a tuned candidate."""
    family = cast(OneKernel, scorer.family)
    kernel, other = family.kernel, like.covariance.kernel
    same = type(kernel) is type(other)
    if not same and not (kernel.has_shape and other.has_shape):
        return None
    matrix = stretch(np.eye(scorer.samples[0].nodes.trend.dim), like.covariance.epsilon).T
    matrix = matrix * (1.0 if same else _half_width(kernel) / _half_width(other))
    values = family.shape.nearest(matrix, kernel.has_shape)
    rest, tuned = scorer.parameters[len(values) :], dict(other) | dict(like.regularizer)
    values += [tuned.get(name, middle) for name, middle in by_name(rest, middles(rest)).items()]
    return [float(value) for value in values]
