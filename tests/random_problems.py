"""Test problems that are well posed by construction, so that no example is filtered away."""

from math import comb

import numpy as np
from hypothesis import strategies as st
from slow_reference import KERNELS, LEAST_DEGREE, SHAPELESS, Problem

seeds = st.integers(0, 2**32 - 1)


def scattered(n, dim=2, seed=0):
    """Points in [−1, 1]^dim: random cells of a grid, jittered, so that none nearly coincide."""
    rng = np.random.default_rng(seed)
    side = int(np.ceil((1.3 * n) ** (1 / dim)))
    cells = np.unravel_index(rng.choice(side**dim, n, replace=False), (side,) * dim)
    return (np.transpose(cells) + rng.uniform(0.2, 0.8, (n, dim))) * 2 / side - 1


def example(n=40, dim=2, outputs=None, noise=0.05, seed=0, **model):
    """A smooth function of scattered points, with noise."""
    X, rng = scattered(n, dim, seed), np.random.default_rng(seed)
    waves = rng.uniform(1, 2.5, (dim, outputs or 1))
    y = np.sin(X @ waves) + 0.5 * X[:, :1] ** 2 + 1 + noise * rng.normal(size=(n, outputs or 1))
    model.setdefault("degree", LEAST_DEGREE[model.get("kernel", "matern_c2")])
    return Problem(X, y if outputs else y[:, 0], **model)


def uneven_sigma(n):
    return np.random.default_rng(1).uniform(0.3, 3, n)


@st.composite
def problems(draw, kernels=KERNELS, anisotropic=True):
    """Over points, dimension, kernel, ε, tail, smoothing and outputs, with κ up to about 1e9."""
    kernel = draw(st.sampled_from(kernels))
    dim = draw(st.integers(1, 3 if kernel == "wendland_c2" else 4))
    degree = draw(st.integers(LEAST_DEGREE[kernel], max(1, LEAST_DEGREE[kernel])))
    terms = comb(dim + degree, dim) if degree >= 0 else 0
    n = 3 * terms + draw(st.integers(8, 16 if kernel == "quintic" else 30))
    seed = draw(seeds)
    rng = np.random.default_rng(seed)
    shapes = [1.0, rng.uniform(0.5, 2, dim), np.eye(dim) + rng.uniform(-0.2, 0.2, (dim, dim))]
    lam = draw(st.sampled_from([0.0, 0.0, 1e-6, 0.1]))
    problem = example(
        n,
        dim,
        outputs=draw(st.sampled_from([None, None, 1, 3])),
        noise=draw(st.sampled_from([0.0, 0.3])),
        seed=seed,
        kernel=kernel,
        epsilon=draw(st.floats(0.2, 5)) * shapes[draw(st.integers(0, 2 if anisotropic else 0))],
        degree=degree,
        lam=lam,
        sigma=uneven_sigma(n) if lam and draw(st.booleans()) else None,
    )
    while kernel not in SHAPELESS and problem.condition() > 1e9:
        problem = problem.but(epsilon=1.5 * problem.epsilon)
    return problem


def fold_settings(n):
    """Settings of `era` and the number of folds that they mean. A fold has at most n/3 rows."""
    by_size = st.integers(1, n // 4).map(lambda p: ({"p": p}, n // p))
    return by_size | st.integers(4, n).map(lambda k: ({"k": k}, k))
