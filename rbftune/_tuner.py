"""The composed tuner."""

from functools import partial
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self, get_args

import numpy as np
from pydantic import (
    BeforeValidator,
    Field,
    SerializeAsAny,
    ValidationInfo,
    field_validator,
    model_validator,
)

from rbftune._base.errors import DataError, SettingsError
from rbftune._base.types import Array, Integer
from rbftune._base.wording import name_rows, suggest
from rbftune._base.work import Work
from rbftune._data.arrays import as_table
from rbftune._data.dataset import check_data
from rbftune._model.model import Model
from rbftune._parts.part import Settings
from rbftune._plugins.registry import resolve
from rbftune._result import Result
from rbftune._tuning.study import Study
from rbftune.criteria import Criterion, Rmse
from rbftune.cv import CVScheme, Loocv
from rbftune.inverses import Exact, Inverse
from rbftune.kernels import Kernel, MaternC2
from rbftune.regularizers import NoRegularizer, Regularizer
from rbftune.searches import Adaptive, Search


def _by_name(argument: str) -> BeforeValidator:
    return BeforeValidator(partial(resolve, argument))


class Tuner(Settings):
    """A choice of parts. It does what it is told, and adds no scaling, jitter or polynomial.

    Give each part as an object, a name, or a dict with `name` and its settings.

    Attributes:
        kernel: The function of distance.
        regularizer: How the kernel matrix is shifted and factored.
        inverse: Whether candidates are compared exactly or on a sketch.
        cv: Which rows are left out together.
        search: Which candidates are tried.
        criterion: What the search minimises.
        epsilon: Fixes ε, in the units of X: a number, one for each axis, or a matrix E with
            t = ‖E(x − x′)‖. `None` tunes it.
        degree: Of the polynomial tail; −1 is none. `None` is the least that the kernel needs.
        anisotropy: Tune one ε, one for each axis, or a rotated ellipse.
        coordinates: `"lonlat"` takes degrees and uses chord distances, with ε per degree.
        method: One dense system, blended patches, or a subset of centres.
    """

    kernel: Annotated[SerializeAsAny[Kernel], _by_name("kernel")] = MaternC2()
    regularizer: Annotated[SerializeAsAny[Regularizer], _by_name("regularizer")] = NoRegularizer()
    inverse: Annotated[SerializeAsAny[Inverse], _by_name("inverse")] = Exact()
    cv: Annotated[SerializeAsAny[CVScheme], _by_name("cv")] = Loocv()
    search: Annotated[SerializeAsAny[Search], _by_name("search")] = Adaptive()
    criterion: Annotated[SerializeAsAny[Criterion], _by_name("criterion")] = Rmse()
    epsilon: float | tuple[float, ...] | tuple[tuple[float, ...], ...] | None = None
    degree: Annotated[Integer, Field(ge=-1)] | None = None
    anisotropy: Literal["none", "axes", "full"] = "none"
    coordinates: Literal["cartesian", "lonlat"] = "cartesian"
    method: Literal["dense", "patches", "subset"] = "dense"

    if TYPE_CHECKING:  # names and dicts are accepted, which the field types do not show

        def __init__(self, **settings: Any) -> None: ...

    @field_validator("anisotropy", "coordinates", "method", mode="before")
    @classmethod
    def _known_word(cls, given: Any, info: ValidationInfo) -> Any:
        words = get_args(cls.model_fields[str(info.field_name)].annotation)
        if isinstance(given, str) and given not in words:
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
            if value.shape == (len(np.atleast_1d(value)),) * 2 and np.linalg.slogdet(value)[0]:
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
            raise SettingsError('coordinates="lonlat" allows no anisotropy. Leave it out.')
        return self

    def tune(
        self,
        X: Any,
        y: Any,
        *,
        groups: Any = None,
        sigma: Any = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> Result:
        """Choose whatever is left to tune, and fit all the data.

        Args:
            X: The points, (n, d), or (n,) in one dimension.
            y: The values, (n,), or (n, m) for outputs that share one kernel.
            groups: A label for each row. A group is never split between folds.
            sigma: Each row's relative noise. The smoothing becomes λ·diag(σ²)/mean(σ²).
            n_jobs: The number of workers, as in joblib.
            progress: Whether to show a bar. By default one appears in a terminal or notebook
                when the work takes more than a second.
        """
        with Work(n_jobs, progress) as work:
            return self._study(X, y, None, groups, sigma).tune(work)

    def errors(
        self, X: Any, y: Any, epsilon: Any = None, *, groups: Any = None, sigma: Any = None
    ) -> Array:
        """y minus the prediction made without its fold, as the chosen parts compute it.

        With `sera` these are sketched, need O(ns) memory, and do not estimate the true error.
        """
        return self._study(X, y, epsilon, groups, sigma).errors()

    def fit(
        self, X: Any, y: Any, epsilon: Any = None, *, groups: Any = None, sigma: Any = None
    ) -> Model:
        """Fit with every parameter given. The folds only calibrate the standard deviation."""
        return self._study(X, y, epsilon, groups, sigma).fit()

    def inverse_matrix(self, X: Any, epsilon: Any = None, y: Any = None) -> Array:
        """The dense matrix that stands in for K⁻¹, such as V_s. Only `greedy` needs `y`."""
        if y is None and self.regularizer.needs_values:
            raise SettingsError(f"The regularizer {self.regularizer.name!r} looks at y. Pass y.")
        values = np.zeros(len(as_table("X", X)[0])) if y is None else y
        study = self._study(X, values, epsilon, None, None)
        data = study.data
        if (repeats := np.flatnonzero(data.first[data.origin] != np.arange(len(data.origin)))).size:
            raise DataError(
                f"An earlier row is repeated in {name_rows(repeats)}, so the inverse would not "
                "have one row for each point. Remove the duplicates."
            )
        return study.inverse_matrix()

    def _study(self, X: Any, y: Any, epsilon: Any, groups: Any, sigma: Any) -> Study:
        tuner = self if epsilon is None else self._replace(epsilon=epsilon)
        return Study(tuner, check_data(X, y, groups, sigma, self.coordinates == "lonlat"))
