"""A function's derivatives up to order 0, 1 or 2, as a list.

Entry k has k leading axes, one for each direction, before the axes of the values. A linear
operator, such as the Laplacian, has the same form: the factors of those derivatives at each point.
"""

import numpy as np

from rbftune._base import Array, Index

Derivatives = list[Array]


def product(f: Derivatives, g: Derivatives) -> Derivatives:
    found = [f[0] * g[0]]
    if len(f) > 1:
        found.append(f[0] * g[1] + f[1] * g[0])
    if len(f) > 2:
        found.append(f[0] * g[2] + f[1] * g[1][:, None] + f[1][:, None] * g[1] + f[2] * g[0])
    return found


def quotient(f: Derivatives, g: Derivatives) -> Derivatives:
    found = [f[0] / g[0]]
    if len(f) > 1:
        found.append((f[1] - found[0] * g[1]) / g[0])
    if len(f) > 2:
        mixed = found[1] * g[1][:, None]
        found.append((f[2] - mixed - mixed.swapaxes(0, 1) - found[0] * g[2]) / g[0])
    return found


def applied(operator: Derivatives, f: Derivatives) -> Array:
    """(points, functions), of an operator on (points, 1) and a function on (points, functions)."""
    first, *rest = (
        np.sum(own * each, axis=tuple(range(k)))
        for k, (own, each) in enumerate(zip(operator, f, strict=True))
    )
    return sum(rest, first)


def after_factor(operator: Derivatives, w: Derivatives) -> Derivatives:
    """The operator f ↦ L(w·f), where the second order of L is symmetric."""
    found = [applied(operator, w), *(each * w[0] for each in operator[1:])]
    if len(operator) > 2:
        found[1] += 2 * np.sum(operator[2] * w[1], axis=1)
    return found


def at_rows(by_order: Derivatives, rows: Index | slice) -> Derivatives:
    return [each[..., rows, :] for each in by_order]
