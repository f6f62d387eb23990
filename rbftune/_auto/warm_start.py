"""Start one model's search where another model's ended."""

import numpy as np

from rbftune._core.system import stretch
from rbftune._methods.candidate import Setup
from rbftune._tuning.scoring import Scorer
from rbftune._tuning.shape import IGNORED
from rbftune.kernels import Kernel


def _half_width(kernel: Kernel) -> float:
    """The t at which φ has halved, by which one kernel's ε suggests another's."""
    t = np.linspace(0, 8, 801)
    phi = kernel.phi(t)
    return float(t[np.argmax(phi < phi[0] / 2)]) or 1.0


def start_near(scorer: Scorer, like: Setup) -> list[float] | None:
    """The values at which `scorer` is nearest to a tuned setup."""
    shape, kernel, nodes = scorer.shape, scorer.setup.kernel, scorer.samples[0].nodes
    same = type(kernel) is type(like.kernel)
    if not same and not (kernel.has_shape and like.kernel.has_shape):
        return None
    dim = nodes.points.shape[1]
    matrix = stretch(np.eye(dim), like.epsilon).T
    matrix = matrix * (1.0 if same else _half_width(kernel) / _half_width(like.kernel))
    scales, values = np.linalg.norm(matrix, axis=0), []
    if shape.axes:
        scales = np.diagonal(matrix) if shape.shears else scales
        pinned = 1.0 if kernel.has_shape else scales[np.argmax(shape.base)]
        values = [scales[axis] / pinned for axis in shape.axes]
        values += [matrix[i, j] / scales[j] for i, j in shape.shears]
    elif shape.parameters:
        live = np.broadcast_to(shape.base, dim) != IGNORED
        values = [np.exp(np.log((scales / shape.base)[live]).mean())]
    tuned = dict(like.kernel) | dict(like.regularizer)
    for parameter in scorer.parameters[len(values) :]:
        middle = parameter.decode(
            (parameter.encode(parameter.low) + parameter.encode(parameter.high)) / 2
        )
        values.append(tuned.get(parameter.name, middle))
    return [float(value) for value in values]
