"""The tools that a user would pick instead, each tuned as a careful user would tune it.

Each takes centred, scaled inputs and returns predictions. The last three are used if their
packages (pylibkriging, pykrige, verde) are installed, and the last two only on maps.
"""

from importlib.util import find_spec
from itertools import product

import numpy as np
from scipy.interpolate import RBFInterpolator
from sklearn import gaussian_process
from sklearn.gaussian_process import kernels
from sklearn.kernel_ridge import KernelRidge
from sklearn.model_selection import GridSearchCV, KFold

FOLDS = KFold(n_splits=5, shuffle=True, random_state=0)


def scipy_default(X, y, Z):
    return RBFInterpolator(X, y)(Z)


def scipy_grid(X, y, Z):
    """The best of 81 settings by five-fold refits."""
    splines = product(["linear", "thin_plate_spline", "cubic"], [1], [0, *np.logspace(-4, 1, 6)])
    shaped = product(
        ["gaussian", "inverse_multiquadric", "multiquadric"],
        [0.1, 0.3, 1, 3, 10],
        [1e-6, 1e-3, 0.1, 1],
    )

    def fit(rows, kernel, epsilon, smoothing):
        return RBFInterpolator(X[rows], y[rows], None, smoothing, kernel, epsilon)

    def loss(setting):
        try:
            misses = (fit(kept, *setting)(X[out]) - y[out] for kept, out in FOLDS.split(X))
            return sum(miss @ miss for miss in misses)
        except np.linalg.LinAlgError:
            return np.inf

    return fit(slice(None), *min([*splines, *shaped], key=loss))(Z)


def sklearn_gpr(X, y, Z):
    """One kernel: Matérn 5/2 with a length for each axis, plus noise."""
    signal = kernels.ConstantKernel() * kernels.Matern([1.0] * X.shape[1], nu=2.5)
    kernel = signal + kernels.WhiteKernel(0.1)
    return gaussian_process.GaussianProcessRegressor(kernel, normalize_y=True).fit(X, y).predict(Z)


def sklearn_krr(X, y, Z):
    settings = {"alpha": 10.0 ** np.arange(-6, 1), "gamma": 10.0 ** np.linspace(-2, 2, 9)}
    ridge = GridSearchCV(
        KernelRidge(kernel="rbf"), settings, scoring="neg_mean_squared_error", cv=FOLDS
    )
    return y.mean() + ridge.fit(X, y - y.mean()).predict(Z)


def libkriging(X, y, Z):
    """The product exponential kernel with a nugget, by maximum likelihood."""
    import pylibkriging

    settings = ("exp", "constant", True, "BFGS", "LL", {}, "nugget")
    model = pylibkriging.Kriging(np.array(y), np.asfortranarray(X), *settings)
    return np.ravel(model.predict(np.asfortranarray(Z), False, False, False)[0])


def pykrige(X, y, Z):
    import pykrige

    model = pykrige.OrdinaryKriging(X[:, 0], X[:, 1], y, "exponential")
    return np.array(model.execute("points", Z[:, 0], Z[:, 1])[0])


def verde(X, y, Z):
    import verde

    spline = verde.SplineCV(dampings=10.0 ** np.arange(-9, 1))
    return y.mean() + spline.fit((X[:, 0], X[:, 1]), y - y.mean()).predict((Z[:, 0], Z[:, 1]))


def available(is_map):
    optional = {"pylibkriging": libkriging} | (
        {"pykrige": pykrige, "verde": verde} if is_map else {}
    )
    installed = [peer for package, peer in optional.items() if find_spec(package)]
    return [scipy_default, scipy_grid, sklearn_gpr, sklearn_krr, *installed]
