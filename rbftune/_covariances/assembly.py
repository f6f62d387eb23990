"""From a kernel's settings to its tree, with the ranges of whatever is left to tune, and back."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from rbftune._base import SettingsError
from rbftune._core import Nodes, System
from rbftune._covariances.axes import Axes
from rbftune._covariances.chosen import Chosen, columns_of
from rbftune._covariances.combined import Multiplied, Summed, Weighted
from rbftune._covariances.labels import Labels
from rbftune._covariances.leaf import Leaf
from rbftune._covariances.node import Node
from rbftune._covariances.shape import Shape, Units, one_epsilon, per_axis
from rbftune._data.input_space import InputSpace
from rbftune._parts.part import Parameter, by_name, changed, middles
from rbftune.kernels import Kernel

Similarity = tuple[tuple[float, float], ...]  # ρ and τ, for each column of labels
LIKE_UNITS = 3  # ratio of spreads up to which the user's own units are kept, as on a map


class Ranges(NamedTuple):
    """What the ranges of a search are taken from."""

    samples: Sequence[Nodes]
    units: Units  # one ε in units other than ones is a fixed ratio between the axes
    anisotropy: str


def covariance_of(
    kernel: Kernel,
    epsilon: Any,
    similarity: Similarity,
    space: InputSpace,
    names: Sequence[str] | None = None,
    ranges: Ranges | None = None,
) -> Node:
    """Without `ranges`, a number that is still to be tuned counts as one."""
    axes, columns = Axes.of(space, names), len(space.centre)
    tree = _Builder(ranges).node(kernel, epsilon, axes)
    if space.axes < space.inputs:
        tree = Chosen(tree, axes.at, space.dim)
    shares, offsets, tuned = [], [], bool(ranges and not similarity)
    for j, k in enumerate(space.columns.categories):
        (rho, tau), own = similarity[j] if similarity else (1.0, 0.0), space.dim + j
        contrast = Parameter(f"contrast_{axes.names[k]}", 0.01, 3, limits=(1e-8, 30))
        offset = Parameter(f"offset_variance_{axes.names[k]}", 1e-3, 10, limits=(1e-8, 1e6))
        shares.append(Labels(own, 1.0, rho, contrast.name, (contrast,) * tuned))
        offsets.append(Weighted(Labels(own, 1.0, 0.0), tau, offset.name, (offset,) * tuned))
    return Summed((Multiplied((tree, *shares), columns), *offsets), columns) if shares else tree


def similarity_in(tree: Node) -> Similarity:
    shares = [own.differ for own in tree.find(Labels) if own.name]
    offsets = [own.weight for own in tree.find(Weighted) if isinstance(own.inner, Labels)]
    return tuple(zip(shares, offsets, strict=True))


def leaves_of(kernel: Any) -> Iterator[Kernel]:
    if kernel.operation is None:
        yield kernel
    elif kernel.operation == "columns":
        yield from leaves_of(kernel.kernel)
    else:
        yield from (leaf for term in kernel.terms for leaf in leaves_of(term.kernel))


def named_like(kernel: Any, given: Any) -> Any:
    """A tree's own kernel, with its columns called as in the kernel that it was made from."""
    if kernel.operation == "columns":
        return changed(given, kernel=named_like(kernel.kernel, given.kernel))
    if kernel.operation is None:
        return kernel
    pairs = zip(kernel.terms, given.terms, strict=True)
    return changed(
        kernel, terms=[changed(a, kernel=named_like(a.kernel, b.kernel)) for a, b in pairs]
    )


def at_middle(tree: Node) -> Node:
    return tree.bind(by_name(tree.parameters, middles(tree.parameters)))


@dataclass(frozen=True)
class _Builder:
    ranges: Ranges | None
    seen: Counter[str] = field(default_factory=Counter)  # the leaves' names so far

    def node(self, kernel: Any, epsilon: Any, axes: Axes) -> Node:
        """`epsilon` is that of its first leaf."""
        if kernel.operation is None:
            return self._leaf(kernel, epsilon, axes)
        if kernel.operation == "columns":
            own = axes.part(kernel.columns)
            index, numbered = map(axes.at.index, own.at), changed(kernel, columns=own.columns)
            return Chosen(self.node(kernel.kernel, epsilon, own), (*index,), axes.dim, numbered)
        terms = [self.node(kernel.terms[0].kernel, epsilon, axes)]
        for term in kernel.terms[1:]:
            node = self.node(term.kernel, term.epsilon, axes)
            is_sum = kernel.operation == "sum"
            terms.append(self._weighted(node, term.weight, terms[0], axes) if is_sum else node)
        return (Summed if kernel.operation == "sum" else Multiplied)((*terms,), axes.dim, kernel)

    def _weighted(self, node: Node, weight: float | None, first: Node, axes: Axes) -> Node:
        name = f"{next(node.find(Leaf)).prefix}weight"
        if weight is not None or self.ranges is None:
            return Weighted(node, weight or 1.0, name)
        nodes = columns_of(self.ranges.samples[0], axes.at)
        unit = System(nodes, at_middle(first)).scale / System(nodes, at_middle(node)).scale
        limits = 1e-10 * unit, 1e8 * unit
        return Weighted(node, 1.0, name, (Parameter(name, 1e-3 * unit, 10 * unit, limits=limits),))

    def _leaf(self, given: Kernel, epsilon: Any, axes: Axes) -> Leaf:
        if given.max_dim is not None and axes.dim > given.max_dim:
            raise SettingsError(
                f"The kernel {given.name!r} is positive definite in up to {given.max_dim} "
                f'dimensions, and the points have {axes.dim}. Choose another, such as "matern_c2", '
                "or put it on fewer columns."
            )
        is_first, kernel = not self.seen, given
        self.seen[given.name] += 1
        number = f"_{self.seen[given.name]}" * (self.seen[given.name] > 1)
        if not given.own_length:
            shape = self._shape(given, epsilon, axes)
        else:
            shape = Shape(1 / given.own_length)
            if epsilon is not None:
                kernel = given.bind({"epsilon": float(np.ravel(axes.inner(epsilon))[0])})
        prefix = "" if is_first else f"{given.name}{number}."
        metric = shape.epsilon(middles(shape.parameters))
        leaf = Leaf(kernel, metric, given, axes, prefix, shape)
        if self.ranges is None:
            return leaf
        typical = System(columns_of(self.ranges.samples[0], axes.at), leaf)
        return replace(leaf, own=tuple(kernel.tunables(typical)))

    def _shape(self, kernel: Kernel, epsilon: Any, axes: Axes) -> Shape:
        if epsilon is not None or self.ranges is None:
            return Shape(axes.inner(1.0 if epsilon is None else epsilon))
        samples, whole, anisotropy = self.ranges
        clouds = [nodes.points[:, axes.at] for nodes in samples]
        units = Units(whole.factors[list(axes.at)], axes.globe)
        if not axes.is_whole and units.axes < 2:
            units, anisotropy = units.ones(), "none"
        if anisotropy == "full" and axes.globe:
            raise SettingsError(
                'coordinates="lonlat" allows no rotated anisotropy: a sphere has no '
                'direction that is the same everywhere. Use anisotropy="axes".'
            )
        if anisotropy != "none":
            names = [axes.names[k] for k in axes.inputs]
            return per_axis(clouds, units, anisotropy == "full", kernel.has_shape, names)
        # The other columns' units say nothing of these.
        alike = (units.factors == 1).all() or (not axes.is_whole and units.ratio < LIKE_UNITS)
        base = 1.0 if alike else units.factors
        return one_epsilon(clouds, base) if kernel.has_shape else Shape(base)
