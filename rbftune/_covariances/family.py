"""Covariances as a function of the numbers that a search varies."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np

from rbftune._base import Array
from rbftune._core import Covariance, Nodes, System
from rbftune._covariances.assembly import covariance_of
from rbftune._covariances.labelled import Labelled, Similarity
from rbftune._covariances.pairings import Pairing, pairings
from rbftune._covariances.shape import Shape
from rbftune._covariances.stretched import Stretched
from rbftune._data.frame import Frame
from rbftune._parts.part import Parameter, by_name, middles
from rbftune.kernels import Kernel, Sum
from rbftune.kernels._sum import Term


class Terms:
    """One term's family. Its parameters are ε's, the kernel's own, and any weight."""

    def __init__(
        self, kernel: Kernel, shape: Shape, weight: float | None, nodes: Nodes, scale: float = 1.0
    ) -> None:
        """A weight of `None` is tuned, in a range that suits a first term of size `scale`."""
        self.kernel, self.shape, self._weight = kernel, shape, weight
        typical = Stretched(kernel, shape.epsilon(middles(shape.parameters)))
        self._own = tuple(kernel.tunables(System(nodes, typical)))
        self._nodes, self.parameters = nodes, (*shape.parameters, *self._own)
        if weight is None:
            unit = scale / self.scale()
            limits = 1e-10 * unit, 1e8 * unit
            self.parameters += (Parameter("weight", 1e-3 * unit, 10 * unit, limits=limits),)

    def scale(self) -> float:
        return System(self._nodes, self.term([*middles(self.parameters), 1.0])[1]).scale

    def term(self, values: Sequence[float]) -> tuple[float, Stretched]:
        split = len(self.shape.parameters)
        own = by_name(self._own, values[split : split + len(self._own)])
        kernel = self.kernel.bind(own) if own else self.kernel
        return self._weight or values[-1], Stretched(kernel, self.shape.epsilon(values[:split]))

    def gradient(self, values: Sequence[float], G: Pairing, by_point: Array | None) -> list[float]:
        (weight, term), own, found = self.term(values), values[: len(self.shape.parameters)], []
        if own or by_point is not None:
            pull = None if by_point is None else np.zeros_like(by_point)
            by_epsilon = weight * G.by_epsilon(term, pull)
            found = self.shape.gradient(own, by_epsilon) if own else []
            if by_point is not None and pull is not None:
                by_point += weight * pull
        found += [np.nan] * len(self._own)
        return found if self._weight else [*found, weight * G.total(G.entries(term))]


class Family:
    """Its parameters are each term's, then two for each column of labels."""

    def __init__(self, terms: Sequence[Terms], similarity: Similarity, frame: Frame) -> None:
        self.terms, self._similarity, self.frame = terms, similarity, frame
        self.parameters = tuple(
            replace(each, name=prefix(k) + each.name)
            for k, term in enumerate(terms)
            for each in term.parameters
        )
        self._tuned = [] if similarity else frame.columns.categories
        for k in self._tuned:  # the contrast is −log ρ
            self.parameters += (
                Parameter(f"contrast_{k}", 0.01, 3, limits=(1e-8, 30)),
                Parameter(f"offset_{k}", 1e-3, 10, limits=(1e-8, 1e6)),
            )

    def covariance(self, values: Sequence[float]) -> Covariance:
        *own, rest = self._split(values)
        (_, first), *more = (term.term(each) for term, each in zip(self.terms, own, strict=True))
        kernel, outer = first.kernel, self.frame.outer
        if more:
            terms = [Term(kernel=t.kernel, epsilon=outer(t.epsilon), weight=w) for w, t in more]
            kernel = Sum(terms=(Term(kernel=kernel), *terms))
        tuned = zip(np.exp(-np.array(rest[::2])).tolist(), rest[1::2], strict=True)
        return covariance_of(kernel, outer(first.epsilon), (*self._similarity, *tuned), self.frame)

    def gradient(
        self, values: Sequence[float], nodes: Nodes, G: Any, by_point: Array | None = None
    ) -> Array:
        """Σ G ∘ ∂K in each encoded parameter, or NaN for one that has no formula.

        The gradient in the positions is added to `by_point`, if that is given.
        """
        return np.sum([self._gradient(values, each, by_point) for each in pairings(nodes, G)], 0)

    def _gradient(self, values: Sequence[float], G: Pairing, by_point: Array | None) -> list[float]:
        (*own, rest), by_label = self._split(values), []
        if self.frame.axes < self.frame.inputs:
            covariance = self.covariance(values)
            assert isinstance(covariance, Labelled)
            agree = G.agreements(covariance.labels(G.nodes.points))
            whole = replace(G, nodes=covariance.bare(G.nodes))
            G = whole.times(covariance.factors(agree)[0])
            inner = G.entries(covariance.inner) if rest else G.G
            for same, contrast, tau in zip(agree, rest[::2], rest[1::2], strict=False):
                by_label += [-contrast * G.total(inner * ~same), tau * whole.total(same)]
        pairs = zip(self.terms, own, strict=True)
        return [s for term, each in pairs for s in term.gradient(each, G, by_point)] + by_label

    def first_term(self) -> "Family":
        return Family(self.terms[:1], self._similarity, self.frame)

    def _split(self, values: Sequence[float]) -> Iterator[list[float]]:
        each = iter(values)
        yield from (list(islice(each, len(term.parameters))) for term in self.terms)
        yield list(each)


def prefix(term: int) -> str:
    """Of the names of a term's parameters."""
    return f"term{term + 1}_" if term else ""
