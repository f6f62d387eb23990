"""The cover of large data, which starts from a grid of cells."""

import numpy as np
import pytest
from scipy.spatial import KDTree

from rbftune._methods.patches.cover import Neighbours, build_cover


def cover_of(points):
    order = np.random.default_rng(0).permutation(len(points))
    return build_cover(Neighbours(points, order, points.shape[1]), None)


def test_the_patches_grow_in_step_with_the_points():
    sizes = [80_000, 100_000, 125_000, 160_000]
    counts = [len(cover_of(np.random.default_rng(n).random((n, 2))).radii) for n in sizes]
    assert np.divide(sizes, counts) == pytest.approx(38, rel=0.15)


@pytest.mark.parametrize("sides", [[1], [1, 3], [1, 1e-5], [1, 1, 1], [1, 1, 1e-3]])
@pytest.mark.parametrize("clustered", [False, True])
def test_every_place_in_the_box_is_well_inside_a_ball(sides, clustered):
    generator = np.random.default_rng(0)
    points = generator.random((80_000, len(sides)))
    if clustered:
        points = points[generator.integers(20, size=len(points))] + points / 100
    cover = cover_of(points * sides)
    low, high, margin = cover.box
    shares = generator.random((4000, len(sides)))
    places = low - margin + np.r_[shares, shares.round()] * (high - low + 2 * margin)
    inside = KDTree(places).query_ball_point(cover.centres, 0.901 * cover.radii)
    assert len(set().union(*inside)) == len(places)
    assert len(cover.radii) < len(points) / 10
