"""What a candidate does to the data before any kernel sees them: warp X, and transform y.

A search rescales its samples for each candidate. The final fit rescales the data once, so that the
methods, the surfaces and the calibration know nothing of either.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from rbftune._base import Array, DataError, Index, SettingsError, bounds, listing, name_rows
from rbftune._core import Covariance, Nodes, Slopes, Source, System, Trend
from rbftune._data.dataset import Dataset
from rbftune._data.slope_noise import SlopeNoise
from rbftune._data.warp import Warp
from rbftune._parts.part import Parameter, by_name, middles
from rbftune.transforms import Identity, Transform
from rbftune.transforms._link import Link, next_to_ends

MOST_STRENGTH = 8.0
_SAMPLE = 200


@dataclass(frozen=True, eq=False)
class Rescaling:
    warp: Warp | None = None
    link: Link | None = None
    divisors: Array | None = None  # as in `Dataset`. The fitted values then get equal spread too.
    gradient_lam: Array | None = None  # for each coordinate

    @property
    def transform(self) -> Transform:
        return Identity() if self.link is None else self.link.transform

    @property
    def is_plain(self) -> bool:
        return self.warp is None and self.link is None and self.gradient_lam is None

    def data(self, data: Dataset) -> Dataset:
        """With y as it was."""
        if self.warp is None:
            return data
        out = data.suspects and self.data(data.suspects)
        space = replace(data.space, warp=self.warp)
        return replace(data, points=self.warp(data.points), space=space, suspects=out)

    def fitted(self, data: Dataset) -> Dataset:
        return replace(self.data(data), y=self.values(data.y), slopes=self.slopes(data))

    def nodes(self, nodes: Nodes) -> Nodes:
        """Candidates that rescale alike share the result, and so its caches."""
        if self.is_plain:
            return nodes
        arrays = None if self.warp is None else self.warp.strengths, self.gradient_lam
        key = self.transform, *(None if own is None else own.tobytes() for own in arrays)
        if nodes.memo.get(Rescaling, [None])[0] != key:
            points = nodes.points if self.warp is None else self.warp(nodes.points)
            source = Source(nodes)
            if self.warp is not None:
                rounded = replace(self.warp, strengths=self.warp.strengths.round())
                source = Source(nodes, tuple(rounded.strengths), rounded)
            own = replace(nodes, points=points, y=self.values(nodes.y), memo={}, source=source)
            own.slopes = self.slopes(nodes)
            nodes.memo[Rescaling] = key, own
        return nodes.memo[Rescaling][1]

    def values(self, y: Array) -> Array:
        return y if self.link is None else self.link.forward(y * self._before) / self._after

    def slopes(self, given: Dataset | Nodes) -> Slopes | None:
        """By the chain rule. A warp stretches their directions, and leaves their values."""
        if (own := given.slopes) is None:
            return None
        if self.warp is not None:
            directions = own.directions.copy()
            directions[:, : len(self.warp.low)] *= self.warp.slopes(given.points[own.rows])
            own = replace(own, directions=directions)
        if self.gradient_lam is not None:
            own = replace(own, lam=self.gradient_lam[own.axes] * given.noise[own.rows])
        return replace(own, values=own.values * self._rise(given.y[own.rows]))

    def _rise(self, y: Array) -> Array:
        if self.link is None:
            return np.ones(y.shape)
        return self.link.rise(y * self._before) * self._before / self._after

    def log_jacobian(self, nodes: Nodes) -> float:
        """Σ log ∂z/∂y over the rows, on the degrees of freedom that the tail leaves."""
        if self.link is None:
            return 0.0
        of_slopes = np.log(self._rise(nodes.y[nodes.slopes.rows])).sum() if nodes.slopes else 0
        return float(self.log_slopes(nodes).sum() + of_slopes)

    def log_slopes(self, nodes: Nodes) -> Array:
        """Each row's share of that."""
        if self.link is None:
            return np.zeros(len(nodes))
        logs = self.link.log_slopes(nodes.y * self._before) + np.log(self._before / self._after)
        return (logs * nodes.freedom)[:, self.link.sample[-1] > self.link.sample[0]].sum(axis=1)

    def back(self, y: Array, tested: Index) -> "Back | None":
        if self.link is None:
            return None
        return Back(self.link, y[tested] * self._before, self._before, self._after)

    def errors(self, y: Array, tested: Index, errors: Array) -> Array:
        """CV errors of the fitted values as errors of y."""
        return errors if (back := self.back(y, tested)) is None else back.errors(errors)

    @property
    def _before(self) -> Array:
        return np.ones(1) if self.divisors is None else self.divisors

    @property
    def _after(self) -> Array:
        if self.divisors is None or self.link is None:
            return np.ones(1)
        spread = self.link.forward(self.link.sample).std(axis=0)
        return np.where(self.link.sample[-1] > self.link.sample[0], spread, 1.0)


@dataclass(frozen=True)
class Back:
    link: Link
    y: Array
    before: Array
    after: Array

    def errors(self, errors: Array) -> Array:
        errors = errors * self.after
        return self.link.smeared(errors).errors(self.y, errors) / self.before

    def pull_back(self, errors: Array, slope: Array) -> Array:
        return self.link.pull_back(self.y, errors * self.after, slope / self.before) * self.after


class Rescalings:
    """Rescalings as a function of the searched numbers: of the warp, transform and slopes' λ."""

    def __init__(
        self,
        data: Dataset,
        warp: str | Sequence[float],
        transform: Transform,
        any_: Covariance,
        gradient_lam: object = None,
    ) -> None:
        self.slope_noise = SlopeNoise(data, gradient_lam)
        self._warp, self._link, self._divisors = None, None, data.divisors
        self.strengths: tuple[Parameter, ...] = ()
        self._own: tuple[Parameter, ...] = ()
        self.axes: list[int] = []
        if warp != "none":
            low, high = bounds(own := data.positions)
            if warp == "axes":  # two levels stay where they are under any warp
                free = ((own > low) & (own < high)).any(axis=0)
                self.axes = np.flatnonzero(
                    free & (np.arange(len(low)) >= 3 * data.space.lonlat)
                ).tolist()
            self._warp = Warp(
                np.zeros(len(low)) if warp == "axes" else np.r_[[0.0] * data.space.lonlat, warp],
                low,
                high,
            )
            self.strengths = tuple(
                Parameter(f"warp_{data.axis_key(k)}", -MOST_STRENGTH, MOST_STRENGTH, log=False)
                for k in self.axes
            )
        if not transform.is_identity:
            self._link = Link(transform, sample := _sample_of(data))
            few = Nodes(
                data.points[: len(sample)],
                sample,
                data.noise[: len(sample)],
                Trend(-1, data.space.dim),
            )
            self._own = tuple(transform.tunables(System(few, any_)))
        self.parameters = (*self.strengths, *self._own, *self.slope_noise.parameters)

    def bind(self, values: Sequence[float]) -> Rescaling:
        warp, link, split = self._warp, self._link, len(self.strengths)
        if warp is not None and split:
            warp = replace(warp, strengths=np.zeros(len(warp.low)))
            warp.strengths[self.axes] = values[:split]
        last = split + len(self._own)
        if link is not None and self._own:
            link = Link(link.transform.bind(by_name(self._own, values[split:last])), link.sample)
        return Rescaling(warp, link, self._divisors, self.slope_noise.bind(values[last:]))

    def around(self, values: Sequence[float]) -> list[tuple[float, Rescaling, Rescaling]]:
        """For each of the transform's parameters, a small step and the rescalings at its ends."""
        indices = range(len(self.strengths), len(self.strengths) + len(self._own))
        return [self._around(values, index) for index in indices]

    def _around(self, values: Sequence[float], index: int) -> tuple[float, Rescaling, Rescaling]:
        own, middle = self.parameters[index], self.parameters[index].encode(values[index])
        low, high = (own.encode(end) for end in own.limits or (own.low, own.high))
        ends = np.clip(middle + 1e-4 * (high - low) * np.array([1, -1]), low, high)
        ahead, behind = ([*values[:index], own.decode(end), *values[index + 1 :]] for end in ends)
        return float(ends[0] - ends[1]) or 1.0, self.bind(ahead), self.bind(behind)

    def check(self, data: Dataset) -> None:
        """Refuse values that the transform cannot take."""
        if (link := self.bind(middles(self.parameters)).link) is None:
            return
        name = link.transform.name
        if (bad := ~np.isfinite(link.forward(data.y))).any():
            rows = np.flatnonzero(np.isin(data.stand_in, np.flatnonzero(bad.any(axis=1))))
            values = np.unique(data.y[bad])
            raise DataError(
                f"The transform {name!r} cannot take {listing([f'{v:.6g}' for v in values], 4)} "
                f"({name_rows(rows)}). Give it a "
                'shift, or choose another: "box_cox" with a positive power takes zeros.'
            )
        if data.slopes and (steep := ~np.isfinite(link.rise(data.y[data.slopes.rows]))).any():
            rows = data.first[np.unique(data.slopes.rows[steep.any(axis=1)])]
            raise DataError(
                f"The transform {name!r} has no finite slope at the value in {name_rows(rows)}. "
                "Give it a shift, or put NaN in place of those gradients."
            )
        z, slack = link.forward(link.sample), 1e-6 * np.abs(link.sample).max(axis=0)
        if (np.diff(z, axis=0) < 0).any() or not (
            abs(link.unguarded(z) - link.sample) <= slack
        ).all():
            raise SettingsError(
                f"On these values the transform {name!r} does not rise, or its inverse does not "
                "undo it. Mend it, or choose another."
            )


def _sample_of(data: Dataset) -> Array:
    """Evenly spaced ranks of y, and the next value after each end, which may be a pile."""
    y = np.sort(data.y * (1 if data.divisors is None else data.divisors), axis=0)
    if len(y) <= _SAMPLE:
        return y
    ranks = np.linspace(0, len(y) - 1, _SAMPLE - 2).astype(int)
    return np.sort(np.vstack([y[ranks], *next_to_ends(y)]), axis=0)
