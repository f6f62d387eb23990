"""The contract of a search."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from hypothesis import strategies as st

from rbftune._base import Array, UnsupportedError
from rbftune._parts.part import Parameter
from rbftune.searches import Objective, Search
from rbftune.testing._rules import example, for_all, require

_RANGE = "stays in its range"
_FINDS = "finds a plain minimum"
_MOST_CALLS = 1_100_000

_EPSILON = Parameter("epsilon", 0.5, 8.0, role="epsilon")
_SPACES = (
    (_EPSILON,),
    (Parameter("lam", 2e-3, 4e-2, limits=(1e-3, 8e-2), role="ridge"),),
    (_EPSILON, Parameter("shear", -2.0, 3.0, log=False)),
)


@dataclass(frozen=True)
class _Bowl:
    """A quadratic on the searched scale, unsolvable where the first parameter is under `wall`."""

    parameters: tuple[Parameter, ...]
    lowest: tuple[float, ...]
    floor: float = 1.0
    wall: float = -np.inf

    def __str__(self) -> str:
        axes = (
            f"{p.name} = {value:.4g} (offered {p.low:g} to {p.high:g}, limits={p.limits})"
            for p, value in zip(self.parameters, self.lowest, strict=True)
        )
        wall = f", unsolvable under {self.wall:.4g}" * bool(np.isfinite(self.wall))
        return f"a bowl whose lowest score, {self.floor:g}, is at {' and '.join(axes)}{wall}"


class _Run(Objective):
    """One run of a search on a bowl."""

    def __init__(self, search: Search, bowl: _Bowl) -> None:
        self.bowl, self.parameters = bowl, bowl.parameters
        self.calls: list[tuple[float, ...]] = []
        self.declared: list[list[float]] = [[] for _ in bowl.parameters]
        search.run(self)
        require(self.calls, _FINDS, "It tried no candidate.")

    def __call__(self, values: Sequence[float]) -> float:
        numbers = tuple(np.ravel(values).tolist())
        require(len(numbers) == len(self.parameters), _RANGE, f"It tried {numbers}.")
        require(len(self.calls) < _MOST_CALLS, "stops", f"It tried {_MOST_CALLS:,} candidates.")
        self.calls.append(numbers)
        score = self.bowl.floor
        for p, value, lowest in zip(self.parameters, numbers, self.bowl.lowest, strict=True):
            valid = np.isfinite(value) and (value > 0 or not p.log)
            require(valid, _RANGE, f"It tried {p.name} = {value}.")
            score += (p.encode(value) - p.encode(lowest)) ** 2
        return np.inf if numbers[0] < self.bowl.wall else score

    def set_range(self, index: int, low: float, high: float) -> None:
        super().set_range(index, low, high)
        self.declared[index] += [low, high]


def check_search(search: Search) -> None:
    for space in _SPACES:
        with example(bowl := _Bowl(space, _at(space, 0.5))):
            try:
                first = _Run(search, bowl)
            except UnsupportedError:
                require(space is not _SPACES[0], _FINDS, "It refuses a single parameter.")
                continue
            same = _Run(search, bowl).calls == first.calls
            require(same, "gives the same answer twice", "Take a seed as a setting.")
        covered = first.parameters  # its own settings may have moved the range
        inside = partial(_inside, space, covered)
        shares, floors = st.integers(1, 9).map(lambda i: i / 10), st.sampled_from([1.0, -5.0])
        walled = _Bowl(space, _at(covered, 0.7), wall=_at(covered, 0.3)[0])
        fixed = [inside(0.1, 1.0), inside(0.98, -5.0), inside(0.5, -5.0), walled]
        count = 4 if len(first.calls) < 1000 else 1
        for_all(
            st.builds(inside, shares, floors), partial(_check_finds, search, first), count, fixed
        )
        for share in (-1.0, 2.0):  # a minimum outside tempts it to follow
            with example(bowl := _Bowl(space, _at(covered, share))):
                _check_range(search, _Run(search, bowl))


def _inside(
    space: tuple[Parameter, ...], covered: Sequence[Parameter], share: float, floor: float
) -> _Bowl:
    return _Bowl(space, _at(covered, share), floor)


def _at(parameters: Sequence[Parameter], share: float) -> tuple[float, ...]:
    return tuple(
        p.decode((1 - share) * p.encode(p.low) + share * p.encode(p.high)) for p in parameters
    )


def _own_numbers(search: Search) -> set[float]:
    """The real numbers among its settings, any of which may be a bound that the user gave."""
    settings = (value if isinstance(value, tuple) else (value,) for _, value in search)
    return {number for values in settings for number in values if isinstance(number, float)}


def _check_range(search: Search, run: _Run) -> None:
    for p, tried, ends in zip(
        run.bowl.parameters, np.transpose(run.calls), run.declared, strict=True
    ):
        least, most = p.limits or (p.low, p.high)
        if _own_numbers(search).intersection(ends):
            least, most = min(least, *ends), max(most, *ends)
        if len(run.parameters) == 1:
            low, high = (getattr(search, end, None) for end in ("low", "high"))
            least = max(least, low) if low in ends else least
            most = min(most, high) if high in ends else most
        outside = tried[(tried < least - 1e-9 * abs(least)) | (tried > most + 1e-9 * abs(most))]
        require(
            not outside.size,
            _RANGE,
            f"It tried {p.name} = {outside[:1]}, outside {least:g} to {most:g}. Only a bound "
            "among its settings may pass the limits, once announced with Objective.set_range.",
        )


def _check_finds(search: Search, first: _Run, bowl: _Bowl) -> None:
    run = _Run(search, bowl)
    _check_range(search, run)
    tried, count, dim = np.array(run.calls), len(run.calls), len(bowl.parameters)
    if _own_numbers(search).issuperset(tried.ravel().tolist()):
        return  # the user listed the candidates
    per_axis = count ** (1 / dim)
    if count == 1:
        allowed = 0.0
    elif run.calls == first.calls:  # a fixed design can only cover the range, evenly or at random
        allowed = max(0.5 / (per_axis - 1), min(0.5 * 12 ** (1 / dim) / per_axis, 0.3 + 0.05 * dim))
    else:
        allowed = 1 / per_axis
    gaps = _gaps(first.parameters, tried, bowl.lowest)
    detail = f"The nearest of its {count} candidates is {tried[gaps.argmin()]}."
    require(gaps.min() <= max(0.05 * dim, allowed), _FINDS, detail)


def _gaps(parameters: Sequence[Parameter], tried: Array, lowest: Sequence[float]) -> Array:
    """Each candidate's distance as a share of the range, on the kinder of the two scales."""
    shares = []
    for p, values, target in zip(parameters, tried.T, lowest, strict=True):
        share = np.abs(values - target) / (p.high - p.low)
        if p.log:
            share = np.minimum(share, np.abs(np.log(values / target)) / np.log(p.high / p.low))
        shares.append(np.nan_to_num(share))
    return np.max(shares, axis=0)
