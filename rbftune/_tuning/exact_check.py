"""Whether a search with an approximate inverse chose well.

Its own scores cannot tell: sketches agree with each other on bad choices too. So a few exact
evaluations look for a better candidate, on small blocks of the rows. Only if the blocks disagree is
the look repeated on all the rows, and the warning names what it finds there.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from math import prod
from typing import NamedTuple

import numpy as np

from rbftune._base import Array, Epsilon, Finding, Mask, Work, bounds, halved, linalg, warning
from rbftune._base.errors import TooLargeError
from rbftune._core import stretch
from rbftune._methods.base import Method, sample_of
from rbftune._methods.candidate import Sample
from rbftune._tuning.advice import parameter_name
from rbftune._tuning.objective import TrialLog
from rbftune._tuning.record import Trial, score_of, values_of
from rbftune._tuning.scoring import Scorer
from rbftune.searches._descent import search_many

_MUCH_WORSE = 4.0  # docs/sera.md has the measurements behind it
_WORSE = 1.05  # the same for a sparse inverse, which promises more
_DOUBT = 0.5  # the power of those at which the blocks disagree with the choice
_CHECKED_WHOLE, _BLOCK = 300, 700  # rows
_MOST_BLOCKS = 8
_ROUNDING = 1e-13  # errors under this share of the values are all equally good
_ALONE = 6  # bisections of a single parameter
_EACH_ROLE = 4  # of ε and of the smoothing, where a descent follows
_DESCENT = 8
_NARROW = np.log(2)  # a gap of this width on a logarithmic scale is not worth a look
_NEAR = 0.8  # how far to look from a sparse inverse's choice, which misses by little if at all


def sketch_choices(log: TrialLog) -> tuple[Trial, ...]:
    """The trial that each of several sketches would have chosen alone."""
    ranked = log.ranked()
    if not ranked[0].sketched:
        return ()
    scores = np.array([trial.scores for trial in ranked])
    by_sketch = scores.reshape(len(ranked), len(log.scorer.samples), -1).mean(axis=1)
    choices = tuple(ranked[best] for best in by_sketch.argmin(axis=0))
    return choices if len(choices) > 1 else ()


def about_approximation(log: TrialLog, best: Trial, method: Method) -> list[Finding]:
    """A warning if another candidate has clearly smaller exact CV errors than the one chosen."""
    if not best.sketched or len(log.trials) < 2:
        return []
    log.work.stage("Checking the choice")
    scorer, sparse = log.scorer.exact(), log.scorer.is_sparse
    factor, epsilon = (
        _WORSE if sparse else _MUCH_WORSE,
        scorer.bind(values_of(best)).covariance.metric,
    )
    if scorer.size > _CHECKED_WHOLE:
        blocks = [block for sample in scorer.samples for block in _blocks(sample, epsilon)]
        strays = sparse and _strays(log, blocks, best)
        if not (strays or _rival(log, _on(scorer, blocks), best, factor**_DOUBT)):
            return []
    whence = ""
    if sparse and not method.is_one_system:
        scorer, whence = _on(scorer, method.samples(epsilon)), " on a sample"
    if not (found := _rival(log, scorer, best, factor)):
        return []
    ours, theirs, values = found
    names = (parameter_name(name) for name in best.parameters)
    where = [f"{name} = {value:.4g}" for name, value in zip(names, values, strict=True)]
    figures = {"whence": whence, "ours": ours, "theirs": theirs, "where": where}
    return [
        warning("poor_sparse" if sparse else "poor_sketch", (), {"inverse": "exact"}, **figures)
    ]


def _rival(
    log: TrialLog, scorer: Scorer, best: Trial, factor: float
) -> tuple[float, float, Array] | None:
    """The choice's exact score, and the score and values of one with `factor` times less error."""
    search, loss = ExactSearch(log, scorer), scorer.settings.criterion.loss
    chosen = search.rescore(best)
    largest = max(np.abs(sample.nodes.y).max() for sample in scorer.samples)
    if chosen.errors is None or np.abs(chosen.errors).max() <= _ROUNDING * largest:
        return None
    rival = search.improve(chosen)
    assert rival.errors is not None
    ours, theirs = loss(chosen.errors), loss(rival.errors)
    # Shrinking the errors, not the score, suits a criterion of any sign, offset or power.
    return (
        (ours, theirs, rival.values) if theirs < min(ours, loss(chosen.errors / factor)) else None
    )


def _strays(log: TrialLog, blocks: Sequence[Sample], best: Trial) -> bool:
    """Whether errors that should estimate the exact ones have another size, as on smooth data."""
    own, exact = (
        ExactSearch(log, _on(scorer, blocks)).rescore(best).errors
        for scorer in (log.scorer, log.scorer.exact())
    )
    if own is None or exact is None:
        return True
    least, most = sorted(linalg.safe_norm(errors.ravel()) for errors in (own, exact))
    return bool(most > _WORSE * least)


def _on(scorer: Scorer, samples: Sequence[Sample]) -> Scorer:
    """Other samples, under the parameters that the search had."""
    other = replace(scorer, samples=samples)
    vars(other)["parameters"] = scorer.parameters
    return other


def _blocks(sample: Sample, epsilon: Epsilon) -> list[Sample]:
    """Compact pieces, as dense as the whole. An eighth of the rows costs 1/512 to factor."""
    points, pieces = stretch(sample.nodes.positions, epsilon), [np.arange(len(sample.nodes))]
    while len(pieces[0]) > (_CHECKED_WHOLE if len(pieces) < _MOST_BLOCKS else _BLOCK):
        pieces = halved(points, pieces)
    step = len(pieces) / min(len(pieces), _MOST_BLOCKS)
    chosen = (pieces[int(at)] for at in np.arange(step / 2, len(pieces), step))
    return [sample_of(*sample, np.sort(rows)) for rows in chosen]


class Probe(NamedTuple):
    """One candidate, scored exactly. An unsolvable one scores infinity and has no errors."""

    values: Array
    score: float
    errors: Array | None


class ExactSearch:
    """A short search by an exact scorer, inside the ranges already tried. It records no trial."""

    def __init__(self, log: TrialLog, scorer: Scorer) -> None:
        self._scorer, self._parameters = scorer, log.parameters
        self._tried = np.array([values_of(trial) for trial in log.trials])
        self._places = np.array([self._encode(values) for values in self._tried])
        self._low, self._high = bounds(self._places)
        # One parameter tried in order, or every combination of several, is a grid. Stay on it: no
        # inverse is to blame for its gaps.
        steps, levels = np.diff(self._tried, axis=0), [len(set(own)) for own in self._tried.T]
        in_order = not steps.min() < 0 < steps.max()
        self._on_grid = in_order if len(levels) == 1 else prod(levels) == len(self._tried)
        self._is_near = log.scorer.is_sparse
        self._probes: dict[bytes, Probe] = {}

    def rescore(self, trial: Trial) -> Probe:
        return self._probe(np.array(values_of(trial)))

    def improve(self, start: Probe) -> Probe:
        """The best candidate found, which is `start` if none is better."""
        roles = np.array([parameter.role for parameter in self._parameters])
        if len(roles) == 1:
            return self._bisect(start, roles == roles[0], _ALONE)
        # Where two parameters are far off, mending one alone shows no gain.
        best = _best(start, self._probe_at((self._low + self._high) / 2))
        for role in ("epsilon", "ridge"):
            if role in roles:
                best = self._bisect(best, roles == role, _EACH_ROLE)
        if self._on_grid:
            return best
        descent = _ShortDescent(self._scorer, Work(), best.values.tolist())
        descent.parameters = self._parameters
        with suppress(_Spent, TooLargeError):  # gradients need more memory than the final fit
            search_many(descent, [(p.low, p.high) for p in self._parameters])
        return _best(best, *map(self.rescore, descent.ranked()[:1]))

    def _bisect(self, start: Probe, moving: Mask, most: int) -> Probe:
        """Shift some parameters together, each time halving the wider gap beside the best shift."""
        centre, line = self._encode(start.values), {0.0: start}
        first, last = (self._low - centre)[moving].mean(), (self._high - centre)[moving].mean()
        logarithmic = self._parameters[int(moving.argmax())].log
        narrow = min(_NARROW if logarithmic else np.inf, (last - first) / 5)
        if self._is_near:
            gaps = np.unique(np.abs(self._places - centre)[:, moving].max(axis=1))
            reach = max(_NEAR, 2 * gaps[:3].max() * self._on_grid)
            first, last, narrow = max(first, -reach), min(last, reach), _NEAR / 8
        for _ in range(most):
            best = min(line, key=lambda shift: line[shift].score)
            left = max((shift for shift in line if shift < best), default=first)
            right = min((shift for shift in line if shift > best), default=last)
            far = left if best - left > right - best else right
            if abs(far - best) <= narrow:
                break
            shift = (best + far) / 2
            line[shift] = self._probe_at(centre + shift * moving)
        return _best(*line.values())

    def _encode(self, values: Array) -> Array:
        return np.array([p.encode(v) for p, v in zip(self._parameters, values, strict=True)])

    def _probe_at(self, place: Array) -> Probe:
        if self._on_grid:
            return self._probe(self._tried[np.abs(self._places - place).sum(axis=1).argmin()])
        inside = zip(self._parameters, np.clip(place, self._low, self._high), strict=True)
        return self._probe(np.array([parameter.decode(x) for parameter, x in inside]))

    def _probe(self, values: Array) -> Probe:
        if (key := values.tobytes()) not in self._probes:
            errors: list[Array] = []
            score = score_of(self._scorer.score(values.tolist(), errors=errors).trial)
            found = np.concatenate(errors) if score < np.inf else None
            self._probes[key] = Probe(values, score, found)
        return self._probes[key]


class _Spent(Exception):
    """The descent has used up its evaluations."""


class _ShortDescent(TrialLog):
    """An objective that ends its search after a few evaluations, finite differences included."""

    _left = _DESCENT

    def with_gradient(self, values: Sequence[float]) -> tuple[float, Array]:
        self._spend()
        return super().with_gradient(values)

    def _unrecorded(self, values: Sequence[float]) -> float:
        self._spend()
        return super()._unrecorded(values)

    def _spend(self) -> None:
        if not self._left:
            raise _Spent
        self._left -= 1

    def deserves_more(self, score: float) -> bool:
        return False


def _best(*probes: Probe) -> Probe:
    return min(probes, key=lambda probe: probe.score)
