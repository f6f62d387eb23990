"""What the built-in parts are written with, for plugins to use too."""

from rbftune._base import (
    EPS,
    Array,
    Index,
    SettingsError,
    UnsolvableError,
    UnsupportedError,
    bounds,
    chunks,
    linalg,
    listing,
    require_doubles,
    sum_by,
    unsolvable,
)
from rbftune._core import Evaluation, Fold, Folds, LowRankSolution, Solution, System, leave_one_out
from rbftune._core.cholesky import SINGULAR, require_accuracy
from rbftune._core.conditioning import Conditioning, condition_of
from rbftune._core.era import era
from rbftune._parts.part import Count, Fraction, Parameter, Positive, Seed, exact_number

__all__ = [
    "EPS",
    "SINGULAR",
    "Array",
    "Conditioning",
    "Count",
    "Evaluation",
    "Fold",
    "Folds",
    "Fraction",
    "Index",
    "LowRankSolution",
    "Parameter",
    "Positive",
    "Seed",
    "SettingsError",
    "Solution",
    "System",
    "UnsolvableError",
    "UnsupportedError",
    "bounds",
    "chunks",
    "condition_of",
    "era",
    "exact_number",
    "leave_one_out",
    "linalg",
    "listing",
    "require_accuracy",
    "require_doubles",
    "sum_by",
    "unsolvable",
]
