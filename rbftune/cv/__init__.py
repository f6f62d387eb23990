"""Cross-validation schemes: which rows are left out together, and how their errors are found."""

from rbftune.cv._base import CVScheme
from rbftune.cv._schemes import Era, Loocv, Naive

__all__ = ["CVScheme", "Era", "Loocv", "Naive"]
