"""A tuner's settings, declared once. The estimator, the flags and the summary follow from them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self, TypeVar, cast, get_args, get_origin

import numpy as np
import pydantic
from pydantic import BeforeValidator, Field, SerializeAsAny, field_validator, model_validator

from rbftune._base import Epsilon, SettingsError, linalg, spell, suggest
from rbftune._core import Trend
from rbftune._covariances.family import Family
from rbftune._covariances.shape import Shape, Units, one_epsilon, per_axis
from rbftune._methods import MethodName
from rbftune._methods.candidate import Candidate, Sample
from rbftune._parts.part import Integer, Settings, changed
from rbftune._plugins.registry import resolve
from rbftune.criteria import Criterion, Rmse
from rbftune.cv import CVScheme, Loocv
from rbftune.inverses import Exact, Inverse
from rbftune.kernels import Kernel, MaternC2
from rbftune.regularizers import NoRegularizer, Regularizer
from rbftune.searches import Adaptive, Search


@dataclass(frozen=True)
class Flag:
    """A setting on the command line. `metavar` also says how its text is read."""

    metavar: Literal["PART", "KIND", "VALUE", "N"]
    help: str


P = TypeVar("P")
_Part = Annotated[
    SerializeAsAny[P], BeforeValidator(lambda given, info: resolve(info.field_name, given))
]


class TunerSettings(Settings):
    """`Tuner` documents each."""

    kernel: Annotated[_Part[Kernel], Flag("PART", "Such as matern_c2 or thin_plate_spline.")] = (
        MaternC2()
    )
    regularizer: Annotated[
        _Part[Regularizer], Flag("PART", "Such as none, qr or tikhonov:lam=auto.")
    ] = NoRegularizer()
    inverse: Annotated[_Part[Inverse], Flag("PART", "Such as exact or sera:ratio=0.2.")] = Exact()
    cv: Annotated[_Part[CVScheme], Flag("PART", "Such as loocv or era:k=10.")] = Loocv()
    search: Annotated[_Part[Search], Flag("PART", "Such as adaptive or grid:values=1,2,4.")] = (
        Adaptive()
    )
    criterion: Annotated[_Part[Criterion], Flag("PART", "Such as rmse, mae or likelihood.")] = (
        Rmse()
    )
    epsilon: Annotated[
        float | tuple[float, ...] | tuple[tuple[float, ...], ...] | None,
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
    method: Annotated[MethodName, Flag("KIND", "dense, patches or subset.")] = "dense"
    outliers: Annotated[Literal["keep", "discount"], Flag("KIND", "keep or discount.")] = "keep"
    calibration: Annotated[
        Literal["global", "local"], Flag("KIND", "Of the std: global or local.")
    ] = "global"

    @field_validator("*", mode="before")
    @classmethod
    def _known_word(cls, given: Any, info: pydantic.ValidationInfo) -> Any:
        kind = cls.model_fields[str(info.field_name)].annotation
        words = get_args(kind) if get_origin(kind) is Literal else ()
        if words and isinstance(given, str) and given not in words:
            raise SettingsError(f"There is no {info.field_name} {given!r}. {suggest(given, words)}")
        return given

    @field_validator("epsilon", mode="before")
    @classmethod
    def _valid_epsilon(cls, given: Any) -> Any:
        if given is None:
            return None
        try:
            if np.asarray(given).dtype.kind in "bc":
                raise TypeError
            value = np.asarray(given, dtype=np.float64)
        except (TypeError, ValueError):
            value = np.array(np.nan)
        if value.size and np.isfinite(value).all():
            if value.ndim < 2 and (value > 0).all():
                return tuple(value.tolist()) if value.ndim else float(value)
            if (
                value.shape == (len(np.atleast_1d(value)),) * 2
                and linalg.signed_log_determinant(value)[0]
            ):
                return tuple(map(tuple, value.tolist()))
        raise SettingsError(
            "epsilon must be a positive number, one for each axis, or an invertible square "
            f"matrix, not {given!r}"
        )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.degree is not None and self.degree < self.kernel.min_degree:
            raise SettingsError(
                f"The kernel {self.kernel.name!r} needs a tail of degree {self.kernel.min_degree} "
                f"or more, not {self.degree}. Raise degree, or leave it out."
            )
        if self.coordinates == "lonlat" and self.anisotropy != "none":
            raise SettingsError(
                f"{spell(coordinates='lonlat')} allows no anisotropy. Leave it out."
            )
        return self


FLAGS: dict[str, Flag] = {
    name: next(each for each in field.metadata if isinstance(each, Flag))
    for name, field in TunerSettings.model_fields.items()
}


def fixed_epsilon(settings: TunerSettings) -> Epsilon | None:
    """The ε that is given, or 1 where there is none to tune."""
    if settings.epsilon is None:
        return None if settings.kernel.has_shape or settings.anisotropy != "none" else 1.0
    return np.array(settings.epsilon) if isinstance(settings.epsilon, tuple) else settings.epsilon


def trend_of(settings: TunerSettings, dim: int) -> Trend:
    degree = settings.kernel.min_degree if settings.degree is None else settings.degree
    return Trend(degree, dim)


def family_of(settings: TunerSettings, samples: Sequence[Sample], units: Units) -> Family:
    """What is left to tune. One ε in `units` other than ones is a fixed ratio between the axes."""
    kernel, clouds = settings.kernel, [sample.nodes.points for sample in samples]
    base: Epsilon = 1.0 if (units.factors == 1).all() else units.factors
    if settings.epsilon is not None:
        shape = Shape(cast(Epsilon, fixed_epsilon(settings)))
    elif settings.anisotropy != "none":
        shape = per_axis(clouds, units, settings.anisotropy == "full", kernel.has_shape)
    else:
        shape = one_epsilon(clouds, base) if kernel.has_shape else Shape(base)
    return Family(kernel, shape, samples[0].nodes)


def filled_in(settings: TunerSettings, candidate: Candidate) -> TunerSettings:
    """The settings that give this candidate with no search."""
    kernel, epsilon = candidate.covariance.kernel, candidate.covariance.epsilon
    return changed(settings, kernel=kernel, epsilon=epsilon, regularizer=candidate.regularizer)
