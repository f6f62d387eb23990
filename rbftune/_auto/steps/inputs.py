"""Among many inputs, find the few that matter. A search over all of them loses its way."""

from dataclasses import replace

import numpy as np
from scipy.special import chdtri

from rbftune._auto import thresholds
from rbftune._auto.choice import Choice
from rbftune._auto.tuned import Tuned
from rbftune._base import Array, Mask, UnsolvableError, linalg
from rbftune._core import variance_factor

_DEGREE = 3  # of the polynomial in one input whose effect is tested


def choose_inputs(choice: Choice) -> Choice:
    """Add the inputs that explain what the model so far leaves, until none does."""
    task, plain, kind = choice.task, choice.leader, choice.leader.kind
    if kind.units.axes <= thresholds.MANY_INPUTS or kind.units.globe or not plain.by_likelihood:
        return choice
    if not (task.is_open("anisotropy", "epsilon") and task.searches_freely) or task.has_slopes:
        return choice
    taken, tried = np.zeros(len(task.standard.live), dtype=bool), [plain]
    while (more := _telling(tried[-1], task.standard.live & ~taken)).any():
        taken |= more
        few = replace(kind.but(anisotropy="axes"), units=task.standard.only(taken))
        tried += choice.tune([few], None)
        if tried[-1].best is None:
            break
    # The test misses inputs that matter only together, so the search over all has its turn too.
    if tried[1:] and kind.units.axes <= len(plain.fold_losses):
        tried += choice.tune([kind.but(anisotropy="axes")], plain)
    return choice.with_tried(tried[1:])


def _telling(tuned: Tuned, among: Mask) -> Mask:
    """By Rao's score test, at a level that one idle input passes by chance in one table of ten.

    It looks for a curve in the input, and for a factor on the model so far.
    """
    try:
        with linalg.solving(0):
            M = linalg.mirror(variance_factor(tuned.system).lower_inverse())
    except UnsolvableError:
        return among & False
    y, points = tuned.system.y, tuned.log.scorer.samples[0].nodes.positions
    c, found = M @ y, among & False
    fitted = (y - c / np.maximum(M.diagonal(), 1e-300)[:, None]).mean(axis=1)
    c /= np.sqrt(np.maximum(np.mean(y * c, axis=0), 1e-300))
    for k in np.flatnonzero(among):
        curves = _curves(points[:, k])
        curves = np.c_[curves, curves[:, 0] * (fitted - fitted.mean()) / (fitted.std() or 1)]
        sizes, turn = linalg.eigh(np.asfortranarray(curves.T @ M @ curves))
        real = sizes > 1e-9 * sizes.max()  # two levels have only a slope
        test = np.sum(np.square(turn.T @ curves.T @ c)[real] / sizes[real, None])
        found[k] = test > chdtri(real.sum() * y.shape[1], 0.1 / among.sum())
    return found


def _curves(column: Array) -> Array:
    """Polynomials of its ranks."""
    ranks = np.unique(column, return_inverse=True)[1]
    return np.polynomial.legendre.legvander(2 * ranks / max(ranks.max(), 1) - 1, _DEGREE)[:, 1:]
