"""The area that the rows cover, where it is not like the rows: between lines, clusters or levels.

With up to three coordinates it is the rows' convex hull, without any void that is far wider than
the usual gap. A crossed design covers its box. In any other table, new rows are like the old ones.
"""

from typing import NamedTuple

import numpy as np
from scipy.spatial import Delaunay, KDTree

from rbftune._base import Array, Index, bounds, extent, linalg
from rbftune._data.contours import contours_around
from rbftune._data.dataset import Dataset
from rbftune._data.levels import Levels, find_levels
from rbftune._data.sites import first_of_each, label_equal_rows

MOST_AXES = 3  # of a map. More are a table's unlike columns.
SAME_UNITS = 1.3  # ratio of spreads under which scaling the columns cannot matter
UNLIKE_UNITS = 100  # ratio of spreads over which the columns cannot be in one unit
_POINTS = 600
_WIDE = 1.5  # the median gap over the rows' spacing, which for evenly random rows is 1
_VOID = 12.0  # median gaps, beyond which a point is outside the area
_LEAST_CELLS = 6  # two gaps wide. With fewer, the rows are separate fields, and each is an area.
_MOST_LEVELS = 12  # with more, as in a raster, a row that is left out shows the gaps well enough
_OFF_LEVEL = 0.05  # less is rounding
_CROSSED = 0.3  # the greatest correlation between a design's columns
_SHARED = 0.8  # positions for each row, under which a row that is left out often leaves a twin


class Area(NamedTuple):
    points: Array  # placed, and spread evenly
    cells: Index | None  # across wide gaps, a label for each row: its cell of about their size
    levels: list[Levels]  # of the columns that have few. Both may be missing.


def area_of(data: Dataset, targets: Array | None = None) -> Area | None:
    """`None` where new points are like the rows. Placed `targets` stand for the area."""
    return data.cached(_area) if targets is None else _area(data, targets)


def _area(data: Dataset, targets: Array | None = None) -> Area | None:
    rows, dim = data.shuffled(), data.space.dim - len(data.space.columns.times)
    if 0 < dim < data.space.dim:
        return _between_stations(data, dim, targets)
    if data.sites < len(data) or data.positions.shape < data.points.shape:  # one for each position
        rows = rows[np.sort(first_of_each(label_equal_rows(data.positions[rows])))]
    own, levels = data.positions.take(rows, axis=0), find_levels(data, least=2)
    # Nothing lies between the two values of a flag. On a map, two others are two lines.
    is_map = data.axes <= MOST_AXES
    pairs = [each for each in levels if len(each.low) == 2]
    flags = [each.axis for each in pairs if not is_map or _is_coded(data, each.axis)]
    free = np.setdiff1d(np.flatnonzero(extent(own)), flags)
    if not free.size or len(rows) < _LEAST_CELLS:
        return None
    few = [each for each in levels if 2 < len(each.low) <= _MOST_LEVELS]
    if targets is not None:
        few = [each for each in few if each.away(targets).max() > _OFF_LEVEL]
    if len(free) - data.space.lonlat > MOST_AXES:
        if not few or (targets is None and not _is_crossed(own, levels)):
            return None
        return Area(_in_box(data.points[rows], free) if targets is None else targets, None, few)
    # Gaps count only if they are wide in the user's units, and also on axes of equal spread.
    spread = np.where(extent(own) > 0, own.std(axis=0), np.inf)
    if data.space.lonlat:
        spread[:3] = np.linalg.norm(own[:, :3].std(axis=0)) / np.sqrt(2) or np.inf
    alike = spread[free].max() < UNLIKE_UNITS * spread[free].min()
    both = alike and spread[free].max() > SAME_UNITS * spread[free].min()
    units = [1 / spread, np.ones(len(spread))][: 1 + int(both)]
    trees = [KDTree(own * each, balanced_tree=False, compact_nodes=False) for each in units]
    least = 1 if few or len(pairs) > len(flags) else _LEAST_CELLS  # levels are no separate fields
    points = _in_hull(data, rows, free, units[0], trees[0], least) if targets is None else targets
    gaps = [
        np.median(tree.query(points[:_POINTS, : own.shape[1]] * each)[0])
        for tree, each in zip(trees, units, strict=True)
    ]
    spacings = [np.median(tree.query(tree.data[:_POINTS], k=[2])[0]) for tree in trees]
    if (ratios := np.divide(gaps, spacings)).min() <= _WIDE:
        shared = len(rows) < _SHARED * data.sites
        unlike = few or shared or contours_around(points, own, data.y[rows]) is not None
        return Area(points, None, few) if unlike else None
    mildest = int(ratios.argmin())
    return Area(points, cells_of(data.positions * units[mildest], 1.5 * gaps[mildest]), few)


def _between_stations(data: Dataset, dim: int, targets: Array | None) -> Area | None:
    """A map is of new places on the data's dates. A station's other readings give a row away."""
    rows = data.shuffled()
    rows = rows[np.sort(first_of_each(label_equal_rows(data.points[rows, :dim])))]
    own = data.points[rows, :dim]
    free = np.flatnonzero(extent(own))
    if len(rows) >= _SHARED * data.sites or len(rows) < _LEAST_CELLS:
        return None
    if targets is None:
        units = 1 / np.where(extent(own) > 0, own.std(axis=0), np.inf)
        units[: 3 * data.space.lonlat] = units[: 3 * data.space.lonlat].max(initial=0)
        free = free[: 2 + data.space.lonlat]  # a height is that of a station nearby
        targets = _in_hull(data, rows, free, units, KDTree(own * units), 1)
    return Area(targets, None, [])


def cells_of(placed: Array, size: float) -> Index:
    return label_equal_rows(np.floor((placed - placed.min(axis=0)) / size))


def _is_coded(data: Dataset, axis: int) -> bool:
    """As 0 and 1, 1 and 2, or −1 and 1."""
    return bool(np.isin(data.X[:, data.space.columns.axes[axis]], (-1, 0, 1, 2)).all())


def _is_crossed(positions: Array, levels: list[Levels]) -> bool:
    live = positions[:, extent(positions) > 0]
    if len(levels) < live.shape[1]:
        return False
    return bool(np.abs(np.triu(np.corrcoef(live.T), 1)).max() < _CROSSED)


def _in_box(rows: Array, free: Index) -> Array:
    points = rows[np.arange(_POINTS) % len(rows)]
    points[:, free] = np.random.default_rng(0).uniform(*bounds(rows[:, free]), (_POINTS, len(free)))
    return points


def _in_hull(
    data: Dataset, rows: Index, free: Index, units: Array, tree: KDTree, least: int
) -> Array:
    """Drift, labels and flags are those of a row nearby."""
    corners, rng = data.points[rows[:1000]], np.random.default_rng(0)
    placed = corners[:, free] * units[free]
    simplices, sizes = _simplices(placed, len(free) - data.space.lonlat)
    widths = np.linalg.norm(np.ptp(placed[simplices], axis=1), axis=1)
    while True:
        # By a sorted draw, so that rounding in the sizes moves few of the points.
        shares = np.cumsum(sizes) / sizes.sum()
        drawn = corners[simplices[np.searchsorted(shares, (np.arange(_POINTS) + 0.5) / _POINTS)]]
        points, weights = drawn[:, 0].copy(), rng.dirichlet(np.ones(drawn.shape[1]), _POINTS)
        points[:, free] = np.einsum("ik,ikd->id", weights, drawn[:, :, free])
        points = data.space.onto_globe(points[rng.permutation(_POINTS)])
        gap = np.median(gaps := tree.query(points[:, : len(units)] * units)[0]) + 1e-300
        if cells_of(placed, max(2 * gap, 1e-9)).max() + 1 >= least:
            return points[gaps <= _VOID * gap]
        if (narrow := sizes * (widths < min(2 * gap, widths[sizes > 0].max()))).sum() == 0:
            return corners
        sizes = narrow


def _simplices(points: Array, dim: int) -> tuple[Index, Array]:
    """The corners and the sizes of the pieces of the hull, in the points' own line or plane."""
    left, widths, _ = linalg.svd(points - points.mean(axis=0), full_matrices=False)
    rank = max(min(dim, np.count_nonzero(widths > 1e-6 * widths[0])), 1)
    flat = left[:, :rank] * widths[:rank] / (widths[0] or 1.0)
    if rank == 1:
        order = np.argsort(flat[:, 0])
        corners = np.c_[order[:-1], order[1:]]
    else:  # a fixed jitter, so that rounding does not decide how a grid's cells are cut
        jitter = np.random.default_rng(0).normal(0, 1e-5, flat.shape) * flat.std(axis=0)
        corners = Delaunay(flat * np.sign(flat[0] + 1e-300) + jitter).simplices
    corners = np.unique(np.sort(corners, axis=1), axis=0)
    edges = flat[corners[:, 1:]] - flat[corners[:, :1]]
    return corners, np.exp(linalg.log_determinants(edges)) + 1e-300
