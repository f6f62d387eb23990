"""Which CRS a model's coordinates are in, and whether a file's can be theirs."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from rbftune._base import Array, DataError, SettingsError
from rbftune._data.crs import crs_name, crs_text, parse_crs, same_crs
from rbftune._model.box import extent_of
from rbftune._model.fits import Fits


def model_crs(fit: Fits, given: str | None, stated: Sequence[Any] = ()) -> Any:
    """Its own, or that of --crs, or the first that suits it among those `stated` by rasters."""
    space, crs = fit.space, given and parse_crs(given)
    if space.crs and not same_crs(crs, space.system):
        raise SettingsError(
            f"The model's coordinates are in {crs_name(space.system)}, not in --crs "
            f"{crs_name(crs)}. For a map in another system, give --to-crs."
        )
    if crs and space.lonlat and not crs.is_geographic:
        raise SettingsError(
            f"The model takes longitude and latitude, but --crs {crs_name(crs)} is not in degrees. "
            "For a projected map, give --to-crs."
        )
    suiting = [own for own in stated if own and (own.is_geographic or not space.lonlat)]
    crs = space.system if space.crs else crs or next(iter(suiting), None) or space.system
    farthest = np.abs(extent_of(fit)[space.east_north(fit.inputs)]).max(axis=1)
    if crs and crs.is_geographic and (farthest > (720, 90 + 1e-9)[: len(farthest)]).any():
        raise SettingsError(
            f"{crs_name(crs)} is in degrees, but the training data reach {as_point(farthest)}. "
            "Give --crs, the system of the training coordinates."
        )
    return crs


def target_crs(given: str | None, own: Any) -> Any:
    """That of --to-crs, or None."""
    if given is not None and own is None:
        raise SettingsError("--to-crs needs the system of the training coordinates. Give --crs.")
    return given and parse_crs(crs_text(parse_crs(given)))


def require_near(what: str, edges: Array, data: Array, remedy: str) -> None:
    """Both are (2, 2). A tile beside the data is a fair wish, but not one much farther off."""
    (starts, ends), (low, high) = edges.T, data.T
    slack = np.minimum(np.maximum(high - low, ends - starts).max(), 10 * (high - low).max())
    small = (ends - starts).max() < 1e-3 * (high - low).max()
    if ((low - ends > slack * ~small) | (starts - high > slack * ~small)).any():
        raise DataError(
            f"{what} starts at {as_point(starts)}, far from the training data at {as_point(low)}, "
            f"so it is of another place or in another system. {remedy}"
        )


def as_point(values: Any) -> str:
    return f"({', '.join(f'{value:.8g}' for value in values)})"
