"""A worker's share of the patch method: fit and cross-validate a batch of patches."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from rbftune._base import Array, Index, Mask, linalg, sum_by
from rbftune._core import Fold, Folds, Kriging, Nodes, Solution, stretch
from rbftune._methods.candidate import Candidate, Refits, Sample, Validation
from rbftune._methods.patches.cover import Cover, bump
from rbftune._methods.solver import Solver, solve_and_keep

_STARVED = 0.95  # the share of a patch's ball that a fold takes away


class Batch(NamedTuple):
    nodes: Nodes
    cover: Cover
    metric: Array
    folds: Folds | None
    entries: Index  # which entry of the whole problem's folds each entry of `folds` is
    whole: int  # the whole problem's rows


class Votes(NamedTuple):
    """What patches say of some entries. Times their `weight`, votes for one entry add up."""

    weight: Array
    errors: Array
    holdout: Array
    variances: Array
    starved: Array


class BatchFit(NamedTuple):
    arrays: list[Array]  # the last four fields of the surface
    caveats: set[str]
    entries: Index
    votes: Votes | None
    solvers: list[Solver]  # of every patch, or of none


def fit_batch(candidate: Candidate, batch: Batch, run_scheme: bool) -> BatchFit:
    nodes, cover, folds = batch.nodes, batch.cover, batch.folds
    owner = np.repeat(np.arange(len(cover.radii)), np.diff(cover.starts))
    offsets = stretch(nodes.points, batch.metric)[cover.members] - cover.centres[owner]
    weights = bump(offsets, cover.radii[owner])
    fits, caveats, shares = [], set[str](), list[tuple[Any, ...]]()
    solvers: list[Solver] = []
    with linalg.solving(0):
        for start, stop in pairwise(cover.starts):
            rows, weight = cover.members[start:stop], weights[start:stop]
            own = nodes.take(rows)
            solution, solver = solve_and_keep(candidate, own, batch.whole)
            solvers += [solver] if solver else []
            scaled = own.tail.monomials
            trend = own.tail.change @ solution.tail_weights()
            fits.append((solution.coefficients, [scaled.centre], [scaled.scale], [trend]))
            caveats.update(candidate.caveats(solution))
            if folds is not None:
                local, entries = folds.restrict(
                    rows, None if folds.is_leave_one_out else weight > 0
                )
                found = _votes(candidate, Sample(own, local), solution, weight, run_scheme)
                shares += [(entries[at], *votes) for at, votes in found]
            own.memo.clear()  # a solver would keep it alive
    votes = None
    if shares:
        entries, weight, *columns = map(np.concatenate, zip(*shares, strict=True))
        weighted = [weight, *((column.T * weight).T for column in columns)]
        votes = Votes(*(sum_by(entries, column, len(batch.entries)) for column in weighted))
    arrays = [*map(np.concatenate, zip(*fits, strict=True))]
    return BatchFit(arrays, caveats, batch.entries, votes, solvers)


def _votes(
    candidate: Candidate, patch: Sample, solution: Solution, weight: Array, run_scheme: bool
) -> Iterator[tuple[Mask, Votes]]:
    """Some of a patch's entries, and its votes for them."""
    nodes, folds = patch
    starved = np.zeros(len(folds.row))
    if not folds.is_leave_one_out:
        taken = np.bincount(folds.fold, weight[folds.row] > 0, len(folds))
        starved = (taken > _STARVED * np.count_nonzero(weight))[folds.fold].astype(np.float64)

    weak, sound, at = nodes.tail.weak_folds(folds), folds, folds.scored
    if weak.size:
        kept = ~np.isin(folds.fold, weak)
        sound, at = folds.only(kept), at & kept
    if len(sound):
        found = candidate.validate(Sample(nodes, sound), solution, run_scheme)
        yield at, Votes(weight[folds.row[at]], *found, starved[at])
    for index in weak[folds.sizes[weak] < len(nodes)]:  # a patch with no row left has no vote
        at = folds.scored & (folds.fold == index)
        found = _refit(candidate, nodes, solution.system.ridge, folds[int(index)])
        yield at, Votes(weight[folds.row[at]], *found, starved[at])


def _refit(candidate: Candidate, nodes: Nodes, ridge: float, fold: Fold) -> Validation:
    """A real fit without one fold, which cuts the tail to the rank that is left."""
    errors = Refits(candidate.exact(), nodes, ridge)(fold)
    rest = nodes.take(np.delete(np.arange(len(nodes)), fold.omit))
    variances = Kriging(rest, candidate.covariance, ridge).variances(nodes.points[fold.test])
    return Validation(errors, errors, variances + ridge * nodes.noise[fold.test])
