"""What a model consists of: a fit for each set of outputs. Files and the command read this."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np

from rbftune._base import Array, Index, NoSuchOutputError, SettingsError, UnsupportedError, suggest
from rbftune._data.input_space import InputSpace
from rbftune._model.fit import Fit


@dataclass(frozen=True)
class Fits:
    """Outputs part where their parameters differ, and where their gaps or suspect rows do."""

    parts: tuple[Fit, ...]

    @property
    def space(self) -> InputSpace:
        """For the roles of the columns, which all parts share. Their warps may differ."""
        return self.parts[0].space

    @property
    def flat(self) -> bool:
        return self.parts[0].flat

    @property
    def inputs(self) -> tuple[str, ...] | None:
        return self.parts[0].inputs

    @property
    def outputs(self) -> tuple[str, ...] | None:
        names = [name for part in self.parts for name in part.outputs or ()]
        return tuple(names[k] for k in self._order) if names else None

    @property
    def output_count(self) -> int:
        return len(self._order)

    @cached_property
    def _order(self) -> Index:
        return np.argsort([place for part in self.parts for place in part.places])

    @cached_property
    def places(self) -> list[Index]:
        """Of each part's outputs in the whole."""
        ends = np.cumsum([part.output_count for part in self.parts])
        return np.split(np.argsort(self._order), ends[:-1])

    @property
    def shares_parameters(self) -> bool:
        if len(self.parts) == 1:
            return True
        first, *others = (part.training.tuner for part in self.parts)
        return first.outputs == "shared" and all(other == first for other in others)

    def gather(self, compute: Callable[[Fit], Array]) -> Array:
        """Each part's array, joined along the second axis, which has the outputs."""
        return self.joined([compute(part) for part in self.parts])

    def joined(self, arrays: Sequence[Array]) -> Array:
        return arrays[0] if len(arrays) == 1 else np.concatenate(arrays, axis=1)[:, self._order]

    def only(self, what: str) -> Fit:
        if len(self.parts) > 1:
            raise differs(what, "model")
        return self.parts[0]

    def find(self, key: Any) -> tuple[int, int]:
        """The part that has this output, and its place there."""
        names, count = self.outputs or (), self.output_count
        if isinstance(key, str) and key in names:
            key = names.index(key)
        if isinstance(key, bool) or not isinstance(key, Integral) or not -count <= int(key) < count:
            hint = f" {suggest(str(key), names)}" if names else ""
            raise NoSuchOutputError(
                f"There is no output {key!r}. Give a position from 0 to {count - 1}"
                f"{', or a name' * bool(names)}.{hint}"
            )
        places = [own.tolist() for own in self.places]
        part = next(k for k, own in enumerate(places) if int(key) % count in own)
        return part, places[part].index(int(key) % count)

    def named(self, inputs: Sequence[str] | None, outputs: Sequence[str] | None) -> "Fits":
        counts = {"inputs": self.space.inputs, "outputs": self.output_count}
        for (role, count), names in zip(counts.items(), (inputs, outputs), strict=True):
            if names is not None and len(names) != count:
                raise SettingsError(
                    f"The model has {count} {role}, and {len(names)} names for them. Set its "
                    f"{role} to one name for each, or to None."
                )
        return Fits(
            tuple(
                replace(
                    part,
                    inputs=None if inputs is None else tuple(inputs),
                    outputs=None if outputs is None else tuple(outputs[k] for k in places),
                )
                for part, places in zip(self.parts, self.places, strict=True)
            )
        )

    def training_table(self) -> Array:
        """Every point that some output was fitted at, with NaN for labels."""
        tables = [part.space.unplace(part.surface.nodes.points) for part in self.parts]
        tables += [part.space.unplace(part.bumps.points) for part in self.parts if part.bumps]
        return np.vstack(tables)


def differs(what: str, whole: str) -> UnsupportedError:
    return UnsupportedError(
        f"The outputs have models of their own, which differ in {what}. Ask one of them, by its "
        f"name or position: {whole}[key].{what}, such as {whole}[0].{what}."
        + " For a result, model[key] is result[key].model."
        * (whole == "model")
    )
