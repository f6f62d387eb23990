"""A worker's share of the patch method: fit and cross-validate a batch of patches."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from rbftune._base import Array, Index, Mask, linalg, sum_by
from rbftune._core import Fold, Folds, Kriging, Nodes, Solution, stretch
from rbftune._core.kriging import feels_floor
from rbftune._core.pieces import Pieces, Solutions, in_stacks
from rbftune._core.trend import LEAST_SHARE_LEFT
from rbftune._methods.candidate import Candidate, Refits, Sample, Validation
from rbftune._methods.patches.cover import Cover, bump
from rbftune._methods.solver import MOST_ROWS_KEPT, Solver, solve_and_keep
from rbftune.cv._base import uses_holdout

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


class _Fits(NamedTuple):
    """The arrays that a batch's patches fill in, and their votes."""

    arrays: list[Array]
    shares: list[tuple[Any, ...]]


def fit_batch(candidate: Candidate, batch: Batch, run_scheme: bool) -> BatchFit:
    nodes, cover, folds = batch.nodes, batch.cover, batch.folds
    owner = np.repeat(np.arange(count := len(cover.radii)), np.diff(cover.starts))
    offsets = stretch(nodes.points, batch.metric).take(cover.members, axis=0)
    weights = bump(offsets - cover.centres.take(owner, axis=0), cover.radii[owner])

    outputs, scaling = nodes.y.shape[1], (count, nodes.points.shape[1])
    shapes = (len(owner), outputs), scaling, scaling, (count, len(nodes.trend.terms), outputs)
    fits, caveats, solvers = _Fits([*map(np.zeros, shapes)], []), set[str](), list[Solver]()
    (c, centres, scales, polynomials), left = fits.arrays, np.ones(count, dtype=bool)
    with linalg.solving(0):
        if fits_at_once(candidate, nodes, folds, batch.whole):
            for some in in_stacks(np.diff(cover.starts)):
                left[some] = ~_fit_stack(candidate, batch, some, weights, fits)
        for patch in np.flatnonzero(left):
            span = slice(*cover.starts[patch : patch + 2])
            own, weight = nodes.take(rows := cover.members[span]), weights[span]
            solution, solver = solve_and_keep(candidate, own, batch.whole)
            solvers += [solver] if solver else []
            c[span], polynomials[patch] = (
                solution.coefficients,
                own.tail.change @ solution.tail_weights(),
            )
            centres[patch], scales[patch] = own.tail.monomials.centre, own.tail.monomials.scale
            caveats.update(candidate.caveats(solution))
            if folds is not None:
                local, entries = folds.restrict(
                    rows, None if folds.is_leave_one_out else weight > 0
                )
                found = _votes(candidate, Sample(own, local), solution, weight, run_scheme)
                fits.shares.extend((entries[at], *votes) for at, votes in found)
            own.memo.clear()  # a solver would keep it alive

    votes = None
    if fits.shares:
        entries, weight, *columns = map(np.concatenate, zip(*fits.shares, strict=True))
        weighted = [weight, *((column.T * weight).T for column in columns)]
        votes = Votes(*(sum_by(entries, column, len(batch.entries)) for column in weighted))
    return BatchFit(fits.arrays, caveats, batch.entries, votes, solvers)


def fits_at_once(candidate: Candidate, nodes: Nodes, folds: Folds | None, whole: int) -> bool:
    each_row = folds is None or (folds.is_leave_one_out and len(folds) == len(nodes))
    plain = each_row and uses_holdout(candidate.cv) and whole > MOST_ROWS_KEPT
    return plain and candidate.suits_pieces(nodes)


def _fit_stack(
    candidate: Candidate, batch: Batch, some: slice, weights: Array, fits: _Fits
) -> Mask:
    """Fit some patches in one go. Tells which are done: any that need care are left."""
    starts = batch.cover.starts[some.start : some.stop + 1]
    span, ridge = slice(starts[0], starts[-1]), candidate.system(batch.nodes).ridge
    pieces = Pieces.of(batch.nodes, rows := batch.cover.members[span], np.diff(starts))
    own, tails = Solutions(pieces, candidate.covariance, ridge, False).solved(), pieces.tails
    c, centres, scales, polynomials = fits.arrays
    c[span], polynomials[some] = pieces.flat(own.c), own.polynomials()
    centres[some], scales[some] = tails.centres, tails.scales
    if batch.folds is None:
        return own.sound

    holds_tail = np.square(tails.Q).sum(axis=1).max(axis=1) <= 1 - LEAST_SHARE_LEFT
    done = own.sound & holds_tail & ~feels_floor(ridge, own.floors, own.diagonal.max(axis=1))
    diagonal, kept = own.diagonal[pieces.used], np.repeat(done, pieces.sizes)
    errors, variances = (
        c[span] / diagonal[:, None],
        np.fmax(1 / diagonal, pieces.spread(own.floors)),
    )
    votes = rows, weights[span], errors, errors, variances, np.zeros(len(rows))
    fits.shares.append(votes if done.all() else tuple(each[kept] for each in votes))
    return done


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
