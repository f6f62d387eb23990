import numpy as np
import pytest
from fields import scattered
from numpy.testing import assert_allclose
from scipy.interpolate import RBFInterpolator

import rbftune
from rbftune.testing import check_plugin

X, Z = scattered(40)
NEW = scattered(30, seed=1)[0]


def test_a_value_that_cannot_be_taken_is_refused_with_its_rows():
    y = np.exp(Z)
    y[[4, 17]] = 0, -2
    with pytest.raises(rbftune.DataError, match=r"cannot take -2 and 0 \(rows 4 and 17\)"):
        rbftune.Tuner(transform="log").tune(X, y)


def test_the_interval_is_that_of_the_logarithms_carried_back():
    own = {"epsilon": 3, "degree": 0, "regularizer": {"name": "tikhonov", "lam": 1e-3}}
    plain = rbftune.Tuner(**own).fit(X, Z).interval(NEW, 0.8)
    found = rbftune.Tuner(**own, transform="log").fit(X, np.exp(Z)).interval(NEW, 0.8)
    assert_allclose(found, np.exp(plain), rtol=1e-9)


def test_the_scipy_export_applies_the_transform_and_the_warp():
    model = rbftune.Tuner(kernel="gaussian", epsilon=3, transform="log", warp=[1, -2]).fit(
        X, np.exp(Z)
    )
    exported = model.to_scipy()
    assert isinstance(exported, RBFInterpolator)
    assert_allclose(exported(NEW), model.predict(NEW), rtol=1e-7)


@pytest.mark.parametrize(
    ("rule", "forward", "inverse"),
    [
        ("rises", np.negative, np.negative),
        ("inverse undoes forward", np.arcsinh, np.exp),
        ("gives doubles", np.float32, np.float64),
    ],
)
def test_the_kit_refuses_a_broken_transform(rule, forward, inverse):
    members = {"forward": staticmethod(forward), "inverse": staticmethod(inverse)}
    with pytest.raises(AssertionError, match=rule):
        check_plugin(type("Broken", (rbftune.Transform,), {"name": "broken", **members}))


@pytest.mark.parametrize("power", [-1, -0.3])
def test_a_long_tail_does_not_carry_the_mean_away(power):
    y = np.exp(3 * Z)
    own = {"epsilon": 3, "degree": 1, "regularizer": {"name": "tikhonov", "lam": 0.1}}
    model = rbftune.Tuner(**own, transform={"name": "box_cox", "power": power}).fit(X, y)
    assert model.predict(np.vstack([NEW, 100 * NEW - 50])).max() <= y.max() + 5.01 * np.ptp(y)


def test_a_transform_that_spoils_the_fit_is_named_in_the_remedy():
    tuner = rbftune.Tuner(epsilon=3, degree=0, transform="log", allowance=1.5)
    result = tuner.tune(X, np.r_[1e-12, np.exp(Z[1:])])
    (note,) = (each for each in result.warnings if "above the spread" in each)
    assert "a milder transform" in note
    assert f"({result.score:.4g})" in note
