"""Errors on a test set. They are found once the choice is made, so they cannot steer it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from rbftune._base import Array, DataError, UnsolvableError, Work
from rbftune._data.arrays import as_table, in_order
from rbftune._data.dataset import Dataset
from rbftune._data.observations import Observations
from rbftune._data.screening import require_one_order
from rbftune._model.fit import Fit
from rbftune._tuning.conclusion import bare_fit
from rbftune._tuning.outcome import Outcome, rmse
from rbftune._tuning.record import Record, Trial, values_of
from rbftune._tuning.settings import TunerSettings, filled_in
from rbftune._tuning.study import Study


class HeldOut(NamedTuple):
    table: Array
    values: Array  # (rows, outputs)

    def misses(self, fit: Fit) -> Array:
        """NaN where no value was given, and infinite where the predictions overflow."""
        with np.errstate(all="ignore"):
            predicted = np.nan_to_num(
                fit.values(self.table), nan=np.inf, posinf=np.inf, neginf=np.inf
            )
        return predicted - self.values[:, fit.places]


def check_test(test: Any, data: Observations) -> HeldOut | None:
    if test is None:
        return None
    if not isinstance(test, Sequence) or isinstance(test, str) or len(test) != 2:
        raise DataError("test must be a pair (Z, t): points like X, and their true values like y.")
    table = data.space.read("test's Z", test[0], data.inputs)
    values = as_table("test's t", in_order(test[1], data.outputs, "test's t"), gaps=True)[0]
    require_one_order("Z", test[0], {"t": test[1]})
    if not len(table):
        raise DataError("test has no rows. Give some points and their values, or leave it out.")
    if values.shape != (len(table), data.y.shape[1]):
        raise DataError(
            f"test has {len(table)} points and y has {data.y.shape[1]} output(s), but test's t "
            f"has the shape {np.shape(test[1])}. Give a value for each point and output."
        )
    return HeldOut(table, values)


def with_test_errors(outcome: Outcome, test: HeldOut | None, work: Work) -> Outcome:
    """Fit each solvable trial to all the data, as the chosen one was, and test it."""
    if test is None:
        return outcome
    return Outcome(tuple(_tested(record, test, work) for record in outcome.records))


def _tested(record: Record, test: HeldOut, work: Work) -> Record:
    own, data = rmse(misses := test.misses(record.fit)), record.data
    settings = {
        trial: filled_in(record.settings, record.bind(values_of(trial)), data)
        for trial in record.trials
        if trial.score is not None
    }
    work.stage("Testing candidates", len(settings))
    errors = {}
    for trial, each in settings.items():
        is_fitted = each == record.settings
        errors[trial] = own if is_fitted else _refit_error(each, record, data, test, work)
        work.advance()

    def tested(trial: Trial) -> Trial:
        return replace(trial, test_error=errors.get(trial))

    return replace(
        record,
        trials=tuple(map(tested, record.trials)),
        best=tested(record.best),
        sketch_choices=tuple(map(tested, record.sketch_choices)),
        test_misses=misses,
    )


def _refit_error(
    settings: TunerSettings, record: Record, data: Dataset, test: HeldOut, work: Work
) -> float | None:
    study = Study(settings, data, record.folds)
    # Only the way back from a transform depends on CV errors.
    method = replace(study.method(), folds=record.folds if record.fit.link else None)
    try:
        found = study.fit_with(method, Work(work.workers), run_scheme=False)
    except UnsolvableError:  # a sketch or a sample can be solvable where all the rows are not
        return None
    return rmse(test.misses(bare_fit(settings, found)))
