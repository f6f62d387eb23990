"""Where a search starts: near a model that has been tuned already."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from rbftune._covariances.assembly import similarity_in, terms_in
from rbftune._covariances.family import prefix
from rbftune._covariances.shape import natural_range
from rbftune._covariances.stretched import stretch
from rbftune._methods.candidate import Candidate
from rbftune._parts.part import by_name, middles
from rbftune._tuning.objective import TrialLog
from rbftune._tuning.record import values_of
from rbftune._tuning.scoring import Scorer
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
    family, others = scorer.family, terms_in(like.covariance)
    found = dict(like.regularizer) | dict(like.recoding.transform)
    for k, term in enumerate(family.terms):
        (weight, other), kernel = others[min(k, len(others) - 1)], term.kernel
        same = type(kernel) is type(other.kernel)
        own = dict(other.kernel) | ({"weight": weight} if 0 < k < len(others) else {})
        if same or (kernel.has_shape and other.kernel.has_shape):
            matrix = stretch(np.eye(family.frame.dim), other.epsilon).T
            matrix = matrix * (1.0 if same else _half_width(kernel) / _half_width(other.kernel))
            matrix = matrix * (factors[k] if factors else 1.0)
            own |= by_name(term.shape.parameters, term.shape.nearest(matrix, kernel.has_shape))
        elif not k:
            return None
        found |= {prefix(k) + name: value for name, value in own.items()}
    pairs = zip(family.frame.columns.categories, similarity_in(like.covariance), strict=False)
    for k, (rho, tau) in pairs:
        found |= {f"contrast_{k}": max(-np.log(rho + 1e-30), 1e-8), f"offset_{k}": max(tau, 1e-8)}
    if (warp := like.recoding.warp) is not None:
        found |= {f"bend_{k}": bend for k, bend in enumerate(warp.bends)}
    usual = by_name(scorer.parameters, middles(scorer.parameters))
    return [float((found | given).get(name, middle)) for name, middle in usual.items()]


def search_from(like: Candidate | None, log: TrialLog, search: Search, tries: int = 3) -> None:
    """Search from near a tuned candidate, if there is one. A sum starts from a single kernel."""
    scorer, is_sum = log.scorer, len(log.scorer.family.terms) > 1
    if is_sum and like is None and search.uses_start:
        single = TrialLog(replace(scorer, family=scorer.family.first_term(), prior=None), log.work)
        single.run(search if len(single.parameters) > 1 else Adaptive())
        like = next((single.scorer.bind(values_of(best)) for best in single.ranked()), None)
    starts = [like and _start_near(scorer, like)]
    if is_sum and like is not None and len(terms_in(like.covariance)) == 1:
        starts = list(islice(_starts_of_a_sum(scorer, like), tries))
    for start in dict.fromkeys(tuple(each) if each else None for each in starts):
        log.start = start
        log.run(search)


def _starts_of_a_sum(scorer: Scorer, single: Candidate) -> Iterator[list[float] | None]:
    """Terms that start at one scale collapse into it, so the later ones start narrower.

    First comes a tenth of the variance at a somewhat finer scale, then what passed for noise at
    the spacing of the points, and last the same as the first with the terms' roles exchanged.
    """
    terms, nodes = len(scorer.family.terms), scorer.samples[0].nodes
    placed = stretch(nodes.positions, single.covariance.epsilon)
    finest, ridge = max(natural_range([placed])[1] / 6, 2.0), single.system(nodes).ridge
    steps = np.linspace(0, 1, terms)
    yield _start_near(scorer, single, (0.7 * 4**steps).tolist())
    noise = {f"{prefix(terms - 1)}weight": max(ridge, 1e-4), "lam": ridge / 2 + 1e-12}
    yield _start_near(scorer, single, (finest**steps).tolist(), **noise)
    yield _start_near(scorer, single, (3 / 4**steps).tolist(), term2_weight=10)
