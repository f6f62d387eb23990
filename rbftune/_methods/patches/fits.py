"""A worker's share of the patch method: fit and cross-validate a batch of patches."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rbftune._base import linalg
from rbftune._base.types import Array, Index
from rbftune._core.cholesky import variance_factor
from rbftune._core.folds import Folds
from rbftune._core.nodes import Nodes
from rbftune._core.solution import Solution
from rbftune._core.system import stretch
from rbftune._methods.base import Validation, validate
from rbftune._methods.candidate import Refits, Setup
from rbftune._methods.patches.cover import Cover, bump
from rbftune._methods.surface import kriging_variances

_STARVED = 0.95  # the share of a patch's ball that a fold takes away


class Batch(NamedTuple):
    nodes: Nodes
    cover: Cover
    metric: Array
    folds: Folds | None
    entries: Index  # which entry of the whole problem's folds each entry of `folds` is


class BatchFit(NamedTuple):
    """`sums` holds Σ weight · (errors, holdout errors, variance, starved, 1) for each entry."""

    coefficients: Array
    tail_centres: Array
    tail_scales: Array
    polynomials: Array
    caveats: NDArray[np.str_]
    entries: Index
    sums: Array


def fit_batch(setup: Setup, batch: Batch, run_scheme: bool) -> BatchFit:
    nodes, cover, folds = batch.nodes, batch.cover, batch.folds
    owner = np.repeat(np.arange(len(cover.radii)), np.diff(cover.starts))
    offsets = stretch(nodes.points, batch.metric)[cover.members] - cover.centres[owner]
    weights = bump(offsets, cover.radii[owner])
    fits, caveats, shares = [], set[str](), []
    with linalg.one_thread(), np.errstate(all="ignore"):
        for start, stop in zip(cover.starts[:-1], cover.starts[1:], strict=True):
            rows, weight = cover.members[start:stop], weights[start:stop]
            system = setup.system(nodes.take(rows))
            solution, tail = setup.solve(system), system._nodes.tail
            centre, scale = tail.monomials.centre, tail.monomials.scale
            fits.append((solution.coefficients, centre, scale, tail.change @ solution._trend()))
            if setup.cv._uses_holdout:
                caveats.update(solution.caveats())
            if folds is not None:
                shares += _shares(setup, solution, folds, rows, weight, run_scheme)

    sums = np.zeros((len(batch.entries), 2 * nodes.y.shape[1] + 3))
    if shares:
        entries, weight, *columns = (np.concatenate(column) for column in zip(*shares, strict=True))
        table = np.column_stack([*columns, np.ones(len(weight))]) * weight[:, None]
        sums = np.column_stack([np.bincount(entries, column, len(sums)) for column in table.T])
    coefficients, centres, scales, polynomials = zip(*fits, strict=True)
    return BatchFit(
        np.concatenate(coefficients),
        np.array(centres),
        np.array(scales),
        np.array(polynomials),
        np.array(sorted(caveats), dtype=np.str_),
        batch.entries,
        sums,
    )


def _shares(
    setup: Setup, solution: Solution, folds: Folds, rows: Index, weight: Array, run_scheme: bool
) -> list[tuple[Index, Array, Array, Array, Array, Array]]:
    """One patch's (entries, weights, errors, holdout errors, variances, starved)."""
    nodes = solution.system._nodes
    local, entries = folds.restrict(rows, None if folds.is_leave_one_out else weight > 0)
    starved = np.zeros(len(entries))
    if not local.is_leave_one_out:
        taken = np.bincount(local.fold, weight[local.row] > 0, len(local))
        starved = (taken > _STARVED * np.count_nonzero(weight))[local.fold].astype(np.float64)

    weak, results = nodes.tail.weak_folds(local), []
    sound, usual = local, local.scored
    if weak.size:
        kept = ~np.isin(local.fold, weak)
        sound, usual = Folds(local.fold[kept], local.row[kept], usual[kept]), usual & kept
    if len(sound):
        results.append((usual, validate(setup, solution, sound, run_scheme)))
    for index in weak[local.sizes[weak] < len(nodes)]:  # a patch with no row left has no vote
        results.append(
            (local.scored & (local.fold == index), _refit(setup, solution, local, index))
        )
    return [(entries[at], weight[local.row[at]], *found, starved[at]) for at, found in results]


def _refit(setup: Setup, solution: Solution, folds: Folds, index: int) -> Validation:
    """A real fit without one fold, which cuts the tail to the rank that is left."""
    system, fold = solution.system, folds[int(index)]
    errors = Refits(system, setup.exact_inverse, setup.regularizer)(fold)
    factor = variance_factor(system.subset(np.delete(np.arange(len(system)), fold.omit)))
    variances = kriging_variances(factor, system._nodes.points[fold.test])
    return Validation(errors, errors, variances + system.ridge * system.noise[fold.test])
