"""The error at given points, from folds matched to their distances from the data.

After Milà and others (2022). Each point is paired with a row some way off, which is predicted
without the rows that lie as near to it as the data do to the point. A ball is not the shape of a
real gap, so that error is then scaled by the ratio of the two kriging deviations.
"""

import numpy as np
from scipy.spatial import KDTree

from rbftune._base import Array
from rbftune._covariances.stretched import stretch
from rbftune._model.calibration import Calibration
from rbftune._tuning.evidence import FEW_LEVELS, Evidence

_FOLDS = 600
_OFFSET = 3.0  # from a point to its row, in radii: near enough to be as rough, and clear of the gap


def errors_at(
    evidence: Evidence, targets: Array, count: int = _FOLDS, in_units: bool = False
) -> Array | None:
    """(folds, outputs) of the fitted values or of y, or None if no fold could be solved."""
    method, surface, rng = evidence.method, evidence.fitted.surface, np.random.default_rng(0)
    points, metric = surface.nodes.positions, surface.covariance.epsilon
    whole = targets[np.resize(rng.permutation(len(targets)), count)]
    targets = whole[:, : points.shape[1]]
    tree = KDTree(stretch(points, metric), balanced_tree=False, compact_nodes=False)
    radii, nearest = tree.query(stretch(targets, metric))
    # Towards a random row, which works in any metric and stays among the data.
    others = method.data.positions[np.resize(method.data.shuffled(), count)] - targets
    reach = _OFFSET * radii + tree.query(tree.data[nearest], k=[min(30, tree.n)])[0][:, 0]
    way = np.linalg.norm(stretch(others, metric), axis=1)
    share = np.minimum(rng.uniform(0.3, 1, count) * reach / np.maximum(way, 1e-300), 1)
    samples, served = method.across_gaps(metric, targets + share[:, None] * others, radii)
    if not samples:
        return None
    errors, variances = evidence.candidate.probe(samples)
    wanted = surface.variances(whole[served]) + surface.ridge
    errors = errors * np.sqrt(wanted / variances)[:, None]
    if evidence.overall is not None and evidence.between:  # no ball leaves out a whole level
        factor = Calibration(evidence.overall, None, evidence.between).at(whole[served])
        expected = wanted[:, None] * np.maximum(factor - evidence.overall, 0) / FEW_LEVELS
        short = 1 - np.nanmean(errors**2, axis=0) / np.maximum(expected.mean(axis=0), 1e-150)
        errors = np.copysign(np.sqrt(errors**2 + np.maximum(short, 0) * expected), errors)
    if in_units and (link := evidence.link) is not None:
        z = surface.derivatives(whole[served], 0)[0]
        errors = link.quantile(z, errors) - link.mean(z)
    return errors[solved] if (solved := np.isfinite(errors).all(axis=1)).any() else None
