"""A tuner's settings, declared once. The estimator, the flags and the summary follow from them."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from numbers import Integral
from typing import Annotated, Any, Literal, Self, TypeVar, get_args, get_origin

import numpy as np
import pydantic
from pydantic import (
    BeforeValidator,
    Field,
    SerializeAsAny,
    StrictStr,
    field_validator,
    model_validator,
)

from rbftune._base import SettingsError, suggest
from rbftune._core import Nodes, System
from rbftune._covariances.assembly import Ranges, covariance_of, named_like, similarity_in
from rbftune._covariances.family import Family
from rbftune._covariances.node import Node
from rbftune._covariances.shape import Units
from rbftune._data.crs import crs_name, crs_text, parse_crs
from rbftune._data.dataset import Dataset
from rbftune._data.geometry import geometry_of
from rbftune._data.rescaling import Rescalings
from rbftune._methods import MethodName
from rbftune._methods.candidate import Candidate
from rbftune._parts.part import GivenEpsilon, Integer, Settings, changed, exact_number
from rbftune._plugins.registry import resolve
from rbftune.criteria import Criterion, Rmse
from rbftune.cv import CVScheme, Loocv
from rbftune.inverses import Exact, Inverse
from rbftune.kernels import Kernel, MaternC2
from rbftune.regularizers import NoRegularizer, Regularizer
from rbftune.searches import Adaptive, Search
from rbftune.transforms._base import Transform
from rbftune.transforms._powers import Identity


@dataclass(frozen=True)
class Flag:
    """A setting on the command line. `metavar` also says how its text is read."""

    metavar: Literal["PART", "KIND", "VALUE", "N", "COL,..."]
    help: str


P = TypeVar("P")
S = TypeVar("S", bound="TunerSettings")
_Part = Annotated[
    SerializeAsAny[P], BeforeValidator(lambda given, info: resolve(info.field_name, given))
]


_Columns = tuple[StrictStr | Integer, ...]
_Size = Annotated[float, Field(ge=0)]


class TunerSettings(Settings):
    """`Tuner` documents each."""

    kernel: Annotated[
        _Part[Kernel],
        Flag("PART", "Such as matern_c2, or several: matern_c4+periodic:period=7*gaussian."),
    ] = MaternC2()
    regularizer: Annotated[
        _Part[Regularizer], Flag("PART", "Such as none, qr or tikhonov:lam=auto.")
    ] = NoRegularizer()
    inverse: Annotated[
        _Part[Inverse], Flag("PART", "Such as exact, vecchia or sera:ratio=0.2.")
    ] = Exact()
    cv: Annotated[_Part[CVScheme], Flag("PART", "Such as loocv or era:k=10.")] = Loocv()
    search: Annotated[_Part[Search], Flag("PART", "Such as adaptive or grid:values=1,2,4.")] = (
        Adaptive()
    )
    criterion: Annotated[_Part[Criterion], Flag("PART", "Such as rmse, mae or likelihood.")] = (
        Rmse()
    )
    epsilon: Annotated[
        GivenEpsilon,
        Flag("VALUE", "Fix the shape: 2, one per axis as 2,3, or a matrix as [[2,1],[0,3]]."),
    ] = None
    degree: Annotated[
        Annotated[Integer, Field(ge=-1)] | None, Flag("N", "Of the polynomial tail; -1 is none.")
    ] = None
    anisotropy: Annotated[Literal["none", "axes", "full"], Flag("KIND", "none, axes or full.")] = (
        "none"
    )
    coordinates: Annotated[
        Literal["cartesian", "lonlat"], Flag("KIND", "cartesian, or lonlat in degrees.")
    ] = "cartesian"
    crs: Annotated[str | None, Flag("KIND", "Of the map's coordinates, such as EPSG:32633.")] = None
    method: Annotated[MethodName, Flag("KIND", "dense, patches or subset.")] = "dense"
    outliers: Annotated[
        Literal["keep", "confine", "discount"], Flag("KIND", "keep, confine or discount.")
    ] = "keep"
    outputs: Annotated[
        Literal["shared", "separate"], Flag("KIND", "Of several targets: shared or separate.")
    ] = "shared"
    limits: Annotated[
        tuple[float | None, float | None],
        Flag("VALUE", "The least and greatest prediction, such as 0,100 or 0,null."),
    ] = (None, None)
    calibration: Annotated[
        Literal["global", "local"], Flag("KIND", "Of the std: global or local.")
    ] = "global"
    transform: Annotated[
        _Part[Transform], Flag("PART", "Of y: identity, log, box_cox or shifted_power.")
    ] = Identity()
    warp: Annotated[
        Literal["none", "axes"] | tuple[float, ...],
        Flag("VALUE", "none, axes to tune a stretch of each input, or its strengths."),
    ] = "none"
    drift: Annotated[
        _Columns, Flag("COL,...", "Inputs that enter the trend, not the distance.")
    ] = ()
    categories: Annotated[_Columns, Flag("COL,...", "Inputs that hold labels.")] = ()
    similarity: Annotated[
        tuple[tuple[Annotated[float, Field(ge=0, le=1)], Annotated[float, Field(ge=0)]], ...],
        Flag("VALUE", "For each category, its labels' correlation and their offsets' variance."),
    ] = ()
    gradient_lam: Annotated[
        Literal["auto", "axes"] | _Size | tuple[_Size, ...] | None,
        Flag("VALUE", "The smoothing of --gradients: auto, axes, or one for all or each input."),
    ] = None
    ignored_gradients: Annotated[
        _Columns, Flag("COL,...", "Inputs along which --gradients are not used.")
    ] = ()
    chosen_on: Annotated[
        Annotated[Integer, Field(ge=1)] | None, Flag("N", "The rows that chose it, for --start.")
    ] = None
    kept: Annotated[
        tuple[StrictStr, ...], Flag("VALUE", "The settings that were given, which --start keeps.")
    ] = ()
    allowance: Annotated[
        float, Field(ge=1), Flag("VALUE", "A factor on the score and the std, for the choosing.")
    ] = 1.0

    @model_validator(mode="before")
    @classmethod
    def _in_its_system(cls, given: Any) -> Any:
        if not isinstance(given, Mapping) or given.get("crs") is None:
            return given
        kind = "lonlat" if (crs := parse_crs(given["crs"])).is_geographic else "cartesian"
        if given.get("coordinates") == "lonlat" != kind:
            raise SettingsError(
                f'{crs_name(crs)} is not in degrees, as coordinates="lonlat" needs. Leave one out.'
            )
        return {"coordinates": kind, **given, "crs": crs_text(crs)}

    @field_validator("*", mode="before")
    @classmethod
    def _known_word(cls, given: Any, info: pydantic.ValidationInfo) -> Any:
        kind = cls.model_fields[str(info.field_name)].annotation
        words = get_args(kind) if get_origin(kind) is Literal else ()
        if words and isinstance(given, str) and given not in words:
            raise SettingsError(f"There is no {info.field_name} {given!r}. {suggest(given, words)}")
        return given

    @field_validator("drift", "categories", "ignored_gradients", "kept", mode="before")
    @classmethod
    def _some_columns(cls, given: Any) -> Any:
        if isinstance(given, str | Integral):
            return [given]
        return () if given is None else given.tolist() if hasattr(given, "tolist") else given

    @field_validator("warp", mode="before")
    @classmethod
    def _word_or_strengths(cls, given: Any) -> Any:
        if isinstance(given, str) and given in ("none", "axes"):
            return given
        with suppress(TypeError, ValueError):
            strengths = np.atleast_1d(given)
            if (
                strengths.dtype.kind in "fi"
                and strengths.ndim == 1
                and np.abs(strengths).max() <= 30
            ):
                return tuple(strengths.astype(float).tolist())
        raise SettingsError(
            f'warp must be "none", "axes", or a number from -30 to 30 for each axis, not {given!r}'
        )

    @field_validator("limits", mode="before")
    @classmethod
    def _low_and_high(cls, given: Any) -> Any:
        """An infinite limit is none, which JSON can hold. TOML has no null, so the word will do."""
        with suppress(TypeError, ValueError):
            pair = (None, None) if given is None else None if isinstance(given, str) else given
            low, high = (
                end if own is None or str(own).lower() == "none" else float(exact_number(own))
                for own, end in zip(pair, (-np.inf, np.inf), strict=True)  # type: ignore[arg-type]
            )
            if low < high:
                return tuple(own if np.isfinite(own) else None for own in (low, high))
        raise SettingsError(
            f"limits must be a low and a higher value, of which either may be left open, as in "
            f"limits=(0, None), not {given!r}"
        )

    @field_validator("similarity", mode="before")
    @classmethod
    def _pairs(cls, given: Any) -> Any:
        return () if given is None else [given] if np.shape(given) == (2,) else given

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.degree is not None and self.degree < self.kernel.min_degree:
            raise SettingsError(
                f"The kernel {self.kernel.name!r} needs a tail of degree {self.kernel.min_degree} "
                f"or more, not {self.degree}. Raise degree, or leave it out."
            )
        if self.drift and self.degree == -1:
            raise SettingsError(
                "A drift needs a constant beside it, or the fit would depend on its zero. Raise "
                "degree, or leave it out."
            )
        return self


FLAGS: dict[str, Flag] = {
    name: next(each for each in field.metadata if isinstance(each, Flag))
    for name, field in TunerSettings.model_fields.items()
}


def located(settings: S, X: Any) -> S:
    """With the CRS that X brings, unless they have their own, in which X is then taken."""
    if settings.crs or (geometry := geometry_of(X)) is None or (crs := geometry.crs) is None:
        return settings
    if settings.coordinates == "lonlat" and not crs.is_geographic:
        crs = crs.geodetic_crs
    told = {name: getattr(settings, name) for name in settings.model_fields_set}
    return type(settings)(**told | {"crs": crs})


def degree_of(settings: TunerSettings) -> int:
    least = max(settings.kernel.min_degree, 0) if settings.drift else settings.kernel.min_degree
    return least if settings.degree is None else settings.degree


def tree_of(settings: TunerSettings, data: Dataset, ranges: Ranges | None = None) -> Node:
    given = settings.kernel, settings.epsilon, settings.similarity
    return covariance_of(*given, data.space, data.inputs, ranges)


def family_of(
    settings: TunerSettings, some: Sequence[Nodes], units: Units, data: Dataset
) -> Family:
    ranges = Ranges(some, units, settings.anisotropy)
    return Family(tree_of(settings, data, ranges), ranges)


def rescalings_of(settings: TunerSettings, data: Dataset) -> Rescalings:
    tree, lam = tree_of(settings, data), settings.gradient_lam
    if lam is None and data.slopes is not None:  # it is tuned if the values' λ is
        few = Nodes(data.points[:2], data.y[:2], data.noise[:2], data.space.trend(-1))
        lam = "auto" if settings.regularizer.tunables(System(few, tree)) else None
    return Rescalings(data, settings.warp, settings.transform, tree, lam)


def filled_in(settings: TunerSettings, candidate: Candidate, data: Dataset) -> TunerSettings:
    """The settings that give this candidate with no search."""
    covariance = candidate.covariance
    warp = candidate.rescaling.warp
    labelled = data.space.columns.labels
    term, lam = covariance.term(), candidate.rescaling.gradient_lam
    named = len(settings.categories) == len(labelled)
    return changed(
        settings,
        kernel=named_like(term.kernel, settings.kernel),
        epsilon=term.epsilon,
        regularizer=candidate.regularizer,
        transform=candidate.rescaling.transform,
        warp="none" if warp is None else warp.strengths[data.space.lonlat :],
        categories=settings.categories
        if named
        else [data.inputs[k] if data.inputs else k for k in labelled],
        similarity=similarity_in(covariance),
        gradient_lam=None if lam is None else lam.tolist(),
    )


def flag_name(setting: str) -> str:
    return f"--{setting.replace('_', '-')}"
