"""The panels of the fitted surface and its standard deviation, blank far from the data."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from scipy.spatial import KDTree

from rbftune._base import Array, RbfTuneError, extent
from rbftune._data.dataset import Dataset
from rbftune._data.input_space import embed
from rbftune._data.names import is_north_first
from rbftune._report.plots.colours import Scale, scale_for
from rbftune._report.plots.labels import (
    BAR,
    MOST_POINTS,
    dot_area,
    input_label,
    legend_below,
    mark_outliers,
    show_dates,
    steps_over,
    thin,
)
from rbftune._report.plots.slices import Slice
from rbftune._tuning.record import Record

_STEPS, _PER_SPACING = (120, 500), 4  # on the longer side; and from one point to the next
_STD_WORK = 5e10  # operations for the variances, each of which costs the square of its system
# Far is beyond this share of the map, and beyond this many of the wider gaps between neighbours.
_REACH, _GAPS = 0.06, 2.5
_LIKE_SIDES = 4  # up to this ratio, unnamed coordinates are taken to share a unit


def draw_surface(ax: Axes, record: Record, name: str) -> None:
    """The points have the colours of their values, so one that stands out is a misfit."""
    data, model = record.data, Slice(record)
    area, (rows, note) = _Area(data, model.axes, _STEPS[1]), thin(model.rows(data), MOST_POINTS)
    values, out = model.values(rows), data.suspects
    marked = np.arange(0) if out is None else model.rows(out)
    # The data set the colours, so that an overshoot does not wash out the rest.
    colours = scale_for(np.r_[values, model.moved(out.X, out.y)[marked]] if out else values)
    area.fill(ax, model.predict(area.near), colours, "viridis", name, "both")
    (x, y), size = area.places(data.X[rows]).T, 1.5 * dot_area(len(rows))
    style: Any = {"norm": colours.norm, "edgecolors": "w", "linewidths": min(0.4, size / 40)}
    ax.scatter(x, y, size, values, **style, label="data, in the same colours")
    if out is not None and len(marked):
        mark_outliers(ax, record, *area.places(out.X[marked]).T)
    legend_below(ax)
    blank = "" if area.is_near.all() else ", blank far from the data"
    ax.set_title(f"Fitted surface{blank}{model.note()}{note}", fontsize="medium")


def draw_std(ax: Axes, record: Record, name: str) -> None:
    data, model = record.data, Slice(record)
    most = _STD_WORK**0.5 / record.fit.surface.weights_size()
    area = _Area(data, model.axes, int(np.clip(most, _STEPS[0] / 2, _STEPS[1] / 2)))
    try:
        std = model.predict(area.near, std=True)
    except RbfTuneError as error:  # such as a lack of memory, which need not cost the other panels
        ax.text(0.5, 0.5, f"No standard deviation. {error}", ha="center", va="center", wrap=True)
        ax.set_axis_off()
        return
    area.fill(ax, std, scale_for(std), "magma_r", f"std of {name}", "neither")
    rows, note = thin(model.rows(data), MOST_POINTS)
    x, y = area.places(data.X[rows]).T
    ax.scatter(x, y, dot_area(len(rows)) / 4, color="k", linewidths=0, label="data")
    legend_below(ax)
    ax.set_title(f"Standard deviation{model.note(with_points=False)}{note}", fontsize="medium")


class _Area:
    """A grid over the data, along the inputs `axes`. `near` has the nodes that are drawn."""

    def __init__(self, data: Dataset, axes: list[int], most_steps: int) -> None:
        self._data, self._axes, lonlat = data, axes, data.space.lonlat
        table = data.X if data.suspects is None else np.vstack([data.X, data.suspects.X])
        x, y = table[:, axes].T
        points = np.unique(np.column_stack([_unwrap(x) if lonlat else x, y]), axis=0)
        ends = np.column_stack([steps_over(values, 2) for values in points.T])
        ends[:, 1] = np.clip(ends[:, 1], -90, 90) if lonlat else ends[:, 1]
        aspect = 1 / np.cos(np.radians(ends[:, 1].mean())) if lonlat else 1.0
        sides = extent(ends) * [1, aspect]
        is_true = _is_map(data, axes) or sides.max() < _LIKE_SIDES * sides.min()
        self._aspect, unit = aspect if is_true else None, 1.0 if is_true else extent(ends)
        tree = KDTree(embed(points / unit, lonlat), balanced_tree=False, compact_nodes=False)
        gaps = tree.query(tree.data[:: -(-tree.n // 2000)], k=[2])[0]  # infinite for a single point
        sides, size = sides / unit, (extent(ends) / unit).max()
        steps = _PER_SPACING * size / np.quantile(gaps, 0.25, method="lower")
        steps = min(max(steps, _STEPS[0]), most_steps) * np.maximum(sides / sides.max(), 0.1)
        self._across, self._up = across, up = [
            np.linspace(a, b, int(n)) for a, b, n in zip(ends[0], ends[1], steps, strict=True)
        ]
        nodes = np.stack(np.meshgrid(across % 360 if lonlat else across, up), -1).reshape(-1, 2)
        reach = max(_REACH * size, _GAPS * np.quantile(gaps, 0.9, method="lower"))
        self.is_near = np.isfinite(
            tree.query(embed(nodes / unit, lonlat), distance_upper_bound=reach)[0]
        )
        self.near, self._east = nodes[self.is_near], points[:, 0].max()

    def places(self, table: Array) -> Array:
        """Of some rows, as they are drawn."""
        (x, y), west = table[:, self._axes].T, self._across[0]
        beyond = self._data.space.lonlat & ((x < west) | (x > self._across[-1]))
        return np.c_[np.where(beyond, west + (x - west) % 360, x), y]

    def fill(
        self, ax: Axes, values: Array, scale: Scale, cmap: str, label: str, extend: str
    ) -> None:
        data, across, up, (first, second) = self._data, self._across, self._up, self._axes
        field = np.full((len(up), len(across)), np.nan)
        field[self.is_near.reshape(field.shape)] = values
        mesh = ax.pcolormesh(across, up, field, norm=scale.norm, cmap=cmap, rasterized=True)
        ticks: Any = {} if scale.ticks is None else {"ticks": scale.ticks, "format": "{x:.8g}"}
        ax.figure.colorbar(mesh, cax=ax.inset_axes(BAR), label=label, extend=extend, **ticks)
        ax.set(xlabel=input_label(data, first), ylabel=input_label(data, second))
        ax.set(xlim=across[[0, -1]], ylim=up[[0, -1]], aspect=self._aspect or "auto")
        ax.ticklabel_format(scilimits=(-4, 8), useOffset=False)  # map coordinates in full
        ax.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        if data.space.lonlat and self._east > (given := data.X[:, first]).max():
            ax.xaxis.set_major_formatter(lambda lon, _: f"{_as_given(lon, given):.8g}")
        for axis, k in zip((ax.xaxis, ax.yaxis), self._axes, strict=True):
            show_dates(axis, data, k)


def _is_map(data: Dataset, axes: list[int]) -> bool:
    """Whether its coordinates are known to share a unit."""
    names = data.inputs and [data.inputs[k] for k in axes[::-1]]
    return bool(data.space.lonlat or data.space.crs or is_north_first(names))


def _unwrap(lon: Array) -> Array:
    """Longitudes in one piece: cut at their widest gap, if that makes the map much narrower."""
    ring = np.sort(lon % 360)
    gaps = np.diff(ring, prepend=ring[-1] - 360)
    if np.ptp(lon) < 360 - gaps.max() + 30:
        return lon
    west = lon[np.argmax(lon % 360 == ring[gaps.argmax()])]
    return west + (lon - west) % 360


def _as_given(lon: float, given: Array) -> float:
    """A longitude in the data's convention: 0 to 360, or −180 to 180."""
    return lon % 360 if given.min() >= 0 else 180 - (180 - lon) % 360
