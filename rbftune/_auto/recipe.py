"""From the data and the user's fixed arguments to one fitted tuner."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from rbftune._auto import arenas
from rbftune._auto.candidate import Arena, Candidate, Spec
from rbftune._auto.contest import Contest
from rbftune._auto.options import open_choices, opening_tuner
from rbftune._auto.remarks import about_inputs
from rbftune._data.dataset import Dataset
from rbftune._exceptions import UnsolvableError
from rbftune._methods.base import Method
from rbftune._methods.patches import MOST_INPUTS
from rbftune._result import Alternative, Result
from rbftune._tuner import Tuner
from rbftune._tuning import advice
from rbftune._tuning.shape import IGNORED, standard_units
from rbftune._tuning.sketch_check import about_sketch, sketch_choices
from rbftune._tuning.study import Study, nothing_solved
from rbftune._types import Array
from rbftune._work import Work
from rbftune.regularizers import Tikhonov


def choose_and_fit(given: Tuner, named: Mapping[str, Any], data: Dataset, work: Work) -> Result:
    """`named` holds the arguments that the user fixed, and `given` their validated values."""
    tuner = opening_tuner(given, named, data)
    study = Study(tuner, data)
    study.check_size()
    method = study.method()
    # Outputs weigh by their spread. Scaling them changes neither ε nor λ.
    spread = data.y.std(axis=0)
    scaled = replace(method, data=replace(data, y=data.y / np.where(spread > 0, spread, 1)))
    standard = np.ones(3) if data.frame.lonlat else standard_units(data.points)
    spec, fixed = open_choices(Spec(tuner, np.ones(len(standard))), named, scaled)

    work.stage("Comparing models")
    enter = partial(Contest, fixed=fixed, work=work, check=study.check_parts)
    winner, others = _compare(spec, scaled, standard, enter)
    if winner.best is None:
        raise nothing_solved(winner.recorder.trials)
    if "search" in named:
        winner = _with_users_search(winner, tuner, named, "one parameter" in fixed, work)

    result = _fit(winner, tuner, method, "regularizer" not in named, work)
    notes = about_inputs(result, standard) if "epsilon" not in named else []
    others = [replace(other, tuner=other.tuner._replace(search=tuner.search)) for other in others]
    alternatives = _closest(others, result.tuner)
    return replace(result, alternatives=alternatives, warnings=(*result.warnings, *notes))


def _compare(
    spec: Spec, method: Method, standard: Array, enter: Callable[[Arena], Contest]
) -> tuple[Candidate, list[Alternative]]:
    data, anisotropy = method.data, spec.tuner.anisotropy
    live = standard[standard != IGNORED]
    if len(data) > arenas.WHOLE and len(live) <= MOST_INPUTS:
        metric = standard if live.max() > 3 * live.min() else np.ones(len(standard))
        rows = data.sites
        while rows > (arenas.WHOLE if rows == data.sites else arenas.REFINE):
            contest = enter(arenas.on_patches(method, metric, rows, arenas.SCREEN_PATCHES))
            first = contest.opening(spec, standard)
            if (factor := arenas.thinning(first)) == 1:
                winner = contest.finish(contest.run(first, anisotropy))
                wider = enter(arenas.on_patches(method, metric, rows, arenas.REFINE_PATCHES))
                return wider.reshape(winner), contest.compared_with(winner)
            rows = int(rows / factor)

    whole = len(data) <= arenas.WHOLE
    contest = enter(arenas.on_random_rows(method, len(data) if whole else arenas.SCREEN))
    winner = contest.run(contest.opening(spec, standard), anisotropy)
    if whole or winner.best is None:
        winner = contest.finish(winner)
        return winner, contest.compared_with(winner)
    finalists = [winner, *(c for c in contest.ranked() if c is not winner)][:2]
    final = enter(arenas.on_random_rows(method, arenas.REFINE))
    winner = final.finish(final.rematch(finalists))
    # Those dropped in the screening are measured against the finalist that went on to win.
    survivor = next(
        (c for c in finalists if c.spec.tuner.kernel == winner.spec.tuner.kernel), finalists[0]
    )
    return winner, final.compared_with(winner) + contest.compared_with(survivor)


def _with_users_search(
    winner: Candidate, tuner: Tuner, named: Mapping[str, Any], only_one: bool, work: Work
) -> Candidate:
    """The models were compared by the default search. The user's has the last word on ε."""
    spec = winner.spec.but(search=tuner.search)
    if only_one and tuner.epsilon is None and tuner.kernel.has_shape:
        spec = spec.but(regularizer=winner.setup.regularizer)
    elif (
        spec.tuner.anisotropy == "none" and np.ndim(winner.setup.epsilon) and "epsilon" not in named
    ):
        spec = spec.but(anisotropy="axes")  # so that the user's bounds hold on every axis
    work.stage("Trying candidates")
    final = winner.arena.tune(spec, winner.setup, work=work)
    if final.best is None:
        raise nothing_solved(final.recorder.trials)
    return final


def _closest(others: list[Alternative], chosen: Tuner) -> tuple[Alternative, ...]:
    """One for each kernel, shape and tail, by rising CV error."""
    found: dict[tuple[object, ...], Alternative | None] = {}
    for tuner, other in [(chosen, None), *((other.tuner, other) for other in others)]:
        found.setdefault((tuner.kernel.name, tuner.anisotropy, tuner.degree), other)
    return tuple(sorted(filter(None, found.values()), key=lambda other: other.score))


def _fit(winner: Candidate, given: Tuner, method: Method, may_smooth: bool, work: Work) -> Result:
    recorder, best, tuner = (
        winner.recorder,
        winner.best,
        winner.tuner()._replace(search=given.search),
    )
    assert best is not None
    notes = about_sketch(recorder, best) or advice.about_edges(
        recorder, best, expected=tuner.search == Tuner().search
    )
    for attempt in range(8):
        study = Study(tuner, method.data, method.folds)
        final = study.method()
        try:
            fitted = study.fit_with(final, work, run_scheme=True)
            break
        except UnsolvableError:
            if not may_smooth or attempt == 7:
                raise
        # All the rows together can be worse conditioned than any sample of them.
        lam = 10 * study.setup.system(final.nodes()).ridge
        tuner = tuner._replace(regularizer=Tikhonov(lam=lam))
    if attempt:
        notes.append(f"lam was raised to {lam:.3g}, so that all the rows could be solved together.")
    result = study.result(study.setup, final, fitted, recorder.trials, notes)
    return replace(result, sketch_choices=sketch_choices(recorder), _best=best)
