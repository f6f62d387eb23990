"""K and its gradient in ε against the definition, on either side of each way to compute them."""

import numpy as np
import pytest

from rbftune import kernels
from rbftune._core.nodes import Nodes
from rbftune._core.system import System
from rbftune._core.trend import Trend
from rbftune._covariances.layouts import PAIRED_SIZES
from rbftune._covariances.stretched import Stretched

SIZES = [PAIRED_SIZES[0] - 1, PAIRED_SIZES[0], PAIRED_SIZES[-1], PAIRED_SIZES[-1] + 1]
EPSILONS = [1.7, np.array([1.7, 0.6]), np.array([[1.7, 0.4], [0.0, 0.6]])]
KERNELS = [kernels.MaternC0(), kernels.Multiquadric(), kernels.ThinPlateSpline()]


def by_definition(kernel, X, epsilon):
    matrix = epsilon if np.ndim(epsilon) == 2 else np.eye(2) * epsilon
    return kernel.phi(np.linalg.norm((X[:, None] - X) @ matrix.T, axis=2))


@pytest.mark.parametrize("kernel", KERNELS, ids=lambda kernel: kernel.name)
@pytest.mark.parametrize("epsilon", EPSILONS, ids=["one", "axes", "full"])
@pytest.mark.parametrize("n", SIZES)
def test_the_matrix_and_its_gradient_follow_the_definition(n, epsilon, kernel):
    rng = np.random.default_rng(n)
    X, noise, G = rng.random((n, 2)), 1 + rng.random(n), rng.normal(size=(n, n))
    X[5] = X[2]  # a distance of zero off the diagonal
    G += G.T
    nodes, covariance = Nodes(X, np.zeros((n, 1)), noise, Trend(1, 2)), Stretched(kernel, epsilon)
    system = System(nodes, covariance, 0.3)

    expected = by_definition(kernel, X, epsilon) + 0.3 * np.diag(noise)
    np.testing.assert_allclose(system.matrix(), expected, rtol=0, atol=1e-13)
    lines = np.array([[5, 2, 0], [n - 1, 3, 4]])
    np.testing.assert_allclose(system.blocks(lines), [expected[v][:, v] for v in lines], atol=1e-13)

    step = 1e-6 * rng.normal(size=np.shape(epsilon))
    change = by_definition(kernel, X, epsilon + step) - by_definition(kernel, X, epsilon - step)
    gradient = covariance.epsilon_gradient(nodes, np.asfortranarray(np.tril(G)))
    assert np.sum(gradient * step) == pytest.approx(np.sum(G * change) / 2, rel=1e-6)
