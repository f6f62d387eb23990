"""A kernel as the compiled loops take it."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import islice
from typing import Any

import numpy as np

from rbftune._base import Array, SettingsError
from rbftune._loops.program import FUNCTIONS, Program, record
from rbftune._loops.tables import MOST, tabulate
from rbftune.kernels import Kernel
from rbftune.kernels._base import radial_formula


def formula_of(kernel: Kernel, gaps: Sequence[Any], order: int) -> list[Any]:
    if not kernel.is_radial and type(kernel).of_gaps is Kernel.of_gaps:
        raise _refusal(kernel, "it is not radial, and has no of_gaps", "Write that method")
    found = kernel.of_gaps(gaps)
    if kernel.compiles_as == "table":
        found = radial_formula(_looked_up(kernel, "phi"), _looked_up(kernel, "dphi"), gaps)
    try:
        return list(islice(found, 1 + order * len(gaps)))
    except (TypeError, AttributeError) as error:
        remedy = f'Use only arithmetic and {FUNCTIONS}, or declare it a "table"'
        raise _refusal(kernel, str(error), remedy) from error


def program_of(kernel: Kernel, columns: int, order: int, first: int = 0) -> Program:
    """Without the results before the `first`. Candidates that differ only in ε share it."""
    return _recorded(_hashable(kernel), columns, order, first)


@lru_cache(maxsize=64)
def _recorded(kernel: Kernel, columns: int, order: int, first: int) -> Program:
    return record(lambda gaps: formula_of(kernel, gaps, order)[first:], columns)


def _hashable(kernel: Kernel) -> Kernel:
    try:
        hash(kernel)
    except TypeError:
        raise _refusal(kernel, "a setting can be changed", "Use tuples for lists") from None
    return kernel


def _looked_up(kernel: Kernel, name: str) -> Callable[[Any], Any]:
    return lambda t: t.look_up(_table(_hashable(kernel), name))


@lru_cache(maxsize=8)
def _table(kernel: Kernel, name: str) -> Array:
    with np.errstate(all="ignore"):
        table, accurate = tabulate(getattr(kernel, name))
    if not np.isfinite(table).all():
        raise _refusal(kernel, f"{name} is not finite for every t up to {MOST:.0e}", "Mend that")
    if name == "phi" and not accurate:  # a slope may be a mere difference
        raise _refusal(kernel, "phi has kinks, waves or noise", 'Write it as a "formula"')
    return table


def _refusal(kernel: Kernel, reason: str, remedy: str) -> SettingsError:
    return SettingsError(
        f"The kernel {kernel.name!r} does not compile as a {kernel.compiles_as}: {reason}. "
        f"{remedy}, or leave out compiles_as."
    )
