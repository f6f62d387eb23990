"""Tune radial basis function interpolants by fast cross validation."""

from importlib import import_module as _import_module
from types import ModuleType as _ModuleType

from rbftune import _at_start  # noqa: F401 (first of all)

# isort: split
from rbftune import (
    _base,
    criteria,
    cv,
    inverses,
    kernels,
    parts,
    regularizers,
    searches,
    transforms,
)
from rbftune._api import Alternative, Importance, Model, Result, Tuner, load
from rbftune._auto import tune
from rbftune._base.errors import (
    DataError,
    ModelFileError,
    RbfTuneError,
    SettingsError,
    TooLargeError,
    TuningWarning,
    UnsolvableError,
    UnsupportedError,
    WorkerError,
)
from rbftune._compare import Comparison, compare
from rbftune._core import Evaluation, Fold, LowRankSolution, Solution, System
from rbftune._parts.part import Parameter, Part
from rbftune._plugins.hooks import hookimpl
from rbftune._plugins.registry import register
from rbftune._tuning.record import Trial
from rbftune.criteria import Criterion
from rbftune.cv import CVScheme
from rbftune.inverses import Inverse
from rbftune.kernels import Kernel
from rbftune.regularizers import Regularizer
from rbftune.searches import Objective, Search
from rbftune.transforms import Transform

__version__ = _base.RELEASE


def __getattr__(name: str) -> _ModuleType:
    """Import `sklearn` and `testing` on first use, since each needs an optional package."""
    if name in ("sklearn", "testing"):
        return _import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


__all__ = [
    "Alternative",
    "CVScheme",
    "Comparison",
    "Criterion",
    "DataError",
    "Evaluation",
    "Fold",
    "Importance",
    "Inverse",
    "Kernel",
    "LowRankSolution",
    "Model",
    "ModelFileError",
    "Objective",
    "Parameter",
    "Part",
    "RbfTuneError",
    "Regularizer",
    "Result",
    "Search",
    "SettingsError",
    "Solution",
    "System",
    "TooLargeError",
    "Transform",
    "Trial",
    "Tuner",
    "TuningWarning",
    "UnsolvableError",
    "UnsupportedError",
    "WorkerError",
    "compare",
    "criteria",
    "cv",
    "hookimpl",
    "inverses",
    "kernels",
    "load",
    "parts",
    "register",
    "regularizers",
    "searches",
    "transforms",
    "tune",
]
