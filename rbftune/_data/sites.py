"""Find rows that lie at the same point, exactly or up to rounding."""

import numpy as np
from scipy.spatial import KDTree

from rbftune._base import EPS, Array, Index

# Two points are one when their gap is under _FARTHEST of the data's extent, and also under
# _RELATIVE of the distance to their neighbours, so that a real cluster is never merged.
_FARTHEST = 1e-6
_RELATIVE = 1e-5
_NEIGHBOURS = 8
# A gap under this share of the spread of most points is rounding, however many neighbours share it.
_ALWAYS = 1e-11


def label_equal_rows(table: Array) -> Index:
    """Number the distinct rows in lexicographic order."""
    order = np.argsort(table[:, 0])
    if (np.diff(table[order, 0]) == 0).any():
        order = np.lexsort(table.T[::-1])
    ordered = table[order]
    labels = np.empty(len(table), dtype=np.intp)
    labels[order] = np.r_[0, np.cumsum((ordered[1:] != ordered[:-1]).any(axis=1))]
    return labels


def first_of_each(labels: Index) -> Index:
    """The first row with each label."""
    first = np.empty(labels.max() + 1, dtype=np.intp)
    first[labels[::-1]] = np.arange(len(labels))[::-1]
    return first


def find_sites(points: Array, one_scale: int) -> tuple[Index, Index, Array]:
    """Each row's site, the row whose point stands for each site, and each row's slack.

    Sites are numbered in lexicographic order, whatever the order of the rows. The slack is how
    far a row lies from its site's point, as a share of the distance to its neighbours. The first
    `one_scale` columns are in one unit.
    """
    labels = label_equal_rows(points)
    first = first_of_each(labels)
    distinct = np.asfortranarray(points[first])  # columns are reduced many times faster
    slack = np.zeros(len(first))
    if len(distinct) < 3:
        return labels, first, slack[labels]
    extent = np.ptp(distinct, axis=0)
    extent[:one_scale] = extent[:one_scale].max(initial=0)
    extent = np.where(extent, extent, np.inf)
    unit = (distinct - distinct[0]) / extent
    rounding = min(
        4 * EPS * float(np.linalg.norm(np.abs(distinct).max(axis=0) / extent)), _FARTHEST
    )

    # Among very many points, gaps of _FARTHEST are ordinary.
    farthest = min(_FARTHEST, max(0.02 / len(unit), 10 * rounding))
    suspects = _close_along_lines(unit, farthest)
    if len(suspects):
        near = KDTree(unit[suspects], balanced_tree=False)
        gaps = near.query(near.data, k=[2], distance_upper_bound=farthest)[0][:, 0]
        suspects = suspects[np.isfinite(gaps)]
    if not len(suspects):
        return labels, first, slack[labels]

    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    tree = KDTree(unit, balanced_tree=False)
    gaps, others = tree.query(unit[suspects], k=min(_NEIGHBOURS + 1, len(unit)))
    bulk = np.quantile(np.linalg.norm(unit - np.median(unit, axis=0), axis=1), 0.9, method="lower")
    room = np.maximum(gaps[:, -1], max(rounding, _ALWAYS * bulk) / _RELATIVE)
    i, j = np.nonzero(gaps <= np.minimum(_RELATIVE * room, farthest)[:, None])
    links = coo_array((np.ones(len(i)), (suspects[i], others[i, j])), shape=(len(unit),) * 2)
    component = connected_components(links, directed=False)[1]
    leaders, site = np.unique(first_of_each(component)[component], return_inverse=True)
    moved = np.linalg.norm(unit[suspects] - unit[leaders[site[suspects]]], axis=1)
    slack[suspects] = moved / room
    return site[labels], first[leaders], slack[labels]


def _close_along_lines(unit: Array, farthest: float) -> Index:
    """A cheap superset of the points with a very close neighbour: those close in projection."""
    suspects, generator = np.arange(len(unit)), np.random.default_rng(0)
    for _ in range(3):
        direction = generator.standard_normal(unit.shape[1])
        along = unit[suspects] @ (direction / np.linalg.norm(direction))
        order = np.argsort(along)
        close = np.diff(along[order]) <= farthest
        suspects = suspects[order][np.r_[close, False] | np.r_[False, close]]
        if not len(suspects):
            break
    return np.sort(suspects)
