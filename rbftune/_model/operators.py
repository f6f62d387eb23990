"""A fit's second derivatives, trend and norm, and the matrices that map y to predictions."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from rbftune._base import (
    Array,
    DataError,
    SettingsError,
    UnsupportedError,
    chunks,
    extent,
    name_rows,
    require_doubles,
    suggest,
)
from rbftune._core.derivatives import Derivatives
from rbftune._data.chain_rule import curvature, jacobian, laplacian
from rbftune._data.input_space import InputSpace
from rbftune._methods.sloped import require_values_alone
from rbftune._model.fit import Fit
from rbftune._model.limits import Limits

_CHUNK = 2**21  # numbers in one temporary
_FEWER = "Give fewer points at a time."


def hessian(fit: Fit, table: Array) -> Array:
    """(rows, outputs, inputs, inputs)."""
    (m, d), space, outputs = table.shape, fit.space, fit.output_count
    require_doubles(1.2 * m * outputs * d * d, f"The Hessian at {m:,} points", _FEWER)
    found, width = np.empty((m, outputs, d, d)), len(space.centre)
    for rows in chunks(m, _CHUNK // (width**2 * (outputs + width))):
        _, slopes, strengths = fit.derivatives(space.place(table[rows]), 2)
        turn = jacobian(space, table[rows])[:, None]
        own = turn.swapaxes(2, 3) @ strengths.transpose(2, 3, 0, 1) @ turn
        own += np.einsum("anm,naij->nmij", slopes, curvature(space, table[rows]))
        found[rows] = (own + own.swapaxes(2, 3)) / 2
    return found


def trend(fit: Fit, table: Array) -> Array:
    fit.require_linear("trend")
    own = fit.surface.expansion
    return own.monomials(fit.space.place(table)) @ own.polynomial


def native_norms(fit: Fit) -> Array:
    """(1, outputs)."""
    require_values_alone(fit.surface, "native_norm")
    fit.require_linear("native_norm")
    surface, own = fit.surface, fit.surface.expansion
    kernels = replace(own, polynomial=0 * own.polynomial)
    (values,) = kernels.derivatives(surface.nodes.points[surface.centre_rows], 0)
    return np.sqrt(np.maximum(np.sum(own.coefficients * values, axis=0, keepdims=True), 0))


def _slopes(space: InputSpace, table: Array) -> list[Derivatives]:
    return [[np.zeros((len(table), 1)), own[:, :, None]] for own in jacobian(space, table).T]


_OPERATORS: dict[str, Callable[[InputSpace, Array], list[Derivatives]]] = {
    "value": lambda space, table: [[np.ones((len(table), 1))]],
    "gradient": _slopes,
    "laplacian": lambda space, table: [laplacian(space, table)],
}


def _require_unbounded(fit: Fit, table: Array) -> None:
    if fit.limits == Limits():
        return
    free = replace(fit, limits=Limits()).values(table)
    slack = 1e-9 * extent(fit.surface.nodes.y)
    if (rows := np.flatnonzero((np.abs(fit.limits.clip(free) - free) > slack).any(axis=1))).size:
        raise UnsupportedError(
            f"This model has no weights in {name_rows(rows)}: its prediction stops at a limit "
            "there, and so is not linear in y. Tune with limits=(None, None)."
        )


def weights(fit: Fit, table: Array, name: str) -> Any:
    from scipy.sparse import csr_array, issparse, vstack

    if not isinstance(name, str) or name not in _OPERATORS:
        raise SettingsError(f"There is no operator {name!r}. {suggest(str(name), [*_OPERATORS])}")
    require_values_alone(fit.surface, "weights")
    fit.require_linear("weights")
    training, surface, (m, d) = fit.training, fit.surface, table.shape
    if not m:
        raise DataError("X has no rows. Give the points at which weights are wanted.")
    _require_unbounded(fit, table)
    spread, count = training.spread(len(surface.nodes)), d if name == "gradient" else 1
    size = surface.weights_size() * spread.shape[1] / spread.shape[0]
    require_doubles(1.2 * m * count * size, f"The weights at {m:,} points", _FEWER)
    # Neighbours go together, so that a chunk meets few patches.
    order, found = KDTree(fit.space.columns.positions(table)).indices, None
    if fit.bumps is not None:
        value: Derivatives = [np.ones((len(fit.bumps.points), 1))]
        plain = surface.weights(fit.bumps.points, value, training.tuner.regularizer) @ spread
        misses = fit.bumps.means(spread.shape[1]) - csr_array(plain)
    pieces: list[list[Any]] = [[] for _ in range(count)]
    for some in chunks(m, int(_CHUNK // max(size, len(fit.space.centre) ** 3))):
        rows = order[some]
        points = fit.space.place(table[rows])
        for axis, operator in enumerate(_OPERATORS[name](fit.space, table[rows])):
            own = surface.weights(points, operator, training.tuner.regularizer) @ spread
            if fit.bumps is not None:
                own = own + fit.bumps.weights(points, operator, misses)
            if not np.isfinite(own.sum()):
                raise DataError(
                    "The weights overflow far outside the training data. Check the units of X."
                )
            if issparse(own):
                pieces[axis].append(own)
            else:
                found = np.empty((m, count, own.shape[1])) if found is None else found
                found[rows, axis] = own
    if found is not None:
        return found if name == "gradient" else found[:, 0]
    joined = [
        csr_array(vstack(pieces.pop(0), format="csr"))[np.argsort(order)] for _ in range(count)
    ]
    return joined if name == "gradient" else joined[0]
