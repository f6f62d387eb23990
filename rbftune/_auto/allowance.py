"""By how much parameters that were tuned on the rows flatter the CV errors of those rows.

With ν independent errors to spare, p fitted parameters leave them too small by √(1 + p/ν), and add
as much again to the error at a new point: Akaike's final prediction error. What counts is ν and not
the rows. A smooth kernel's leave-one-out errors move together, so that a few parameters can shrink
them all. Satterthwaite's rule gives their number from their correlations, M_ij/√(M_ii M_jj).
"""

import numpy as np

from rbftune._auto import thresholds
from rbftune._auto.tuned import Tuned
from rbftune._base import UnsolvableError, linalg
from rbftune._core import System, variance_factor


def allowance_for(tuned: Tuned, dense: Tuned, relative_error: float) -> float:
    """`dense` is the same model on rows few enough to factor. The error is over y's spread."""
    sample = dense.system
    values = sum(own.nodes.y.size for own in tuned.samples.samples) / tuned.samples.overlap
    runs, values = values, values + tuned.telling_slopes * sample.y.shape[1]
    felt = dense.noise_share > thresholds.FELT_RIDGE
    size = sum(felt or parameter.role != "ridge" for parameter in tuned.log.parameters)
    if not size:
        return 1.0
    spare = max(values - size - sample.tail.shape[1], 3)
    factor = 1 + size / (spare * _independent_share(sample))
    if values > runs:  # a run's slopes share its place, so the runs still bound what is known
        factor = max(factor, 1 + size / runs)
    factor *= np.sqrt(spare / (spare - 2))  # Student's t, since the variance is estimated too
    # However few the rows, a model is little worse than their mean.
    factor = min(factor, thresholds.WORST_ERROR / max(relative_error, 1e-100))
    return round(float(factor), 2) if factor >= thresholds.WITHIN_CHANCE else 1.0


def _independent_share(system: System) -> float:
    """Of the leave-one-out errors."""
    try:
        with linalg.solving(len(system)):
            M = variance_factor(system).lower_inverse()
            scale = np.where(M.diagonal() > 0, M.diagonal(), np.inf) ** -0.5
            M *= scale
            M *= scale[:, None]
    except UnsolvableError:
        return 1.0
    return len(M) / max(2 * float(np.einsum("ij,ij->", M, M)) - len(M), len(M))
