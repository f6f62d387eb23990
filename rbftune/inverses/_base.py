from abc import abstractmethod
from collections.abc import Iterable
from typing import ClassVar

from rbftune._core import Solution, System
from rbftune._parts.part import Part
from rbftune.kernels import Kernel
from rbftune.regularizers import Regularizer


class Inverse(Part):
    """Chooses what stands in for K⁻¹ while candidates are compared.

    Attributes:
        is_exact: Whether its solutions equal the regularizer's own. If not, their scores are
            marked as sketched, and the result's errors and model come from the regularizer.
        is_sparse: Whether it is cheap on any number of rows, with errors close to the exact ones.
            It then scores candidates on all the rows, whatever the method.
    """

    is_exact: ClassVar[bool] = False
    is_sparse: ClassVar[bool] = False

    @abstractmethod
    def solve(self, system: System, regularizer: Regularizer) -> Iterable[Solution]:
        """One solution of the prepared system for each repeat. Their scores are averaged."""

    def check_parts(self, kernel: Kernel, regularizer: Regularizer) -> None:
        """Raise `UnsupportedError` for parts that it cannot serve on any data."""

    def matrix_entries(self, n: int) -> int:
        """The size of its largest matrix for n rows, for the memory checks."""
        return n * n

    def check_problem(self, system: System, largest_fold: int) -> None:
        """Raise `SettingsError`, before any candidate is tried, if none could work."""
