"""What all kinds of part share: validated, frozen settings that survive JSON."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Annotated, Any, ClassVar, Literal, Self, TypeVar

import numpy as np
import pydantic
from pydantic import field_validator, model_serializer, model_validator

from rbftune._base import SettingsError, linalg, suggest
from rbftune._core import System


@dataclass(frozen=True)
class Parameter:
    """One number that a search varies.

    Attributes:
        name: Its key in `Trial.parameters`.
        low: The lower end of the range to search.
        high: The upper end of the range to search.
        log: Whether to search on a logarithmic scale.
        limits: How far a search may widen the range. `None` forbids widening.
        role: `"epsilon"` for an inverse length; `"ridge"` for a value that is passed as it is to
            `System.shifted` and has no other effect, which allows fast paths; else `"other"`.
    """

    name: str
    low: float
    high: float
    _: KW_ONLY
    log: bool = True
    limits: tuple[float, float] | None = None
    role: Literal["epsilon", "ridge", "other"] = "other"

    def __post_init__(self) -> None:
        if not (0 if self.log else -np.inf) < self.low <= self.high < np.inf:
            raise SettingsError(
                f"The range of {self.name} is {self.low:g} to {self.high:g}. It must be finite, "
                "in rising order, and above zero on a logarithmic scale."
            )

    def encode(self, value: float) -> float:
        """Map a value to the scale on which it is searched."""
        return float(np.log(value) if self.log else value)

    def decode(self, position: float) -> float:
        """Invert `encode`, landing exactly on the ends of the range."""
        for end in (self.low, self.high):
            if position == self.encode(end):
                return end
        return float(np.exp(position) if self.log else position)


def middles(parameters: Sequence[Parameter]) -> list[float]:
    return [p.decode((p.encode(p.low) + p.encode(p.high)) / 2) for p in parameters]


def as_epsilon(given: Any) -> Any:
    """A checked ε as a setting holds it: a float, or nested tuples."""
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
        square = value.shape == (len(np.atleast_1d(value)),) * 2
        if square and linalg.signed_log_determinant(value)[0]:
            return tuple(map(tuple, value.tolist()))
    raise SettingsError(
        "epsilon must be a positive number, one for each axis, or an invertible square "
        f"matrix, not {given!r}"
    )


def by_name(parameters: Sequence[Parameter], values: Sequence[float]) -> dict[str, float]:
    return {p.name: float(value) for p, value in zip(parameters, values, strict=True)}


class Settings(pydantic.BaseModel):
    """A frozen model that names the nearest valid setting when given an unknown one."""

    model_config = pydantic.ConfigDict(
        frozen=True,
        extra="forbid",
        validate_default=True,
        allow_inf_nan=False,
        populate_by_name=True,  # a setting with an alias is dumped under its own name
    )

    @model_validator(mode="before")
    @classmethod
    def _known_settings(cls, given: Any) -> Any:
        if not isinstance(given, Mapping):
            return given
        owner = getattr(cls, "name", cls.__name__)
        given = {k: v for k, v in given.items() if k != "name" or v != owner}
        known = [field.alias or name for name, field in cls.model_fields.items()]
        for key in given:
            if key not in known and key not in cls.model_fields:
                raise SettingsError(f"{owner} has no setting {key!r}. {suggest(str(key), known)}")
        return given

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        """A copy with some settings changed. Unlike pydantic's own, it validates them."""
        return changed(self, **update) if update else super().model_copy(deep=deep)


S = TypeVar("S", bound=Settings)


def changed(settings: S, /, **changes: Any) -> S:
    """A validated copy."""
    values = {name: getattr(settings, name) for name in type(settings).model_fields}
    return type(settings)(**values | changes)


class Part(Settings):
    """A named set of settings. State lives in what a part's methods return, never in the part."""

    name: ClassVar[str]
    # Optional methods that are only right for the method they were written beside.
    _derived_from: ClassVar[Mapping[str, tuple[str, ...]]] = {}
    # Abilities that hold for a base class's own method. Beside another, they must be declared.
    _assumed_of: ClassVar[Mapping[str, str]] = {}

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        kinds = [base for base in cls.__mro__[1:] if Part in base.__bases__]
        if not kinds:
            return
        for setting, annotation in _annotations(cls).items():
            taken = not setting.startswith("_") and (
                setting == "name" or any(setting in vars(base) for base in (kinds[0], Part))
            )
            if taken and "ClassVar" not in str(annotation):
                raise TypeError(
                    f"{cls.__name__}.{setting} is declared as a setting, which would hide "
                    f"{kinds[0].__name__}.{setting}. Give the setting another name, or drop the "
                    "annotation to override the attribute."
                )
        for method, sources in cls._derived_from.items():
            # The nearest class that defines any of them, which may be a mixin.
            nearest = next(base for base in cls.__mro__ if vars(base).keys() & {method, *sources})
            if method not in vars(nearest):
                setattr(cls, method, vars(kinds[0])[method])
        own = {name for base in cls.__mro__ if base not in kinds[0].__mro__ for name in vars(base)}
        for ability, method in cls._assumed_of.items():
            if method in own and ability not in own:
                setattr(cls, ability, False)

    @field_validator("*", mode="wrap")
    @classmethod
    def _exact_numbers(cls, given: Any, handler: pydantic.ValidatorFunctionWrapHandler) -> Any:
        """Make a plain `int` or `float` safe: pydantic rounds numpy integers and takes True."""
        given = given.item() if isinstance(given, np.integer | np.bool_) else given
        value = handler(given)
        if isinstance(given, bool) and type(value) in (int, float):
            raise ValueError("a number is needed here, not True or False")
        return value

    @model_serializer(mode="wrap")
    def _with_name(self, handler: pydantic.SerializerFunctionWrapHandler) -> dict[str, Any]:
        return {"name": self.name, **handler(self)}

    def tunables(self, system: System) -> tuple[Parameter, ...]:
        """The settings that are left to tune. Asked of kernels, regularizers and transforms."""
        return ()

    def bind(self, values: Mapping[str, float]) -> Self:
        """A copy with the tuned values filled in, which has no tunables left."""
        return changed(self, **values)


def _annotations(cls: type) -> dict[str, Any]:
    try:
        return dict(cls.__annotations__)
    except NameError:  # Python 3.14 evaluates them now, and one may name a later class
        return {}


def exact_number(value: Any) -> Any:
    """Stop pydantic from reading True as 1, or a large numpy integer through a float."""
    if isinstance(value, bool | np.bool_):
        raise ValueError("a number is needed here, not True or False")
    return int(value) if isinstance(value, np.integer) else value


Integer = Annotated[int, pydantic.BeforeValidator(exact_number)]
Count = Annotated[int, pydantic.Field(ge=1), pydantic.BeforeValidator(exact_number)]
Seed = Annotated[int, pydantic.Field(ge=0), pydantic.BeforeValidator(exact_number)]
Positive = Annotated[float, pydantic.Field(gt=0), pydantic.BeforeValidator(exact_number)]
Fraction = Annotated[float, pydantic.Field(ge=0, lt=1), pydantic.BeforeValidator(exact_number)]
GivenEpsilon = Annotated[
    float | tuple[float, ...] | tuple[tuple[float, ...], ...] | None,
    pydantic.BeforeValidator(as_epsilon),
]
