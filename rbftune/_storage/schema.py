"""What a model file holds. A stored name or shape never changes: a new feature adds its own."""

from math import comb
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from rbftune._base import ModelFileError, listing
from rbftune._data.columns import Columns
from rbftune._methods import METHODS, MethodName
from rbftune._methods.surface import Stored
from rbftune._storage.container import Arrays, altered

_Number = Annotated[int, Field(ge=0, lt=2**62)]


class Rows(BaseModel):
    """The caller's rows."""

    model_config = ConfigDict(allow_inf_nan=False)

    count: _Number
    outliers: list[_Number] = []
    gaps: list[_Number] = []
    groups: list[_Number] | None = None
    west: float = -180.0
    # Only where rows share a point:
    site: list[_Number] | None = None
    stand_in: list[Annotated[int, Field(ge=-1)]] | None = None
    slack: list[float] | None = None
    sigma: list[Annotated[float, Field(gt=0)]] | None = None


class Said(BaseModel):
    """A note or a warning."""

    text: str
    warns: bool
    output: str | None = None


class Header(BaseModel):
    """Of one part: the fit of some outputs."""

    model_config = ConfigDict(allow_inf_nan=False)

    method: MethodName
    kernel: dict[str, Any]
    kernel_module: str
    degree: int = Field(ge=-1)
    ridge: float = Field(ge=0)
    coordinates: Literal["cartesian", "lonlat"]
    flat: bool
    inputs: tuple[str, ...] | None
    outputs: tuple[str, ...] | None
    places: tuple[_Number, ...]
    findings: tuple[Said, ...]
    needs: tuple[str, ...] = ()
    drift: tuple[int, ...] = ()
    labels: tuple[tuple[int, tuple[str, ...]], ...] = ()
    crs: str | None = None
    transform: dict[str, Any] | None = None
    transform_module: str = ""
    noise_share: float = Field(1.0, ge=0, le=1)
    limits: tuple[float | None, float | None, bool] = (None, None, False)
    tuner: dict[str, Any] | None = None
    rows: Rows


_COMMON = (
    Stored("points", "rows axes"),
    Stored("values", "rows outputs"),
    Stored("noise", "rows", "positive"),
    Stored("origin", "axes"),
    Stored("probe_points", "probes places"),
    Stored("probe_values", "probes"),
)
# What a part may need, and the arrays that each brings.
FEATURES = {
    "local_calibration": (
        Stored("local_points", "sites places"),
        Stored("local_squares", "sites outputs", "sizes"),
        Stored("local_metric", "places places"),
        Stored("local_count", "", "counts"),
        Stored("local_pull", "", "positive"),
    ),
    "level_calibration": (
        Stored("level_axes", "levels", "counts"),
        Stored("level_edges", "levels two"),
        Stored("level_factors", "columns outputs", "sizes"),
    ),
    "growth": (
        Stored("growth_variances", "knots", "positive"),
        Stored("growth_factors", "knots outputs", "positive"),
    ),
    "piles": (
        Stored("pile_edges", "two outputs"),
        Stored("pile_knots", "two steps outputs"),
        Stored("pile_chances", "two steps outputs", "positive"),
    ),
    "columns": (Stored("similarity", "categories two", "sizes"),),
    "dates": (Stored("date_columns", "dates", "counts"),),
    "warp": (Stored("warp", "three places"),),
    "bumps": (
        Stored("bump_points", "bumps axes"),
        Stored("bump_metric", "axes axes"),
        Stored("bump_reach", "bumps", "positive"),
        Stored("bump_holes", "bumps holes axes"),
        Stored("bump_heights", "bumps outputs"),
        Stored("bump_rows", "readings", "counts"),
        Stored("bump_owners", "readings", "counts"),
    ),
    "slopes": (
        Stored("slope_rows", "slopes", "rows"),
        Stored("slope_axes", "slopes", "counts"),
        Stored("slope_directions", "slopes axes"),
        Stored("slope_values", "slopes outputs"),
        Stored("slope_coefficients", "slopes outputs"),
    ),
    "slope_lam": (Stored("slope_lam", "slopes", "sizes"),),
    "transform": (
        Stored("transform_sample", "ranks outputs"),
        Stored("transform_values", "ranks outputs"),
        Stored("transform_variance", "outputs", "sizes"),
    ),
}
_MAY_BE_EMPTY = {"terms", "centres", "categories"}


def needs_of(arrays: Arrays) -> tuple[str, ...]:
    return tuple(name for name, own in FEATURES.items() if own[0].name in arrays)


def require_known(needs: object) -> None:
    """First of all, since an unknown feature may change the meaning of anything else."""
    if isinstance(needs, list) and (unknown := [n for n in map(str, needs) if n not in FEATURES]):
        raise ModelFileError(
            f"The model file is from a newer release of rbftune: it needs {listing(unknown)}. "
            "Upgrade rbftune."
        )


def check(header: Header, arrays: Arrays) -> Columns:
    """Refuse arrays that do not make a model. The checksum does not vouch for their writer."""
    wanted = [*_COMMON, *METHODS[header.method].surface.stored().values()]
    wanted.append(Stored("epsilon", "own " * min(np.ndim(arrays.get("epsilon", 0)), 2)))
    if "variance" in arrays:
        wanted.append(Stored("variance", "outputs", "sizes"))
    wanted += [each for feature in header.needs for each in FEATURES[feature]]
    names = {each.name for each in wanted}
    _require(names == arrays.keys(), f"its arrays are not those of a {header.method} model")
    sizes = _check_shapes(wanted, arrays)
    for name, _, holds in wanted:
        array = arrays[name]
        valid = np.isfinite(array) | (name == "probe_values")
        if holds == "positive":
            valid &= array > 0
        elif holds == "rows":
            valid &= (array >= 0) & (array < sizes["rows"])
        elif holds in ("sizes", "counts"):
            valid &= array >= 0
        _require(valid.all(), f"the array {name!r} holds impossible values")
    if "local_count" in arrays:
        _require(
            0 < int(arrays["local_count"]) < sizes["sites"], "its calibration has too few sites"
        )
    if "level_axes" in arrays:
        axes, counts = np.unique(arrays["level_axes"], return_counts=True)
        sound = len(axes) == sizes["columns"] and axes[-1] < sizes["places"] and counts.min() > 1
        _require(sound, "its levels do not match its inputs")
    if "bump_rows" in arrays:
        sound = np.array_equal(np.unique(arrays["bump_owners"]), np.arange(sizes["bumps"]))
        sound &= arrays["bump_rows"].max() < header.rows.count
        _require(sound, "its suspect rows do not match its rows")
    if "slopes" in sizes:
        sound = METHODS[header.method].fits_slopes and "slopes" in header.needs
        sound = sound and arrays["slope_directions"].any(axis=1).all()
        _require(sound and (np.diff(arrays["slope_rows"]) >= 0).all(), "its slopes fit no rows")
    low, high, _ = header.limits
    _require(low is None or high is None or low < high, "its limits are not in rising order")
    degree, lonlat, dim = header.degree, header.coordinates == "lonlat", sizes["places"]
    others = {*header.drift, *dict(header.labels)}
    dates = tuple(np.asarray(arrays.get("date_columns", ())).tolist())
    columns = Columns(dim - lonlat + len(others), header.drift, dict(header.labels), dates)
    _require(
        all(0 <= k < columns.count for k in (*others, *dates))
        and columns.labels.keys().isdisjoint(dates)
        and all(columns.labels.values())
        and len(columns.categories) == sizes.get("categories", 0)
        and sizes["axes"] == dim + len(columns.categories) + len(columns.drift_terms)
        and (not lonlat or dim >= 3)
        and (not header.flat or sizes["outputs"] == 1)
        and (header.inputs is None or len(header.inputs) == columns.count)
        and (header.outputs is None or len(header.outputs) == sizes["outputs"])
        and len(header.places) == sizes["outputs"]
        and (header.transform is None) != ("transform" in header.needs),
        "its inputs or outputs do not match its arrays",
    )
    polynomials = sizes["terms"] - len(columns.drift_terms)
    _require(
        degree < polynomials  # first, so that an absurd degree costs no time
        and polynomials == (comb(dim + degree, degree) if degree >= 0 else 0),
        "the tail does not match its degree",
    )
    return columns


def _check_shapes(wanted: list[Stored], arrays: Arrays) -> dict[str, int]:
    """The size of each named axis."""
    sizes = {"two": 2, "three": 3}
    for name, axes, holds in wanted:
        array = arrays[name]
        kind, names = "i" if holds in ("rows", "counts") else "f", axes.split()
        fits = array.dtype.kind == kind and array.ndim == len(names)
        for axis, size in zip(names, array.shape, strict=False):
            fits &= sizes.setdefault(axis, size) == size and (size > 0 or axis in _MAY_BE_EMPTY)
        _require(fits, f"the array {name!r} has the wrong shape or type")
    return sizes


def _require(holds: bool | np.bool_, otherwise: str) -> None:
    if not holds:
        raise altered(otherwise)
