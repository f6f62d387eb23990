"""Cover space with overlapping balls that each hold about the same number of points.

Space is halved, not the data: a cell is split until the ball around its centre that reaches the
nearest hundred or so points contains the whole cell. So balls are small in clusters and large
over gaps, and no place is left uncovered. Each patch also takes a few points from ever sparser
subsamples. They show it the next survey line or the far side of a hole, and keep it alive when
a fold removes a whole neighbourhood.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from rbftune._base import Array, Index, Mask, bounds

_NEAR = {1: 60, 2: 100}  # points in a ball, by dimension
_NEAR_IN_SPACE = 160
# How far out in its ball a cell's corners may lie. More overlap is a little more accurate, so
# it is used for as long as it is cheap: from the first value to the second at _LEAN_FROM points.
_FILL = (0.6, 0.9)
_LEAN_FROM = 75_000
_TYPICAL_FILL = 0.78  # from there on; it leaves room for balls that are smaller by chance
_POINTS_PER_ROOT = 200  # at least, so that cells over wide gaps stay few
_INNER = 0.8
_THINNING = 16
_FAR = 12  # points from each sparser subsample
_FAR_LEVELS = 3
_TIE = 1 - 1e-7  # equidistant points, as on a grid, are all in or all out whatever the rounding


class Cover(NamedTuple):
    """Patch j holds the rows members[starts[j] : starts[j + 1]]. `box` is (low, high, margin)."""

    centres: Array
    radii: Array
    starts: Index
    members: Index
    box: Array


class Neighbours:
    """Finds the members of a patch around any centre. `shuffled` orders the subsamples."""

    def __init__(self, points: Array, shuffled: Index, dim: int, workers: int = 1) -> None:
        self.points, self._shuffled, self._workers = points, shuffled, workers
        self.near = _NEAR.get(dim, _NEAR_IN_SPACE)
        self._tree = KDTree(points, leafsize=32, balanced_tree=False, compact_nodes=False)
        sparser = (shuffled[: len(points) // _THINNING ** (i + 1)] for i in range(_FAR_LEVELS))
        self._levels = [(rows, KDTree(points[rows])) for rows in sparser if len(rows) > 1]

    def around(self, count: int) -> list[tuple[Index, Mask]]:
        """Patches around random points, and which members are inner, where a blend uses them."""
        if len(self.points) <= self.near:
            return [(np.arange(len(self.points)), np.ones(len(self.points), dtype=bool))]
        centres = self.points[self._shuffled[-count:]]
        radii, near = self.nearest(centres)
        sizes, members = self.complete(centres, near)
        patches = zip(centres, _INNER * radii, np.split(members, np.cumsum(sizes)), strict=False)
        return [(own, np.linalg.norm(self.points[own] - at, axis=1) < r) for at, r, own in patches]

    def typical_radius(self) -> float:
        return float(np.median(self.nearest(self.points[self._shuffled[-256:]])[0]))

    def nearest(self, centres: Array) -> tuple[Array, Index]:
        """Each ball's radius and the rows strictly inside it, padded with −1."""
        if len(self.points) <= self.near:
            everything = np.tile(np.arange(len(self.points)), (len(centres), 1))
            return np.full(len(centres), np.inf), everything
        gaps, rows = self._tree.query(centres, k=self.near + 1, workers=self._workers)
        radii = gaps[:, -1] * _TIE
        # Kept at the rim too, where they have no weight, if ties leave the ball nearly empty.
        inside = gaps < radii[:, None]
        return radii, np.where(inside | (inside.sum(axis=1) < self.near // 2)[:, None], rows, -1)

    def complete(self, centres: Array, near: Index) -> tuple[Index, Index]:
        """Add the far points. Returns each patch's size, and all members, sorted within a patch."""
        found = [near]
        for rows, tree in self._levels:
            ranks = np.arange(1, min(_FAR + 1, len(rows)) + 1)
            gaps, nearest = tree.query(centres, k=ranks, workers=self._workers)
            found.append(np.where(gaps < gaps[:, -1:] * _TIE, rows[nearest], -1))
        table = np.sort(np.hstack(found), axis=1)
        fresh = np.diff(table, axis=1, prepend=-1) > 0
        return fresh.sum(axis=1), table[fresh]


def bounding_box(points: Array, sphere: tuple[Array, float] | None) -> Array:
    """(low, high, margin): the region whose cells are covered is low − margin to high + margin."""
    low, high = bounds(points)
    margin = float((high - low).max() or 1.0) / len(points) ** (1 / points.shape[1]) / 2
    box = np.array([low, high, np.full_like(low, margin)])
    if sphere is not None:
        centre, radius = sphere
        box[:, :3] = centre - radius, centre + radius, np.full(3, radius / 100)
    return box


def build_cover(neighbours: Neighbours, sphere: tuple[Array, float] | None) -> Cover:
    """`sphere` (centre, radius) limits the cover to cells that touch its surface."""
    box = bounding_box(neighbours.points, sphere)
    done = []
    for centres, radii, near in _leaves(neighbours, box, sphere):
        done.append((centres, radii, *neighbours.complete(centres, near)))
    centres, radii, sizes, members = (np.concatenate(column) for column in zip(*done, strict=True))
    return Cover(centres, radii, np.r_[0, np.cumsum(sizes)], members, box)


def _roots(neighbours: Neighbours, box: Array) -> tuple[Array, Array]:
    """The first cells' centres, and their half sides.

    Halving the whole box can end in cells of half the size that would do, and so in twice the
    patches. On large data it starts from a grid whose halves just fit a typical ball.
    """
    (low, high, margin), n = box, len(neighbours.points)
    sides, counts = high - low + 2 * margin, np.ones(len(low))
    if n >= _LEAN_FROM:
        side = 2 * _TYPICAL_FILL * neighbours.typical_radius() / np.sqrt(len(low))
        while (counts := np.maximum(np.round(sides / side), 1)).prod() > n / _POINTS_PER_ROOT:
            side *= 2
    steps = np.indices([*map(int, counts)]).reshape(len(low), -1).T - (counts - 1) / 2
    return (low + high) / 2 + steps * sides / counts, sides / counts / 2


def _leaves(
    neighbours: Neighbours, box: Array, sphere: tuple[Array, float] | None
) -> Iterator[tuple[Array, Array, Index]]:
    """The cells that fit in their ball, a few thousand neighbouring ones at a time."""
    fill = np.clip(_FILL[1] * np.sqrt(len(neighbours.points) / _LEAN_FROM), *_FILL)
    stack = [_roots(neighbours, box)]
    while stack:
        centres, half = stack.pop()
        reach = float(np.linalg.norm(half))
        if sphere is not None:
            height = np.linalg.norm(centres[:, :3] - sphere[0], axis=1) - sphere[1]
            centres = centres[np.abs(height) <= reach]
        if not len(centres):
            continue
        radii, near = neighbours.nearest(centres)
        fits: Mask = reach <= fill * radii
        if fits.any():
            yield centres[fits], np.minimum(radii[fits], 4 * reach), near[fits]
        step = np.zeros_like(half)
        axis = np.flatnonzero(half >= half.max() * _TIE)[0]
        step[axis] = half[axis] / 2
        halves = np.stack([centres[~fits] - step, centres[~fits] + step], axis=1)
        halves = halves.reshape(-1, len(half))
        stack += [(halves[i : i + 4096], half - step) for i in range(0, len(halves), 4096)]


def squash(points: Array, box: Array) -> tuple[Array, Array]:
    """Draw points outside the box smoothly into its margin. Also returns how far, from −1 to 1."""
    low, high, margin = box
    inside = np.clip(points, low, high)
    beyond = np.tanh((points - inside) / margin)
    return inside + margin * beyond, beyond


def bump(offsets: Array, radius: float | Array) -> Array:
    """A patch's weight before normalising: Wendland's C2 function, zero from the radius on."""
    t = np.sqrt(np.einsum("ij,ij->i", offsets, offsets)) / radius
    return np.square(np.square(np.maximum(1 - t, 0))) * (4 * t + 1)


def bump_derivatives(offsets: Array, radius: float | Array, order: int) -> list[Array]:
    """With its derivatives, on (points, 1)."""
    found = [bump(offsets, radius)]
    if order:
        t = np.linalg.norm(offsets, axis=1) / radius
        rest = np.maximum(1 - t, 0)
        found.append((across := -20 * rest**3 / radius**2) * offsets.T)
    if order > 1:
        along = 60 * rest**2 / (np.where(t > 0, t, np.inf) * radius**4) * offsets.T
        found.append(along * offsets.T[:, None] + across * np.eye(len(along))[:, :, None])
    return [each[..., None] for each in found]
