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

_ALTERNATIVES = 5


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
    contest, winner = _compare(spec, scaled, standard, enter)
    if winner.best is None:
        raise nothing_solved(winner.recorder.trials)
    if "search" in named:
        winner = _with_users_search(winner, tuner, named, contest, work)
    alternatives = _alternatives(contest, winner)

    result = _fit(winner, tuner, method, "regularizer" not in named, work)
    notes = about_inputs(result, standard) if "epsilon" not in named else []
    return replace(result, alternatives=alternatives, warnings=(*result.warnings, *notes))


def _compare(
    spec: Spec, method: Method, standard: Array, enter: Callable[[Arena], Contest]
) -> tuple[Contest, Candidate]:
    data, anisotropy = method.data, spec.tuner.anisotropy
    live = standard[standard != IGNORED]
    if len(data) > arenas.WHOLE and len(live) <= MOST_INPUTS:
        metric = standard if live.max() > 3 * live.min() else np.ones(len(standard))
        rows = data.sites
        while rows > (arenas.WHOLE if rows == data.sites else arenas.REFINE):
            contest = enter(arenas.on_patches(method, metric, rows))
            first = contest.opening(spec, standard)
            if (factor := arenas.thinning(first)) == 1:
                return contest, contest.finish(contest.run(first, anisotropy))
            rows = int(rows / factor)

    size = len(data) if len(data) <= arenas.WHOLE else arenas.SCREEN
    contest = enter(arenas.on_random_rows(method, size))
    winner = contest.run(contest.opening(spec, standard), anisotropy)
    if size < len(data) and winner.best is not None:
        finalists = [winner, *(c for c in contest.ranked() if c is not winner)][:2]
        contest = enter(arenas.on_random_rows(method, arenas.REFINE))
        winner = contest.rematch(finalists)
    return contest, contest.finish(winner)


def _with_users_search(
    winner: Candidate, tuner: Tuner, named: Mapping[str, Any], contest: Contest, work: Work
) -> Candidate:
    """The models were compared by the default search. The user's has the last word on ε."""
    spec = winner.spec.but(search=tuner.search)
    if "one parameter" in contest.fixed and tuner.epsilon is None and tuner.kernel.has_shape:
        spec = spec.but(regularizer=winner.setup.regularizer)
    elif spec.tuner.anisotropy == "none" and np.ndim(winner.setup.epsilon) and "epsilon" not in named:
        spec = spec.but(anisotropy="axes")  # so that the user's bounds hold on every axis
    work.stage("Trying candidates")
    final = contest.arena.tune(spec, winner.setup, work=work)
    if final.best is None:
        raise nothing_solved(final.recorder.trials)
    return final


def _alternatives(contest: Contest, winner: Candidate) -> tuple[Alternative, ...]:
    """The closest losers, one for each kernel, shape and tail."""
    own, found = float(winner.fold_losses.sum()), {}
    for candidate in (winner, *contest.ranked()):
        tuner = candidate.tuner()
        if (key := (tuner.kernel.name, tuner.anisotropy, tuner.degree)) not in found:
            ratio = np.sqrt(candidate.fold_losses.sum() / own) if 0 < own < np.inf else 1.0
            found[key] = Alternative(tuner, float(ratio))
        if len(found) > _ALTERNATIVES:
            break
    return tuple(sorted(list(found.values())[1:], key=lambda other: other.score))


def _fit(winner: Candidate, given: Tuner, method: Method, may_smooth: bool, work: Work) -> Result:
    recorder, best, tuner = winner.recorder, winner.best, winner.tuner()._replace(search=given.search)
    assert best is not None
    notes = about_sketch(recorder, best)
    notes += advice.about_edges(recorder, best, expected=tuner.search == Tuner().search)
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
