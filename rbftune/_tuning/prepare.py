"""From the caller's arrays to the rows that each output is fitted on, and back."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rbftune._base import Array, DataError, Mask, Work
from rbftune._data.dataset import Dataset
from rbftune._data.observations import Observations, check_data
from rbftune._model.fit import Fit
from rbftune._tuning.settings import TunerSettings
from rbftune._tuning.suspects import find_suspects

Places = tuple[int, ...]  # some of the caller's outputs


@dataclass(frozen=True)
class Problem:
    given: Observations
    suspect: Mask  # shaped like its y

    @property
    def ordinary(self) -> Mask:
        return ~(self.suspect | np.isnan(self.given.y))

    def values(self, places: Places) -> Array:
        """With NaN for all but the ordinary ones."""
        return np.where(self.ordinary, self.given.y, np.nan)[:, places]

    def dataset(self, places: Places) -> Dataset:
        """Of the rows that are ordinary in all these outputs."""
        data = self.given.dataset(places)
        out = np.asarray(self.suspect[data.first][:, places].any(axis=1))
        return replace(data.take(~out), suspects=data.take(out)) if out.any() else data

    def by_rows(self, places: Places) -> list[Places]:
        """The sets of these outputs that have the same gaps and suspects, and so fit as one."""
        return split_by(places, lambda k: (self.suspect[:, k].tobytes(), self.given.gaps_of(k)))

    def most_complete(self, places: Places) -> Places:
        """As many of these outputs as have half of the best one's rows in common."""
        ordinary = self.ordinary
        ranked = sorted(places, key=lambda k: -ordinary[:, k].sum())
        common = np.logical_and.accumulate(ordinary[:, ranked], axis=1).sum(axis=0)
        return tuple(sorted(ranked[: np.count_nonzero(2 * common >= common[0])]))


def split_by(places: Sequence[int], key: Callable[[int], object]) -> list[Places]:
    found: dict[object, list[int]] = {}
    for place in places:
        found.setdefault(key(place), []).append(place)
    return list(map(tuple, found.values()))


def by_gaps(given: Observations) -> list[Places]:
    return split_by(given.places, given.gaps_of)


def prepare(
    settings: TunerSettings,
    X: Any,
    y: Any,
    groups: Any = None,
    sigma: Any = None,
    work: Work | None = None,
    gradients: Any = None,
) -> Problem:
    settings.inverse.check_parts(settings.kernel, settings.regularizer)
    roles = settings.coordinates == "lonlat", settings.drift, settings.categories
    given = check_data(X, y, groups, sigma, *roles, gradients, settings.crs)
    suspect = np.zeros(given.y.shape, dtype=bool)
    for places in by_gaps(given) if settings.outliers != "keep" else ():
        data = given.dataset(places)
        suspect[data.rows[:, None], places] = find_suspects(data, work or Work())[
            data.stand_in[data.rows]
        ]
    return Problem(given, suspect)


def check_targets(at: Any, given: Observations) -> Array | None:
    """Some of the points `at`, as a table."""
    if at is None:
        return None
    if not len(table := given.space.read("at", at, given.inputs)):
        raise DataError(
            "at has no rows. Give the points at which you will predict, or leave it out."
        )
    return table[np.random.default_rng(0).permutation(len(table))[:20_000]]


def with_suspects(data: Dataset, errors: Array, fit: Callable[[], Fit]) -> Array:
    """Errors for the caller's rows. A suspect's is that of the fit of the ordinary rows."""
    every = data.spread(errors)
    if (out := data.suspects) is not None:
        every[out.rows] = out.spread(out.y - fit().ordinary.values(out.X))[out.rows]
    return every
