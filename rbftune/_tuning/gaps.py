"""Folds that are matched to the gaps between some points and the data (Milà and others, 2022).

Each point is paired with a row some way off, which is predicted without the rows that lie as near
to it as the data do to the point. Its own line, track or cluster goes too, since values are more
alike along one than across.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from rbftune._base import Array, Index, Mask, extent
from rbftune._core import Fold, Folds, Nodes, leave_one_out, stretch
from rbftune._data.area import cells_of
from rbftune._data.contours import contours_around
from rbftune._data.sites import first_of_each
from rbftune._methods.candidate import Candidate, Sample
from rbftune._methods.surface import Surface

_FOLDS = 400
_ALIKE = 4  # folds, which overlap so much that they count as one
_OFFSET = 3.0  # from a point to its row, in radii: near enough to be as rough, and clear of the gap
_ONE_SYSTEM = 1000  # rows; with more, each fold has a small system of its own
_MOST_WORK = 2e9  # the cubes of the folds' sizes in one system: a few tenths of a second
_CELLS = 100  # around a row, among which its own line is found
_NEAR = 50  # rows that predict it in a system of its own, and as many cells


class Matched(NamedTuple):
    """Some points, the kriging variances there, and the z-scores of folds like them."""

    points: Array
    variances: Array
    z: Array  # (points, outputs)


def across_gaps(candidate: Candidate, surface: Surface, targets: Array) -> Matched | None:
    """`None` if no fold could be solved."""
    nodes, metric, rng = surface.nodes, surface.covariance.metric, np.random.default_rng(0)
    order = np.lexsort((*nodes.y.T, *nodes.points.T))  # so that the rows' own order plays no part
    nodes = nodes.take(order[rng.permutation(len(order))])
    whole = targets[np.resize(rng.permutation(len(targets)), _FOLDS)]
    points = stretch(whole[:, : nodes.trend.dim], metric)
    tree = KDTree(stretch(nodes.positions, metric), balanced_tree=False, compact_nodes=False)
    radii, nearest = tree.query(points)
    # Towards a random row, which works in any metric and stays among the data.
    others = tree.data[np.arange(_FOLDS) % tree.n] - points
    reach = _OFFSET * radii + tree.query(tree.data[nearest], k=[min(30, tree.n)])[0][:, 0]
    share = rng.uniform(0.3, 1, _FOLDS) * reach / np.maximum(np.linalg.norm(others, axis=1), 1e-300)
    rows = tree.query(points + np.minimum(share, 1)[:, None] * others)[1]
    contours = contours_around(whole, nodes.positions, nodes.y)
    around = _Around(tree, float(np.median(radii)), contours)
    draw = _in_one_system if len(nodes) <= _ONE_SYSTEM else _each_alone
    samples, served = draw(nodes, around, rows, radii)
    if not samples:
        return None
    errors, variances = candidate.probe(samples)
    z = errors / np.sqrt(variances)[:, None]
    if not (solved := np.isfinite(z).all(axis=1)).any():
        return None
    # A few rough places hold most of the error, and a sample tends to miss them.
    whole, squares = whole[served[solved]], np.square(z[solved])
    unsure = squares.std(axis=0) / (squares.mean(axis=0) + 1e-300) / np.sqrt(len(squares) / _ALIKE)
    return Matched(whole, surface.variances(whole) + surface.ridge, z[solved] * np.sqrt(1 + unsure))


class _Around:
    """Which rows go with a row. One row stands for each cell of half the usual gap."""

    def __init__(self, tree: KDTree, gap: float, contour: Index | None) -> None:
        self.rows, self._link, self._contour = tree, gap, contour
        self._cell = cells_of(tree.data, max(gap / 2, 1e-9 * extent(tree.data).max(), 1e-300))
        self.leaders = first_of_each(self._cell)
        self.cells = KDTree(tree.data[self.leaders], balanced_tree=False, compact_nodes=False)
        self._lines: dict[int, Index] = {}

    def _line(self, cell: int) -> Index:
        """The cells nearby that a chain of short steps reaches, unless those are most of them."""
        if cell not in self._lines:
            near = _nearest(self.cells, self.cells.data[cell], _CELLS)
            linked = cdist(self.cells.data[near], self.cells.data[near]) < self._link
            label = connected_components(linked)[1] if linked[0, 1:].any() else np.arange(len(near))
            own = near[label == label[0]]
            self._lines[cell] = own if len(own) <= len(near) / 2 else own[:0]
        return self._lines[cell]

    def omitted(self, row: int, radius: float, among: Index) -> Mask:
        gaps = np.linalg.norm(self.rows.data[among] - self.rows.data[row], axis=1)
        line = np.zeros(self.cells.n, dtype=bool)
        line[self._line(self._cell[row])] = True
        if self._contour is not None:  # the branches of one give each other away
            gaps[self._contour[among] == self._contour[row]] = 0
        return (gaps <= radius) | line[self._cell[among]]


def _nearest(tree: KDTree, point: Array, count: int) -> Index:
    return np.atleast_1d(tree.query(point, k=min(count, tree.n))[1])


def _in_one_system(
    nodes: Nodes, around: _Around, rows: Index, radii: Array
) -> tuple[list[Sample], Index]:
    folds, work, every = list[Fold](), 0.0, np.arange(len(nodes))
    halves = np.median(cdist(around.rows.data[rows], around.rows.data), axis=1)
    for row, radius, half in zip(rows, radii, halves, strict=True):
        folds.append(Fold([row], every[around.omitted(row, min(radius, 0.999 * half), every)]))
        if (work := work + len(folds[-1].omit) ** 3) > _MOST_WORK:
            break
    weak = nodes.tail.weak_folds(flat := Folds.of(folds))
    sound = flat.only(~np.isin(flat.fold, weak))
    return [Sample(nodes, sound)] if len(sound) else [], np.delete(np.arange(len(flat)), weak)


def _each_alone(
    nodes: Nodes, around: _Around, rows: Index, radii: Array
) -> tuple[list[Sample], Index]:
    found, served, fold = [], [], leave_one_out(1)
    for index, (row, radius) in enumerate(zip(rows, radii, strict=True)):
        point = around.rows.data[row]
        near = _nearest(around.rows, point, 6 * _NEAR)
        far = around.leaders[_nearest(around.cells, point, 6 * _NEAR)]
        radius = min(radius, 0.999 * np.linalg.norm(around.rows.data[far[len(far) // 2]] - point))
        kept = [own[~around.omitted(row, radius, own)][:_NEAR] for own in (near, far)]
        own = nodes.take(np.r_[row, np.setdiff1d(np.concatenate(kept), row)])
        if not own.tail.weak_folds(fold).size:
            found.append(Sample(own, fold))
            served.append(index)
    return found, np.array(served, dtype=np.intp)
