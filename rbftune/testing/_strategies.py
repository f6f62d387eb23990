"""Hypothesis strategies for the inputs that parts meet."""

import numpy as np
from hypothesis import strategies as st

from rbftune._base import Array, SettingsError
from rbftune._core import Fold

seeds = st.integers(0, 63)  # few, so that shrinking ends soon


def scatter(n: int, dim: int, seed: int) -> Array:
    """Points in distinct unit cells of a lattice, at least 0.4 apart."""
    generator, side = np.random.default_rng(seed), max(2, int(np.ceil(n ** (1 / dim))))
    axes = min(dim, 30)  # more would overflow the cells' numbers
    numbers = generator.choice(side**axes, n, replace=False)
    cells = np.zeros((n, dim))
    cells[:, :axes] = numbers[:, None] // side ** np.arange(axes) % side
    return cells + generator.uniform(0.2, 0.8, (n, dim))


def point_sets(
    *, min_size: int = 2, max_size: int = 30, min_dim: int = 1, max_dim: int = 3
) -> st.SearchStrategy[Array]:
    """Arrays (n, d) of well separated points in the unit cube, in general position."""
    if not (1 <= min_size <= max_size and 1 <= min_dim <= max_dim):
        raise SettingsError(
            "Sizes and dimensions must be at least 1, and each min at most its max."
        )
    sizes, dims = st.integers(min_size, max_size), st.integers(min_dim, max_dim)
    return st.builds(scatter, sizes, dims, seeds).map(lambda X: X / np.ceil(X.max()))


def folds(n: int, *, max_size: int = 4) -> st.SearchStrategy[list[Fold]]:
    """Lists of folds over n rows. They may overlap, and omit rows that they do not score.

    Each omits at most `max_size` rows, and never all n.
    """
    if n < 2 or max_size < 1:
        raise SettingsError("Folds need at least 2 rows, and a max_size of at least 1.")
    rows = st.lists(st.integers(0, n - 1), min_size=1, max_size=min(max_size, n - 1), unique=True)
    one = st.builds(lambda omit, count: Fold(omit[:count], omit), rows, st.integers(1, max_size))
    return st.lists(one, min_size=1, max_size=6)
