"""`Objective.with_gradient` against central differences of the objective."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from odd_folds import Buffered, FirstRows, Repeated
from random_problems import example, uneven_sigma
from scipy.spatial.distance import cdist
from slow_reference import KERNELS

import rbftune
from rbftune import Tuner

POINT = {"epsilon": 1.9, "epsilon_0": 2.2, "epsilon_1": 1.4, "epsilon_2": 0.9, "lam": 0.02}
POINT |= {"rotation_0_1": 0.4, "rotation_0_2": -0.3, "rotation_1_2": 0.2}
CRITERIA = ["rmse", "l2", "mae", "max", "likelihood"]
SCHEMES = {
    "loocv": "loocv",
    "era": {"name": "era", "p": 4},
    "overlapping": Buffered(radius=0.6),
    "repeated": Repeated(),
    "partial": FirstRows(),
}


class OnlyPhi(rbftune.Kernel):
    name = "test_only_phi"

    def phi(self, t):
        return (1 + t * t) ** -1.5


class OwnMatrix(OnlyPhi):
    name = "test_own_matrix"

    def matrix(self, A, B):
        return self.phi(cdist(A, B)) * np.cos(A[:, :1] - B[:, 0])


class OnlyLoss(rbftune.Criterion):
    name = "test_only_loss"

    def loss(self, errors):
        return float(np.mean(errors**4))


def gradients(problem, groups=None, **parts):
    """The gradient that a search is given, central differences, and the solves that it took."""
    found, solves = [], []

    class Counting(rbftune.regularizers.Tikhonov):
        name = "test_counting"

        def prepare(self, system):
            solves.append(system)
            return super().prepare(system)

    class Probe(rbftune.Search):
        name = "test_probe"

        def run(self, objective):
            def decoded(position):
                return [p.decode(x) for p, x in zip(objective.parameters, position, strict=True)]

            at = np.array([p.encode(POINT[p.name]) for p in objective.parameters])
            solves.clear()
            score, gradient = objective.with_gradient(decoded(at))
            count, h = len(solves), 1e-5
            assert score == pytest.approx(objective(decoded(at)), rel=1e-10)
            rises = [
                objective(decoded(at + d)) - objective(decoded(at - d)) for d in h * np.eye(len(at))
            ]
            found.extend([gradient, np.array(rises) / (2 * h), count])

    own = {"epsilon": None, "regularizer": Counting(lam="auto"), "search": Probe()}
    tuner = Tuner(**problem.settings(**own | parts))
    tuner.tune(problem.X, problem.y, groups=groups, sigma=problem.sigma)
    return found


def assert_analytic(problem, **parts):
    gradient, differences, solves = gradients(problem, **parts)
    assert solves == 1, "the gradient came from differences"
    assert_allclose(gradient, differences, rtol=0, atol=1e-5 * np.abs(differences).max())


@pytest.mark.parametrize("criterion", CRITERIA)
@pytest.mark.parametrize("cv", SCHEMES)
@pytest.mark.parametrize(
    "model", [{}, {"degree": 1, "outputs": 2, "sigma": uneven_sigma(40)}], ids=["plain", "all"]
)
def test_every_criterion_with_every_kind_of_fold(criterion, cv, model):
    assert_analytic(example(**model), criterion=criterion, cv=SCHEMES[cv], anisotropy="axes")


@pytest.mark.parametrize(
    "kernel", [*KERNELS, OnlyPhi(), OwnMatrix()], ids=lambda kernel: getattr(kernel, "name", kernel)
)
@pytest.mark.parametrize("anisotropy", ["none", "axes", "full"])
def test_every_kernel_with_every_anisotropy(kernel, anisotropy):
    problem = example(dim=3, degree=2)
    shapeless = not Tuner(kernel=kernel).kernel.has_shape
    if shapeless and anisotropy == "none":  # λ alone: the sweep has no use for a gradient
        gradient, differences, _ = gradients(problem, kernel=kernel)
        assert_allclose(gradient, differences, rtol=1e-2)
    else:
        assert_analytic(problem, kernel=kernel, anisotropy=anisotropy)


@pytest.mark.parametrize("kernel", ["matern_c2", "matern_c2_product"])
@pytest.mark.parametrize("anisotropy", ["none", "full"])
def test_a_matrix_of_several_tiles_with_groups(kernel, anisotropy):
    assert_analytic(example(230), kernel=kernel, anisotropy=anisotropy, groups=np.arange(230) % 37)


@pytest.mark.parametrize(
    "parts",
    [
        {"criterion": OnlyLoss()},
        {"cv": {"name": "naive", "k": 4}},
        {"inverse": {"name": "sera", "ratio": 0.8}},
        {"regularizer": {"name": "qr", "tol": 1e-2}},
    ],
    ids=lambda parts: next(iter(parts)),
)
def test_parts_without_a_formula_fall_back_to_differences(parts):
    gradient, differences, _ = gradients(example(), anisotropy="axes", **parts)
    assert_allclose(gradient, differences, rtol=0, atol=1e-2 * np.abs(differences).max())
