"""The panel of the fitted curve or surface, with the points."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.ticker import MaxNLocator

from rbftune._base import Array
from rbftune._report.plots.labels import dot_area, input_label, mark_outliers, output_label, thin
from rbftune._tuning.record import Record

_MOST_POINTS = 1000  # more would hide the fit
_CURVE_STEPS, _SURFACE_STEPS = 1000, 120
_MARGIN = 0.02


def draw_curve(ax: Axes, record: Record, output: int) -> None:
    data = record.data
    rows, note = thin(np.arange(len(data)), _MOST_POINTS)
    x, name = data.X[rows, 0], output_label(data, output)
    # With the points among the steps, an interpolant is seen to pass through them.
    steps = np.union1d(_steps(data.X[:, 0], _CURVE_STEPS), x)
    ax.scatter(x, data.y[rows, output], s=dot_area(len(rows)), linewidths=0, label="data")
    ax.plot(steps, _predict(record, steps[:, None], output), color="C1", label="fit")
    if (out := data.discounted) is not None:
        mark_outliers(ax, out.X[:, 0], out.y[:, output])
    ax.set(xlabel=input_label(data, 0), ylabel=name)
    ax.set_title(f"Fitted curve{note}", fontsize="medium")
    ax.locator_params(axis="x", nbins=5)
    ax.legend(fontsize="small")


def draw_surface(ax: Axes, record: Record, output: int) -> None:
    """The points have the colours of their values, so one that stands out is a misfit."""
    data, lonlat = record.data, record.data.frame.lonlat
    x, y = data.X.T
    if lonlat:
        x = _unwrap(x)
    across, up = _steps(x, _SURFACE_STEPS), _steps(y, _SURFACE_STEPS)
    if lonlat:
        up = np.linspace(max(up[0], -90), min(up[-1], 90), len(up))
    nodes = np.stack(np.meshgrid(across % 360 if lonlat else across, up), axis=-1)
    surface = _predict(record, nodes.reshape(-1, 2), output).reshape(len(up), len(across))

    # The data set the colours, so that a wild corner far from them does not wash out the rest.
    values = data.y[:, output]
    slack = 0.0 if np.ptp(values) else abs(values[0]) / 10 or 1.0
    colours = Normalize(values.min() - slack, values.max() + slack)
    mesh = ax.pcolormesh(across, up, surface, norm=colours, shading="gouraud", rasterized=True)
    rows, note = thin(np.arange(len(data)), _MOST_POINTS)
    size = 1.5 * dot_area(len(rows))
    ax.scatter(x[rows], y[rows], size, values[rows], norm=colours, edgecolors="w", linewidths=0.4)
    ax.figure.colorbar(mesh, ax=ax, label=output_label(data, output), extend="both")
    ax.set(xlabel=input_label(data, 0), ylabel=input_label(data, 1))
    ax.set(xlim=across[[0, -1]], ylim=up[[0, -1]])
    if (out := data.discounted) is not None:
        east = across[0] + (out.X[:, 0] - across[0]) % 360 if lonlat else out.X[:, 0]
        mark_outliers(ax, east, out.X[:, 1])
    ax.set_title(f"Fitted surface{note}", fontsize="medium")
    ax.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    if lonlat and x.max() > data.X[:, 0].max():
        ax.xaxis.set_major_formatter(lambda lon, _: f"{_as_given(lon, data.X[:, 0]):.8g}")
    aspect = 1 / np.cos(np.radians(up.mean())) if lonlat else 1.0
    if 0.4 < aspect * np.ptp(up) / np.ptp(across) < 2.5:  # else the axes likely differ in unit
        ax.set_aspect(aspect)


def _predict(record: Record, points: Array, output: int) -> Array:
    return record.fit.predict(points)[0][:, output]


def _steps(values: Array, count: int) -> Array:
    low, high = values.min(), values.max()
    constant = high - low <= 1e-13 * abs(high)
    margin = (_MARGIN * abs(high) or 1.0) if constant else _MARGIN * (high - low)
    return np.linspace(low - margin, high + margin, count)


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
