"""Sound inverse strategies pass the kit, and the same ones with one mistake fail it."""

import numpy as np
import pytest
from numpy.linalg import cholesky, inv, pinv
from scipy.linalg import block_diag, orth
from scipy.spatial.distance import cdist

import rbftune
from rbftune import LowRankSolution
from rbftune.testing import check_plugin


def inverse(factors, solution=LowRankSolution, **members):
    """The strategy whose M is left @ right.T, for the factors that it makes of a system."""
    members = {"name": "mine", "__module__": __name__, **members}
    members.setdefault("solve", lambda self, system, _: [solution(system, *factors(system))])
    return type("Mine", (rbftune.Inverse,), members)


def gaussian(system, size=10):
    size = min(size, len(system) - system.tail.shape[1])
    return orth(system.project(np.random.default_rng(0).standard_normal((len(system), size))))


def sera(system, W=None):
    W = gaussian(system) if W is None else W
    return W, pinv(system.project(system.matmul(W))).T


def columns(system):
    return sera(system, system.project(np.eye(len(system))[:, ::3]))


def galerkin(system, size=10):
    W = gaussian(system, size)
    return W @ inv(W.T @ system.matmul(W)), W


def nystrom(system):
    W, right = sera(system)
    return right @ (W.T @ system.matmul(W)), right


def with_tail(system, Q):
    P = system.tail
    return Q - Q @ P @ inv(P.T @ Q @ P) @ P.T @ Q, np.eye(len(Q))


def blocks(system):
    A = system.matrix()
    inverses = (inv(A[i : i + 6, i : i + 6]) for i in range(0, len(A), 6))
    return with_tail(system, block_diag(*inverses))


def vecchia(system, product=lambda U: U.T @ U, neighbors=4):
    A, distances = system.matrix(), cdist(system.points, system.points)
    U, order = np.zeros_like(A), np.random.default_rng(0).permutation(len(A))
    for count, i in enumerate(order):
        near = np.append(order[distances[i, order[:count]].argsort()[:neighbors]], i)
        U[i, near] = inv(cholesky(A[near[:, None], near]))[-1]
    return with_tail(system, product(U))


def wide_vecchia(system):
    """Exact on small problems."""
    return vecchia(system, neighbors=30)


def lu(system):
    return system.project(inv(system.definite_matrix())), system.project(np.eye(len(system)))


@pytest.mark.parametrize("factors", [columns, galerkin, nystrom, blocks, vecchia, wide_vecchia])
def test_sound_approximations(factors):
    check_plugin(inverse(factors))


def test_an_exact_inverse_may_refuse_a_regularizer():
    def solve(self, system, regularizer):
        if regularizer.name not in ("none", "tikhonov"):
            raise rbftune.SettingsError("Use none or tikhonov.")
        return [LowRankSolution(system, *lu(system))]

    check_plugin(inverse(None, solve=solve, is_exact=True))


def single(values):
    return values.astype(np.float32).astype(np.float64)


def changed(factors, change):
    return inverse(lambda system: change(*factors(system)))


def shifted(factors, extra):
    return inverse(lambda system: factors(system.shifted(extra(system))))


def altered(**methods):
    return inverse(galerkin, type("Altered", (LowRankSolution,), methods))


def transposed_triangle(system):
    Q, R = np.linalg.qr(system.project(system.matmul(W := gaussian(system))))
    return W @ inv(R).T, Q


def transposed_cholesky(system):
    W = gaussian(system)
    return (half := W @ inv(cholesky(W.T @ system.matmul(W)))), half


def tail_left_in(system):
    W = gaussian(system)
    return W, system.project(pinv(system.matmul(W)).T)


def stale_ridge(self, system, regularizer):
    factors = system.cached(system.points.tobytes(), lambda: galerkin(system))
    return [LowRankSolution(system, *factors)]


def knows_the_built_ins(self, system, regularizer):
    defers = regularizer.name in ("qr", "greedy")
    return [regularizer.solve(system) if defers else LowRankSolution(system, *lu(system))]


def cuts_in_silence(self, system, regularizer):
    if regularizer.name not in ("none", "tikhonov"):
        return [regularizer.solve(system)]
    M = system.project(pinv(system.definite_matrix(), 1e-11))
    return [LowRankSolution(system, M, system.project(np.eye(len(M))))]


KERNEL, RIDGE, SCALE = "depends on the kernel matrix", "depends on the ridge", "scale of the"
INVERTS, DOUBLE, FOLLOWS = "inverts what it keeps", "float64", "follows the regularizer"
BROKEN = {
    "never uses K": (KERNEL, inverse(lambda s: (gaussian(s) / (1 + s.ridge), gaussian(s)))),
    "ignores the ridge": (RIDGE, shifted(blocks, lambda s: -s.ridge)),
    "a sketch that ignores the ridge": (RIDGE, shifted(sera, lambda s: -s.ridge)),
    "ignores the noise": (RIDGE, shifted(blocks, lambda s: s.ridge / s.noise.mean() - s.ridge)),
    "adds the ridge twice": (SCALE, shifted(galerkin, lambda s: s.ridge)),
    "a ridge of its own": (SCALE, shifted(blocks, lambda s: 0.01)),
    "caches the ridge": ("caches only", inverse(None, solve=stale_ridge)),
    "swapped factors": ("not transposed", changed(sera, lambda a, b: (b, a))),
    "transposed triangle": (INVERTS, inverse(transposed_triangle)),
    "transposed Cholesky": (INVERTS, inverse(transposed_cholesky)),
    "transposed Vecchia": (INVERTS, inverse(lambda s: vecchia(s, lambda U: U @ U.T))),
    "Vecchia without a transpose": ("in place", inverse(lambda s: vecchia(s, lambda U: U @ U))),
    "Vecchia out of order": ("in place", inverse(lambda s: vecchia(s, lambda U: np.flip(U.T @ U)))),
    "tail left in": (INVERTS, inverse(tail_left_in)),
    "doubled": (SCALE, changed(sera, lambda a, b: (2 * a, b))),
    "halved Vecchia": (SCALE, changed(vecchia, lambda a, b: (a / 2, b))),
    "0.01 % off": (SCALE, changed(galerkin, lambda a, b: (0.9999 * a, b))),
    "wrong with a tail": (
        "full rank is exact",
        inverse(lambda s: galerkin(s.shifted(0.1 * bool(s.tail.size)))),
    ),
    "wrong holdout": (
        "holdout agrees",
        altered(holdout=lambda s, folds: 1.01 * LowRankSolution.holdout(s, folds)),
    ),
    "float32": (DOUBLE, altered(apply=lambda s, B: LowRankSolution.apply(s, B).astype("f"))),
    "float32 values": (DOUBLE, altered(apply=lambda s, B: LowRankSolution.apply(s, single(B)))),
    "float32 factor": (DOUBLE, changed(sera, lambda a, b: (a, single(b)))),
    "ignores the regularizer": (FOLLOWS, inverse(lu, is_exact=True)),
    "cuts in silence": ("holdout agrees", inverse(None, solve=cuts_in_silence, is_exact=True)),
    "ignores plugins": (FOLLOWS, inverse(None, solve=knows_the_built_ins, is_exact=True)),
}


@pytest.mark.parametrize(("rule", "part"), BROKEN.values(), ids=BROKEN)
def test_a_broken_inverse_fails_its_rule(rule, part):
    with pytest.raises(AssertionError, match=f'breaks the rule "[^"]*{rule}'):
        check_plugin(part)
