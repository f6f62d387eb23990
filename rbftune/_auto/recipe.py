"""From the data and the user's fixed arguments to one fitted tuner."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from rbftune._auto.arenas import on_random_rows
from rbftune._auto.candidate import Candidate, Spec
from rbftune._auto.contest import Contest
from rbftune._auto.options import ONE_PARAMETER, open_choices, opening_tuner
from rbftune._auto.polish import polished
from rbftune._auto.remarks import about_inputs, about_outputs
from rbftune._auto.rounds import compare
from rbftune._base.bounds import extent
from rbftune._base.errors import UnsolvableError
from rbftune._base.types import EPS
from rbftune._base.work import Work
from rbftune._data.dataset import Dataset
from rbftune._methods.base import Method
from rbftune._methods.patches.method import MOST_INPUTS
from rbftune._result import Alternative, Result
from rbftune._tuner import Tuner
from rbftune._tuning import advice
from rbftune._tuning.shape import standard_units
from rbftune._tuning.sketch_check import about_sketch
from rbftune._tuning.study import Study, nothing_solved
from rbftune.regularizers import Tikhonov

_ATTEMPTS = 8


def choose_and_fit(given: Tuner, named: Mapping[str, Any], data: Dataset, work: Work) -> Result:
    """`named` holds the arguments that the user fixed, and `given` their validated values."""
    tuner = opening_tuner(given, named, data)
    study = Study(tuner, data)
    study.check_size()
    method = study.method()
    standard = np.ones(3) if data.frame.lonlat else standard_units(data.points)
    spec, fixed = open_choices(Spec(tuner, np.ones(len(standard))), named, method)
    scaled = replace(method, data=_weigh_outputs(data))

    work.stage("Comparing models")
    enter = partial(Contest, fixed=fixed, work=work, check=study.check_parts)
    winner, others = compare(spec, scaled, standard, enter)
    if winner.best is None:
        raise nothing_solved(winner.recorder.trials)
    if {"search", "criterion"} & fixed:
        winner = _as_the_user_asks(winner, tuner, scaled, fixed, work)
    elif winner.spec.tuner.criterion._in_nats and data.frame.inputs > MOST_INPUTS:
        winner = polished(winner)

    result = _fit(winner, tuner, method, "regularizer" not in named, work)
    notes = about_inputs(result, standard) if "epsilon" not in named else []
    notes += about_outputs(result)
    others = [replace(other, tuner=other.tuner._replace(search=tuner.search)) for other in others]
    alternatives = _closest(others, result.tuner)
    return replace(result, alternatives=alternatives, warnings=(*result.warnings, *notes))


def _weigh_outputs(data: Dataset) -> Dataset:
    """Give the outputs equal spread. One output keeps its units, so its trials' scores do too."""
    spread = data.y.std(axis=0)
    if not (varies := extent(data.y) > 16 * EPS * np.abs(data.y).max(axis=0)).any():
        return data
    common = np.clip(
        np.exp(np.log(spread[varies]).mean()), 1e-50, 1e50
    )  # squares must not overflow
    return replace(data, y=data.y / np.where(varies, spread / common, 1))


def _as_the_user_asks(
    winner: Candidate, tuner: Tuner, method: Method, fixed: set[str], work: Work
) -> Candidate:
    """The user's search and criterion have the last word, on all the rows if the fit is dense."""
    spec, arena = winner.spec.but(search=tuner.search), winner.arena
    if ONE_PARAMETER in fixed and tuner.epsilon is None and tuner.kernel.has_shape:
        spec = spec.but(regularizer=winner.setup.regularizer)
    elif "search" in fixed and tuner.epsilon is None and np.ndim(winner.setup.epsilon) == 1:
        # A fixed ratio between the axes could break the user's bounds.
        spec = spec.but(anisotropy="axes")
    if tuner.method == "dense":
        arena = on_random_rows(method, len(method.data))
    work.stage("Trying candidates")
    final = arena.tune(spec, winner.setup, work=work)
    if final.best is None:
        raise nothing_solved(final.recorder.trials)
    return final


def _closest(others: list[Alternative], chosen: Tuner) -> tuple[Alternative, ...]:
    """One for each kernel, shape and tail, by rising CV error."""
    found: dict[tuple[object, ...], Alternative | None] = {}
    for tuner, other in [(chosen, None), *((other.tuner, other) for other in others)]:
        found.setdefault((tuner.kernel.name, tuner.anisotropy, tuner.degree), other)
    return tuple(sorted(filter(None, found.values()), key=lambda other: other.score))


def _fit(winner: Candidate, given: Tuner, method: Method, owns_lam: bool, work: Work) -> Result:
    recorder, best, ridge = winner.recorder, winner.best, winner.ridge
    assert best is not None
    tuner = winner.tuner()._replace(search=given.search)
    default_search = tuner.search == Tuner().search
    notes = about_sketch(recorder, best) or advice.about_edges(recorder, best, default_search)
    why = "so that more rows could be centres"
    if owns_lam and tuner.method == "subset":
        # Too small to smooth anything, yet it lets nearly every row be a centre.
        ridge = max(ridge, 1e-4 * winner.typical_variance)
    for attempt in range(_ATTEMPTS):
        if ridge > winner.ridge:
            tuner = tuner._replace(regularizer=Tikhonov(lam=ridge))
        study = Study(tuner, method.data, method.folds)
        final = study.method()
        try:
            fitted = study.fit_with(final, work, run_scheme=True)
            break
        except UnsolvableError:  # all the rows can be worse conditioned than any sample of them
            if not owns_lam or attempt == _ATTEMPTS - 1:
                raise
            ridge, why = 10 * ridge, "so that all the rows could be solved together"
    if ridge > winner.ridge:
        notes.append(f"lam was raised from {winner.ridge:.3g} to {ridge:.3g}, {why}.")
    return study.result(study.setup, final, fitted, recorder, best, notes)
