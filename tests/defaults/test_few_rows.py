"""Parameters that were tuned on few rows flatter their CV errors. The interval allows for that."""

import numpy as np
import pytest
from fields import scattered
from scipy.stats import qmc

import rbftune


def ridge(X):
    return np.abs(X[:, 0] - X[:, 1]) + X[:, 0] ** 2


def beam(X):
    """The deflection of a cantilever."""
    load, length, modulus, width, depth = (1 + X).T
    return load * length**3 / (modulus * width * depth**3)


@pytest.mark.parametrize(("field", "dim", "rows"), [(ridge, 2, 10), (beam, 5, 25)])
def test_the_interval_holds(field, dim, rows):
    (Z, truth), shares = scattered(500, dim, seed=99, field=field), []
    for seed in range(8):
        X = qmc.LatinHypercube(dim, seed=seed).random(rows)
        low, high = rbftune.tune(X, field(X)).model.interval(Z)
        shares.append(np.mean((low <= truth) & (truth <= high)))
    assert 0.82 < np.mean(shares) < 0.98, shares


def test_many_noisy_rows_need_no_allowance():
    assert rbftune.tune(*scattered(200, noise=0.1)).tuner.allowance == 1
