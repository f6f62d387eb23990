"""Each loop against the textbook, at sizes on either side of a vector, a tile and a band."""

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from random_problems import example, uneven_sigma
from slow_reference import EPS, KERNELS, kernel_matrix

from rbftune import Tuner
from rbftune._core import CholeskySolution, Nodes, System, Trend, solve_exactly
from rbftune._core.exact import CompiledSolution
from rbftune._core.pieces import Pieces, Solutions
from rbftune._covariances.stretched import Stretched
from rbftune._loops import pairs

RNG = np.random.default_rng(0)
SIZES = np.array([1, 7, 8, 9, 16, 17, 33])
STARTS = np.r_[0, np.cumsum(SIZES)]


def covariance(kernel, epsilon=1.0):
    return Stretched(Tuner(kernel=kernel).kernel, epsilon)


def slopes(kernel, A, B):
    steps = 1e-6 * np.eye(A.shape[1])
    rises = [kernel_matrix(kernel, A + h, B, 1) - kernel_matrix(kernel, A - h, B, 1) for h in steps]
    return np.array(rises) / 2e-6


@pytest.mark.parametrize("kernel", KERNELS)
def test_entries_sums_and_gradients_of_sets_of_points(kernel):
    own, (A, B) = covariance(kernel), RNG.random((2, STARTS[-1], 3))
    other, weights = np.r_[0, np.cumsum(SIZES[::-1])], RNG.normal(size=(len(B), 2))
    G, (cross, upper) = RNG.normal(size=(7, 33, 35)), np.full((2, 7, 33, 35), np.nan)
    pairs.fill(own.program(3), A, B, cross, (STARTS, other), False)
    pairs.fill(own.program(3), A, A, upper, (STARTS, STARTS), True)
    sums = pairs.sums(own.program(3, 1), A, B, weights, (STARTS, other))
    odd = own.program(3, 1)._replace(results=own.program(3, 1).results[1:])
    pull = pairs.pull(odd, A, G, STARTS)
    for k, n in enumerate(SIZES):
        rows, columns = slice(*STARTS[k : k + 2]), slice(*other[k : k + 2])
        a, b, expected = (
            A[rows],
            B[columns],
            np.full((2, 33, 35), np.nan),
        )  # nothing else is written
        expected[0, :n, : len(b)] = K = kernel_matrix(kernel, a, b, 1)
        expected[1][np.triu_indices(n)] = kernel_matrix(kernel, a, a, 1)[np.triu_indices(n)]
        assert_allclose([cross[k], upper[k]], expected, rtol=8 * EPS, atol=4 * EPS)
        assert_allclose(sums[:, rows], [K, *slopes(kernel, a, b)] @ weights[columns], atol=1e-7)
        symmetric = np.triu(G[k, :n, :n], 1) + np.triu(G[k, :n, :n], 1).T
        assert_allclose(pull[rows], np.sum(symmetric * slopes(kernel, a, a), axis=2).T, atol=1e-7)


def test_a_product_over_very_many_axes_neither_overflows_nor_vanishes():
    A = RNG.random((5, 700))
    found = covariance("matern_c2_product").matrix(A, A, large=True)
    assert_allclose(found, kernel_matrix("matern_c2_product", A, A, 1), rtol=1e-11)


def nodes_of(problem):
    noise = np.ones(problem.n) if problem.sigma is None else problem.sigma**2
    y, trend = problem.y.reshape(problem.n, -1), Trend(problem.degree, problem.X.shape[1])
    return Nodes(problem.X, y, noise / noise.mean(), trend, of_large=True)


@pytest.mark.parametrize("n", [7, 8, 12, 63, 64, 69, 137])
@pytest.mark.parametrize(("kernel", "degree"), [("matern_c2", -1), ("linear", 0), ("quintic", 2)])
def test_one_system_is_solved_as_by_the_textbook(n, kernel, degree):
    problem = example(n, outputs=2, kernel=kernel, degree=degree, lam=0.01, sigma=uneven_sigma(n))
    system = System(nodes_of(problem), covariance(kernel, problem.epsilon), problem.lam)
    found, M = solve_exactly(system), problem.inverse()
    assert isinstance(found, CompiledSolution)
    close = {"atol": problem.tolerance() * np.abs(M).max(), "rtol": 0}
    assert_allclose(found.coefficients, c := M @ problem.y, **close)
    assert_allclose(found.diagonal(), M.diagonal(), **close)
    assert_allclose(found.likelihood_adjoint(2, 0.01), np.tril(2 * M - 0.01 * c @ c.T), **close)
    lapack = CholeskySolution(system)
    assert found.log_determinant() == pytest.approx(lapack.log_determinant(), abs=1e-6)


@pytest.mark.parametrize("epsilon", [0.45, 0.6])
def test_an_ill_conditioned_system_loses_no_more_than_in_lapack(epsilon):
    problem, misses = example(36, kernel="gaussian", epsilon=epsilon, noise=0), []
    assert problem.condition() > 1e11
    with mpmath.workdps(60):
        X = np.vectorize(mpmath.mpf)(problem.X) * epsilon
        K = np.vectorize(mpmath.exp)(-np.sum((X[:, None] - X) ** 2, axis=2))
        M = np.array((mpmath.matrix(K.tolist()) ** -1).tolist())
        exact = (M @ problem.y / M.diagonal()).astype(float)
    for solve, large in ((solve_exactly, True), (CholeskySolution, False)):
        each = []
        for order in map(np.random.default_rng(0).permutation, [problem.n] * 20):
            nodes = nodes_of(problem).take(order)
            nodes.of_large = large
            own = solve(System(nodes, covariance("gaussian", epsilon)))
            each.append(np.abs(own.coefficients[:, 0] / own.diagonal() - exact[order]).max())
        misses.append(np.median(each))
    assert misses[0] < 3 * misses[1] < np.abs(exact).max()


@pytest.mark.parametrize(("kernel", "degree"), [("gaussian", -1), ("matern_c0", 0), ("cubic", 1)])
def test_pieces_are_solved_each_as_by_the_textbook(kernel, degree):
    some = [
        example(n, outputs=2, kernel=kernel, degree=degree, lam=0.01, seed=n) for n in (9, 70, 24)
    ]
    pieces, counts = Pieces.joined([*map(nodes_of, some)]), np.array([11, 1, 8])
    own, new = Solutions(pieces, covariance(kernel, 3.0), 0.01, False), RNG.random((20, 2))
    variances, found = own.variances(new, counts), own.solved()
    assert found.sound.all()
    for k, (problem, at) in enumerate(zip(some, np.split(np.arange(20), [11, 12]), strict=True)):
        M, n = problem.inverse(), problem.n
        assert_allclose(found.c[k, :, :n].T, M @ problem.y, atol=1e-7)
        assert_allclose(found.diagonal[k, :n], M.diagonal(), atol=1e-7)
        assert_allclose(variances[at], problem.kriging_variance(new[at]), atol=1e-8)


def test_a_singular_piece_leaves_the_others_as_they_are():
    good = nodes_of(example(20))
    pieces = Pieces.joined([good, good.take(np.arange(30) % 5), good])
    with np.errstate(all="ignore"):
        found = Solutions(pieces, covariance("matern_c2", 3.0), 0.0, False).solved()
    assert found.sound.tolist() == [True, False, True]
    assert_array_equal(found.c[0], found.c[2])


@pytest.mark.parametrize(("count", "size"), [(1, 1), (8, 2), (19, 6), (9, 31)])
@pytest.mark.parametrize("large", [True, False])
def test_blocks_are_solved_as_one_by_one(count, size, large):
    problem = example(40, lam=1e-3, sigma=uneven_sigma(40))
    nodes, b = nodes_of(problem), RNG.normal(size=(count, size))
    nodes.of_large, rows = large, np.array([RNG.permutation(40)[:size] for _ in range(count)])
    found = System(nodes, covariance("matern_c2", 3.0), 1e-3).solve_blocks(rows, b)
    expected = [
        np.linalg.solve(problem.A[np.ix_(v, v)], own) for v, own in zip(rows, b, strict=True)
    ]
    assert_allclose(found, expected, atol=problem.tolerance(expected))
    assert np.isnan(System(nodes, covariance("matern_c2"), -9).solve_blocks(rows, b)).all()
