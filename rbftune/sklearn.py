"""A scikit-learn estimator. It needs the `sklearn` extra."""

import inspect
from collections.abc import Mapping
from contextlib import suppress
from functools import reduce
from operator import or_
from typing import Any, Self, cast

import numpy as np

from rbftune._api import Tuner
from rbftune._auto import tune
from rbftune._base import Array, Index, SettingsError, name_rows
from rbftune._data.arrays import as_groups, as_table, column_names
from rbftune._data.columns import has_labels
from rbftune._data.geometry import geometry_of
from rbftune._data.named import Named, as_named
from rbftune._data.screening import require_one_order
from rbftune._parts.part import Part, Settings, changed
from rbftune._plugins.hooks import KINDS
from rbftune._plugins.registry import resolve

try:
    from sklearn.base import BaseEstimator, MultiOutputMixin, RegressorMixin
    from sklearn.metrics import r2_score
    from sklearn.model_selection import check_cv
    from sklearn.utils.validation import check_is_fitted, validate_data
except ImportError as error:
    raise ImportError(
        "rbftune.sklearn needs scikit-learn 1.6 or later. "
        "Install it with: pip install --upgrade scikit-learn"
    ) from error

__all__ = ["RBFRegressor"]

_PARTS = tuple(kind.argument for kind in KINDS)
_ARGUMENTS = (*Tuner.model_fields, "n_jobs")
_SIGNATURE = inspect.Signature(  # which scikit-learn reads its parameters from
    [inspect.Parameter("self", inspect.Parameter.POSITIONAL_OR_KEYWORD)]
    + [inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None) for name in _ARGUMENTS]
)


class RBFRegressor(MultiOutputMixin, RegressorMixin, BaseEstimator):  # type: ignore[misc]
    """`rbftune.tune` as a regressor: an argument that is given is fixed, and the rest is chosen.

    The arguments are those of `Tuner`, and `n_jobs`. A part's settings are nested parameters,
    such as `regularizer__lam`. `cv` also takes a scikit-learn splitter, a number of folds or a
    list of (train, test) rows, if the test sets partition the rows.

    Attributes:
        result_: The `Result` of tuning, with its `model` and `tuner`.
        n_features_in_: The number of inputs.
        feature_names_in_: Their names, if X had names.
    """

    def __init__(self, **arguments: Any) -> None:
        _SIGNATURE.bind(self, **arguments)
        for name in _ARGUMENTS:
            setattr(self, name, arguments.get(name))

    __init__.__signature__ = _SIGNATURE  # type: ignore[attr-defined]

    @property
    def transform(self) -> Any:
        """Only in `get_params`: scikit-learn takes whatever has a `transform` for a transformer."""
        raise AttributeError('Read it as get_params()["transform"].')

    @transform.setter
    def transform(self, given: Any) -> None:
        self.__dict__["transform"] = given

    def fit(
        self, X: Any, y: Any, *, groups: Any = None, sigma: Any = None, gradients: Any = None
    ) -> Self:
        """Tune and fit. `groups`, `sigma` and `gradients` are as in `Tuner.tune`."""
        with suppress(AttributeError):
            delattr(self, "result_")  # a failed fit must not leave the last model in place
        require_one_order(
            "X", X, {"y": y, "groups": groups, "sigma": sigma, "gradients": gradients}
        )
        outputs = column_names(y)
        frame, named = as_named(X), self.categories is not None and np.size(self.categories) > 0
        self._has_labels = named or (frame is not None and has_labels(frame))
        if frame:  # scikit-learn would make one type of all its columns
            validate_data(self, X, y, skip_check_array=True)
            X, y = frame if geometry_of(X) is None else X, _values(y)
        else:
            X, y = self._arrays(X, y)
        options = self.get_params(deep=False)
        if self.cv is not None and not _is_part(self.cv):
            options["cv"], groups = "loocv", _fold_labels(self.cv, np.asarray(X), y, groups)
        y = Named.of(y, outputs) if outputs else y
        options |= {"groups": groups, "sigma": sigma, "gradients": gradients}
        self.result_ = tune(X, y, progress=False, **options)
        return self

    def _arrays(self, X: Any, y: Any) -> tuple[Any, Any]:
        """As scikit-learn checks them, but one of several outputs may have gaps."""
        gaps = None
        if as_named(y) or np.prod(np.asarray(y, dtype=object).shape[1:]) > 1:
            gaps = np.isnan(y := _values(y))
            y = np.where(gaps, 0, y)
        _refuse_masked(X=X, y=y)
        how = self._reading() | {"multi_output": True, "y_numeric": True}
        X, y = validate_data(self, X, y, ensure_min_samples=2, **how)
        return X, y if gaps is None else np.where(gaps, np.nan, y)

    def predict(
        self, X: Any, return_std: bool = False, *, include_noise: bool = True
    ) -> Array | tuple[Array, Array]:
        """The predictions, and their standard deviations if asked, as in `Model.predict`."""
        check_is_fitted(self, "result_")
        _refuse_masked(X=X)
        how = {"skip_check_array": True} if as_named(X) else self._reading()
        X, model = validate_data(self, X, reset=False, **how), self.result_.model
        if return_std:
            return model.predict(X, return_std=True, include_noise=include_noise)
        return model.predict(X)

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """R², averaged over the outputs. Gaps in one of several outputs do not count."""
        found, given = self.predict(X), as_table("y", y, gaps=True)[0]
        weights = np.ones(len(given)) if sample_weight is None else np.asarray(sample_weight)
        pairs = zip(given.T, np.reshape(found, given.shape).T, ~np.isnan(given.T), strict=True)
        scores = [r2_score(a[rows], b[rows], sample_weight=weights[rows]) for a, b, rows in pairs]
        return float(np.mean(scores))

    def _reading(self) -> dict[str, Any]:
        return {"dtype": object, "ensure_all_finite": False} if self._has_labels else {}

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """The arguments and, if `deep`, the settings of each part that is given."""
        params = {name: vars(self)[name] for name in self._get_param_names()}
        for argument in _PARTS if deep else ():
            with suppress(ValueError):  # not a valid part, which is for `fit` to say
                params |= _settings_in(argument, resolve(argument, params[argument]))
        return params

    def set_params(self, **params: Any) -> Self:
        """Set arguments, then settings of parts. A part is frozen, so a copy replaces it."""
        nested: dict[str, dict[str, Any]] = {}
        for key in list(params):
            argument, _, setting = key.partition("__")
            if setting and argument in _PARTS:
                nested.setdefault(argument, {})[setting] = params.pop(key)
        for argument, settings in nested.items():
            part = params.get(argument, vars(self)[argument])
            params[argument] = _with_settings(argument, part, settings)
        return super().set_params(**params)


def _is_part(given: Any) -> bool:
    """Whether this is meant as a part. One that is meant wrongly gets the tuner's message."""
    return isinstance(given, Part | str | Mapping | type)


def _children(node: Any) -> dict[str, Any]:
    """The settings of a part or a term, or a list of terms by position."""
    if isinstance(node, tuple) and all(isinstance(each, Settings) for each in node):
        return {str(k): each for k, each in enumerate(node)}
    return dict(node) if isinstance(node, Settings) else {}


def _settings_in(path: str, node: Any) -> dict[str, Any]:
    """To any depth, as in kernel__terms__1__kernel__period."""
    found = {f"{path}__{name}": value for name, value in _children(node).items()}
    return reduce(or_, (_settings_in(*each) for each in found.items()), found)


def _updated(node: Any, settings: dict[str, Any]) -> Any:
    own, children = dict[str, Any](), _children(node)
    for path, value in settings.items():
        name, _, rest = path.partition("__")
        if rest and _children(children.get(name)):
            own[name] = _updated(own.get(name, children[name]), {rest: value})
        else:
            own[path] = value
    if isinstance(node, Settings):
        return changed(node, **own)
    if own.keys() - children.keys():
        raise SettingsError(f"There are terms 0 to {len(node) - 1}, and no {[*own][-1]!r}.")
    return tuple((children | own).values())


def _with_settings(argument: str, part: Any, settings: dict[str, Any]) -> Part:
    if isinstance(part, Part):
        return cast(Part, _updated(part, settings))
    if isinstance(part, str | Mapping) and any("__" in name for name in settings):
        return _with_settings(argument, resolve(argument, part), settings)
    if isinstance(part, str | Mapping):
        return resolve(
            argument, {**({"name": part} if isinstance(part, str) else part), **settings}
        )
    raise SettingsError(
        f"{argument}__{next(iter(settings))} is a setting of a part, but {argument} is {part!r}. "
        f"Set {argument} to a part, a name or a dict as well."
    )


def _values(y: Any) -> Array:
    values, flat = as_table("y", y, gaps=True)
    return values[:, 0] if flat else values


def _refuse_masked(**arrays: Any) -> None:
    """scikit-learn drops a mask, and would use the numbers beneath it."""
    for name, array in arrays.items():
        if np.ma.isMaskedArray(array):
            as_table(name, array)


def _fold_labels(cv: Any, X: Array, y: Array, groups: Any) -> Index:
    """Each row's fold. As `groups`, these labels make the tuner leave out exactly those folds."""
    n = len(X)
    groups = groups if (named := as_named(groups)) is None else np.ravel(named)
    members = None if groups is None else as_groups(groups, n)
    labels, counts, whole = np.zeros(n, dtype=np.intp), np.zeros(n, dtype=np.intp), True
    for fold, (train, test) in enumerate(check_cv(cv).split(X, y, groups)):
        uses = np.zeros(n, dtype=np.intp)
        try:
            labels[test] = fold
            np.add.at(uses, train, 1)
        except IndexError:
            raise SettingsError(f"cv must list rows by number, from 0 to {n - 1}.") from None
        np.add.at(counts, test, 1)
        np.add.at(uses, test, 1)
        whole &= bool((uses == 1).all())
    remedy = "Use a splitter such as KFold or GroupKFold, or write an rbftune.CVScheme."
    if (wrong := np.flatnonzero(counts != 1)).size:
        raise SettingsError(
            "The test sets of cv must partition the rows, but they leave out or repeat "
            f"{name_rows(wrong)}. {remedy}"
        )
    if not whole:
        raise SettingsError(f"Each training set of cv must be all of the other rows. {remedy}")
    if members is not None and len(np.unique(members * n + labels)) > members.max() + 1:
        raise SettingsError("cv splits a group between folds. Use GroupKFold, or leave cv out.")
    return labels
