"""Which inputs matter."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from rbftune._base import Array
from rbftune._report.importance import as_html, as_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Importance:
    """Sobol indices, from `Model.importance`. Printing it gives a table.

    Attributes:
        first: The share of the prediction's variance that each input causes alone: (d,), or (d, m)
            for several outputs.
        total: The same with its interactions. An input whose total is near 0 can be held fixed.
        inputs: The inputs' names.
        outputs: The outputs' names.
    """

    first: Array
    total: Array
    inputs: tuple[str, ...]
    outputs: tuple[str, ...]

    def plot(self, ax: "Axes | None" = None) -> "Figure":
        """Draw both as bars, with the strongest input on top. Several outputs get a panel each."""
        from rbftune._report.plots import plot_importance

        return plot_importance(*self._table, ax)

    def __repr__(self) -> str:
        return as_text(*self._table)

    def _repr_html_(self) -> str:
        return as_html(*self._table)

    @property
    def _table(self) -> tuple[Array, Array, tuple[str, ...], tuple[str, ...]]:
        shape = len(self.inputs), -1
        return self.first.reshape(shape), self.total.reshape(shape), self.inputs, self.outputs
