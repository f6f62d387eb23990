"""What format version 1 holds. Changing a stored name or shape here needs a new version."""

from math import comb
from typing import Any, Literal, NamedTuple

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from rbftune._storage.container import Arrays, altered


class Header(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)

    release: str
    method: Literal["dense", "patches", "subset"]
    kernel: dict[str, Any]
    kernel_module: str
    degree: int = Field(ge=-1)
    ridge: float = Field(ge=0)
    coordinates: Literal["cartesian", "lonlat"]
    flat: bool
    inputs: tuple[str, ...] | None
    outputs: tuple[str, ...] | None
    warnings: tuple[str, ...]


class Stored(NamedTuple):
    """One array of a surface: the dataclass field that it fills, and the names of its axes."""

    field: str
    axes: str
    kind: str = "f"


_COMMON = {
    "points": "rows axes",
    "values": "rows outputs",
    "noise": "rows",
    "origin": "axes",
    "probe_points": "probes axes",
    "probe_values": "probes",
}
_EXPANSION = {
    "centre_rows": Stored("centres", "centres", "i"),
    "coefficients": Stored("coefficients", "centres outputs"),
    "tail_centre": Stored("tail_centre", "axes"),
    "tail_scale": Stored("tail_scale", "axes"),
    "polynomial": Stored("polynomial", "terms outputs"),
}
_PATCHES = {
    "patch_centres": Stored("centres", "patches axes"),
    "patch_radii": Stored("radii", "patches"),
    "patch_starts": Stored("starts", "edges", "i"),
    "member_rows": Stored("members", "members", "i"),
    "box": Stored("box", "three axes"),
    "metric": Stored("metric", "axes axes"),
    "coefficients": Stored("coefficients", "members outputs"),
    "tail_centres": Stored("tail_centres", "patches axes"),
    "tail_scales": Stored("tail_scales", "patches axes"),
    "polynomials": Stored("polynomials", "patches terms outputs"),
}
SURFACES = {"dense": _EXPANSION, "subset": _EXPANSION, "patches": _PATCHES}

_MAY_BE_EMPTY = {"terms", "centres"}
_POSITIVE = {"noise", "tail_scale", "tail_scales", "patch_radii"}


def check(header: Header, arrays: Arrays) -> None:
    """Refuse arrays that do not make a model. The checksum does not vouch for their writer."""
    sizes = _check_shapes(header, arrays)
    for name, array in arrays.items():
        valid = np.isfinite(array) | (name == "probe_values")
        if name in _POSITIVE:
            valid &= array > 0
        elif name == "variance":
            valid &= array >= 0
        elif name in ("centre_rows", "member_rows"):
            valid &= (array >= 0) & (array < sizes["rows"])
        _require(valid.all(), f"the array {name!r} holds impossible values")
    degree, lonlat = header.degree, header.coordinates == "lonlat"
    _require(
        degree < sizes["terms"]  # first, so that an absurd degree costs no time
        and sizes["terms"] == (comb(sizes["axes"] + degree, degree) if degree >= 0 else 0),
        "the tail does not match its degree",
    )
    inputs = 2 if lonlat else sizes["axes"]
    _require(
        (not lonlat or sizes["axes"] == 3)
        and (not header.flat or sizes["outputs"] == 1)
        and (header.inputs is None or len(header.inputs) == inputs)
        and (header.outputs is None or len(header.outputs) == sizes["outputs"]),
        "its inputs or outputs do not match its arrays",
    )
    if header.method == "patches":
        starts = arrays["patch_starts"]
        _require(
            len(starts) == sizes["patches"] + 1
            and (starts[0], starts[-1]) == (0, sizes["members"])
            and (starts[1:] > starts[:-1]).all(),
            "the patches do not match their members",
        )


def _check_shapes(header: Header, arrays: Arrays) -> dict[str, int]:
    """The size of each named axis."""
    wanted = {name: Stored(name, axes) for name, axes in _COMMON.items()} | SURFACES[header.method]
    wanted["epsilon"] = Stored("epsilon", "axes " * min(np.ndim(arrays.get("epsilon", 0)), 2))
    if "variance" in arrays:
        wanted["variance"] = Stored("variance", "outputs")
    _require(wanted.keys() == arrays.keys(), f"its arrays are not those of a {header.method} model")
    sizes = {"three": 3}
    for name, (_, axes, kind) in wanted.items():
        array = arrays[name]
        _require(
            array.dtype.kind == kind
            and array.ndim == len(axes.split())
            and all(
                sizes.setdefault(axis, size) == size and (size or axis in _MAY_BE_EMPTY)
                for axis, size in zip(axes.split(), array.shape, strict=True)
            ),
            f"the array {name!r} has the wrong shape or type",
        )
    return sizes


def _require(holds: bool | np.bool_, otherwise: str) -> None:
    if not holds:
        raise altered(otherwise)
