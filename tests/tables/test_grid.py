import io

import numpy as np
import pytest

from rbftune._base.errors import SettingsError, TooLargeError
from rbftune._io.rasters.grid import Grid, Map
from rbftune._io.rasters.text import write_ascii_raster, write_grid_csv


def test_high_edges_move_out_to_whole_cells_but_not_for_rounding():
    assert Grid.from_bounds([(0, 2.1), (0, 1)], 0.3).shape == (7, 4)


@pytest.mark.parametrize("axes", [1, 2, 3])
@pytest.mark.parametrize("most", [2, 7, 20])
def test_blocks_hold_each_centre_once_in_one_order(axes, most):
    grid = Grid.from_bounds([(0, 3)] * axes, 1)
    blocks, (whole,) = [block.points for block in grid.blocks(most)], grid.blocks()
    assert max(map(len, blocks)) <= most
    assert np.array_equal(np.vstack(blocks), whole.points)
    assert sorted(map(tuple, whole.points - 0.5)) == list(np.ndindex((3,) * axes))


def test_a_raster_puts_each_value_where_its_header_says():
    def surface(points):
        return np.where(points[:, 0] < 104, np.nan, points @ [1 / 3, 1000])

    out = io.StringIO()
    grid = Grid.from_bounds([100, 406, -50, 250], 2)
    write_ascii_raster(out, Map(grid, "xy", "p", lambda block: surface(block.points)[:, None]))
    lines = out.getvalue().splitlines()
    head = {key: float(value) for key, value in map(str.split, lines[:6])}
    values = np.loadtxt(lines[6:])
    assert values.shape == (head["nrows"], head["ncols"]) == (150, 153)
    row, column = np.indices(values.shape).reshape(2, -1)
    east = head["xllcorner"] + (column + 0.5) * head["cellsize"]
    north = head["yllcorner"] + (head["nrows"] - row - 0.5) * head["cellsize"]
    expected = np.nan_to_num(surface(np.column_stack([east, north])), nan=head["NODATA_value"])
    np.testing.assert_allclose(values.ravel(), expected, rtol=1e-14)


def test_a_grid_as_csv():
    out = io.StringIO()
    grid = Grid.from_bounds([(-2, 0), (0, 4)], (1, 2))
    write_grid_csv(out, Map(grid, "xy", "p", lambda _: [1, 2, np.nan, 4]))
    assert out.getvalue() == "x,y,p\n-1.5,3.0,1.0\n-0.5,3.0,2.0\n-1.5,1.0,\n-0.5,1.0,4.0\n"


@pytest.mark.parametrize("bounds", [[1, 0], [0, np.inf]])
def test_wrong_bounds(bounds):
    with pytest.raises(SettingsError, match="low before high"):
        Grid.from_bounds(bounds, 1)


@pytest.mark.parametrize("cell", [1e-5, 5e-324])
def test_too_many_cells(cell):
    with pytest.raises(TooLargeError, match="larger cells"):
        Grid.from_bounds([0, 1, 0, 1], cell)


@pytest.mark.parametrize(("bounds", "cell"), [([0, 2], 1), ([0, 2] * 2, (1, 2))])
def test_what_a_raster_cannot_hold(bounds, cell):
    with pytest.raises(SettingsError, match="CSV instead"):
        write_ascii_raster(io.StringIO(), Map(Grid.from_bounds(bounds, cell), "xy", "p", None))
