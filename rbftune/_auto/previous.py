"""What `start=` hands on: how the problem was set, the model's structure, and its numbers."""

from collections.abc import Set
from contextlib import suppress
from typing import Any, TypeVar

import numpy as np

from rbftune._api import Model, Result
from rbftune._auto.task import USUAL
from rbftune._base import DataError, SettingsError, listing
from rbftune._data.observations import Observations
from rbftune._parts.part import Part, changed
from rbftune._tuning.settings import TunerSettings
from rbftune.kernels import Term

P = TypeVar("P", bound=Part)

_PROBLEM = ("coordinates", "crs", "drift", "categories", "cv", "criterion", "inverse", "outliers")
_STRUCTURE = ("kernel", "regularizer", "degree", "anisotropy", "method", "transform", "warp")
_BY_CHOICE = (0, 0.5)  # such as a logarithm, a root or no margin. No search ends on these.


class Previous:
    """An earlier result, model or tuner."""

    def __init__(self, start: Any) -> None:
        start = start.model if isinstance(start, Result) else start
        self._fits = start._fits if isinstance(start, Model) else None  # noqa: SLF001
        if self._fits is None and not isinstance(start, TunerSettings):
            raise SettingsError(
                f"start must be a result, a model or a tuner, not a {type(start).__name__}. For a "
                "file, pass rbftune.load(path)."
            )
        self._tuners: list[TunerSettings] = [start]
        if self._fits is not None:
            self._tuners = []
            for place in range(self._fits.output_count):
                fit = self._fits.parts[self._fits.find(place)[0]]
                own, limits = fit.training.tuner, (None, None) if fit.limits.inferred else None
                rows = own.chosen_on or len(fit.training.X)
                self._tuners.append(changed(own, chosen_on=rows, limits=limits or own.limits))

    def problem(self) -> dict[str, Any]:
        """The settings that say what the data are, and how a model is judged."""
        own, usual = self._tuners[0], TunerSettings()
        found = {name: getattr(own, name) for name in _PROBLEM if name in own.model_fields_set}
        return {k: v for k, v in found.items() if k != "cv" or v != usual.cv}

    def for_outputs(self, given: Observations) -> list[TunerSettings]:
        """A tuner for each output of the new data."""
        tuners, fits = self._tuners, self._fits
        if fits is not None:
            before, now = fits.inputs or fits.space.inputs, given.inputs or given.space.inputs
            if given.space.inputs != fits.space.inputs or (
                type(before) is type(now) and before != now
            ):
                raise DataError(
                    f"start has {_inputs(before)}, and X has {_inputs(now)}. Give the same "
                    "columns in the same order, or leave start out."
                )
            if given.outputs and fits.outputs and {*given.outputs} <= {*fits.outputs}:
                tuners = [tuners[fits.outputs.index(name)] for name in given.outputs]
        if len(tuners) != len(given.places):
            if tuners.count(tuners[0]) < len(tuners):
                raise DataError(
                    f"start has models for {len(tuners)} outputs, and y has {len(given.places)}. "
                    "Give one output's, as start=result[key]."
                )
            tuners = tuners[:1] * len(given.places)
        return tuners


def _inputs(own: tuple[str, ...] | int) -> str:
    return f"{own} input(s)" if isinstance(own, int) else f"the inputs {listing(own, 20)}"


def structure_of(start: TunerSettings, span: tuple[float, float]) -> dict[str, Any]:
    """Its choices, with every number open again. What a tuner was not told is not among them."""
    found = {name: getattr(start, name) for name in _STRUCTURE if name in start.model_fields_set}
    found["kernel"] = _opened_kernel(start.kernel)
    if "regularizer" in found:
        found["regularizer"] = _opened(start.regularizer)
    if "transform" in found:
        found["transform"] = _opened(moved(start, span).transform)
    if isinstance(start.warp, tuple):
        found["warp"] = "axes"
    if np.ndim(start.epsilon or 0) and start.anisotropy == "none":
        found["anisotropy"] = ("axes", "full")[np.ndim(start.epsilon or 0) - 1]
    return {name: value for name, value in found.items() if value is not None}


def with_kept(
    given: TunerSettings, named: Set[str], start: TunerSettings | None, span: tuple[float, float]
) -> tuple[TunerSettings, Set[str]]:
    """With what the user gave in earlier calls, and a record of all that was given."""
    if start is not None and start.kept:
        own = structure_of(start, span) | {"ignored_gradients": start.ignored_gradients}
        given, named = with_structure(given, named, {k: own[k] for k in own.keys() & {*start.kept}})
    if "kept" in named:  # as in a dumped tuner, which names everything
        return given, named
    names = (name for name in (*_STRUCTURE, "ignored_gradients") if name in named)
    return changed(given, kept=[k for k in names if getattr(given, k) != USUAL.get(k)]), named


def with_structure(
    given: TunerSettings, named: Set[str], structure: dict[str, Any]
) -> tuple[TunerSettings, Set[str]]:
    """What the user names now wins."""
    own = {name: value for name, value in structure.items() if name not in named}
    if own.get("degree", np.inf) < max(
        own.get("kernel", given.kernel).min_degree, bool(given.drift) - 1
    ):
        del own["degree"]
    return changed(given, **own), {*named, *own}


def moved(start: TunerSettings, span: tuple[float, float]) -> TunerSettings:
    """With a transform that takes the new values, if it follows them."""
    own, ends = start.transform, np.array(span)
    is_set = "auto" not in dict(own).values()
    return (
        changed(start, transform=own.moved_to(ends, ends)) if own.follows_data and is_set else start
    )


def _opened(part: P) -> P:
    """Each number that may be "auto" is so again."""
    for name, value in part:
        if isinstance(value, float) and value not in _BY_CHOICE:
            with suppress(ValueError):
                part = changed(part, **{name: "auto"})
    return part


def _opened_kernel(kernel: Any) -> Any:
    if kernel.operation == "columns":
        return changed(kernel, kernel=_opened_kernel(kernel.kernel))
    if kernel.operation is None:
        return _opened(kernel)
    return changed(kernel, terms=[Term(kernel=_opened_kernel(own.kernel)) for own in kernel.terms])
