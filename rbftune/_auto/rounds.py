"""Screen all candidates on a little data, then settle the best on more."""

from collections.abc import Callable

import numpy as np

from rbftune._auto import arenas
from rbftune._auto.candidate import Arena, Candidate, Spec
from rbftune._auto.contest import Contest
from rbftune._base.types import Array
from rbftune._methods.base import Method
from rbftune._methods.patches.method import MOST_INPUTS, Patches
from rbftune._result import Alternative
from rbftune._tuning.shape import IGNORED

Outcome = tuple[Candidate, list[Alternative]]


def compare(
    spec: Spec, method: Method, standard: Array, enter: Callable[[Arena], Contest]
) -> Outcome:
    """The winner, and what it beat. `standard` holds the units that equalise the axes."""
    n, tuner = len(method.data), spec.tuner
    # A sketch's size is meant for all the rows.
    if n <= arenas.WHOLE or (tuner.method == "dense" and not tuner.inverse.is_exact):
        contest = enter(arenas.on_random_rows(method, n))
        winner = contest.finish(contest.run(contest.opening(spec, standard), tuner.anisotropy))
        return winner, contest.compared_with(winner)
    if method.data.frame.inputs <= MOST_INPUTS:
        return _on_patches(spec, method, standard, enter)
    return _on_rows(spec, method, standard, enter)


def _on_patches(
    spec: Spec, method: Method, standard: Array, enter: Callable[[Arena], Contest]
) -> Outcome:
    live = standard[standard != IGNORED]
    metric = standard if live.max() > 3 * live.min() else np.ones(len(standard))
    patches, sites = Patches(method.data, method.degree, method.folds), method.data.sites

    def among(rows: int) -> Outcome:
        """Under heavy noise, rows further apart may show the signal better, or lose it."""
        if rows <= (arenas.WHOLE if rows == sites else arenas.REFINE):
            return _on_rows(spec, method, standard, enter)
        few, many = arenas.on_patches(patches, metric, rows)
        contest = enter(few)
        first = contest.opening(spec, standard)
        if (factor := arenas.thinning(first)) > 1:
            thinned = among(int(rows / factor))
            if not enter(many).finds_detail(first, beyond=thinned[0]):
                return thinned
        winner = contest.finish(contest.run(first, spec.tuner.anisotropy))
        return enter(many).reshape(winner), contest.compared_with(winner)

    return among(sites)


def _on_rows(
    spec: Spec, method: Method, standard: Array, enter: Callable[[Arena], Contest]
) -> Outcome:
    contest = enter(arenas.on_random_rows(method, arenas.SCREEN))
    winner = contest.run(contest.opening(spec, standard), spec.tuner.anisotropy)
    if winner.best is None:
        return winner, []
    final = enter(arenas.on_random_rows(method, arenas.REFINE))
    # Rough kernels gain most from more rows, so each kernel's best is scored again before the cut.
    best_of_each = {one.spec.tuner.kernel: one for one in [*contest.ranked()[::-1], winner]}
    finalists = sorted(best_of_each.values(), key=final.arena.rescore)[:2]
    winner = final.finish(final.rematch(finalists))
    # Those dropped in the screening are measured against the finalist that went on to win.
    same = (one for one in finalists if one.spec.tuner.kernel == winner.spec.tuner.kernel)
    return winner, final.compared_with(winner) + contest.compared_with(next(same, finalists[0]))
