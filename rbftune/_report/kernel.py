"""The summary's rows for a kernel: its formula, and each leaf's scale and weight."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from rbftune._base import Array, extent, linalg, listing
from rbftune._covariances.combined import Weighted
from rbftune._covariances.leaf import Leaf
from rbftune._covariances.shape import OFF, Units
from rbftune._data.dataset import Dataset
from rbftune._report.words import numbers
from rbftune._tuning.record import Record
from rbftune.kernels import Kernel


def kernel_text(kernel: Any, leaf_text: Callable[[Kernel], str], nested: bool = False) -> str:
    if kernel.operation is None:
        return leaf_text(kernel)
    if kernel.operation == "columns":
        inner = kernel_text(kernel.kernel, leaf_text)
        inner = f"({inner})" if kernel.kernel.operation else inner
        return f"{inner} on [{', '.join(map(str, kernel.columns))}]"
    terms = [kernel_text(term.kernel, leaf_text, nested=True) for term in kernel.terms]
    if kernel.operation == "product":
        return " * ".join(terms)
    return f"({' + '.join(terms)})" if nested else " + ".join(terms)


def kernel_rows(record: Record) -> Iterator[tuple[str, str]]:
    tree, data = record.fit.surface.covariance, record.data
    first, *rest = tree.find(Leaf)
    yield (
        "Epsilon",
        numbers(np.where(np.abs(first.epsilon) > OFF, first.epsilon, 0.0))
        + " per degree" * (first.axes.globe and first.axes.dim == 3),
    )
    if first.kernel.has_shape and not first.kernel.own_length:
        yield "Length scale", _lengths(first, data)
    weights = {own.name: own.weight for own in tree.find(Weighted)}
    for place, leaf in enumerate(rest, 2):
        weight = weights.get(f"{leaf.prefix}weight")
        facts = [] if weight is None else [f"weight {weight:.3g}"]
        if leaf.kernel.own_length:
            facts.append(f"epsilon {numbers(leaf.epsilon)}")
        elif leaf.kernel.has_shape:
            facts.append(f"length scale {_lengths(leaf, data)}")
        yield f"Term {place}", f"{leaf.kernel.name}: {'; '.join(facts)}"


def _lengths(leaf: Leaf, data: Dataset) -> str:
    """1/epsilon, in the units of X."""
    epsilon, names = np.asarray(leaf.epsilon), [data.input_name(k) for k in leaf.axes.columns]
    if epsilon.ndim == 0:
        units = f"in the units of {'X' if leaf.axes.is_whole else listing(names)}"
        units = "days" if set(leaf.axes.columns) <= set(data.space.columns.dates) else units
        return f"{1 / epsilon:.4g} {'degrees' if leaf.axes.globe else units}"
    if epsilon.ndim == 1:
        varies = (extent(data.X[:, leaf.axes.columns]) > 0) & Units(epsilon).live
        return ", ".join(
            f"{names[axis]} {f'{1 / value:.4g}' if varies[axis] else 'unused'}"
            for axis, value in enumerate(epsilon)
        )
    _, sizes, directions = linalg.svd(epsilon)
    lengths: Array = 1 / sizes[::-1]
    if len(epsilon) > 2:
        return f"{numbers(lengths)} along the axes of a rotated ellipsoid"
    angle = np.degrees(np.arctan2(directions[-1, 1], directions[-1, 0])) % 180
    return (
        f"{lengths[0]:.4g} at {angle:.0f} degrees from {names[0]} towards "
        f"{names[1]}, and {lengths[1]:.4g} across"
    )
