"""Which of the given slopes a tuner fits, and the parts that cannot fit any."""

from dataclasses import replace

import numpy as np

from rbftune._base import SettingsError, UnsupportedError, listing, note
from rbftune._covariances.assembly import leaves_of
from rbftune._covariances.shape import is_off
from rbftune._data.columns import places_of
from rbftune._data.dataset import Dataset
from rbftune._methods import METHODS
from rbftune._tuning.settings import TunerSettings, tree_of
from rbftune.kernels import Kernel


def with_usable_slopes(settings: TunerSettings, data: Dataset) -> Dataset:
    if (slopes := data.slopes) is None:
        return data
    space, metric = data.space, tree_of(settings, data).metric
    ignored = places_of("ignored_gradients", settings.ignored_gradients, space.inputs, data.inputs)
    columns = np.array(space.columns.axes)
    unseen = [k for axis, k in enumerate(columns) if is_off(metric, axis + space.lonlat)]
    if names := [data.input_name(k) for k in unseen if k in columns[slopes.axes]]:
        data = replace(data, findings=(*data.findings, note("idle_slopes", inputs=names)))
    data = replace(data, slopes=slopes.only(~np.isin(columns[slopes.axes], [*ignored, *unseen])))
    if data.slopes is not None:
        _check(settings, space.axes)
    return data


def rough_leaves(kernel: Kernel) -> list[str]:
    """Those without two derivatives at 0, whose surfaces have no slopes."""
    found = []
    for leaf in leaves_of(kernel):
        try:
            leaf.matrix_hessian(np.zeros((1, 1)), np.zeros((1, 1)))
        except UnsupportedError:
            found.append(repr(leaf.name))
    return found


def _check(settings: TunerSettings, axes: int) -> None:
    if rough := rough_leaves(settings.kernel):
        raise UnsupportedError(
            f"The kernel {listing(rough)} is too rough to fit gradients: it needs two derivatives "
            'at zero. Choose a smoother one, such as "matern_c4", "gaussian" or "cubic".'
        )
    if not (METHODS[settings.method].fits_slopes and settings.inverse.is_exact):
        raise UnsupportedError(
            'Gradients are fitted in one exact system. Use method="dense" and inverse="exact", or '
            "leave the gradients out."
        )
    if isinstance(lam := settings.gradient_lam, tuple) and len(lam) != axes:
        raise SettingsError(f"gradient_lam is for {len(lam)} coordinates, but X has {axes}.")
