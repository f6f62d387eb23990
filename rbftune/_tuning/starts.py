"""Where a search starts: near a model that has been tuned already."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np

from rbftune._core import stretch
from rbftune._covariances.combined import Weighted
from rbftune._covariances.labels import Labels
from rbftune._covariances.leaf import Leaf
from rbftune._covariances.shape import natural_range
from rbftune._data.dataset import Dataset
from rbftune._methods.candidate import Candidate
from rbftune._parts.part import by_name, changed, middles
from rbftune._tuning.objective import TrialLog
from rbftune._tuning.record import values_of
from rbftune._tuning.scoring import Scorer
from rbftune._tuning.settings import family_of
from rbftune.kernels import Kernel
from rbftune.searches import Adaptive, Search


def _half_width(kernel: Kernel) -> float:
    """The t at which φ has halved, by which one kernel's ε suggests another's."""
    t = np.linspace(0, 8, 801)
    phi = kernel.phi(t)
    return float(t[np.argmax(phi < phi[0] / 2)]) or 1.0


def _start_near(
    scorer: Scorer, like: Candidate, factors: Sequence[float] = (), **given: float
) -> list[float] | None:
    """The values nearest to a tuned candidate. `factors` make a sum's terms from its single one."""
    tree, others = like.covariance, list(like.covariance.find(Leaf))
    found = dict(like.regularizer) | dict(like.rescaling.transform)
    found |= {own.name: max(own.weight, 1e-10) for own in tree.find(Weighted)}
    found |= {own.name: max(-np.log(own.differ + 1e-30), 1e-8) for own in tree.find(Labels)}
    for k, leaf in enumerate(scorer.family.leaves):
        alike = [own for own in others[k:] + others[::-1] if own.axes.at == leaf.axes.at]
        if not alike:
            return None
        other, kernel = alike[0], leaf.kernel
        same, own = kernel.name == other.kernel.name, dict(other.kernel)
        if same or (kernel.has_shape and other.kernel.has_shape):
            matrix = stretch(np.eye(leaf.axes.dim), other.metric).T
            matrix = matrix * (1.0 if same else _half_width(kernel) / _half_width(other.kernel))
            matrix = matrix * (factors[k] if factors else 1.0)
            own |= by_name(leaf.shape.parameters, leaf.shape.nearest(matrix, kernel.has_shape))
        elif not k:
            return None
        found |= {leaf.prefix + name: value for name, value in own.items()}
    if (warp := like.rescaling.warp) is not None:
        found |= by_name(
            scorer.rescalings.strengths, warp.strengths[scorer.rescalings.axes].tolist()
        )
    if (lam := like.rescaling.gradient_lam) is not None:
        noise = scorer.rescalings.slope_noise
        found |= by_name(noise.parameters, noise.nearest(lam))
    usual = by_name(scorer.parameters, middles(scorer.parameters))
    return [float((found | given).get(name, middle)) for name, middle in usual.items()]


def search_from(
    like: Candidate | None, log: TrialLog, search: Search, data: Dataset, tries: int = 3
) -> None:
    """Search from near a tuned candidate, if there is one. A sum starts from a single kernel."""
    scorer, kernel = log.scorer, log.scorer.settings.kernel
    is_sum = _is_sum_of_scales(kernel)
    if is_sum and like is None and search.uses_start:
        first = changed(scorer.settings, kernel=scorer.family.leaves[0].given)
        family = family_of(first, *scorer.family.ranges[:2], data)
        single = TrialLog(replace(scorer, family=family, prior=None), log.work)
        single.run(search if len(single.parameters) > 1 else Adaptive())
        like = next((single.scorer.bind(values_of(best)) for best in single.ranked()), None)
    starts = [like and _start_near(scorer, like)]
    if is_sum and like is not None and len([*like.covariance.find(Leaf)]) == 1:
        starts = list(islice(_starts_of_a_sum(scorer, like), tries))
    for start in dict.fromkeys(tuple(each) if each else None for each in starts):
        log.start = start
        log.run(search)


def _is_sum_of_scales(kernel: Any) -> bool:
    """Whether its terms differ only in ε and smoothness, and so may collapse into one."""
    terms = kernel.terms if kernel.operation == "sum" else ()
    return bool(terms) and not any(t.kernel.operation or t.kernel.own_length for t in terms)


def _starts_of_a_sum(scorer: Scorer, single: Candidate) -> Iterator[list[float] | None]:
    """Terms that start at one scale collapse into it, so the later ones start narrower.

    First comes a tenth of the variance at a somewhat finer scale, then what passed for noise at
    the spacing of the points, and last the same as the first with the terms' roles exchanged.
    """
    leaves, nodes = scorer.family.leaves, scorer.samples[0].nodes
    placed = stretch(nodes.positions, single.covariance.metric)
    finest, ridge = max(natural_range([placed])[1] / 6, 2.0), single.system(nodes).ridge
    steps = np.linspace(0, 1, len(leaves))
    yield _start_near(scorer, single, (0.7 * 4**steps).tolist())
    noise = {f"{leaves[-1].prefix}weight": max(ridge, 1e-4), "lam": ridge / 2 + 1e-12}
    yield _start_near(scorer, single, (finest**steps).tolist(), **noise)
    yield _start_near(scorer, single, (3 / 4**steps).tolist(), **{f"{leaves[1].prefix}weight": 10})
