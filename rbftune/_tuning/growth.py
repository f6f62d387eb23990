"""How the factor on the variance changes from the rows to the gaps, the edge, and beyond."""

import numpy as np

from rbftune._base import Array, bounds
from rbftune._methods.base import Method
from rbftune._methods.candidate import Candidate
from rbftune._methods.surface import Surface
from rbftune._model.calibration import Growth
from rbftune._tuning.far_folds import outermost
from rbftune._tuning.gaps import Matched

_OUTER_ROWS = 400
_FELT = 1.5  # the least change in the factor that is more than chance
_UNSEEN = 2.5  # on a variance that no fold reaches: the rows show only part of the values' spread
_CORNERS = 32


def growth_of(
    method: Method,
    candidate: Candidate,
    surface: Surface,
    variances: Array,
    gaps: Matched | None,
    overall: Array,
) -> Growth | None:
    """`variances` are those of the CV errors. `None` where one factor serves everywhere."""
    overall = np.where(overall > 0, overall, np.inf)
    knots = [(float(np.quantile(variances, 0.75)), np.ones(len(overall)))]
    if gaps is not None:  # one step off a line is enough to leave what the rows show
        low, wide = np.quantile(variances, 0.1), np.quantile(gaps.variances, 0.1)
        at_rows = [(low, knots[0][1])] * int(wide > low)
        across = np.mean(gaps.z**2, axis=0) / overall
        knots = [*at_rows, (wide, across), (np.quantile(gaps.variances, 0.75), across)]
    data = method.data
    nodes = method.nodes().take(data.random_rows(_OUTER_ROWS))
    seen = knots[-1][0]
    if len((outer := outermost(nodes, candidate.covariance.metric)).folds):
        errors, own = candidate.probe([outer])
        if np.isfinite(found := np.mean(errors**2 / own[:, None], axis=0) / overall).all():
            seen = max(seen, float(np.median(own)))
            knots.append((max(seen, _FELT * knots[-1][0]), np.maximum(found, knots[-1][1])))
    box, dim = data.points[np.resize(data.shuffled(), _CORNERS)], data.space.dim
    box[:, :dim] = np.random.default_rng(0).uniform(*bounds(data.positions), (_CORNERS, dim))
    if (far := np.median(surface.variances(data.space.onto_globe(box))) + surface.ridge) > seen:
        knots.append((max(far, knots[-1][0]), _UNSEEN * knots[-1][1]))
    places, factors = map(np.array, zip(*knots, strict=True))
    factors = np.where(factors > 0, factors, 1)
    felt = (np.maximum(factors, 1 / factors) > _FELT).any() and (places > 0).all()
    return Growth(places * (1 + 1e-3) ** np.arange(len(places)), factors) if felt else None
