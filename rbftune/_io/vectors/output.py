"""Write features as a GeoPackage, a shapefile or GeoJSON, whole or not at all."""

import errno
import os
import re
import sqlite3
import warnings
from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rbftune._base import SettingsError, from_geo, listing
from rbftune._base.atomic import atomic_path
from rbftune._data.crs import code_or_wkt, converter, parse_crs
from rbftune._io.vectors.layer import SHAPEFILE_PARTS, Layer, driver_of

_WHOLE = re.compile(r"0|-?[1-9]\d{0,14}")
_DECIMAL = re.compile(r"-?(0|[1-9]\d{0,14})(\.\d+)?([eE][-+]\d\d?)?")
_NAME_BYTES, _TEXT_BYTES = 10, 254  # of a shapefile
_SUFFIXES = {"GPKG": "gpkg", "ESRI Shapefile": "shp", "GeoJSON": "geojson"}


def typed(cells: Sequence[str]) -> tuple[NDArray[Any], str]:
    """A table's column as a field and its type. It stays text unless all of it is plain numbers."""
    filled = [cell for cell in cells if cell]
    for pattern, kind in ((_WHOLE, "int64"), (_DECIMAL, "float64")):
        if filled and all(map(pattern.fullmatch, filled)):
            return np.array([float(cell or "nan") for cell in cells]), kind
    return np.array(cells, dtype=object), "object"


def check_target(path: str, driver: str) -> None:
    """Refuse, before the work, to replace a GeoPackage that holds more than this layer."""
    from_geo("pyogrio", "A vector file")
    if driver == "ESRI Shapefile" and (raster := Path(path).with_suffix(".asc")).exists():
        raise SettingsError(f"{path} would share its .prj with {raster}. Choose another name.")
    if driver == "GPKG" and driver_of(path) == driver:
        with suppress(sqlite3.Error), closing(sqlite3.connect(path)) as base:
            names = [name for (name,) in base.execute("SELECT table_name FROM gpkg_contents")]
            if others := [repr(name) for name in names if name != Path(path).stem]:
                raise SettingsError(
                    f"{path} holds the layer {listing(others)}, which would be lost. Choose "
                    "another name, or delete it first."
                )


def write_layer(layer: Layer, driver: str, to_crs: Any = None) -> list[str]:
    """To its `path`. Returns the notes."""
    pyogrio, path, notes = from_geo("pyogrio", "A vector file"), Path(layer.path), list[str]()
    crs, wkb, names = to_crs or layer.crs, layer.wkb, layer.names
    if driver == "GeoJSON" and crs is None:
        notes.append("The points have no CRS, and a GIS will take GeoJSON for degrees.")
    elif driver == "GeoJSON" and not crs.to_authority():
        crs = parse_crs("EPSG:4326")
        notes.append("GeoJSON can only name a CRS that has a code, so it is in WGS 84.")
    if crs is not layer.crs:
        wkb = _moved(layer.shapes, converter(layer.crs, crs, layer.path))
    if driver == "ESRI Shapefile":
        names = _fitted_to_shapefile(layer, notes)
    fields, masks = zip(*map(_as_written, layer.fields, layer.types), strict=True)
    options = {"FID": _unlike("fid", names), "GEOMETRY_NAME": _unlike("geom", names)}
    with TemporaryDirectory(".tmp", ".rbftune", path.resolve().parent) as folder:
        made, kind = Path(folder, f"{path.stem}.{_SUFFIXES[driver]}"), _kind(layer)
        try:
            with warnings.catch_warnings(action="ignore"):
                pyogrio.raw.write(
                    str(made),
                    wkb,
                    list(fields),
                    names,
                    list(masks),
                    driver=driver,
                    geometry_type=kind,
                    crs=crs and code_or_wkt(crs),
                    encoding="UTF-8",
                    promote_to_multi=driver == "GPKG" and kind.startswith("Multi"),
                    layer_options=options if driver == "GPKG" else None,
                )
        except RuntimeError as error:
            raise OSError(errno.EIO, str(error).rstrip(".")) from error
        for end in SHAPEFILE_PARTS[1:] if driver == "ESRI Shapefile" else ():
            if (part := made.with_suffix(f".{end}")).exists():
                os.replace(part, path.with_suffix(part.suffix))
            else:  # an older one's index or projection
                path.with_suffix(part.suffix).unlink(missing_ok=True)
        with atomic_path(path) as temporary:
            os.replace(made, temporary)
    return notes


def _moved(shapes: Any, convert: Callable[[Any], Any]) -> Any:
    """As WKB, with any heights as they were."""
    shapely = from_geo("shapely", "A geometry")
    found = shapely.transform(
        shapes, lambda own: np.c_[convert(own[:, :2]), own[:, 2]], include_z=True
    )
    return shapely.to_wkb(np.where(shapely.has_z(shapes), found, shapely.force_2d(found)))


def _kind(layer: Layer) -> str:
    kinds = {own.geom_type + " Z" * own.has_z for own in layer.shapes if own is not None}
    kinds -= {kind.removeprefix("Multi") for kind in kinds if kind.startswith("Multi")}
    return kinds.pop() if len(kinds) == 1 else "Unknown"


def _unlike(name: str, taken: Sequence[str]) -> str:
    while name in map(str.lower, taken):
        name += "_"
    return name


def _as_written(field: NDArray[Any], kind: str) -> tuple[NDArray[Any], Any]:
    """In the type that it had, with a mask for its nulls."""
    if kind.startswith(("int", "bool")) and field.dtype.kind == "f":
        return np.nan_to_num(field).astype(kind), np.isnan(field)
    if kind == "int64" and field.dtype == object:
        return np.array([own or 0 for own in field], kind), np.array([own is None for own in field])
    if kind == "datetime64[D]":
        return field.astype(kind), None
    if field.dtype == object:  # a time keeps its zone, and a list its items, as text
        return np.array([own if own is None else str(own) for own in field], dtype=object), None
    return field, None


def _fitted_to_shapefile(layer: Layer, notes: list[str]) -> list[str]:
    for k, name in enumerate(layer.names):
        if layer.types[k] == "object" and any(len(c.encode()) > _TEXT_BYTES for c in layer.text(k)):
            raise SettingsError(
                f"A shapefile would cut the text in {name!r} at {_TEXT_BYTES} bytes. Write .gpkg."
            )
    names: list[str] = []
    for name in layer.names:
        short = name.replace("probability_above_", "p_").replace("quantile_", "q_")
        short, count = short if len(name) > _NAME_BYTES else name, 1
        while (own := _cut(short, f"_{count}" * (count > 1))).lower() in map(str.lower, names):
            count += 1
        names.append(own)
    if changed := [f"{a!r} as {b!r}" for a, b in zip(layer.names, names, strict=True) if a != b]:
        notes.append(f"A shapefile's names are short, so wrote {listing(changed, 20)}.")
    return names


def _cut(name: str, end: str) -> str:
    return name.encode()[: _NAME_BYTES - len(end)].decode(errors="ignore") + end
