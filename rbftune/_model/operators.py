"""Second derivatives, and the matrices that map y to predictions or their derivatives."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from rbftune._base import Array, DataError, SettingsError, chunks, require_doubles, suggest
from rbftune._core.jets import Jet
from rbftune._data.chart import curvature, jacobian, laplacian
from rbftune._data.frame import Frame
from rbftune._model.fit import Fit

_CHUNK = 2**21  # numbers in one temporary
_FEWER = "Give fewer points at a time."


def hessian(fit: Fit, table: Array) -> Array:
    """(rows, outputs, inputs, inputs)."""
    (m, d), frame, outputs = table.shape, fit.frame, fit.output_count
    require_doubles(1.2 * m * outputs * d * d, f"The Hessian at {m:,} points", _FEWER)
    found, width = np.empty((m, outputs, d, d)), len(frame.centre)
    for rows in chunks(m, _CHUNK // (width**2 * (outputs + width))):
        values, slopes, bends = fit.surface.derivatives(frame.place(table[rows]), 2)
        if (link := fit.link) is not None:
            rate = link.slope(values)
            slopes, bends = (
                slopes * rate,
                bends * rate + link.curve(values) * slopes * slopes[:, None],
            )
        turn = jacobian(frame, table[rows])[:, None]
        own = turn.swapaxes(2, 3) @ bends.transpose(2, 3, 0, 1) @ turn
        own += np.einsum("anm,naij->nmij", slopes, curvature(frame, table[rows]))
        found[rows] = (own + own.swapaxes(2, 3)) / 2
    return found


def _slopes(frame: Frame, table: Array) -> list[Jet]:
    return [[np.zeros((len(table), 1)), own[:, :, None]] for own in jacobian(frame, table).T]


_OPERATORS: dict[str, Callable[[Frame, Array], list[Jet]]] = {
    "value": lambda frame, table: [[np.ones((len(table), 1))]],
    "gradient": _slopes,
    "laplacian": lambda frame, table: [laplacian(frame, table)],
}


def weights(fit: Fit, table: Array, name: str) -> Any:
    from scipy.sparse import csr_array, issparse, vstack

    if not isinstance(name, str) or name not in _OPERATORS:
        raise SettingsError(f"There is no operator {name!r}. {suggest(str(name), [*_OPERATORS])}")
    fit.require_linear("weights")
    origin, surface, (m, d) = fit.require_origin("weights"), fit.surface, table.shape
    if not m:
        raise DataError("X has no rows. Give the points at which weights are wanted.")
    spread, count = origin.spread(len(surface.nodes)), d if name == "gradient" else 1
    size = surface.weights_size() * spread.shape[1] / spread.shape[0]
    require_doubles(1.2 * m * count * size, f"The weights at {m:,} points", _FEWER)
    # Neighbours go together, so that a chunk meets few patches.
    order, found = KDTree(fit.frame.columns.positions(table)).indices, None
    pieces: list[list[Any]] = [[] for _ in range(count)]
    for some in chunks(m, int(_CHUNK // max(size, len(fit.frame.centre) ** 3))):
        rows = order[some]
        points = fit.frame.place(table[rows])
        for axis, operator in enumerate(_OPERATORS[name](fit.frame, table[rows])):
            own = surface.weights(points, operator, origin.tuner.regularizer) @ spread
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
