"""Read one layer of a local vector file. GDAL is told the format, so it follows no link."""

import json
import os
import warnings
import zipfile
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rbftune._base import DataError, RbfTuneError, TooLargeError, from_geo, listing
from rbftune._data.crs import parse_crs

MOST_BYTES = 512 * 2**20
SHAPEFILE_PARTS = ("shp", "shx", "dbf", "prj", "cpg", "qix", "sbn", "sbx")
_MAGIC = {b"SQLite format 3": "GPKG", b"\0\0\x27\x0a": "ESRI Shapefile"}


@dataclass(frozen=True, eq=False)
class Layer:
    """In `fields`, short whole numbers with gaps are floats, and dates and lists are text."""

    path: str
    crs: Any
    wkb: NDArray[Any]
    names: list[str]
    fields: list[NDArray[Any]]
    types: list[str]

    @cached_property
    def shapes(self) -> NDArray[Any]:
        """shapely's, with None for one that is missing or cannot be built."""
        with np.errstate(all="ignore"):
            return from_geo("shapely", "A geometry").from_wkb(self.wkb, on_invalid="ignore")

    def text(self, k: int) -> list[str]:
        """A field's cells, with an empty one for a null."""
        kind: Any = {"int": int, "boo": bool}.get(self.types[k][:3], lambda cell: cell)
        own = self.fields[k]
        cells = own if own.dtype == np.float32 else own.tolist()  # which would add digits
        return ["" if (np.isscalar(c) and c != c) or c is None else str(kind(c)) for c in cells]


def file_and_layer(path: str) -> tuple[str, str | None]:
    """A path may end in :LAYER."""
    file, _, layer = path.rpartition(":")
    return (file, layer) if not os.path.exists(path) and os.path.isfile(file) else (path, None)


def files_of(path: str) -> list[str]:
    """All that reading it would open."""
    file = Path(own := file_and_layer(path)[0])
    ends = [way(end) for end in SHAPEFILE_PARTS for way in (str.lower, str.upper)]
    parts = (file.with_suffix(f".{end}") for end in ends if file.suffix.lower() == ".shp")
    return [own, *(str(part) for part in parts if part.exists())]


def driver_of(file: str) -> str | None:
    """By its content. None for what is no vector file, such as a table."""
    if not os.path.isfile(file) or not os.access(file, os.R_OK):
        return None
    with open(file, "rb") as opened:
        start = opened.read(4096)
    if start.removeprefix(b"\xef\xbb\xbf").lstrip().startswith(b"{") and b'"type"' in start:
        return "GeoJSON"
    if start.startswith(b"PK\3\4") and _zipped(file):
        return "zip"
    return next((name for magic, name in _MAGIC.items() if start.startswith(magic)), None)


def is_vector(path: str) -> bool:
    return driver_of(file_and_layer(path)[0]) is not None


def _zipped(file: str) -> dict[str, int]:
    """The size of each member, if one is a shapefile."""
    if not zipfile.is_zipfile(file):
        return {}
    with zipfile.ZipFile(file) as archive:
        sizes = {own.filename: own.file_size for own in archive.infolist()}
    return sizes if any(name.lower().endswith(".shp") for name in sizes) else {}


def read_layer(path: str, kind: str) -> Layer:
    """Of several layers, the one whose geometry is of this kind: Point or Polygon."""
    file, name = file_and_layer(path)
    if not os.path.isfile(file):
        raise DataError("There is no such file. Only local files are opened, so download it first.")
    if (driver := driver_of(file)) is None:
        raise DataError("The file is no GeoPackage, shapefile or GeoJSON. Save it as one in a GIS.")
    sizes = _zipped(file).values() if driver == "zip" else map(os.path.getsize, files_of(file))
    if sum(sizes) > MOST_BYTES:
        raise TooLargeError(
            f"The file is past the limit of {MOST_BYTES // 2**20} MiB. Keep fewer features."
        )
    pyogrio = from_geo("pyogrio", "A vector file")
    try:
        with warnings.catch_warnings(action="ignore"):  # such as of a ring that is not closed
            listed = _checked_count(file) if driver == "GeoJSON" else 0
            source = _source(file, driver)
            name = _choose(pyogrio.list_layers(source), name, kind, file)
            layer = _read(pyogrio, path, source, name, driver)
    except RbfTuneError:
        raise
    except (RuntimeError, ValueError, RecursionError) as error:
        reason = str(error).partition(";")[0].rstrip(".")
        remedy = (
            "Keep its .shx and .dbf beside it" if "Shape" in driver else "Save it again in a GIS"
        )
        raise DataError(f"The file cannot be read as {driver} ({reason}). {remedy}.") from error
    if len(layer.wkb) < listed:
        raise DataError(
            f"Only {len(layer.wkb):,} of its {listed:,} features can be read. Check that each has "
            '"type": "Feature".'
        )
    return _without_false_degrees(layer) if driver == "GeoJSON" else layer


def _read(pyogrio: Any, path: str, source: str, name: str, driver: str) -> Layer:
    about, keys, wkb, found = pyogrio.raw.read(
        source, name, datetime_as_string=True, return_fids=True
    )
    names, fields, types = about["fields"].tolist(), list(found), list(map(str, about["dtypes"]))
    for k, own in enumerate(fields):
        if types[k] == "int64" and own.dtype.kind == "f" and (np.abs(own) >= 2**53).any():
            how = {"columns": [names[k]], "where": f'"{names[k]}" IS NOT NULL'}
            fields[k] = np.full(len(own), None)  # floats would round them
            fields[k][~np.isnan(own)] = pyogrio.raw.read(source, name, **how)[3][0].tolist()
        elif own.dtype == object and any(isinstance(cell, np.ndarray) for cell in own):
            texts = (c if c is None else json.dumps(c.tolist(), ensure_ascii=False) for c in own)
            fields[k], types[k] = np.array([*texts], dtype=object), "object"
    key = pyogrio.read_info(source, name)["fid_column"] if driver == "GPKG" else "id"
    counts = np.array_equal(keys, np.arange(len(keys)) + (driver == "GPKG")) and key in (
        "fid",
        "id",
    )
    if driver in ("GPKG", "GeoJSON") and key and key not in names and not counts:
        names, fields, types = [key, *names], [keys, *fields], ["int64", *types]
    return Layer(path, about["crs"] and parse_crs(about["crs"]), wkb, names, fields, types)


def _source(file: str, driver: str) -> Any:
    if driver == "GeoJSON":
        return f"GeoJSON:{os.path.abspath(file)}"
    if driver == "zip":
        return f"/vsizip/{{{os.path.abspath(file)}}}/{_only_shapefile(file)}"
    return os.path.abspath(file)


def _only_shapefile(file: str) -> str:
    found = [name for name in _zipped(file) if name.lower().endswith(".shp") and "/._" not in name]
    with zipfile.ZipFile(file) as archive:
        if len(found) == 1 and _MAGIC.get(archive.open(found[0]).read(4)):
            return found[0]
    raise DataError(f"The archive holds {listing(found)}, and not one shapefile. Unpack it.")


def _checked_count(file: str) -> int:
    """Of a collection's features, since GDAL passes over a malformed one in silence."""
    whole = json.loads(Path(file).read_bytes(), object_hook=_refuse_links, strict=False)
    return len(whole) if isinstance(whole, list) else 0


def _refuse_links(own: dict[str, Any]) -> Any:
    """GDAL would fetch a CRS by its address. Only links are kept, and a place for each feature."""
    for key, crs in own.items():
        if key.lower() == "crs" and isinstance(crs, dict):
            raise DataError("Its CRS is a link. Name it by a code, such as EPSG:32633.")
    kinds = {str(value).lower()[:4] for key, value in own.items() if key.lower() == "type"}
    if any(kind.startswith(("link", "url")) for kind in kinds):
        return own
    return features if isinstance(features := own.get("features"), list) else None


def _choose(layers: NDArray[Any], name: str | None, kind: str, file: str) -> str:
    names = [own for own, shape in layers.tolist() if shape]
    fitting = [own for own, shape in layers.tolist() if shape and kind in shape]
    if name in names or (name is None and 1 in (len(names), len(fitting))):
        return name or (fitting or names)[0]
    if not names:
        raise DataError("The file has no layer with a geometry. Give one that a GIS shows.")
    fault = f"has no layer {name!r}" if name else "holds several layers"
    raise DataError(f"The file {fault}. Give one of: {listing([f'{file}:{n}' for n in names])}.")


def _without_false_degrees(layer: Layer) -> Layer:
    """GeoJSON that states no CRS is in degrees by its standard, but is often written otherwise."""
    points = from_geo("shapely", "A geometry").get_coordinates(layer.shapes)
    if layer.crs and layer.crs.is_geographic and (np.abs(points) > (720, 90.001)).any():
        return replace(layer, crs=None)
    return layer
