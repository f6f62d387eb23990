"""The coordinates that a kernel sees."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from rbftune._base import Epsilon, SettingsError, listing, suggest
from rbftune._data.input_space import InputSpace


@dataclass(frozen=True)
class Axes:
    """On a globe, longitude and latitude come first, and take three columns of a position."""

    inputs: tuple[int, ...]  # for each column of its positions, that of X
    at: tuple[int, ...]  # and that of a whole position
    globe: bool
    names: tuple[str | int, ...]  # of all of X's columns
    is_whole: bool = True

    @classmethod
    def of(cls, space: InputSpace, names: Sequence[str] | None) -> "Axes":
        inputs = (*space.columns.axes[:1] * space.lonlat, *space.columns.axes)
        return cls(
            inputs, tuple(range(space.dim)), space.lonlat, (*(names or range(space.inputs)),)
        )

    @property
    def dim(self) -> int:
        return len(self.at)

    @property
    def columns(self) -> tuple[int, ...]:
        """Of X."""
        return self.inputs[self.globe :]

    def part(self, columns: Sequence[str | int]) -> "Axes":
        chosen = [*dict.fromkeys(map(self._column, columns))]
        if outside := [repr(self.names[k]) for k in chosen if k not in self.inputs]:
            raise SettingsError(
                f"A kernel cannot be on the column {listing(outside)}: only "
                f"{listing([repr(self.names[k]) for k in self.columns])} are coordinates there. "
                "Labels and drift apply to the whole kernel."
            )
        on_globe = self.globe and not {*chosen}.isdisjoint(self.columns[:2])
        if on_globe and (*chosen[:2],) != self.columns[:2]:
            raise SettingsError(
                "On a globe, longitude and latitude make one distance. Give a kernel both, in that "
                "order and before any other column."
            )
        kept = [j for k in chosen for j, own in enumerate(self.inputs) if own == k]
        inputs, at = (tuple(own[j] for j in kept) for own in (self.inputs, self.at))
        return Axes(inputs, at, on_globe, self.names, is_whole=False)

    def _column(self, given: str | int) -> int:
        if isinstance(given, int) and -len(self.names) <= given < len(self.names):
            return given % len(self.names)
        if str(given) in self.names:
            return self.names.index(str(given))
        hint = f"X has no names, and its columns are 0 to {len(self.names) - 1}."
        if isinstance(self.names[0], str):
            hint = suggest(str(given), map(str, self.names))
        raise SettingsError(f"The kernel is on the column {given!r}, which is no input. {hint}")

    def inner(self, epsilon: Any) -> Epsilon:
        """ε for the columns of a position, from ε for the coordinates."""
        if not np.ndim(epsilon):
            return float(epsilon)
        count, lonlat = len(self.columns), 'coordinates="lonlat"'
        if self.globe and count == 2:
            raise SettingsError(f"With {lonlat}, epsilon must be one number.")
        if len(epsilon) != count:
            has = f"X has {count} columns" if self.is_whole else f"its kernel is on {count} columns"
            beside = " beside drift and labels" * (self.is_whole and count < len(self.names))
            raise SettingsError(f"epsilon is for {len(epsilon)} axes, but {has}{beside}.")
        if self.globe and (np.ndim(epsilon) > 1 or epsilon[0] != epsilon[1]):
            raise SettingsError(
                f"With {lonlat}, epsilon needs one number for each axis, and the same for "
                "longitude and latitude: a sphere has no direction that is the same everywhere."
            )
        return np.r_[epsilon[0], epsilon] if self.globe else np.array(epsilon)

    def outer(self, epsilon: Epsilon) -> Epsilon:
        return np.asarray(epsilon)[1:] if self.globe and np.ndim(epsilon) else epsilon
