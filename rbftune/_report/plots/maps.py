"""The panels of the fitted surface and its standard deviation, blank far from the data."""

from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.ticker import MaxNLocator
from scipy.spatial import KDTree

from rbftune._base import Array, Mask, RbfTuneError, extent
from rbftune._data.dataset import Dataset
from rbftune._data.input_space import embed
from rbftune._report.plots.labels import (
    BAR,
    MOST_POINTS,
    dot_area,
    input_label,
    legend_below,
    mark_outliers,
    steps_over,
    thin,
)
from rbftune._report.plots.slices import Slice
from rbftune._tuning.record import Record

_STEPS = 120
_FINE_STD_UP_TO = 1500  # rows; with more, a variance costs so much that half the steps must do
# Far is beyond this share of the map, and beyond this many of the wider gaps between neighbours.
_REACH, _GAPS = 0.06, 2.5


def draw_surface(ax: Axes, record: Record, name: str) -> None:
    """The points have the colours of their values, so one that stands out is a misfit."""
    data, model, area = record.data, Slice(record), _Area(record.data, _STEPS)
    rows, note = thin(np.arange(len(data)), MOST_POINTS)
    values = model.values(rows)
    # The data set the colours, so that an overshoot does not wash out the rest.
    colours = _colours(values.min(), values.max())
    area.fill(ax, model.predict(area.near), colours, "viridis", name, "both")
    (x, y), size = area.points[rows].T, 1.5 * dot_area(len(rows))
    ax.scatter(x, y, size, values, norm=colours, edgecolors="w", linewidths=0.4)
    if (out := data.suspects) is not None:
        (x, y), west = data.space.columns.positions(out.X).T, ax.get_xlim()[0]
        mark_outliers(ax, record, west + (x - west) % 360 if data.space.lonlat else x, y)
        legend_below(ax)
    blank = "" if area.is_near.all() else ", blank far from the data"
    ax.set_title(f"Fitted surface{blank}{model.note()}{note}", fontsize="medium")


def draw_std(ax: Axes, record: Record, name: str) -> None:
    data, model = record.data, Slice(record)
    area = _Area(data, _STEPS if len(data) <= _FINE_STD_UP_TO else _STEPS // 2)
    try:
        std = model.predict(area.near, std=True)
    except RbfTuneError as error:  # such as a lack of memory, which need not cost the other panels
        ax.text(0.5, 0.5, f"No standard deviation. {error}", ha="center", va="center", wrap=True)
        ax.set_axis_off()
        return
    usual = std  # that beside a suspect row would wash out the rest
    if record.fit.bumps is not None:
        usual = Slice(replace(record, fit=record.fit.ordinary)).predict(area.near[::7], std=True)
    colours = _colours(std.min(), np.quantile(usual, 0.99))
    area.fill(ax, std, colours, "magma_r", f"std of {name}", "max")
    rows = thin(np.arange(len(data)), MOST_POINTS)[0]
    x, y = area.points[rows].T
    ax.scatter(x, y, dot_area(len(rows)) / 4, color="k", linewidths=0)
    ax.set_title(f"Standard deviation{model.note(with_points=False)}", fontsize="medium")


def _colours(low: float, high: float) -> Normalize:
    slack = 0.0 if high - low > 1e-12 * abs(high) else abs(high) / 10 or 1.0
    return Normalize(low - slack, high + slack)


class _Area:
    """A grid over the data. `near` has those of its nodes that are drawn."""

    def __init__(self, data: Dataset, steps: int) -> None:
        self._data, lonlat = data, data.space.lonlat
        table = data.X if data.suspects is None else np.vstack([data.X, data.suspects.X])
        x, y = data.space.columns.positions(table).T
        self.points = np.column_stack([_unwrap(x) if lonlat else x, y])
        across, up = (steps_over(values, steps) for values in self.points.T)
        if lonlat:
            up = np.linspace(max(up[0], -90), min(up[-1], 90), steps)
        self._across, self._up = across, up
        aspect = 1 / np.cos(np.radians(up.mean())) if lonlat else 1.0
        alike = 0.4 < aspect * np.ptp(up) / np.ptp(across) < 2.5  # else the units likely differ
        self._aspect = aspect if alike else None
        nodes = np.stack(np.meshgrid(across % 360 if lonlat else across, up), -1).reshape(-1, 2)
        unit = 1.0 if alike or lonlat else extent(nodes)
        self.is_near = _is_near(embed(nodes / unit, lonlat), embed(self.points / unit, lonlat))
        self.near = nodes[self.is_near]

    def fill(
        self, ax: Axes, values: Array, norm: Normalize, cmap: str, label: str, extend: str
    ) -> None:
        data, across, up = self._data, self._across, self._up
        field = np.full((len(up), len(across)), np.nan)
        field[self.is_near.reshape(field.shape)] = values
        mesh = ax.pcolormesh(across, up, field, norm=norm, cmap=cmap, rasterized=True)
        ax.figure.colorbar(mesh, cax=ax.inset_axes(BAR), label=label, extend=extend)
        first, second = data.space.columns.axes
        ax.set(xlabel=input_label(data, first), ylabel=input_label(data, second))
        ax.set(xlim=across[[0, -1]], ylim=up[[0, -1]], aspect=self._aspect or "auto")
        ax.ticklabel_format(scilimits=(-4, 8), useOffset=False)  # map coordinates in full
        ax.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        if data.space.lonlat and self.points[:, 0].max() > (given := data.X[:, first]).max():
            ax.xaxis.set_major_formatter(lambda lon, _: f"{_as_given(lon, given):.8g}")


def _is_near(nodes: Array, points: Array) -> Mask:
    tree = KDTree(np.unique(points, axis=0), balanced_tree=False, compact_nodes=False)
    gaps = tree.query(tree.data[:: -(-tree.n // 2000)], k=[2])[0]
    gap = np.quantile(gaps, 0.9, method="lower")  # infinite for a single position
    reach = max(_REACH * extent(nodes).max(), _GAPS * gap)
    return np.isfinite(tree.query(nodes, distance_upper_bound=reach)[0])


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
